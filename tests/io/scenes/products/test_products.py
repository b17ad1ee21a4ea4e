import pickle
import shutil
import sys
from functools import partial

import numpy as np
import pytest

import srland
from srland import read_scene
from srland._cli.main import main
from srland._scene.geo.coordinates import coordinates
from srland._scene.scene import metadata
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
    "DESIS": (products.desis, "DESIS", "bad clouds"),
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
    row = (36.33453 - written.transform.f) / written.transform.e
    column = (61.71851 - written.transform.c) / written.transform.a
    assert (
        np.abs(np.subtract(divmod(int(written.data[int(row), int(column), 0]) - 1, 200), (50, 120))).max()
        <= 1
    )


@pytest.mark.parametrize(
    ("name", "shape", "code", "clear"),
    [
        ("LE07_L1TP_107068_20220310_20220405_02_T1", (20, 20, 6), 32652, None),
        ("LC08_L2SP_098084_20210503_20210508_02_T1", (60, 60, 7), 32653, None),
        ("S2A_MSIL1C_20210713T032051_N0301_R032_T48LWP_20210713T054224.zip", (20, 20, 13), 32748, 0.011),
        ("S2A_MSIL2A_20190212T192651_N0212_R013_T07HFE_20201007T160857.SAFE", (100, 100, 12), 32707, None),
        ("sentinel2_aws_tile", (110, 110, 13), 32755, None),
        ("S2A_33TWL_20230815_0_L2A", (915, 915, 4), 32633, 0.99),
    ],
)
def test_real_products(name, shape, code, clear):
    """`clear` is the share without cloud, by the product's own metadata."""
    scene = read_scene(path := real_file(f"formats/{name}"))
    assert (scene.shape, scene.crs.to_epsg(), len(scene.wavelengths)) == (shape, code, shape[2])
    assert [scene.shape for scene in srland.read_collection(path).values()] == [shape]
    if clear:
        share = read_scene(path, mask_clouds=True).mask.sum() / scene.mask.sum()
        assert share == pytest.approx(clear, abs=0.01) and share < 1


def test_a_real_series_in_netcdf():
    scene = read_scene(real_file("formats/Unevenly_spaced_time_series.nc"))
    assert (scene.shape, scene.crs.to_epsg()) == ((61, 101, 333), 32632)
    assert scene.transform[:6] == (20, 0, 733200, 0, -20, 4974900)


@pytest.mark.parametrize("tag", ["GM", "SOME_NEW_FLAG"])
def test_a_layer_about_a_landsat_band_is_no_band(tmp_path, tag):
    bands = sorted(products.landsat(tmp_path).glob("*_SR_B*"))
    layers = [geotiff(str(band).replace("_SR_", f"_{tag}_"), np.uint8(CLOUD)) for band in bands]
    assert (read_scene(tmp_path).data[2:] == CUBE[2:]).all()
    with pytest.warns(UserWarning, match=f"{tag}_B1.TIF is stacked as a band"):
        read_scene([*bands, layers[0]])


def test_two_levels_of_one_landsat_scene_are_not_stacked(tmp_path):
    band = next(products.landsat(tmp_path).glob("*_SR_B1*"))
    shutil.copy(band, str(band).replace("_SR_", "_"))
    with pytest.raises(ValueError, match="several products"):
        read_scene(tmp_path)


@pytest.mark.parametrize("ending", [".tar.gz", ".tgz"])
def test_landsat_in_a_compressed_archive(tmp_path, ending):
    (folder := tmp_path / "files").mkdir()
    (tmp_path / "in").mkdir()
    made = shutil.make_archive(tmp_path / "a", "gztar", products.landsat(folder))
    scene = srland.read_collection(shutil.move(made, tmp_path / "in" / f"a{ending}"), mask_clouds=True)["a"]
    assert (scene.data[2:] == CUBE[2:]).all() and (scene.mask == ~(EMPTY | CLOUD)).all()
    assert len(list((tmp_path / "in").iterdir())) == 1


def test_sentinel2_as_aws_lays_it_out(tmp_path):
    for name, band, metres in [
        ("R10m/B02", 0, 10),
        ("R20m/B02", 5, 20),
        ("R60m/B02", 5, 60),
        ("R20m/B11", 1, 20),
    ]:
        products.jp2(
            tmp_path / f"{name}.jp2", np.uint16(CUBE[:: metres // 10, :: metres // 10, band]), metres
        )
    for name in ("qi/DETFOO_B02", "qi/NEWFLAG_B11", "preview/B02", "QUALIT_B02"):
        products.jp2(tmp_path / f"{name}.jp2", np.uint8(CLOUD), 10)
    products.jp2(tmp_path / "qi/CLASSI_B00.jp2", np.uint8(np.dstack([CLOUD, 0 * CLOUD, ~CLOUD])), 10)
    scene = read_scene(tmp_path, mask_clouds=True)
    assert metadata(scene).band_names == ("B02", "B11") and (scene.data[:, :, 0] == CUBE[:, :, 0]).all()
    assert (scene.mask == ~CLOUD).all()
    with pytest.warns(UserWarning, match="QUALIT_B02.jp2 is stacked as a band"):
        read_scene([tmp_path / "R10m/B02.jp2", tmp_path / "QUALIT_B02.jp2"])


@pytest.mark.parametrize(
    ("folder", "beside"), [("S2B_33UUU_20240801_0_L2A", "x.json"), ("a", "tileInfo.json")]
)
def test_sentinel2_with_only_its_finest_bands(tmp_path, folder, beside):
    (root := tmp_path / folder).mkdir()
    files = [
        geotiff(root / f"{name}.tif", CUBE[:, :, band])
        for band, name in enumerate(("B02", "B03", "B04", "B08"))
    ]
    (root / beside).touch()
    for scene in (read_scene(root), read_scene(files), srland.read_collection(tmp_path)[folder]):
        assert list(scene.wavelengths) == [490, 560, 665, 842] and (scene.data[:] == CUBE[:, :, :4]).all()


@pytest.mark.parametrize("other", ["20m/T33UUU_20200101T100000_B11_20m", "clip_B08", "june/B02"])
def test_no_band_of_sentinel2_is_dropped_in_silence(tmp_path, other):
    for name in ("T33UUU_20200101T100000_B02", other):
        products.jp2(tmp_path / f"{name}.jp2", np.uint16(CUBE[:, :, 0]), 10)
    with pytest.raises(ValueError, match="several products"):
        read_scene(tmp_path)


def test_other_sensors_bands_are_not_taken_for_sentinel2(tmp_path):
    files = [geotiff(tmp_path / f"{name}.tif", CUBE[:, :, 0]) for name in ("B02", "B03")]
    assert read_scene(files).wavelengths is None


@pytest.mark.parametrize("has_clouds", [True, False])
def test_clouds_as_outlines(tmp_path, has_clouds):
    def ring(kind, top, bottom, left, right):
        corners = [(top, left), (top, right), (bottom, right), (bottom, left), (top, left)]
        numbers = " ".join(f"{380000 + 10 * column} {5820000 - 10 * row} 0" for row, column in corners)
        listed = f'<g:posList srsDimension="3">{numbers}</g:posList>'
        return f"<g:{kind}><g:LinearRing>{listed}</g:LinearRing></g:{kind}>"

    products.jp2(tmp_path / "T33UUU_20200101T100000_B02.jp2", np.uint16(CUBE[:, :, 0]), 10)
    polygon = f"<g:Polygon>{ring('exterior', 6, 30, 12, 40)}{ring('interior', 8, 9, 14, 16)}</g:Polygon>"
    envelope = '<g:Envelope srsName="urn:ogc:def:crs:EPSG:8.7:32633"/>'
    (tmp_path / "MSK_CLOUDS_B00.gml").write_text(
        f'<Mask xmlns:g="gml">{(envelope + polygon) * has_clouds}</Mask>'
    )
    cloud = CLOUD & has_clouds
    cloud[8, 14:16] = False
    scene = pickle.loads(pickle.dumps(read_scene(tmp_path, mask_clouds=True)))
    assert (scene.mask == ~cloud).all() and (
        metadata(scene).valid[0][7:10, 11:15, 0] == ~cloud[7:10, 11:15]
    ).all()


def test_an_emit_mask_of_another_version(tmp_path):
    path = products.emit(tmp_path)
    (tmp_path / "EMIT_L2A_MASK_001_1.nc").rename(tmp_path / "EMIT_L2A_MASK_002_1.nc")
    (tmp_path / "EMIT_L2A_MASK_003_2.nc").write_text("another granule's")
    assert (read_scene(path, mask_clouds=True).mask == ~(EMPTY | CLOUD)).all()


@pytest.mark.parametrize("member", ["", "SPECTRAL_IMAGE.hdr", "SPECTRAL_IMAGE.tif", "METADATA.xml"])
def test_desis_by_any_of_its_files(tmp_path, member):
    scene = read_scene(products.desis(tmp_path) / (member and f"DESIS-HSI-L2A-{member}"))
    assert (metadata(scene).product, list(scene.wavelengths)) == ("DESIS", list(WAVELENGTHS))
    (tmp_path / "DESIS-HSI-L2A-SPECTRAL_IMAGE.hdr").unlink()
    assert list(read_scene(tmp_path).wavelengths) == list(WAVELENGTHS + 1)


def test_an_envi_header_of_a_tiff(tmp_path):
    for ending in (".hdr", ".tif"):
        (products.desis(tmp_path) / f"DESIS-HSI-L2A-SPECTRAL_IMAGE{ending}").rename(tmp_path / f"a{ending}")
    scene = read_scene(tmp_path / "a.hdr")
    assert list(scene.wavelengths) == list(WAVELENGTHS) and scene.transform == PLACE["transform"]
