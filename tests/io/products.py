"""Mock-ups of sensor products, with the layout of each and none of its bulk."""

import h5py
import netCDF4
import numpy as np
import rasterio

from tests.io.files import PLACE, geotiff

CUBE = np.random.default_rng(1).integers(1500, 3000, (12, 18, 6)).astype(np.int16)
WAVELENGTHS = np.array([450.0, 650, 950, 1400, 1650, 2200])
ROWS, COLUMNS = np.indices(CUBE.shape[:2])
EMPTY = (ROWS < 2) & (COLUMNS < 3)
CLOUD = (ROWS >= 6) & (COLUMNS >= 12)
# A swath that lies askew, with pixels of about 60 m.
LON = 13 + 8e-4 * COLUMNS + 3e-4 * ROWS
LAT = 52 + 2e-4 * COLUMNS - 5e-4 * ROWS


def filled(value, dtype=np.int16):
    return np.where(EMPTY[:, :, None], value, CUBE).astype(dtype)


def netcdf(path, variables, notes=None, **options):
    """`variables` is {path: (dims, values, attributes)}."""
    with netCDF4.Dataset(path, "w", **options) as file:
        file.setncatts(notes or {})
        for name, (dims, values, attrs) in variables.items():
            values = np.asarray(values)
            attrs = dict(attrs)
            for dim, size in zip(dims.split(), values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            variable = file.createVariable(
                name, values.dtype, dims.split(), fill_value=attrs.pop("_FillValue", None)
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(attrs)
            variable[...] = values
    return path


def hdf5(path, arrays, notes):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[name] = array
        for name, attrs in notes.items():
            file[name].attrs.update(attrs)
    return path


def emit(folder, shift=0):
    ys = 52.004 - 4e-4 * (np.arange(26) + 0.5)
    xs = 12.999 + 4e-4 * (np.arange(48) + 0.5)
    gaps = np.hypot((xs[:, None] - LON.ravel()) * 0.62, (ys[:, None] - LAT.ravel())[:, None])
    rows, columns = np.where(gaps.min(axis=2) < 4e-4, np.add(np.divmod(gaps.argmin(axis=2), 18), 1), 0)
    swath = "downtrack crosstrack"
    flags = np.zeros((12, 18, 8), np.float32)
    flags[:, :, 1] = CLOUD
    flags[:, :, [2, 5]] = 1  # Water and aerosol are no cloud.
    netcdf(folder / "EMIT_L2A_MASK_001_1.nc", {"mask": (f"{swath} bands", flags, {})})
    variables = {
        "reflectance": (f"{swath} bands", filled(-9999, np.float32), {"_FillValue": -9999}),
        "sensor_band_parameters/wavelengths": ("bands", WAVELENGTHS, {}),
        "sensor_band_parameters/good_wavelengths": ("bands", np.uint8(WAVELENGTHS != 1400), {}),
        "location/lon": (swath, LON, {"_FillValue": -9999}),
        "location/lat": (swath, LAT, {"_FillValue": -9999}),
        "location/glt_x": ("ortho_y ortho_x", np.int32(columns), {"_FillValue": 0}),
        "location/glt_y": ("ortho_y ortho_x", np.int32(rows), {"_FillValue": 0}),
    }
    notes = {"geotransform": [12.999 + shift, 4e-4, 0, 52.004, 0, -4e-4]}
    notes["spatial_ref"] = rasterio.CRS.from_epsg(4326).to_wkt()
    return netcdf(folder / "EMIT_L2A_RFL_001_1.nc", variables, notes)


def pace(folder):
    swath = "number_of_lines pixels_per_line"
    meanings = {"flag_meanings": "LAND CLDICE", "flag_masks": [2, 512]}
    cube = (f"{swath} wavelength_3d", filled(-32767), {"_FillValue": -32767, "scale_factor": 2e-6})
    variables = {
        "geophysical_data/Rrs": cube,
        "geophysical_data/Rrs_unc": (cube[0], CUBE // 9, {}),
        "geophysical_data/l2_flags": (swath, np.int32(512 * CLOUD + 2), meanings),
        "sensor_band_parameters/wavelength": ("number_of_bands", np.arange(300, 309), {}),
        "sensor_band_parameters/wavelength_3d": ("wavelength_3d", WAVELENGTHS, {"units": "nm"}),
        "navigation_data/longitude": (swath, np.float32(LON), {}),
        "navigation_data/latitude": (swath, np.float32(LAT), {}),
    }
    return netcdf(folder / "pace.nc", variables)


def pace_level_1(folder):
    variables = {
        "geolocation_data/longitude": ("scans pixels", LON, {}),
        "geolocation_data/latitude": ("scans pixels", LAT, {}),
    }
    for name, bands in (("blue", [0, 2]), ("red", [1, 3]), ("SWIR", [4, 5])):
        values = np.moveaxis(filled(-32767, np.float32)[:, :, bands], 2, 0)
        variables[f"observation_data/rhot_{name}"] = (
            f"{name}_bands scans pixels",
            values,
            {"_FillValue": -32767},
        )
        variables[f"sensor_band_parameters/{name}_wavelength"] = f"{name}_bands", WAVELENGTHS[bands], {}
    return netcdf(folder / "pace.nc", variables)


def prisma(folder, level="L2D"):
    """The detectors overlap, list their bands downwards, and each have an unused one."""
    root = f"HDFEOS/SWATHS/PRS_{level}_HCO"
    arrays = {}
    notes = {
        "Epsg_Code": 32633,
        "Product_ULcorner_easting": [380015.0],
        "Product_ULcorner_northing": 5819985.0,
    }
    for name, bands, scale in (("Vnir", [3, 1, 0], 1), ("Swir", [5, 4, 2], 2)):
        stored = np.dstack([0 * ROWS, scale * filled(0)[:, :, bands]]).astype(np.uint16)
        arrays[f"{root}/Data Fields/{name.upper()}_Cube"] = stored.transpose(0, 2, 1)
        notes[f"List_Cw_{name}"] = [0, *WAVELENGTHS[bands]]
        level_2 = {f"L2Scale{name}Min": 0, f"L2Scale{name}Max": 65535 / scale}
        notes |= {f"ScaleFactor_{name}": scale, f"Offset_{name}": 0} if level == "L1" else level_2
    ending = "_VNIR" if level == "L1" else ""
    arrays |= {
        f"{root}/Geolocation Fields/Longitude{ending}": LON,
        f"{root}/Geolocation Fields/Latitude{ending}": LAT,
    }
    if level == "L1":
        arrays[f"{root}/Data Fields/Cloud_Mask"] = np.uint8(CLOUD)
    return hdf5(folder / "prisma.he5", arrays, {"/": notes})


def neon(folder):
    root = "SITE/Reflectance"
    place = "SITE/Reflectance/Metadata/Coordinate_System"
    arrays = {
        f"{root}/Reflectance_Data": filled(-9999),
        f"{root}/Metadata/Spectral_Data/Wavelength": WAVELENGTHS,
        f"{place}/EPSG Code": [b"32633"],
        f"{place}/Map_Info": b"UTM, 1.0, 1.0, 380000, 5820000, 30, 30, 33, North, WGS-84, units=Meters, 0",
    }
    notes = {
        f"{root}/Reflectance_Data": {"Data_Ignore_Value": [-9999.0]},
        root: {"Band_Window_1_Nanometers": [1340, 1445]},
    }
    return hdf5(folder / "neon.h5", arrays, notes)


def tanager(folder, kind="GRIDS", zone=33):
    root = f"HDFEOS/{kind}/HYP"
    grid = "UpperLeftPointMtrs=(380000.0,5820000.0)\n\t\tLowerRightMtrs=(380540.0,5819640.0)"
    arrays = {
        f"{root}/Data Fields/surface_reflectance": np.moveaxis(np.float32(CUBE), 2, 0),
        f"{root}/Data Fields/surface_reflectance_uncertainty": np.moveaxis(np.float32(CUBE // 9), 2, 0),
        f"{root}/Data Fields/nodata_pixels": np.uint8(EMPTY),
        f"{root}/Data Fields/beta_cloud_mask": np.uint8(CLOUD & (ROWS > 8)),
        f"{root}/Data Fields/beta_cirrus_mask": np.uint8(CLOUD & (ROWS <= 8)),
        "HDFEOS INFORMATION/StructMetadata.0": np.bytes_(
            f"GROUP=GridStructure\n\t\t{grid}\n\t\tZoneCode={zone}\n"
        ),
    }
    if kind == "SWATHS":
        arrays |= {f"{root}/Geolocation Fields/Longitude": LON, f"{root}/Geolocation Fields/Latitude": LAT}
    notes = {"wavelengths": WAVELENGTHS, "good_wavelengths": WAVELENGTHS != 1400, "_FillValue": -9999.0}
    return hdf5(folder / "tanager.h5", arrays, {f"{root}/Data Fields/surface_reflectance": notes})


def enmap(folder, ending="_COG.TIF"):
    driver = {"driver": "ENVI"} if ending == ".BSQ" else {"nodata": -32768}
    geotiff(folder / f"ENMAP01-SPECTRAL_IMAGE{ending}", filled(-32768), **driver)
    for name, flags in (("CLOUD", CLOUD & (ROWS > 8)), ("CLOUDSHADOW", CLOUD), ("SNOW", ROWS > 0)):
        geotiff(folder / f"ENMAP01-QL_QUALITY_{name}.TIF", np.uint8(flags))
    bands = "".join(
        f"<bandID><wavelengthCenterOfBand>{length}</wavelengthCenterOfBand></bandID>"
        for length in WAVELENGTHS
    )
    (folder / "ENMAP01-METADATA.XML").write_text(
        f"<level_X><product>{bands}</product>"
        f"<specific><bandCharacterisation>{bands}</bandCharacterisation></specific></level_X>"
    )
    return folder


def desis(folder):
    start = folder / "DESIS-HSI-L2A"
    geotiff(f"{start}-SPECTRAL_IMAGE.tif", filled(-32768))
    flags = np.zeros((12, 18, 10), np.uint8)
    flags[:, :, 0] = CLOUD & (ROWS > 8)
    flags[:, :, 5] = CLOUD & (ROWS <= 8)
    flags[:, :, [1, 8]] = 1
    geotiff(f"{start}-QL_QUALITY-2.tif", flags)
    (folder / f"{start}-SPECTRAL_IMAGE.hdr").write_text(
        "ENVI\nsamples = 18\nlines = 12\nbands = 6\nfile type = TIFF\ndata type = 2\ninterleave = bip\n"
        f"wavelength = {{{', '.join(map(str, WAVELENGTHS))}}}\nbbl = {{1, 1, 1, 0, 1, 1}}\n"
    )
    bands = "".join(
        f"<band><wavelengthCenterOfBand>{length + 1}</wavelengthCenterOfBand></band>"
        for length in WAVELENGTHS
    )
    (folder / f"{start}-METADATA.xml").write_text(
        f"<hsi_doc><specific><bandCharacterisation>{bands}</bandCharacterisation></specific></hsi_doc>"
    )
    return folder


def landsat(folder):
    name = "LE07_L2SP_193023_20200801_20200827_02_T1"
    for band, values in zip("123457", np.moveaxis(filled(0, np.uint16), 2, 0), strict=True):
        geotiff(folder / f"{name}_SR_B{band}.TIF", values)
    geotiff(folder / f"{name}_ST_B6.TIF", np.uint16(ROWS))
    geotiff(folder / f"{name}_QA_PIXEL.TIF", np.uint16(np.where(CLOUD, 22280, 21824)))
    (folder / f"{name}_MTL.txt").write_text("GROUP = LANDSAT_METADATA_FILE\n")
    return folder


def jp2(path, values, metres):
    path.parent.mkdir(parents=True, exist_ok=True)
    place = PLACE["transform"][:6]
    options = {"driver": "JP2OpenJPEG", "reversible": True, "quality": 100}
    return geotiff(
        path, values, transform=rasterio.Affine(metres, 0, place[2], 0, -metres, place[5]), **options
    )


def sentinel2(folder):
    """Its B01 is at 60 m, B8A and B11 at 20 m, and the others at 10 m and, thinned, at 20 m too."""
    root = folder / "S2B_MSIL2A.SAFE"
    listed = []
    bands = {
        "B01": [60],
        "B02": [10, 20],
        "B04": [10, 20],
        "B08": [10],
        "B8A": [20],
        "B11": [20],
        "SCL": [20],
    }
    planes = [*np.moveaxis(filled(0, np.uint16), 2, 0), np.uint8(np.where(CLOUD, 9, 4))]
    planes[0] = np.uint16(CUBE[:, :, 0])
    for (band, sizes), values in zip(bands.items(), planes, strict=True):
        for metres in sizes:
            listed.append(f"GRANULE/L2A_T33UUU/IMG_DATA/R{metres}m/T33UUU_20240801T100559_{band}_{metres}m")
            jp2(root / f"{listed[-1]}.jp2", values[:: metres // 10, :: metres // 10], metres)
    jp2(root / "GRANULE/L2A_T33UUU/QI_DATA/MSK_DETFOO_B03.jp2", np.uint8(ROWS), 10)
    files = "".join(f"<IMAGE_FILE>{name}</IMAGE_FILE>" for name in listed)
    offsets = "".join(
        f'<BOA_ADD_OFFSET band_id="{band}">{-1000 - band}</BOA_ADD_OFFSET>' for band in range(13)
    )
    (root / "MTD_MSIL2A.xml").write_text(
        f'<n1:Level-2A xmlns:n1="psd">{files}<BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE>'
        f"<AOT_QUANTIFICATION_VALUE>1000.0</AOT_QUANTIFICATION_VALUE>{offsets}</n1:Level-2A>"
    )
    return root
