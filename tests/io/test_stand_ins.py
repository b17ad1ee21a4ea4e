"""Files with awkward names, and GeoPackages that a GIS has left with a log."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import shapely

from srland import read_answers, read_mask, write_queries
from srland._io.answers.formats.ogr import write_layer
from tests.helpers import skip_unless_a_name
from tests.io.answers.formats.test_gis_answers import EXPECTED, NAMES, SCENE, SHAPES, labelled
from tests.io.files import geotiff
from tests.io.trips.test_road_tags import pace
from tests.io.vectors import point, vector

AWKWARD = ["new!points", "a;b", "a#1 ?b=%20[c]", "x.zip!points", "{a}", "a#1 %20[c]", "лес 森林 é"]


def moved(source, target, stem):
    target.mkdir(exist_ok=True)
    for file in source.iterdir():
        file.rename(target / f"{stem}{file.suffix}")


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".fgb", ".gml", ".kml", ".zip"])
@pytest.mark.parametrize("name", AWKWARD)
def test_any_name_of_a_file_or_folder_is_read(tmp_path, monkeypatch, name, suffix):
    skip_unless_a_name(name)
    monkeypatch.chdir(tmp_path)
    vector(tmp_path / "points.gpkg", [point(2, 2)], label=["another file's"])
    plain = tmp_path / "plain"
    plain.mkdir()
    options = {"driver": "LIBKML"} if suffix == ".kml" else None
    vector(plain / f"a{suffix.replace('zip', 'shp')}", SHAPES, options=options, label=NAMES)
    moved(plain, tmp_path / name, name)
    path = tmp_path / name / f"{name}{suffix}"
    if suffix == ".zip":
        shutil.move(shutil.make_archive("all", "zip", path.parent), path)
    assert labelled(read_answers(path, SCENE)) == EXPECTED


def test_a_shapefile_keeps_its_own_name_as_a_class(tmp_path):
    (tmp_path / "plain").mkdir()
    vector(tmp_path / "plain" / "a.shp", [point(2, 2)], id=[1])
    moved(tmp_path / "plain", tmp_path, "oak;ash")
    assert read_answers(tmp_path / "oak;ash.shp", SCENE, label_field="layer").class_names == {1: "oak;ash"}


@pytest.mark.parametrize("suffix", [".gpkg", ".kml", ".gpx"])
def test_queries_are_written_and_replaced_under_any_name(tmp_path, suffix):
    path = tmp_path / "wow!" / f"a;b!c{suffix}"
    path.parent.mkdir()
    write_queries(path, [[0, 0]], SCENE)
    write_queries(path, [[1, 2]], SCENE)
    assert np.argwhere(read_mask(path, SCENE)).tolist() == [[1, 2]]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("exists", [False, True])
def test_a_layer_is_written_and_added_to_under_any_name(tmp_path, exists):
    path = tmp_path / "a!b.gpkg"
    if exists:
        path.touch()
    for append in (False, True):
        write_layer(path, [shapely.Point(1, 2)], {}, geometry_type="Point", crs="EPSG:4326", append=append)
    assert pyogrio.read_info(path.rename(tmp_path / "a.gpkg"))["features"] == 2


def left_open(path, folder, statement, mode="WAL"):
    """A copy of the files as they are while a program has them open."""
    folder.mkdir()
    with closing(sqlite3.connect(path)) as file:
        file.execute(f"PRAGMA journal_mode={mode}")
        with file:
            file.execute(statement)
        for part in path.parent.glob(f"{path.name}*"):
            shutil.copy(part, folder)
    return folder / path.name


def states(folder):
    return {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.iterdir()}


@pytest.mark.parametrize("mode", ["WAL", "PERSIST"])
def test_answers_in_a_log_are_read_and_no_file_is_touched(tmp_path, mode):
    path = vector(tmp_path / "field.gpkg", SHAPES, options={"SPATIAL_INDEX": "NO"}, label=[NAMES[0], ""])
    path = left_open(path, tmp_path / "phone", f"UPDATE field SET label = '{NAMES[1]}' WHERE fid = 2", mode)
    before = states(path.parent), path.parent.stat().st_mtime_ns
    assert len(before[0]) > 1
    assert labelled(read_answers(path, SCENE)) == EXPECTED
    assert read_mask(path, SCENE).sum() == 3
    assert (states(path.parent), path.parent.stat().st_mtime_ns) == before
    zipped = shutil.make_archive(tmp_path / "sent", "zip", path.parent)
    assert labelled(read_answers(zipped, SCENE)) == EXPECTED


def test_an_unfinished_edit_is_undone_in_a_copy(tmp_path):
    path = vector(tmp_path / "field.gpkg", SHAPES, options={"SPATIAL_INDEX": "NO"}, label=NAMES)
    phone = tmp_path / "phone"
    phone.mkdir()
    with closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA cache_size=1")
        file.execute("UPDATE field SET label = hex(zeroblob(100000))")
        for part in tmp_path.glob("field.gpkg*"):
            shutil.copy(part, phone)
    before = states(phone)
    assert labelled(read_answers(phone / path.name, SCENE)) == EXPECTED
    assert states(phone) == before


def test_roads_are_read_under_any_name_and_with_their_log(tmp_path):
    ways = [shapely.LineString([(2, row), (25, row)]) for row in (4.5, 9.5)]
    expected = pace(vector(tmp_path / "one.gpkg", ways[:1], id=[1]))
    path = vector(tmp_path / "roads.gpkg", ways, options={"SPATIAL_INDEX": "NO"}, id=[1, 2])
    path = left_open(path, tmp_path / "new!", "DELETE FROM roads WHERE id = 2")
    before = states(path.parent)
    np.testing.assert_array_equal(pace(path), expected)
    assert states(path.parent) == before
    (tmp_path / "shapes").mkdir()
    vector(tmp_path / "shapes" / "roads.shp", ways[:1], id=[1])
    np.testing.assert_array_equal(pace((tmp_path / "shapes").rename(tmp_path / "a;b")), expected)


def test_a_raster_in_a_geopackage_keeps_its_log(tmp_path):
    labels = np.arange(1, 43, dtype=np.int16).reshape(6, 7) % 3
    path = geotiff(tmp_path / "labels.gpkg", labels, driver="GPKG")
    path = left_open(path, tmp_path / "phone", "UPDATE gpkg_contents SET description = 'edited'")
    before = states(path.parent)
    np.testing.assert_array_equal(read_mask(path, SCENE), labels > 0)
    assert len(read_answers(path, SCENE).labels) == 28
    assert states(path.parent) == before
