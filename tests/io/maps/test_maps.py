import csv
import itertools
import os
from contextlib import suppress
from pathlib import Path
from unittest.mock import DEFAULT, Mock
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import rioxarray
from matplotlib.figure import Figure
from matplotlib.image import imread
from PIL import Image

from srland import MultiscaleLand, Scene, plot, read_answers, read_labels, read_scene, write_map
from srland._colors import class_color
from srland._io.gdal import opened
from tests.helpers import fields, mapped, skip_unless_a_name
from tests.io.files import CUBE, PLACE, envi

MAP = np.array([0, 1, 2, 300])[np.arange(42).reshape(6, 7) % 4]
NAMES = {1: "=SUM(A1), {x}\nbands = 9", 2: "_$a^$ <b>&", 300: "Forêt"}
TURNED = PLACE | {"transform": rasterio.Affine(24, 18, 380000, 18, -24, 5820000)}


@pytest.mark.parametrize("place", [PLACE, TURNED])
@pytest.mark.parametrize(("name", "data"), [("a.tif", "a.tif"), ("a.hdr", "a.img"), ("a.dat", "a.dat")])
def test_a_gis_reads_the_map(tmp_path, name, data, place):
    write_map(tmp_path / name, MAP, Scene(CUBE, **place), class_names=NAMES)
    with opened(tmp_path / data) as file:
        assert (file.read() == MAP).all() and (file.count, file.nodata, file.crs.to_epsg()) == (1, 0, 32633)
        assert file.transform.almost_equals(place["transform"], 1e-6)
        assert file.colormap(1)[300][:3] == class_color(300)
    names = read_answers(tmp_path / name, Scene(CUBE, **place)).class_names
    assert names == NAMES | {1: "=SUM(A1), {x} bands = 9" if name == "a.tif" else "=SUM(A1); (x) bands = 9"}


def test_names_go_beside_a_geotiff_and_go_with_it(tmp_path):
    write_map(tmp_path / "a.tif", MAP, class_names=NAMES)
    assert ElementTree.parse(tmp_path / "a.tif.aux.xml").findall(".//Category")[2].text == NAMES[2]
    (tmp_path / "a.tif.ovr").touch()
    write_map(tmp_path / "a.tif", MAP)
    assert sorted(contents(tmp_path)) == ["a.tif", "a.tif.aux.xml"]
    assert read_answers(tmp_path / "a.tif", CUBE).class_names == {}


@pytest.mark.parametrize("name", ["a.tif", "a.hdr", "a.npy"])
def test_large_ids_and_real_values(tmp_path, name):
    write_map(tmp_path / name, MAP * 2**33)
    assert (read_labels(tmp_path / name) == MAP * 2**33).all()
    write_map(tmp_path / name, MAP / 512)
    assert (read_scene(tmp_path / name).data[:, :, 0] == MAP / 512).all()


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    write_map(tmp_path / "a.npy", MAP, class_names=NAMES)
    assert (np.load(tmp_path / "a.npy") == MAP).all()
    with open(tmp_path / "a.classes.csv", encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[1] == ["1", "'=SUM(A1), {x} bands = 9"]


def test_png_has_every_colour(tmp_path):
    write_map(tmp_path / "a.png", MAP, class_names=NAMES)
    colors = set(map(tuple, (255 * imread(tmp_path / "a.png")[:, :, :3]).round().reshape(-1, 3).tolist()))
    assert all(min(np.abs(np.subtract(list(colors), class_color(value))).max(axis=1)) <= 1 for value in NAMES)


def test_a_learner_writes_its_own_map(tmp_path, make):
    learner = make()
    class_map = mapped(learner, *fields())
    write_map(tmp_path / "a.tif", learner)
    assert (read_labels(tmp_path / "a.tif") == class_map).all()


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("a.dat", MAP, "header of another image"),
        ("b.jpg", MAP, "must end in"),
        ("b.tif", MAP.T, "transposed"),
        ("b.tif", -MAP, "include -300"),
        ("b.tif", CUBE, "must be \\(rows, cols\\)"),
        ("no/b.tif", MAP, "does not exist"),
    ],
)
def test_refusals_write_nothing(tmp_path, name, values, message):
    scene = read_scene(envi(tmp_path))
    with pytest.raises((ValueError, OSError), match=message):
        write_map(tmp_path / name, values, scene)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.hdr", "a.img"]


def test_another_scene_is_never_overwritten(tmp_path):
    envi(tmp_path, names=("a.img.hdr", "a.img"))
    np.save(tmp_path / "b.npy", CUBE)
    for name in ("a.img", "b.npy"):
        with pytest.raises(FileExistsError):
            write_map(tmp_path / name, MAP)
        assert (np.asarray(read_scene(tmp_path / name).data) == CUBE).all()


def test_each_plot_shows_its_data():
    def axes():
        return Figure().subplots()

    cube, truth = fields()
    learner = MultiscaleLand()
    mapped(learner, cube, truth)
    figure = plot.false_color(cube, [[3, 20]], ax=axes())
    assert figure.axes[0].collections[0].get_offsets().tolist() == [[20, 3]]
    assert figure.axes[0].images[0].get_array().shape == (24, 30, 4)
    legend = plot.class_map(MAP, NAMES, ax=axes()).axes[0].get_legend()
    assert legend.get_texts()[1].get_text() == "2  _$a^$ <b>&"
    chances = learner.predict_proba()
    assert (plot.confidence(chances, ax=axes()).axes[0].images[0].get_array() == chances.max(axis=2)).all()
    median = plot.spectra(cube, truth, ax=axes()).axes[0].lines[1].get_ydata()
    np.testing.assert_allclose(median, np.median(cube[truth == 2], axis=0), atol=0.05)
    curve = plot.learning_curve([5, 9], {"a": [0.5, 0.7]}, ax=axes()).axes[0].lines[0]
    assert list(curve.get_ydata()) == [0.5, 0.7]
    sheet = plot.query_sheet(cube, [[0, 0], [23, 5], [4, 29]])
    assert (sheet.axes[5].lines[0].get_ydata() == cube[23, 5]).all()


@pytest.mark.parametrize("kind", [list, np.array, np.uint16])
def test_whole_wavelengths_are_plotted_with_their_gaps(kind):
    cube, truth = fields(bands=24)
    wavelengths = [*range(1000, 880, -10), *range(520, 400, -10)]
    scene = Scene(cube, wavelengths=kind(wavelengths), good_bands=kind([0] + [1] * 23))
    spectra = plot.spectra(scene, truth, ax=Figure().subplots())
    for ax in (spectra.axes[0], plot.query_sheet(scene, [[3, 4]]).axes[2]):
        np.testing.assert_array_equal(ax.lines[0].get_xdata(), [*wavelengths[:12], np.nan, *wavelengths[12:]])
        assert np.flatnonzero(np.isnan(ax.lines[0].get_ydata())).tolist() == [0, 12]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("name", ["a.tif", "a.hdr", "a.npy"])
@pytest.mark.parametrize("call", ["replace", "fsync"])
@pytest.mark.parametrize("links", [True, False])
def test_a_write_that_fails_at_any_step_changes_nothing(tmp_path, monkeypatch, name, call, links):
    write_map(tmp_path / name, MAP, class_names=NAMES)
    (tmp_path / "a.tif.ovr").touch()
    before = contents(tmp_path)
    works = getattr(os, call)
    if not links:
        monkeypatch.setattr(os, "link", Mock(side_effect=OSError))
    for steps in itertools.count():
        refusal = [DEFAULT] * steps + [PermissionError(13, "in use")]
        monkeypatch.setattr(os, call, Mock(wraps=works, side_effect=refusal))
        try:
            write_map(tmp_path / name, MAP % 2, class_names={1: "new"})
        except OSError as error:
            assert "left as it was" in str(error) and contents(tmp_path) == before
        else:
            break
    assert steps >= 2 and not any(name.startswith(".") for name in contents(tmp_path))


@pytest.mark.parametrize(
    "names", [("a.tif", "a.tif.aux.xml"), ("a.img", "a.hdr"), ("a.npy", "a.classes.csv")]
)
def test_at_no_moment_has_a_map_the_names_of_another(tmp_path, monkeypatch, names):
    """What a kill would leave, before each rename."""
    states = []
    replace = os.replace

    def note(*paths):
        states.append(tuple(map(contents(tmp_path).get, names)))
        if paths:
            replace(*paths)

    write_map(tmp_path / names[0], MAP, class_names=NAMES)
    monkeypatch.setattr(os, "replace", note)
    write_map(tmp_path / names[0], MAP % 2, class_names={1: "new"})
    note()
    old = states[0]
    new = states[-1]
    assert states == [old, (old[0], None), (new[0], None), new]


@pytest.mark.parametrize("name", ["a.tif", "a.hdr", "a.npy"])
@pytest.mark.parametrize("new_names", [None, {1: "new"}])
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize("after", [False, True])
def test_ctrl_c_at_any_rename_leaves_the_old_files_or_the_new(
    tmp_path, monkeypatch, name, new_names, is_first, after
):
    replace = os.replace

    def written(folder, stop=None):
        folder.mkdir()
        if not is_first:
            write_map(folder / name, MAP, class_names=NAMES)
        before = contents(folder)
        steps = itertools.count()

        def interrupted(*paths):
            is_due = next(steps) == stop
            if after or not is_due:
                replace(*paths)
            if is_due:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(os, "replace", interrupted)
            write_map(folder / name, MAP % 2, class_names=new_names)
        return before, contents(folder), next(steps)

    old, new, renames = written(tmp_path / "whole")
    assert renames and old != new
    for stop in range(renames):
        assert written(tmp_path / str(stop), stop)[1] in (old, new)


def test_stale_sidecars_go(tmp_path):
    write_map(tmp_path / "a.img", MAP)
    for ending in (".aux.xml", ".ovr", ".vat.dbf"):
        (tmp_path / f"a.img{ending}").touch()
    write_map(tmp_path / "a.img", MAP)
    assert sorted(contents(tmp_path)) == ["a.hdr", "a.img"]


@pytest.mark.parametrize("names", [None, NAMES])
def test_a_crs_that_geotiff_keys_cannot_hold(tmp_path, names):
    crs = rasterio.CRS.from_proj4("+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84")
    scene = Scene(CUBE, crs=crs, transform=rasterio.Affine(0.1, 0, 1, 0, -0.1, 2))
    write_map(tmp_path / "a.tif", MAP, scene, class_names=names)
    assert read_scene(tmp_path / "a.tif").crs == crs
    with pytest.raises(ValueError, match="write a GeoTIFF"):
        write_map(tmp_path / "b.hdr", MAP, scene)
    assert sorted(contents(tmp_path)) == ["a.tif", "a.tif.aux.xml"]


@pytest.mark.parametrize("ending", ["tif", "hdr", "npy", "gpkg"])
@pytest.mark.parametrize(
    "name", ["wow!/m", "new!m", "a;b", "a#b/c?d=1", "50%20 off", "zip!/a:b", "лес é/森林"]
)
def test_any_name_of_a_file_will_do(tmp_path, monkeypatch, name, ending):
    skip_unless_a_name(name)
    monkeypatch.chdir(tmp_path)
    path = Path(f"{name}.{ending}")
    path.parent.mkdir(exist_ok=True)
    scene = Scene(CUBE, **PLACE)
    for class_map in (MAP % 2, MAP):
        write_map(path, class_map, scene)
    pixels, labels, _ = read_answers(path, scene)
    assert len(labels) == np.count_nonzero(MAP) and (MAP[tuple(pixels.T)] == labels).all()
    assert all(file.name.startswith(path.stem) for file in tmp_path.rglob("*") if file.is_file())


@pytest.mark.parametrize("ending", ["tif", "npy", "gpkg", "png"])
def test_a_map_may_be_named_after_its_envi_scene(tmp_path, ending):
    scene = read_scene(envi(tmp_path))
    for _ in range(2):
        write_map(tmp_path / f"a.{ending}", MAP, scene)
    assert (np.asarray(read_scene(tmp_path / "a.hdr").data) == CUBE).all()


@pytest.mark.parametrize("ending", ["jpg", "bmp"])
def test_a_preview_is_not_read_by_its_scenes_header(tmp_path, ending):
    envi(tmp_path)
    Image.fromarray(np.full((40, 50, 3), 99, np.uint8)).save(tmp_path / f"a.{ending}")
    assert read_scene(tmp_path / f"a.{ending}").shape == (40, 50, 3)


@pytest.mark.parametrize("ending", ["tif", "hdr", "gpkg", "png"])
@pytest.mark.parametrize("is_survey", [False, True])
def test_a_learners_map_has_the_place_of_its_scene(tmp_path, ending, is_survey):
    cube, truth = fields()
    scene = Scene(cube, **PLACE)
    learner = MultiscaleLand().fit({"b": Scene(cube, **TURNED), "a": scene} if is_survey else scene)
    learner.teach([[1, 2, 2], [1, 2, 28]] if is_survey else [[2, 2], [2, 28]], [1, 3])
    path = tmp_path / f"a.{ending}"
    write_map(path.with_stem("{scene}") if is_survey else path, learner, min_area="0.1ha")
    if ending == "gpkg":
        assert len(read_answers(path, scene).labels) == truth.size
    elif ending != "png":
        assert (read_scene(path).crs, read_scene(path).transform) == (PLACE["crs"], PLACE["transform"])


def test_a_data_array_is_written_where_it_lies(tmp_path):
    scene = Scene(CUBE, **PLACE)
    write_map(tmp_path / "a.tif", MAP, scene)
    with rioxarray.open_rasterio(tmp_path / "a.tif") as file:
        array = file.squeeze("band").load()
    for number, turned in enumerate([array, array.sortby("y"), array.T]):
        write_map(tmp_path / f"own{number}.tif", turned)
        pixels, labels, _ = read_answers(tmp_path / f"own{number}.tif", scene)
        assert len(labels) == np.count_nonzero(MAP) and (MAP[tuple(pixels.T)] == labels).all()
        assert read_scene(tmp_path / f"own{number}.tif").crs == PLACE["crs"]
        write_map(tmp_path / "b.tif", turned, scene)
        assert (read_labels(tmp_path / "b.tif") == MAP).all()
    with pytest.raises(ValueError, match="another grid"):
        write_map(tmp_path / "b.tif", array.assign_coords(x=array.x + 300), scene)
