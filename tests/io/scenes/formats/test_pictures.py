"""Scenes as people see them: in their own colours, upright, and with north upwards."""

import io

import numpy as np
import pytest
import rasterio
from matplotlib.figure import Figure
from matplotlib.image import imread
from PIL import Image, ImageOps

import srland
from srland import Scene, plot, read_answers, read_labels, read_scene, write_map
from srland._cli.main import main
from srland._colors import class_color
from srland._io.gdal import opened
from srland._io.survey import Survey
from srland._preview import flips
from srland._runtime.progress import silent
from srland._runtime.tiling import Window
from srland._scene.colors import default_bands
from srland._scene.scene import with_metadata
from srland._web.server.backdrops import Look
from srland._web.server.pictures import Pictures
from tests.io import products
from tests.io.files import PLACE, envi, geotiff

RGB = np.random.default_rng(0).integers(40, 200, (16, 24, 3), np.uint8)
WIDE = np.random.default_rng(1).integers(1, 3000, (6, 7, 30), np.int16)


def shown(scene):
    return np.asarray(plot.false_color(scene, ax=Figure().subplots()).axes[0].images[0].get_array())[:, :, :3]


def on_page(scene):
    (pictures := Pictures(Survey(scene))).prepare(silent)
    content = pictures.square(0, 0, Window(0, 24, 0, 24), 0, Look())
    return np.asarray(Image.open(io.BytesIO(content)))[:, :, :3]


def test_a_photograph_keeps_its_colours(tmp_path):
    Image.fromarray(RGB).save(tmp_path / "a.png")
    with opened(geotiff(tmp_path / "a.tif", RGB[:, :, [2, 1, 0, 1]], photometric="minisblack"), "r+") as file:
        file.colorinterp = [
            rasterio.enums.ColorInterp[color] for color in ("blue", "green", "red", "undefined")
        ]
    chosen = read_scene(tmp_path / "a.tif", bands=[1, 2, 0])
    for scene in (Scene(RGB), read_scene(tmp_path / "a.png"), read_scene(tmp_path / "a.tif"), chosen):
        np.testing.assert_allclose(255 * shown(scene), RGB)
        assert (on_page(scene)[:16] == RGB).all()


@pytest.mark.parametrize(
    ("count", "details", "bands"),
    [
        (1, {}, [0, 0, 0]),
        (3, {}, [0, 1, 2]),
        (4, {}, [3, 2, 1]),
        (3, {"wavelengths": np.array([450, 550, 650])}, [2, 1, 0]),
        (3, {"wavelengths": np.array([1.0, 1.6, 2.2])}, [2, 1, 0]),
        (4, {"wavelengths": np.array([490, 560, 665, 842])}, [3, 2, 1]),
        (
            4,
            {"wavelengths": np.array([490, 560, 665, 842]), "colors": ("red", "green", "blue", "")},
            [3, 2, 1],
        ),
        (30, {"wavelengths": np.arange(400, 700, 10)}, [24, 15, 6]),
        (
            4,
            {"band_names": ("Blue", "Green", "Red", "NIR"), "colors": ("red", "green", "blue", "")},
            [2, 1, 0],
        ),
    ],
)
def test_the_bands_of_a_picture(count, details, bands):
    texts = {key: value for key, value in details.items() if key in ("colors", "band_names")}
    scene = Scene(WIDE[:, :, :count], **{key: details[key] for key in details.keys() - texts.keys()})
    assert default_bands(with_metadata(scene, **texts)) == bands


def test_three_bands_or_more_give_three_different_ones(tmp_path):
    for count in range(3, 31):
        assert len(set(default_bands(Scene(WIDE[:, :, :count])))) == 3
    assert default_bands(Scene(RGB * [1, 0, 1])) == [0, 1, 2]
    assert default_bands(read_scene(envi(tmp_path, extra="default bands = {5, 1, 3}"))) == [4, 0, 2]


@pytest.mark.parametrize("ending", ["jpg", "png", "webp", "tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photograph_is_upright(tmp_path, ending, orientation):
    exif = Image.Exif()
    path, plain = (tmp_path / f"{name}.{ending}" for name in "ab")
    exif[274] = orientation
    Image.fromarray(RGB).save(path, exif=exif), Image.fromarray(RGB).save(plain)
    stored = Image.fromarray(np.asarray(read_scene(plain).data))
    stored.getexif()[274] = orientation
    expected = np.asarray(ImageOps.exif_transpose(stored))
    scene = read_scene(path)
    assert np.array_equal(scene.data, expected) and (scene.data[3:9, 2:5] == expected[3:9, 2:5]).all()


def test_what_was_made_before_a_photograph_was_turned_says_what_to_do(tmp_path):
    exif = Image.Exif()
    exif[274] = 3
    Image.fromarray(RGB).save(tmp_path / "a.png", exif=exif)
    Image.fromarray(RGB[:, :, 0]).save(tmp_path / "labels.png", exif=exif)
    assert (read_labels(tmp_path / "labels.png") == RGB[::-1, ::-1, 0]).all()
    srland.SRLand().fit(RGB).save(tmp_path / "model")
    with pytest.raises(ValueError, match=r"another scene.*remove that tag"):
        srland.load_learner(tmp_path / "model", scene := read_scene(tmp_path / "a.png"))
    (tmp_path / "a.csv").write_text("row,col,label\n1,2,3\n")
    with pytest.warns(UserWarning, match="remove that tag"):
        read_answers(tmp_path / "a.csv", scene)


@pytest.mark.parametrize("ending", ["png", "gif", "bmp", "tif"])
def test_a_palette_gives_colours_to_a_scene_and_classes_to_labels(tmp_path, ending):
    picture = Image.fromarray(RGB).quantize(30)
    picture.save(path := tmp_path / f"a.{ending}", optimize=False)
    # An older GDAL scales the 16 bits of a TIFF's palette by 257, where Pillow wrote them by 256.
    slack = ending == "tif" and not rasterio.env.GDALVersion.runtime().at_least("3.10")
    assert np.abs(np.subtract(read_scene(path).data, picture.convert("RGB"), dtype=int)).max() <= slack
    assert np.array_equal(read_labels(path), picture)


def test_clear_and_grey_entries_of_a_palette(tmp_path):
    picture = Image.fromarray(RGB).quantize(30)
    picture.save(tmp_path / "a.png", transparency=3)
    assert (read_scene(tmp_path / "a.png").mask == (np.asarray(picture) != 3)).all()
    greys = np.random.default_rng(0).permutation(256).astype(np.uint8)
    picture.putpalette(greys.repeat(3).tobytes())
    picture.save(tmp_path / "b.png")
    assert np.array_equal(read_scene(tmp_path / "b.png").data, greys[np.asarray(picture)][:, :, None])


@pytest.mark.parametrize(("down", "across"), [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_north_is_upwards_however_a_scene_is_stored(tmp_path, capsys, down, across):
    x = 380000 + 720 * (across < 0)
    y = 5820000 - 480 * (down < 0)
    transform = rasterio.Affine(30 * across, 0, x, 0, -30 * down, y)
    scene = read_scene(geotiff(tmp_path / "a.tif", RGB[::down, ::across], transform=transform))
    assert (on_page(scene)[slice(16) if down > 0 else slice(8, 24)] == RGB).all()
    axes = plot.false_color(scene, ax=Figure().subplots()).axes[0]
    assert (axes.yaxis_inverted(), axes.xaxis_inverted()) == (down > 0, across < 0)
    classes = np.ones((16, 24), int)
    classes[:8, :12] = 2
    write_map(tmp_path / "map.png", classes[::down, ::across], scene)
    picture = 255 * imread(tmp_path / "map.png")[:, :, :3]
    corner, rest = (
        np.median(np.argwhere(np.abs(picture - class_color(label)).max(axis=2) < 2), axis=0)
        for label in (2, 1)
    )
    assert (corner < rest).all()
    assert main(["info", str(tmp_path / "a.tif")]) == 0 and "380000, 5820000" in capsys.readouterr().out


def test_a_swath_is_not_shown_mirrored(tmp_path, monkeypatch):
    assert flips(read_scene(products.pace(tmp_path))) == (False, False)
    for name in ("LON", "LAT"):
        monkeypatch.setattr(products, name, getattr(products, name)[::-1])
    assert flips(read_scene(products.pace(tmp_path))) == (True, False)
    assert (
        flips(Scene(RGB, transform=rasterio.Affine.scale(2))) == flips(Scene(RGB, **PLACE)) == (False, False)
    )


def test_a_legend_has_no_boxes(tmp_path):
    """Matplotlib would warn of a box. Its own STIX fonts have the first letter, and none has the second."""
    write_map(tmp_path / "a.png", np.ones((3, 3), int), class_names={1: "\u2102\U0001d49c"})
    with pytest.warns(UserWarning, match="no installed font"):
        figure = plot.class_map([[1]], {1: "a\U00016f00"}, ax=Figure().subplots())
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == "1  a<U+16F00>"


def test_two_images_with_no_place_are_not_stacked_in_silence(tmp_path):
    trays = [
        envi(tmp_path, extra="wavelength = {1,2,3,4,5}", names=(f"{name}.hdr", f"{name}.img"))
        for name in "ab"
    ]
    with pytest.warns(UserWarning, match="the same bands.*--collection"):
        read_scene(trays)
    envi(tmp_path, extra="wavelength = {6,7,8,9,10}")
    assert read_scene(trays).shape[2] == 10
    assert read_scene([geotiff(tmp_path / f"{month}.tif", RGB) for month in ("may", "june")]).shape[2] == 6
