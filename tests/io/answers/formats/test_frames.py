"""Answers in a DataFrame or a GeoDataFrame, and queries as one."""

import dask.array
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr

import srland
from srland import AnswerError, Scene, read_answers, to_points
from tests.helpers import fields, run_python
from tests.io.answers.formats.test_gis_answers import labelled, text
from tests.io.files import PLACE
from tests.io.vectors import UTM, box, in_crs, point

CUBE, TRUTH = fields()
SCENE = Scene(CUBE, **PLACE)
PIXELS = [[1, 2], [20, 5], [7, 28]]
NAMES = ["water", "crop", "oak"]
ANSWERS = dict(zip(map(tuple, PIXELS), NAMES, strict=True))


def frame(shapes, crs=UTM, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shape and in_crs(shape, crs) for shape in shapes], crs=crs)


def placed(**columns):
    return frame([point(*pixel) for pixel in PIXELS], **columns)


def labelled_cube():
    coordinates = {"y": 5820000 - 30 * (np.arange(24) + 0.5), "x": 380000 + 30 * (np.arange(30) + 0.5)}
    return xr.DataArray(CUBE, coordinates, ("y", "x", "band")).rio.write_crs(UTM)


def swath():
    rows, columns = np.mgrid[:24, :30] / 100
    degrees = {"lon": (("y", "x"), 13 + columns + rows**2), "lat": (("y", "x"), 52 - rows + columns / 5)}
    return xr.DataArray(CUBE, degrees, ("y", "x", "band"))


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
def test_a_frame_reads_as_its_file(tmp_path, crs):
    shapes = [point(1, 2), box(4, 8, 3, 9), point(9, 9), box(12, 14, 1, 3).union(box(20, 22, 1, 3))]
    answers = frame(shapes, crs, label=[3, 1, np.nan, 3], class_name=["oak", "ash", None, "oak"])
    answers["seen"] = pd.to_datetime(["2024-05-31", None, None, "2024-06-01"])
    answers.geometry = answers.force_3d(40)
    answers.to_file(tmp_path / "a.gpkg")
    answers[7] = 0.5
    answers["centre"] = answers.geometry.iloc[0]
    found = labelled(read_answers(answers.rename_geometry("outline"), SCENE))
    assert found == labelled(read_answers(tmp_path / "a.gpkg", SCENE))
    assert len(found) == 33 and set(found.values()) == {"oak", "ash"}


@pytest.mark.parametrize("dtype", ["category", "Int64", "Float32", float, object, "string"])
def test_a_missing_label_is_not_visited(dtype):
    answers = placed(label=pd.Series([2, None, 1], dtype=dtype))
    assert labelled(read_answers(answers, SCENE)) == {(1, 2): 2, (7, 28): 1}


def test_plain_frames_and_paths_together(tmp_path):
    degrees = placed().to_crs(4326).geometry
    for table in (
        pd.DataFrame(PIXELS, columns=["row", "col"], dtype=float),
        pd.DataFrame(PIXELS, columns=["row", "col"]).set_index(["row", "col"]),
        pd.DataFrame({"lon": degrees.x, "lat": degrees.y}),
        pd.DataFrame({"shape": pd.Series(list(degrees), dtype=object)}),
        pd.DataFrame(placed().to_crs(3857)),
    ):
        assert labelled(read_answers(table.assign(cover=NAMES), SCENE, label_field="cover")) == ANSWERS
    sources = [text(tmp_path / "a.csv", "row,col,label\n0,0,oak"), placed(label=NAMES).dissolve("label")]
    assert labelled(read_answers(sources, SCENE)) == ANSWERS | {(0, 0): "oak"}


def test_a_name_is_text_as_it_is():
    names = ["NA", "'=x", "=water"]
    assert list(labelled(read_answers(placed(label=names), SCENE)).values()) == names
    assert list(labelled(read_answers(placed(label=[1, 2, 3], class_name=names), SCENE)).values()) == names


def test_a_row_is_named_by_its_index():
    answers = frame([point(1, 2), None, shapely.Point()], label=NAMES)
    answers.index = pd.MultiIndex.from_tuples([("a", 1), ("b", 2), ("c", 3)])
    with pytest.warns(UserWarning, match=r"2 features with no place \(first: the frame index \('b', 2\)"):
        assert labelled(read_answers(answers, SCENE)) == {(1, 2): "water"}
    assert labelled(read_answers(placed(label=NAMES).set_axis([0, 0, 0]), SCENE)) == ANSWERS


def test_bad_frames_are_refused():
    with pytest.raises(AnswerError, match="the frame has no CRS"):
        read_answers(placed(label=NAMES).set_crs(None, allow_override=True), SCENE)
    with pytest.raises(AnswerError, match=r"mix names .*oak.* with numbers .*2"):
        read_answers(placed(label=["oak", 2, 0]), SCENE)
    with pytest.raises(AnswerError, match="no `label` column; it has cover"):
        read_answers(placed(cover=NAMES), SCENE)
    with pytest.raises(AnswerError, match="no header with"):
        read_answers(pd.DataFrame({"label": NAMES}), SCENE)
    with pytest.raises(srland.SrlandError, match=r"pixel \(24, 0\) is outside"):
        to_points([[24, 0]], SCENE)


@pytest.mark.parametrize(
    ("make", "code"),
    [
        (lambda: SCENE, 32633),
        (lambda: labelled_cube().chunk(8), 32633),
        (lambda: labelled_cube().to_dataset(name="reflectance"), 32633),
        (swath, 4326),
        (lambda: Scene(CUBE, transform=PLACE["transform"]), None),
        (lambda: dask.array.from_array(CUBE, 8), None),
    ],
)
@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_points_come_back_as_their_pixels(tmp_path, make, code):
    cube = make()
    visit = to_points(PIXELS, cube)
    assert list(visit) == ["row", "col", "geometry"] and (visit.crs and visit.crs.to_epsg()) == code
    visit = visit.assign(label=NAMES)
    visit.to_file(tmp_path / "a.gpkg")
    forms = [visit, tmp_path / "a.gpkg", visit.drop(columns=["row", "col"])]
    forms += [visit.to_crs(4326), visit.set_crs(None, allow_override=True)] if code else []
    for form in forms:
        assert labelled(read_answers(form, cube)) == ANSWERS
    assert to_points(np.empty((0, 2), int), cube).empty


def test_a_moved_point_goes_by_its_geometry():
    visit = to_points([[1, 2]], SCENE).assign(label="oak")
    assert visit.geometry[0] == shapely.Point(380075, 5819955)
    assert labelled(read_answers(visit.set_geometry(visit.translate(60, 0)), SCENE)) == {(1, 4): "oak"}


def test_the_points_of_a_collection():
    scenes = {"=b": SCENE, "NA": Scene(CUBE, crs="EPSG:32634", transform=PLACE["transform"]), "bare": CUBE}
    visit = to_points([[1, 1, 2], [0, 3, 4], [2, 5, 6]], scenes).assign(label=NAMES)
    assert visit.scene.tolist() == ["NA", "=b", "bare"] and visit.crs.to_epsg() == 4326
    expected = {(1, 1, 2): "water", (0, 3, 4): "crop"}
    assert labelled(read_answers(visit, scenes)) == expected | {(2, 5, 6): "oak"}
    assert labelled(read_answers(visit[["geometry", "label"]][:2], scenes)) == expected


def test_a_round_with_no_file():
    cube = labelled_cube()
    learner = srland.MultiscaleLand().fit(cube)
    visit = to_points(learner.query(9), cube)
    learner.teach(read_answers(visit.assign(label=np.take(NAMES, TRUTH[visit.row, visit.col] - 1)), cube))
    assert learner.class_names[learner.predict()[5, 3]] == "water"


def test_pandas_is_not_imported_unasked():
    run_python(
        "import sys, srland; srland.read_answers, srland.read_mask, srland.to_points\n"
        "assert not {'pandas', 'geopandas', 'shapely'} & set(sys.modules)"
    )


def test_only_the_chunks_of_the_answers_are_read():
    values = CUBE.copy()
    values[4, 5] = np.nan
    read = []
    cube = dask.array.from_array(values, (6, 6, -1))
    cube = cube.map_blocks(lambda block: read.append(block.shape) or block, meta=np.empty((0, 0, 0)))
    with pytest.warns(UserWarning, match="1 feature on no-data"):
        answers = read_answers(pd.DataFrame({"row": [1, 4, 20], "col": [1, 5, 9], "label": 1}), cube)
    assert answers.pixels.tolist() == [[1, 1], [20, 9]] and len(read) == 2
