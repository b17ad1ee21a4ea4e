"""netCDF, Zarr, HDF5 and xarray: axes by name, places by coordinate, and no-data by attribute."""

import re
import sys

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import rioxarray
import xarray
import zarr
from scipy.io import savemat

import srland
from srland import read_answers, read_labels, read_scene, write_map
from srland._io.gdal import opened
from srland._scene.collection import as_scene
from srland._scene.geo.coordinates import centres
from srland._scene.scene import metadata
from srland._scene.source import Source
from tests.helpers import fields, run_python
from tests.io.files import CUBE, PLACE, geotiff
from tests.io.products import netcdf

FIRST = np.moveaxis(CUBE, 2, 0)
XS = 380015 + 30.0 * np.arange(7)
YS = 5819985 - 30.0 * np.arange(6)
FORMATS = ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"]


def grid(ys=YS, marked=True, scale=1, units="m"):
    notes = {
        axis: {"standard_name": f"projection_{axis}_coordinate", "units": units} if marked else {}
        for axis in "xy"
    }
    return {
        "crs": ("", np.int32(0), {"crs_wkt": PLACE["crs"].to_wkt()}),
        "x": ("x", XS * scale, notes["x"]),
        "y": ("y", ys * scale, notes["y"]),
    }


def is_in_place(scene, cube=CUBE):
    """Whether each pixel has the values that `CUBE` has on the same ground."""
    xs, ys = centres(scene, *np.indices(scene.shape[:2]))
    expected = cube[((5820000 - ys) // 30).astype(int), ((xs - 380000) // 30).astype(int)]
    return scene.crs.to_epsg() == 32633 and (np.asarray(scene.data[:, :]) == expected).all()


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("dims", ["band y x", "y x band", "y band x", "wavelength x y", "time band y x"])
def test_an_unplaced_netcdf_is_the_right_way_up(tmp_path, form, dims):
    order = [{"y": 0, "x": 1, "time": 3}.get(name, 2) for name in dims.split()]
    stored = (CUBE[..., None] if "time" in dims else CUBE).transpose(order)
    path = netcdf(
        tmp_path / "a.nc", {"cube": (dims, stored, {}), "truth": ("y x", CUBE[:, :, 0], {})}, format=form
    )
    assert (read_scene(path).data[:] == CUBE).all() and (
        read_scene(path).data[1:3, 2:] == CUBE[1:3, 2:]
    ).all()
    assert (read_labels(path) == CUBE[:, :, 0]).all()


def test_netcdf_that_gdal_reads_for_want_of_h5py_and_that_gdal_wrote(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    path = netcdf(tmp_path / "a.nc", {"truth": ("y x", CUBE[:, :, 0], {})}, format="NETCDF4")
    assert (read_labels(path) == CUBE[:, :, 0]).all()
    with opened(geotiff(tmp_path / "a.tif", CUBE[:, :, 0], crs=None, transform=None)) as file:
        rasterio.shutil.copy(file, tmp_path / "b.nc", driver="netCDF")
    assert (read_labels(tmp_path / "b.nc") == CUBE[:, :, 0]).all()


@pytest.mark.parametrize("form", FORMATS)
def test_a_cut_short_netcdf_is_refused(tmp_path, form):
    path = netcdf(
        tmp_path / "a.nc", {"cube": ("band y x", FIRST, {"grid_mapping": "crs"})} | grid(), format=form
    )
    path.write_bytes(path.read_bytes().rstrip(b"\0")[:-8])
    with pytest.raises(ValueError, match="cut short"):
        read_scene(path)


@pytest.mark.parametrize("form", FORMATS[:2])
@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("dims", "band_axis"), [("band y x", None), ("band y x", 0), ("y x band", 2), ("band x y", None)]
)
def test_a_placed_netcdf_lies_where_its_coordinates_say(tmp_path, form, marked, way, dims, band_axis):
    stored = CUBE[::way].transpose([{"y": 0, "x": 1}.get(name, 2) for name in dims.split()])
    variables = {"cube": (dims, stored, {"grid_mapping": "crs"})} | grid(YS[::way], marked)
    variables["crs"][2]["GeoTransform"] = "380000 30 0 5820000 0 -30"
    scene = read_scene(netcdf(tmp_path / "a.nc", variables, format=form), band_axis=band_axis)
    assert scene.shape == CUBE.shape and is_in_place(scene)
    if marked and (dims, band_axis) == ("band y x", None):  # Saved models know it north up, as GDAL gives it.
        assert (scene.data[:] == CUBE).all()


def test_dates_and_bands_are_all_bands(tmp_path):
    variable = "time band y x", np.stack([FIRST, FIRST + 1]), {"grid_mapping": "crs"}
    scene = read_scene(netcdf(tmp_path / "a.nc", {"cube": variable} | grid()))
    assert is_in_place(scene, np.dstack([CUBE, CUBE + 1]))


def test_a_crs_by_its_parameters_and_coordinates_in_kilometres(tmp_path):
    notes = {key: value for key, value in pyproj.CRS(32633).to_cf().items() if key != "crs_wkt"}
    variables = {"cube": ("y x band", CUBE, {"grid_mapping": "crs"})} | grid(scale=1e-3, units="km")
    scene = read_scene(netcdf(tmp_path / "a.nc", variables | {"crs": ("", np.int32(0), notes)}))
    assert scene.transform.almost_equals(PLACE["transform"], 1e-4)
    to_zone_33 = pyproj.Transformer.from_crs(scene.crs.to_wkt(), 32633, always_xy=True)
    assert to_zone_33.transform(380000, 5820000) == pytest.approx((380000, 5820000), abs=0.01)


@pytest.mark.parametrize("form", FORMATS[:2])
@pytest.mark.parametrize("band_axis", [None, 0])
@pytest.mark.parametrize(
    ("notes", "stored"),
    [
        ({"missing_value": np.int16(-5)}, -5),
        ({"_FillValue": -7, "missing_value": np.int16([-5, -6])}, -6),
        ({"_FillValue": -7, "valid_range": np.int16([0, 3000])}, 3001),
        ({}, -32767),
    ],
)
def test_no_data_in_netcdf(tmp_path, form, band_axis, notes, stored):
    values = FIRST.copy()
    values[1, 2, 3] = stored
    for place in ({}, grid()):
        path = netcdf(tmp_path / "a.nc", {"cube": ("band y x", values, notes)} | place, format=form)
        assert np.argwhere(~read_scene(path, band_axis=band_axis).mask).tolist() == [[2, 3]]


@pytest.mark.parametrize("band_axis", [None, 0])
def test_unsigned_values_in_a_signed_type(tmp_path, band_axis):
    values = FIRST.astype(np.uint16) + 40000
    values[0, 0, 0] = 65535
    variable = "band y x", values.view(np.int16), {"_Unsigned": "true", "_FillValue": -1}
    path = netcdf(tmp_path / "a.nc", {"cube": variable}, format="NETCDF3_CLASSIC")
    with xarray.open_dataarray(path, mask_and_scale=False) as array:
        for scene in (read_scene(path, band_axis=band_axis), as_scene(array)):
            assert (scene.data[:, :] == np.moveaxis(values, 0, 2)).all() and np.argwhere(
                ~scene.mask
            ).tolist() == [[0, 0]]


@pytest.mark.parametrize(
    "names",
    [
        ["B2", "B8", "B8A", "B9", "B11"],
        ["blue", "green", "red", "nir", "swir16"],
        ["Rrs_412", "Rrs_443", "Rrs_490", "Rrs_670", "Rrs_1020"],
    ],
)
def test_a_variable_for_each_band(tmp_path, names):
    variables = {name: ("y x", FIRST[names.index(name)], {}) for name in sorted(names)}
    variables |= dict.fromkeys(["SCL", "elevation", "truth"], ("y x", FIRST[0], {}))
    path = netcdf(tmp_path / "a.nc", variables | grid())
    assert is_in_place(read_scene(path)) and metadata(read_scene(path)).band_names == tuple(names)
    assert is_in_place(read_scene(path, variable=f"{names[3]},elevation"), CUBE[:, :, [3, 0]])


def test_variables_that_may_not_be_bands_draw_a_warning(tmp_path):
    path = netcdf(tmp_path / "a.nc", dict.fromkeys(["vh", "vv", "cloud_mask"], ("y x", FIRST[0], {})))
    with pytest.warns(UserWarning, match="read as the bands vh,vv;"):
        assert read_scene(path).shape == (6, 7, 2)


def test_names_of_classes_in_netcdf(tmp_path):
    notes = {"flag_values": np.int16([1, 2]), "flag_meanings": "oak ash"}
    path = netcdf(tmp_path / "a.nc", {"truth": ("y x", CUBE[:, :, 0] % 3, notes)})
    assert read_answers(path, CUBE).class_names == {1: "oak", 2: "ash"}


def raster():
    array = xarray.DataArray(
        FIRST, {"band": [450, 550, 650, 750, 850], "y": YS, "x": XS}, ("band", "y", "x"), name="cube"
    )
    return array.rio.write_crs(32633).rio.write_transform(PLACE["transform"]).rio.write_nodata(CUBE[2, 3, 1])


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr_stores_and_arrays(tmp_path, version):
    if version > int(zarr.__version__[0]):
        pytest.skip("Zarr-Python 2 has no format 3")
    raster().to_dataset().to_zarr(tmp_path / "a.zarr", zarr_format=version)
    for scene in (read_scene(tmp_path / "a.zarr"), read_scene(tmp_path / "a.zarr" / "cube")):
        assert is_in_place(scene) and scene.wavelengths[0] == 450
    for opened_scene in (scene, as_scene(zarr.open(str(tmp_path / "a.zarr" / "cube"), mode="r"))):
        assert (opened_scene.data[:, :] == CUBE).all() and np.argwhere(~opened_scene.mask).tolist() == [
            [2, 3]
        ]


def test_an_array_of_zarr_python_2():
    class Array:
        """It has no `metadata`."""

        shape = FIRST.shape
        dtype = FIRST.dtype
        fill_value = CUBE[2, 3, 1]
        __getitem__ = FIRST.__getitem__

        def __init__(self):
            self.attrs = {"_ARRAY_DIMENSIONS": ["band", "y", "x"]}

    assert np.argwhere(~as_scene(Array()).mask).tolist() == [[2, 3]]


EDITS = {
    "as it is": lambda array: array,
    "strided": lambda array: array[:, 1::2, ::3],
    "cropped to a row": lambda array: array[:, 3:4, 2:],
    "re-sorted": lambda array: array.sortby("y").sortby("x", ascending=False),
    "transposed": lambda array: array.transpose("x", "y", "band"),
    "renamed": lambda array: array.rename(y="northing", x="easting"),
    "chunked": lambda array: array.chunk(y=2)[:, ::2],
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_rioxarray_array_keeps_its_place(tmp_path, edit):
    array = EDITS[edit](raster())
    scene = as_scene(array)
    assert is_in_place(scene)
    write_map(tmp_path / "a.tif", np.asarray(scene.data[:, :])[:, :, 0], array)
    assert is_in_place(read_scene(tmp_path / "a.tif"), CUBE[:, :, :1])


def test_coarsened_rotated_and_uneven_arrays(tmp_path):
    coarse = raster().coarsen(y=2, x=2, boundary="trim").mean()
    assert as_scene(coarse).transform[:6] == (60, 0, 380000, 0, -60, 5820000)
    with rioxarray.open_rasterio(
        geotiff(tmp_path / "a.tif", CUBE, transform=rasterio.Affine(24, 18, 0, 18, -24, 0))
    ) as turned:
        np.testing.assert_allclose(
            centres(as_scene(turned[:, 2::2, 1:]), 1, 0), (24 * 1.5 + 18 * 4.5, 18 * 1.5 - 24 * 4.5)
        )
    with pytest.warns(UserWarning, match="not evenly spaced"):
        assert as_scene(raster()[:, [0, 1, 4]]).transform is None


def test_degrees_need_no_rioxarray(tmp_path):
    array = xarray.DataArray(
        FIRST, {"latitude": 9 - np.arange(6), "longitude": np.arange(7)}, ("band", "latitude", "longitude")
    )
    assert as_scene(array).crs.to_epsg() == 4326
    array.rio.write_crs(4269).to_netcdf(tmp_path / "a.nc")
    printed = run_python(f"""
import sys, xarray
sys.modules["rioxarray"] = None
from srland._scene.collection import as_scene
scene = as_scene(xarray.open_dataarray({str(tmp_path / "a.nc")!r}, engine="netcdf4", decode_coords="all"))
print(scene.crs.to_epsg(), *scene.transform[:6], hasattr(xarray.DataArray, "rio"))
""").stdout
    assert printed.split() == ["4269", "1.0", "0.0", "-0.5", "0.0", "-1.0", "9.5", "False"]


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


@pytest.mark.parametrize(
    ("name", "save"),
    [("a.h5", save_hdf5), ("a.mat", savemat), ("a.npz", lambda path, arrays: np.savez(path, **arrays))],
)
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_number_of_wavelengths_tells_the_band_axis(tmp_path, name, save, axis):
    save(tmp_path / name, {"cube": np.moveaxis(CUBE, 2, axis), "wavelengths": np.arange(400.0, 900, 100)})
    scene = read_scene(tmp_path / name)
    assert (scene.data[:] == CUBE).all() and scene.wavelengths[-1] == 800


@pytest.mark.parametrize("shape", [(24, 30, 4), (24, 30, 12), (30, 24, 40), (40, 40, 200), (8, 50, 60)])
def test_a_bare_array_with_its_bands_first_draws_a_warning(tmp_path, shape):
    cube = fields(*shape)[0]
    Source(cube), Source(cube.transpose(1, 0, 2)), Source(srland.Scene(np.moveaxis(cube, 2, 0)))
    with pytest.warns(UserWarning, match="bands seem to come first"):
        Source(np.moveaxis(cube, 2, 0))
    np.save(tmp_path / "a.npy", np.moveaxis(cube, 2, 0))
    with pytest.warns(UserWarning, match="bands seem to come first.*--band-axis 0"):
        read_scene(tmp_path / "a.npy")
    assert (read_scene(tmp_path / "a.npy", band_axis=0).data[:] == cube).all()


@pytest.mark.parametrize("form", ["ZARR_V2", "ZARR_V3"])
def test_a_zarr_store_that_gdal_wrote(tmp_path, form):
    rasterio.shutil.copy(geotiff(tmp_path / "a.tif", CUBE), tmp_path / "a.zarr", driver="Zarr", FORMAT=form)
    scene = read_scene(tmp_path / "a.zarr")
    assert scene.shape == CUBE.shape and is_in_place(scene)


@pytest.mark.parametrize("form", FORMATS[:2])
def test_a_south_up_netcdf_with_bare_coordinates_is_read_north_up(tmp_path, form):
    variables = {"cube": ("band y x", FIRST[:, ::-1], {"grid_mapping": "crs"})} | grid(YS[::-1], marked=False)
    scene = read_scene(netcdf(tmp_path / "a.nc", variables, format=form))
    assert (scene.data[:] == CUBE).all() and is_in_place(scene)


@pytest.mark.parametrize("dims", [("band", "north", "east"), ("east", "north", "band")])
def test_a_strided_array_whose_axes_have_other_names(tmp_path, dims):
    with rioxarray.open_rasterio(geotiff(tmp_path / "a.tif", CUBE)) as cube:
        assert is_in_place(as_scene(cube[:, 1::2, ::3].rename(x="east", y="north").transpose(*dims)))


@pytest.mark.parametrize("form", ["a.nc", "a.zarr", "xarray"])
def test_bad_bands_of_a_cube_with_named_axes(tmp_path, form):
    values = np.random.default_rng(0).random((12, 12, 4))
    good = [1, 1, 0, 1]
    cube = xarray.DataArray(values, {"good_wavelengths": ("band", good)}, ("y", "x", "band"), "cube")
    if form == "a.nc":
        cube.to_netcdf(tmp_path / form)
    elif form == "a.zarr":
        cube.to_zarr(tmp_path / form, consolidated=False)
    scene = as_scene(cube) if form == "xarray" else read_scene(tmp_path / form)
    assert scene.good_bands.tolist() == good
    srland.SRLand().fit(values).save(tmp_path / "model")
    with pytest.warns(UserWarning, match="bad bands"):
        srland.load_learner(tmp_path / "model", scene)


@pytest.mark.parametrize("dtype", [np.uint16, np.uint32])
def test_unsigned_cells_that_were_never_written(tmp_path, dtype):
    stored = CUBE.astype(dtype)
    stored[0] = np.iinfo(dtype).max
    path = netcdf(tmp_path / "a.nc", {"cube": ("y x band", stored, {"grid_mapping": "crs"})} | grid())
    assert read_scene(path).mask.sum() == 35


@pytest.mark.parametrize(
    "text", ["380000 30 0 5820000 -30 0", "30 0 380000 0 -30 5820000", "0 0 0 0 0 0", "380000, 30", "none"]
)
def test_coordinates_outrank_a_malformed_transform(tmp_path, text):
    variables = {"cube": ("band y x", FIRST, {"grid_mapping": "crs"})} | grid()
    variables["crs"] = (*variables["crs"][:2], {**variables["crs"][2], "GeoTransform": text})
    scene = read_scene(netcdf(tmp_path / "a.nc", variables))
    assert scene.transform == PLACE["transform"] and is_in_place(scene)


@pytest.mark.parametrize("dims", ["band y x", "y x band"])
@pytest.mark.parametrize("dtype", ["i2", "f4", "u1"])
@pytest.mark.parametrize(("name", "limit", "wrong"), [("valid_min", 10, 3), ("valid_max", 200, 250)])
def test_one_end_of_the_valid_range(tmp_path, dims, dtype, name, limit, wrong):
    cube = (CUBE % 100 + 50).astype(dtype)
    cube[2, 3, 1] = wrong
    cube[0, 0, 0] = limit
    stored = np.moveaxis(cube, 2, 0) if dims[0] == "b" else cube
    variables = {"cube": (dims, stored, {"grid_mapping": "crs", name: limit})} | grid()
    assert np.argwhere(~read_scene(netcdf(tmp_path / "a.nc", variables)).mask).tolist() == [[2, 3]]


def test_a_valid_range_in_unpacked_units_is_not_applied_to_packed_values(tmp_path):
    variables = {"cube": ("y x band", CUBE, {"scale_factor": 1e-4, "valid_max": 1.0})}
    assert read_scene(netcdf(tmp_path / "a.nc", variables)).mask.all()


@pytest.mark.parametrize("forms", [("rrs_{}", "rtoa_{}"), ("Oa0{}_radiance", "Oa0{}_reflectance")])
def test_two_quantities_by_band(tmp_path, forms):
    variables = {
        form.format(band + 1): ("y x", FIRST[band] + offset, {})
        for offset, form in enumerate(forms)
        for band in range(5)
    }
    path = netcdf(tmp_path / "a.nc", variables | grid())
    with pytest.raises(ValueError, match="several quantities") as error:
        read_scene(path)
    offered = re.findall(r"'(.+?)'", str(error.value))
    assert [read_scene(path, variable=pattern).data[0, 0].tolist() for pattern in offered[:2]] == [
        (CUBE[0, 0] + offset).tolist() for offset in (0, 1)
    ]
    assert read_scene(path, variable=offered[2]).shape[2] == 10


def test_a_quantity_by_its_bare_name_and_bands_at_two_resolutions(tmp_path):
    names = ["rrs_1", "rrs_2", "rrs_unc_1", "rtoa_1", "rtoa_2"]
    path = netcdf(
        tmp_path / "a.nc", {name: ("y x", band, {}) for name, band in zip(names, FIRST, strict=True)}
    )
    assert metadata(read_scene(path, variable="rrs")).band_names == ("rrs_1", "rrs_2")
    names = ["B02_10m", "B03_10m", "B05_20m", "B06_20m", "B8A_20m"]
    path = netcdf(
        tmp_path / "b.nc", {name: ("y x", band, {}) for name, band in zip(names, FIRST, strict=True)}
    )
    assert metadata(read_scene(path)).band_names == tuple(names)


@pytest.mark.parametrize(
    "edit",
    [
        lambda array: array.drop_vars(["x", "y"]),
        lambda array: array.drop_vars("y"),
        lambda array: array.assign_coords(x=range(array.sizes["x"]), y=range(array.sizes["y"])),
    ],
)
def test_a_transform_that_no_coordinates_bear_out_draws_a_warning(edit):
    with pytest.warns(UserWarning, match="if it was sliced"):
        assert as_scene(edit(raster()[:, 2:, 1:])).transform == PLACE["transform"]
