import pickle
import shutil
import sys
from functools import partial

import numpy as np
import pytest

import srland
from srland import read_scene
from srland._cli.main import main
from srland._io.places import coordinates
from tests.helpers import real_file
from tests.io import products
from tests.io.files import PLACE, geotiff
from tests.io.products import CLOUD, CUBE, EMPTY, LAT, LON, WAVELENGTHS

# How to make each, its name, and whether it has a swath, a bad band and cloud flags.
PRODUCTS = {
    "EMIT": (products.emit, "EMIT", "swath bad clouds"),
    "PACE": (products.pace, "PACE", "swath clouds"),
    "PACE L1B": (products.pace_level_1, "PACE", "swath"),
    "PRISMA L2D": (products.prisma, "PRISMA", ""),
    "PRISMA L2C": (partial(products.prisma, level="L2C"), "PRISMA", "swath"),
    "PRISMA L1": (partial(products.prisma, level="L1"), "PRISMA", "swath clouds"),
    "NEON": (products.neon, "NEON", "bad"),
    "Tanager": (products.tanager, "Tanager", "bad clouds"),
    "Tanager basic": (partial(products.tanager, kind="SWATHS"), "Tanager", "swath bad clouds"),
    "EnMAP": (products.enmap, "EnMAP", "clouds"),
    "EnMAP BSQ": (partial(products.enmap, ending=".BSQ"), "EnMAP", "clouds"),
    "Landsat": (products.landsat, "Landsat", "clouds"),
}


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_product_opens_with_no_flags(tmp_path, capsys, product):
    make, name, traits = PRODUCTS[product]
    path = make(tmp_path)
    for scene in (pickle.loads(pickle.dumps(read_scene(path))), read_scene(tmp_path)):
        assert (np.asarray(scene.data)[~EMPTY] == CUBE[~EMPTY]).all() and (scene.mask == ~EMPTY).all()
        assert (scene.data[3:9, 4:7] == CUBE[3:9, 4:7]).all()
    assert list(scene.wavelengths) == (
        [485, 560, 660, 830, 1650, 2215] if name == "Landsat" else list(WAVELENGTHS)
    )
    assert (
        list(scene.good_bands) == list(WAVELENGTHS != 1400) if "bad" in traits else scene.good_bands is None
    )
    if "swath" in traits:
        place = coordinates(scene, np.array([[5, 9]]))
        np.testing.assert_allclose(
            [*place["longitude"], *place["latitude"]], [LON[5, 9], LAT[5, 9]], atol=1e-5
        )
    else:
        assert (scene.crs.to_epsg(), scene.transform) == (32633, PLACE["transform"])
    assert main(["info", str(path)]) == 0 and capsys.readouterr().out.split()[:2] == ["product:", name]
    if "clouds" in traits:
        assert (read_scene(path, mask_clouds=True).mask == ~(EMPTY | CLOUD)).all()
    else:
        with pytest.raises(ValueError, match="cloud"):
            read_scene(path, mask_clouds=True)


def test_a_southern_zone(tmp_path):
    assert read_scene(products.tanager(tmp_path, zone=-33)).crs.to_epsg() == 32733


def test_a_single_zero_is_valid_in_prisma(tmp_path, monkeypatch):
    cube = CUBE.copy()
    cube[5, 5, 2] = 0
    monkeypatch.setattr(products, "CUBE", cube)
    assert read_scene(products.prisma(tmp_path)).mask[5, 5]


@pytest.mark.parametrize("form", ["", "MTD_MSIL2A.xml", "zip"])
def test_sentinel2_is_reflectance_on_its_finest_grid(tmp_path, form):
    root = products.sentinel2(tmp_path)
    path = shutil.make_archive(tmp_path / "s2", "zip", tmp_path, root.name) if form == "zip" else root / form
    scene = read_scene(path, mask_clouds=True)
    assert list(scene.wavelengths) == [443, 490, 665, 842, 865, 1610] and scene.transform.a == 10
    rows, columns = products.ROWS, products.COLUMNS
    empty = (rows < 2) & (columns < 4)
    assert (scene.mask == ~(empty | CLOUD)).all()
    for band, (step, number) in enumerate([(6, 0), (1, 1), (1, 3), (1, 7), (2, 8), (2, 11)]):
        expected = (CUBE[rows // step * step, columns // step * step, band] - 1000 - number) / 1e4
        np.testing.assert_allclose(scene.data[3:, 1:, band], expected[3:, 1:], atol=1e-6)


def test_sentinel2_band_files(tmp_path):
    files = sorted(products.sentinel2(tmp_path).rglob("T33*.jp2"), key=lambda file: file.name)
    scene = read_scene([files[0], files[1]])
    assert (scene.shape, list(scene.wavelengths), (scene.mask == ~EMPTY).all()) == (
        (12, 18, 2),
        [443, 490],
        True,
    )
    assert list(scene.data[7, 13]) == [CUBE[6, 12, 0], CUBE[7, 13, 1]]
    with pytest.warns(UserWarning, match="SCL_20m.jp2 is stacked as a band"):
        read_scene([files[1], files[-1]])
    files[0].unlink()
    with pytest.warns(UserWarning, match="lacks the files of B01"):
        assert read_scene(tmp_path).shape == (12, 18, 5)


def test_landsat_by_its_metadata_its_archive_or_its_files(tmp_path):
    (folder := tmp_path / "scene").mkdir()
    products.landsat(folder)
    archive = shutil.make_archive(tmp_path / "scene", "tar", folder)
    for path in (next(folder.glob("*MTL.txt")), archive, sorted(folder.glob("*_SR_B*"))):
        scene = read_scene(path)
        assert (
            (scene.data[2:] == CUBE[2:]).all()
            and (scene.mask == ~EMPTY).all()
            and scene.wavelengths[-1] == 2215
        )
    geotiff(folder / "LE07_L2SP_other_SR_B1.TIF", CUBE[:, :, 0])
    with pytest.raises(ValueError, match="holds several products"):
        read_scene(folder)
    assert read_scene(next(folder.glob("*MTL.txt"))).shape == CUBE.shape


@pytest.mark.parametrize("name", ["ENMAP01-METADATA.XML", "ENMAP01-SPECTRAL_IMAGE_COG.TIF"])
def test_enmap_by_one_of_its_files(tmp_path, name):
    assert list(read_scene(products.enmap(tmp_path) / name).wavelengths) == list(WAVELENGTHS)


def test_a_named_variable_is_as_stored(tmp_path):
    scene = read_scene(products.prisma(tmp_path), variable="SWIR_Cube")
    assert list(scene.data[5, 5]) == [0, *2 * CUBE[5, 5, [5, 4, 2]]] and scene.transform == PLACE["transform"]
    assert (read_scene(products.pace(tmp_path), variable="Rrs_unc").data[:] == CUBE // 9).all()


def test_a_model_fitted_before_bad_bands_were_known_still_matches(tmp_path):
    path = products.neon(tmp_path)
    srland.MultiscaleLand().fit(np.ma.masked_equal(products.filled(-9999), -9999)).save(tmp_path / "fit")
    with pytest.warns(UserWarning, match="a new fit would leave those out"):
        srland.load_learner(tmp_path / "fit", read_scene(path))
    with pytest.raises(ValueError, match="another scene"):
        srland.load_learner(tmp_path / "fit", read_scene(path, bands=[0, 1, 2]))


def test_values_can_be_read_without_rasterio(tmp_path, monkeypatch):
    path = products.neon(tmp_path)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.warns(UserWarning, match="without its coordinates.*pip install rasterio"):
        assert (read_scene(path).mask == ~EMPTY).all()


def test_a_real_emit_file(tmp_path):
    scene = read_scene(real_file("formats/EMIT_L2A_MASK_crop.nc"))
    place = coordinates(scene, np.array([[50, 120]]))
    np.testing.assert_allclose([*place["longitude"], *place["latitude"]], [61.71851, 36.33453], atol=1e-5)
    srland.write_map(tmp_path / "map.tif", np.arange(1, 40001).reshape(200, 200), scene)
    written = read_scene(tmp_path / "map.tif")
    assert (scene.shape, written.shape) == ((200, 200, 8), (318, 354, 1))
    row, column = (
        (36.33453 - written.transform.f) / written.transform.e,
        (61.71851 - written.transform.c) / written.transform.a,
    )
    assert (
        np.abs(np.subtract(divmod(int(written.data[int(row), int(column), 0]) - 1, 200), (50, 120))).max()
        <= 1
    )
