"""The scene, a reference and the extras, as the page is given them."""

import numpy as np
import pytest
import rasterio
from rasterio.warp import reproject, transform_bounds

import srland
from srland._cli.main import main
from srland._io.survey import Survey
from srland._runtime.progress import silent
from srland._runtime.tiling import Window
from srland._web.server import backdrops, pictures
from srland._web.server.backdrops import Look
from tests.io.files import PLACE, geotiff
from tests.scene.geo.test_swaths import SWATHS, swath
from tests.web.conftest import CUBE, TRUTH

SHARP = np.random.default_rng(0).integers(1, 256, (96, 120, 3), np.uint8)
FINE = rasterio.Affine(7.5, 0, 380000, 0, -7.5, 5820000)


def made(monkeypatch, scenes, references=None):
    monkeypatch.setattr(pictures, "as_png", np.array)
    shown = pictures.Pictures(Survey(scenes), references)
    shown.prepare(silent)
    return shown


@pytest.mark.parametrize("most", [2**28, 3000])
@pytest.mark.parametrize(
    ("top", "left", "zoom"), [(0, 0, 0), (-3, 21, 0), (1, 0, 1), (0, 1, 2), (0, 0, 3), (40, 0, 0)]
)
def test_a_picture_is_the_scene_thinned_and_stretched(monkeypatch, most, top, left, zoom):
    monkeypatch.setattr(backdrops, "_OVERVIEW_BYTES", most)
    monkeypatch.setattr("srland._preview._STRIP_BYTES", 9000)
    shown = made(
        monkeypatch, srland.read_scene(geotiff("b.tif", np.where(np.isnan(CUBE), -9, CUBE), nodata=-9))
    )
    coarse = 1 if most > 3000 else 4
    step = 2**zoom
    colors = CUBE[:, :, [7, 0, 3]]
    sample = CUBE[::coarse, ::coarse, [7, 0, 3]]
    low, high = np.nanpercentile(sample, [5, 95], axis=(0, 1))
    whole = np.dstack([np.nan_to_num((colors - low) / (high - low)).clip(0, 1), ~np.isnan(colors[:, :, 0])])
    expected = np.pad(whole[::step, ::step], ((50, 50), (50, 50), (0, 0)))[50 + top :, 50 + left :][:12, :12]
    square = shown.square(0, 0, Window(top, top + 12, left, left + 12), zoom, Look((7, 0, 3), 5))
    np.testing.assert_allclose(square, 255 * expected, atol=0.6)
    np.testing.assert_allclose(shown.spectrum(0, 9, 9), CUBE[9, 9], rtol=1e-6)


@pytest.mark.parametrize("zoom", [0, 1])
def test_the_same_ground_looks_alike_in_every_scene_whatever_its_bands_order(monkeypatch, zoom):
    lengths = np.linspace(450, 1000, 12)
    scenes = {
        f"{number:02}": srland.Scene(CUBE * (1 + number % 3), wavelengths=lengths) for number in range(20)
    }
    scenes["19"] = srland.Scene(CUBE[:, :, ::-1], wavelengths=lengths[::-1])
    shown = made(monkeypatch, dict(reversed(scenes.items())))
    first, brighter, third, turned = (
        shown.square(19 - number, 0, Window(0, 30, 0, 30), zoom, Look((7, 0, 3))) for number in (0, 1, 3, 19)
    )
    assert (first == third).all() and (first == turned).all() and (first != brighter).any()
    np.testing.assert_allclose(shown.spectrum(0, 9, 9), CUBE[9, 9])


def test_a_reference_is_shown_at_its_own_sharpness_with_the_scene_where_it_ends(start):
    geotiff("sharp.tif", SHARP[:, :80], transform=FINE)
    page = start("--reference sharp.tif")
    listed = [(backdrop["name"], backdrop["finest"]) for backdrop in page.state["survey"]["backdrops"]]
    assert listed == [("Scene", 0), ("Reference", -2)]
    scene, sharp = (
        page.get("picture", backdrop=index, top=0, left=0, side=128, zoom=-2, clip=20) for index in (0, 1)
    )
    assert (sharp[:96, :80, :3] == SHARP[:, :80]).all() and (sharp[:, 80:] == scene[:, 80:]).all()
    assert sharp[:96, :120, 3].all() and not sharp[96:, :, 3].any()
    assert page.get("pixel", row=5, col=5)["metres"] == pytest.approx(30 / 0.99978, rel=1e-4)  # UTM's scale


def test_a_reference_in_degrees_lands_on_its_ground(monkeypatch):
    west, south, east, north = transform_bounds(PLACE["crs"], "EPSG:4326", 380000, 5819280, 380900, 5820000)
    place = {
        "crs": "EPSG:4326",
        "transform": rasterio.transform.from_bounds(west, south, east, north, 300, 240),
    }
    warped = np.zeros((240, 300), np.uint8)
    source = {"src_transform": PLACE["transform"], "src_crs": PLACE["crs"]}
    reproject(np.uint8(80 * TRUTH), warped, dst_transform=place["transform"], dst_crs=place["crs"], **source)
    reference = srland.read_scene(geotiff("b.tif", np.dstack([warped] * 3), **place))
    shown = made(monkeypatch, srland.Scene(CUBE, **PLACE), [reference])
    square = shown.square(0, 1, Window(0, 48, 0, 60), -1, Look((0, 1, 2)))
    assert (square[:, :, 0] == 80 * TRUTH.repeat(2, 0).repeat(2, 1)).all()


def test_a_reference_with_no_place_covers_the_scene_and_one_in_degrees_a_swath(monkeypatch):
    shown = made(monkeypatch, CUBE, [SHARP])
    assert (shown.square(0, 1, Window(0, 96, 0, 120), -2, Look((0, 1, 2)))[:, :, :3] == SHARP).all()
    scene = swath(*SWATHS["askew"])
    colors = np.random.default_rng(0).integers(1, 256, (*scene.shape[:2], 3), np.uint8)
    srland.write_map("b.tif", colors[:, :, 0], scene)
    shown = made(monkeypatch, scene, [srland.read_scene("b.tif")])
    values = shown.reference.values(0, Window(0, 2 * len(colors), 0, 2 * colors.shape[1]), -1, (0, 0, 0))
    assert np.mean(values[:, 0] == colors[:, :, 0].repeat(2, 0).repeat(2, 1).ravel()) > 0.6


@pytest.mark.parametrize(
    ("name", "message"),
    [("far.tif", "wholly off"), ("odd.npy", "no map coordinates to place it by"), ("none.tif", "none.tif")],
)
def test_a_reference_that_cannot_be_shown_is_refused_before_the_fit(capsys, name, message):
    geotiff("far.tif", SHARP, transform=rasterio.Affine(7.5, 0, 480000, 0, -7.5, 5820000))
    np.save("odd.npy", SHARP[:, :70])
    assert main(f"label scene.tif -o a.csv --no-browser --reference {name}".split()) == 1
    assert message in capsys.readouterr().err


def test_extras_are_taught_and_shown(start):
    geotiff("height.tif", np.float32(np.arange(120) * np.ones((96, 1))), transform=FINE)
    geotiff("soil.tif", np.uint8(TRUTH))
    page = start("--extra height=height.tif --extra soil=soil.tif")
    assert [backdrop["name"] for backdrop in page.state["survey"]["backdrops"]] == ["Scene", "height", "soil"]
    height, soil = (
        page.get("picture", backdrop=index, top=0, left=0, side=24, zoom=0, clip=20) for index in (1, 2)
    )
    assert (np.diff(height[5, :, 0].astype(int)) > 0).all() and (height[:, :, 0] == height[:, :, 2]).all()
    pairs = np.unique(np.dstack([TRUTH[:, :24], soil]).reshape(-1, 5), axis=0)
    assert len(pairs) == len(np.unique(pairs[:, 1:], axis=0)) == 3
    page.answer(6)
    page.post("export", product="classifier")
    assert "'height', 'soil'" in repr(srland.load_classifier("a.srlc"))
