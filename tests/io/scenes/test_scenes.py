import gzip
import pickle
import sys

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from scipy.io import savemat

import srland
from srland import read_labels, read_scene
from srland._io.gdal import opened
from tests.helpers import fields, real_file
from tests.io.files import CUBE, PLACE, envi, geotiff


def holds(scene, cube=CUBE):
    whole = np.asarray(scene.data)
    return (
        whole.shape == cube.shape and (whole == cube).all() and (scene.data[1:4, 2:] == cube[1:4, 2:]).all()
    )


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize(("order", "offset"), [(0, 0), (1, 0), (1, 37)])
def test_envi_layouts(tmp_path, interleave, order, offset):
    header = envi(tmp_path, interleave, order, offset)
    assert holds(read_scene(header)) and holds(read_scene(tmp_path / "a.img"))


@pytest.mark.parametrize(
    "names",
    [("A.HDR", "A.IMG"), ("a.img.hdr", "a.img"), ("a.hdr", "a"), ("a.b.hdr", "a.b"), ("a.hdr", "a.DAT")],
)
def test_envi_names(tmp_path, names):
    envi(tmp_path, names=names)
    assert all(holds(read_scene(tmp_path / name)) for name in names)


EDITS = {
    "upper": lambda text: text.upper().encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "latin-1": lambda text: (text + "description = {µm, été\nbands = 3}\n").encode("latin-1"),
    "comments": lambda text: text.replace("lines = 6", "; lines = 9 {\n  lines   =6 ; rows").encode(),
    "optional": lambda text: text.replace("header offset = 0\n", "").replace("byte order = 0\n", "").encode(),
}


@pytest.mark.parametrize("edit", EDITS)
def test_envi_headers_as_people_write_them(tmp_path, edit):
    extra = "wavelength = {\n 400, 5e2,\n 600.5, 700,\n 800 }\nbbl = {1.0, 1.000000e+00, 0.0, 1, 1}\n"
    scene = read_scene(envi(tmp_path, "bil", extra=extra, edit=EDITS[edit]))
    assert holds(scene) and list(scene.wavelengths) == [400, 500, 600.5, 700, 800]
    assert list(scene.good_bands) == [True, True, False, True, True]


def test_compressed_envi(tmp_path):
    header = envi(tmp_path, extra="file compression = 1\n")
    (tmp_path / "a.img").write_bytes(gzip.compress((tmp_path / "a.img").read_bytes()))
    assert holds(read_scene(header))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lines = 6", "lines = 7", "has 420 bytes but its header calls for 490"),
        ("lines = 6", "", "`lines` is missing"),
        ("lines = 6", "lines = 99999999999", "impossible size"),
        ("bands = 5", "bands = 0", "impossible size"),
        ("lines = 6", "lines = -6", "whole number"),
        ("type = 2", "type = 6", "real type"),
        ("bsq", "bqs", "interleave"),
        ("lines = 6", "lines = 6\nbyte order = 1", "given twice"),
        ("ENVI\n", "ENVI\nbbl = {1, 0}\n", "2 values but there are 5"),
        ("ENVI\n", "ENVI\nbbl = {1, 0\n", "never close"),
    ],
)
def test_bad_envi_headers(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_scene(envi(tmp_path, edit=lambda text: text.replace(old, new).encode()))


def test_doubtful_envi_headers_draw_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="has 420 bytes but its header calls for only 360"):
        read_scene(envi(tmp_path, edit=lambda text: text.replace("samples = 7", "samples = 6").encode()))
    with pytest.warns(UserWarning, match="no datum"):
        read_scene(envi(tmp_path, extra="map info = {UTM, 1, 1, 5e5, 6e6, 30, 30, 13, North}"))
    with pytest.warns(UserWarning, match="GDAL misplaces"):
        scene = read_scene(envi(tmp_path, extra="map info = {UTM,3,2,5e5,6e6,30,10,33,S,WGS-84,rotation=90}"))
    np.testing.assert_allclose(scene.transform[:6], (0, 10, 499990, 30, 0, 5999940), atol=1e-9)
    assert scene.crs.to_epsg() == 32733


def test_envi_map_info_with_rotation(tmp_path):
    line = "map info = {UTM, 1, 1, 380000, 5820000, 30, 30, 33, North, WGS-84, units=Meters%s}\n"
    scene = read_scene(envi(tmp_path, extra=line % ""))
    assert (scene.crs.to_epsg(), scene.transform) == (32633, PLACE["transform"])
    turned = read_scene(envi(tmp_path, extra=line % ", Rotation = 30.0")).transform
    np.testing.assert_allclose(turned[:6], (25.980762, 15, 380000, 15, -25.980762, 5820000))


@pytest.mark.parametrize(
    ("stored", "declared"), [(-9999.9, "-9999.9"), (np.nan, "NaN"), (np.finfo("f4").min, "-3.40282e+38")]
)
def test_no_data_and_bad_bands_reach_the_learner(tmp_path, stored, declared):
    cube = CUBE.astype(np.float32)
    cube[0, 0, 1] = cube[:, :, 3] = cube[1:, :, 4] = stored
    scene = read_scene(
        envi(tmp_path, cube=cube, extra=f"data ignore value = {declared}\nbbl = {{1, 1, 1, 1, 0}}\n")
    )
    assert np.argwhere(~scene.mask).tolist() == [[0, 0]]
    assert (srland.MultiscaleLand().fit(scene).teach([[3, 3]], [1]).predict() == scene.mask).all()


@pytest.mark.parametrize("layout", [{}, {"interleave": "band", "compress": "lzw"}, {"driver": "HFA"}])
def test_gdal_formats(tmp_path, layout):
    scene = read_scene(geotiff(tmp_path / "a.TIF", CUBE, nodata=int(CUBE[2, 3, 1]), **layout))
    assert holds(scene) and holds(pickle.loads(pickle.dumps(scene)))
    assert (scene.crs.to_epsg(), scene.transform) == (32633, PLACE["transform"])
    assert np.argwhere(~scene.mask).tolist() == [[2, 3]]


def test_slicing_is_numpys(tmp_path):
    data = read_scene(geotiff(tmp_path / "a.tif", CUBE)).data
    s = np.s_
    for key in (
        s[5, 3, 0],
        s[-1],
        s[::-2, 1:6:3],
        s[..., 2],
        s[2:2],
        s[[1, 3], [2, 4]],
        s[1, :, [0, 2]],
        s[None, 2],
    ):
        assert np.array_equal(data[key], CUBE[key])


def test_a_mask_band_counts_and_a_fourth_band_is_data(tmp_path):
    path = geotiff(tmp_path / "a.tif", (CUBE[:, :, :4] % 200).astype(np.uint8))
    assert read_scene(path).shape == (6, 7, 4) and read_scene(path).mask.all()
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), opened(geotiff(path, CUBE), "r+") as file:
        file.write_mask(CUBE[:, :, 0] > 900)
    assert (read_scene(path).mask == (CUBE[:, :, 0] > 900)).all()


@pytest.mark.parametrize(("dtype", "opaque"), [("u2", 65535), ("u2", 255), ("f4", 1)])
@pytest.mark.parametrize("nodata", [None, 9999])
def test_an_alpha_band_after_any_number_of_bands(tmp_path, dtype, opaque, nodata):
    seen = CUBE[:, :, 0] > 900
    with opened(
        geotiff(tmp_path / "a.tif", np.dstack([CUBE, seen * opaque]).astype(dtype), nodata=nodata), "r+"
    ) as file:
        file.colorinterp = [*file.colorinterp[:-1], rasterio.enums.ColorInterp.alpha]
    scene = read_scene(tmp_path / "a.tif")
    assert holds(scene) and (scene.mask == seen).all()


@pytest.mark.parametrize("bigtiff", ["no", "yes"])
def test_the_pages_of_a_tiff_are_its_bands(tmp_path, bigtiff):
    cube = np.tile(CUBE, 3)[:, :, :12] + np.arange(12, dtype="i2")
    path = tmp_path / "a.tif"
    sizes = []
    for page in (*np.moveaxis(cube, 2, 0), cube[:2, :2, 0]):
        options = {"append_subdataset": "yes"} if sizes else {"bigtiff": bigtiff}
        with opened(geotiff(tmp_path / "page.tif", page)) as file:
            rasterio.shutil.copy(file, path, **options)
        sizes.append(path.stat().st_size)
    assert holds(read_scene(path), cube) and read_scene(path).transform == PLACE["transform"]
    for size in (sizes[5], sizes[0], sizes[0] - 1):
        path.write_bytes(path.read_bytes()[:size])
        with pytest.raises(ValueError, match="cut short"):
            read_scene(path)


def test_a_fill_that_differs_by_band(tmp_path):
    cube, _ = fields()
    corner = np.add(*np.indices(cube.shape[:2])[:, ::-1]) < 8
    cube[corner] = -np.linspace(0.9, 1.1, 12)
    path = geotiff(tmp_path / "a.tif", cube)
    with pytest.warns(UserWarning, match="one spectrum is repeated along the scene's border"):
        srland.MultiscaleLand().fit(read_scene(path))
    assert (read_scene(path, nodata="corner").mask == ~corner).all()
    with pytest.raises(ValueError, match="no corner of the scene repeats"):
        read_scene(geotiff(path, CUBE), nodata="corner")


def test_one_band_files_as_a_scene_and_overrides(tmp_path):
    paths = [
        geotiff(tmp_path / f"{band}.tif", CUBE[:, :, band], nodata=int(CUBE[band, 0, band]))
        for band in range(5)
    ]
    scene = read_scene(paths)
    assert holds(scene) and np.argwhere(~scene.mask).tolist() == [[row, 0] for row in range(5)]
    scene = read_scene(paths, bands=[4, 1], nodata=CUBE[5, 5, 1])
    assert holds(scene, CUBE[:, :, [4, 1]]) and np.argwhere(~scene.mask).tolist() == [[5, 5]]
    with pytest.raises(ValueError, match="band 5 is not in the scene"):
        read_scene(paths, bands=[5])
    geotiff(paths[2], CUBE[:, :, 2], transform=rasterio.Affine(30, 0, 380060, 0, -30, 5820000))
    with pytest.raises(ValueError, match=r"2\.tif lies on another grid than the scene, 2 pixels off"):
        read_scene(paths)


def save_hdf5(path, arrays, matlab):
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        for name, array in arrays.items():
            file[name] = array.T if matlab else array
    if matlab:
        with open(path, "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "a.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "a.mat": savemat,
    "b.mat": lambda path, arrays: save_hdf5(path, arrays, True),
    "a.h5": lambda path, arrays: save_hdf5(path, arrays, False),
}


@pytest.mark.parametrize("name", SAVERS)
def test_files_of_arrays(tmp_path, name):
    path = tmp_path / name
    arrays = {"cube": CUBE, "truth": CUBE[:, :, 0] % 3, "lengths": np.arange(5.0)[None]}
    SAVERS[name](path, arrays)
    assert holds(read_scene(path)) and (read_labels(path) == arrays["truth"]).all()
    SAVERS[name](path, arrays | {"planes": np.moveaxis(CUBE, 2, 0)})
    with pytest.raises(ValueError, match=r"several candidates: cube \(6, 7, 5\), planes \(5, 6, 7\)"):
        read_scene(path)
    assert holds(read_scene(path, variable="planes", band_axis=0))
    with pytest.raises(ValueError, match="no variable 'other'; it holds cube"):
        read_scene(path, variable="other")
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match="cut short"):
        np.asarray(read_scene(path, variable="planes").data)


@pytest.mark.parametrize(
    "array", [CUBE, np.asfortranarray(CUBE), CUBE.astype(">f8"), np.asfortranarray(CUBE[:, :, 0])]
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert holds(read_scene(tmp_path / "a.npy"), np.atleast_3d(array))


@pytest.mark.parametrize("driver", ["GTiff", "EHdr", "npy"])
def test_a_short_file_gives_both_sizes(tmp_path, driver):
    path = tmp_path / {"GTiff": "a.tif", "EHdr": "a.bil", "npy": "a.npy"}[driver]
    cube = np.tile(CUBE, (9, 9, 1))
    np.save(path, cube) if driver == "npy" else geotiff(path, cube, driver=driver)
    size = path.stat().st_size
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(ValueError, match=f"has {size - 10} bytes but its header calls for {size}"):
        read_scene(path)


def test_an_impossible_size_is_refused_at_once(tmp_path):
    (tmp_path / "a.vrt").write_text(
        '<VRTDataset rasterXSize="900000000" rasterYSize="9"><VRTRasterBand band="1" '
        'dataType="Byte"/></VRTDataset>'
    )
    with pytest.raises(ValueError, match="impossible size"):
        read_scene(tmp_path / "a.vrt")


def test_label_rasters(tmp_path):
    path = geotiff(tmp_path / "a.tif", np.array([[1, -9, 3], [0, np.nan, 3]], np.float32), nodata=-9)
    assert read_labels(path).tolist() == [[1, 0, 3], [0, 0, 3]]
    assert read_labels(geotiff(path, np.array([[7, 255]], np.uint8), nodata=255)).tolist() == [[7, 0]]
    for bad, message in (
        (np.array([[1.5, 2]]), "include 1.5"),
        (np.array([[-1.0, 2]]), "include -1"),
        (CUBE, "5 bands"),
    ):
        with pytest.raises(ValueError, match=message):
            read_labels(geotiff(path, bad))


def test_a_missing_extra_gives_its_command(tmp_path, monkeypatch):
    path = geotiff(tmp_path / "a.tif", CUBE)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(ImportError, match="pip install rasterio"):
        read_scene(path)


@pytest.mark.parametrize(
    ("name", "shape", "dtype", "value", "epsg"),
    [
        ("corn-kernel-hyperspectral.hdr", (31, 43, 580), "u2", 14, None),
        ("corn-kernel-hyperspectral.raw", (31, 43, 580), "u2", 14, None),
        ("cubus_gamsberg_subset", (25, 10, 189), "f4", 631.0917, ...),
        ("cubus_gamsberg_subset.hdr", (25, 10, 189), "f4", 631.0917, ...),
        ("enmap_potsdam_tile_128_32.tif", (32, 32, 224), "f4", 605, 32633),
        ("LE70220491999322EDC01_stack.gtif", (250, 250, 8), "i2", 524, 32615),
    ],
)
def test_real_scenes(name, shape, dtype, value, epsg):
    scene = read_scene(real_file(f"formats/{name}"))
    assert (scene.data.shape, scene.data.dtype) == (shape, dtype)
    assert scene.data[5, 3, 0] == pytest.approx(value)
    assert epsg is ... or (scene.crs and scene.crs.to_epsg()) == epsg
    assert scene.mask.all()


def test_real_labels():
    assert np.count_nonzero(read_labels(real_file("formats/training_data.gtif"))) == 718
    assert np.count_nonzero(read_labels(real_file("formats/92AV3GT.GIS"))) == 10366
    assert (read_labels(real_file("formats/Indian_pines_gt.mat")) == srland.datasets.indian_pines()[1]).all()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cup95eff.hdr", "missing: there is no cup95eff"),
        ("enmap_berlin.hdr", "missing: there is no enmap_berlin"),
        ("library_berlin.hdr", "spectral library, not an image"),
        ("library_berlin.sli", "spectral library, not an image"),
    ],
)
def test_real_files_that_are_not_scenes(name, message):
    path = real_file(f"formats/{name}")
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        read_scene(path)


def test_a_tiff_with_a_page_for_each_row_or_each_band(tmp_path):
    spectrum = np.array([100, 900, 300, 2000, 1500, 700])
    cube = np.uint16(spectrum + np.random.default_rng(0).integers(0, 200, (20, 30, 6)))
    for name, pages in (("rows.tif", cube), ("bands.tif", np.moveaxis(cube, 2, 0))):
        for number, page in enumerate(pages):
            geotiff(
                tmp_path / name, page, crs=None, transform=None, APPEND_SUBDATASET="YES" if number else "NO"
            )
    with pytest.warns(UserWarning, match="20 × 30 pixels of 6 bands"):
        scene = read_scene(tmp_path / "rows.tif")
    assert (scene.data[:] == cube).all() and (scene.data[3:9, 5:7] == cube[3:9, 5:7]).all()
    assert (read_scene(tmp_path / "bands.tif").data[:] == cube).all()


def test_an_alpha_band_with_any_value_for_opaque(tmp_path):
    shown = np.arange(42).reshape(6, 7) > 4
    path = geotiff(tmp_path / "a.tif", np.dstack([CUBE, np.int16(10000 * shown)]))
    with rasterio.open(path, "r+") as file:
        file.set_band_description(6, "Alpha")
    scene = read_scene(path)
    assert scene.shape == CUBE.shape and (scene.mask == shown).all()
