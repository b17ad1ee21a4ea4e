"""Forms' exports, answers of other years, and labels that are amounts."""

import threading
import warnings
from dataclasses import replace

import numpy as np
import pyogrio.raw
import pytest
import shapely

from srland import Scene, read_answers
from srland._io.answers.formats.ogr import ogr
from tests.io.answers.formats.test_gis_answers import labelled, text
from tests.io.files import PLACE
from tests.io.vectors import UTM, box, in_crs, point, vector

SCENE = Scene(np.random.default_rng(0).random((20, 20, 2)), **PLACE)
DATED = replace(SCENE, dates=["2023-01-10", "2023-08-19"])
LON, LAT = in_crs(point(1, 2), "EPSG:4326").coords[0]
GEOPOINT = f"{LAT} {LON} 210.0 4.1"
FORMS = {
    "KoboToolbox": f"site;_site_latitude;_site_longitude;cover\n{GEOPOINT};{LAT};{LON};oak",
    "opened elsewhere": "_start-geopoint_latitude,_start-geopoint_longitude,_a_latitude,_a_longitude,cover\n"
    f"1.5,2.5,{LAT},{LON},oak",
    "ODK Central": f"plot-site-Latitude,plot-site-Longitude,cover\n{LAT},{LON},oak",
    "Epicollect": f"lat_1_How_long,long_1_How_long,UTM_Northing_1_How_long,cover\n{LAT},{LON},5,oak",
    "Survey123": f"ObjectID,cover,x,y\n1,oak,{LON},{LAT}\n2,,0,0",
    "GBIF": f"cover\tdecimalLatitude\tdecimalLongitude\noak\t{LAT}\t{LON}",
    "a geopoint alone": f"where,cover\n,\n{GEOPOINT},oak",
}


@pytest.mark.parametrize("form", FORMS)
def test_the_place_in_a_form(tmp_path, form):
    path = text(tmp_path / "a.csv", FORMS[form])
    assert labelled(read_answers(path, SCENE, label_field="cover")) == {(1, 2): "oak"}


def test_a_shape_in_a_form(tmp_path):
    corners = in_crs(box(0, 1, 0, 2), "EPSG:4326").exterior.coords
    path = text(tmp_path / "a.csv", "label,plot\noak," + ";".join(f"{y} {x} 0 0" for x, y in corners))
    assert labelled(read_answers(path, SCENE)) == {(0, 0): "oak", (0, 1): "oak"}


def test_a_form_with_two_places_or_no_label_is_refused(tmp_path):
    with pytest.raises(ValueError, match="`car_lat` and `plot_lat` both give a place"):
        read_answers(text(tmp_path / "a.csv", "car_lat,car_lon,plot_lat,plot_lon,label\n1,2,3,4,a"), SCENE)
    with pytest.raises(ValueError, match=r"no `label` column; it has .*cover"):
        read_answers(text(tmp_path / "a.csv", FORMS["ODK Central"]), SCENE)


@pytest.mark.parametrize(
    ("header", "other", "same"),
    [
        ("start_date,end_date", "2022-01-01,2022-12-31", "2022-09-01,2023-08-31"),
        ("Year", "2022", "2023.0"),
        ("visited", "25/06/2022", "25.12.2022"),
        ("CreationDate", "6/25/2022 3:04:05 PM", "12/25/2023 3:04:05 PM"),
        ("date", "25-Jun-22", "6/25/23"),
        ("seen", '"June 25, 2022"', "25 Jun 2023"),
        ("obs_date", "20220625", "20230625"),
        ("system:time_start", "1656115200000", "1687651200000"),
        ("Datum", "44737", "45102"),
        ("today,_submission_time", "2022-06-25,2023-06-25T10:00:00", "2023-06-25,2025-06-25T10:00:00"),
    ],
)
def test_answers_of_other_years_give_a_warning(tmp_path, header, other, same):
    path = text(tmp_path / "a.csv", f"row,col,label,{header}\n0,0,a,{same}\n1,1,b,{other}")
    with pytest.warns(UserWarning, match=r"1 answer whose dates .* in 2022, but .* 2023-01-10 .*line 3"):
        assert len(read_answers(path, DATED).labels) == 2
    assert len(read_answers(path, SCENE).labels) == 2


def test_other_numbers_and_dates_are_not_an_answers_date(tmp_path):
    path = text(tmp_path / "a.csv", "row,col,label,plot,year_planted,EditDate\n0,0,a,2019,1998,2025-06-01")
    assert len(read_answers(path, DATED).labels) == 1


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_dates_in_a_gis_file(tmp_path, name):
    path = vector(tmp_path / name, [point(1, 1)], label=["a"], day=[np.datetime64("2021-06-01")])
    with pytest.warns(UserWarning, match="are in 2021"):
        read_answers(path, DATED)


def read_column(tmp_path, column, values):
    lines = (f"{index // 20},{index % 20},{value}" for index, value in enumerate(values))
    path = text(tmp_path / "a.csv", f"row,col,{column}\n" + "\n".join(lines))
    return read_answers(path, SCENE, label_field=column)


@pytest.mark.parametrize(
    ("column", "size", "top", "step"),
    [
        ("cover", 40, 100, 1),
        ("label", 40, 900, 1),
        ("cover", 300, 100, 1),
        ("cover", 99, 20, 5),
        ("dbh", 30, 12, 1),
    ],
)
def test_amounts_give_a_warning(tmp_path, column, size, top, step):
    with pytest.warns(UserWarning, match="amounts, not classes"):
        read_column(tmp_path, column, step * np.random.default_rng(0).integers(0, top + 1, size))


def test_fractions_are_refused_as_amounts(tmp_path):
    with pytest.raises(ValueError, match=r"amounts, not classes: it has 4 different numbers from 0\.2 to 1"):
        read_column(tmp_path, "label", [0.2, 0.35, 0.5, 1])


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("cover", [111, 112, 121, 211, 221, 231, 242, 243, 311, 312, 313, 321, 324, 411, 512]),
        ("cover", [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100]),
        ("label", [*range(1, 61), 1, 2, 3]),
        ("label", [7] * 12 + [31] * 8 + list(range(40, 900, 37))),
        ("species", list(range(40, 900, 37))),
    ],
)
def test_class_codes_are_not_amounts(tmp_path, column, values):
    assert read_column(tmp_path, column, values).labels.tolist() == values


@pytest.mark.parametrize("depth", [400, 100_000])
def test_deeply_nested_shapes_are_refused(tmp_path, depth):
    wkt = "GEOMETRYCOLLECTION(" * depth + "POINT(1 2)" + ")" * depth
    opening = '{"type":"GeometryCollection","geometries":['
    geojson = opening * depth + '{"type":"Point","coordinates":[1,2]}' + "]}" * depth
    for cell in (wkt, geojson):
        with pytest.raises(ValueError, match="line 2: its shape is nested"):
            read_answers(text(tmp_path / "a.tsv", f"label\twkt\na\t{cell}"), SCENE)
    feature = f'{{"type":"Feature","properties":{{"label":"a"}},"geometry":{geojson}}}'
    with pytest.raises(ValueError, match=r"a\.geojson"):
        read_answers(text(tmp_path / "a.geojson", feature), SCENE)


def test_pyogrio_is_quiet_only_for_the_thread_that_reads(tmp_path):
    def write_without_crs():
        shapes = shapely.to_wkb([shapely.Point(1, 2)])
        pyogrio.raw.write(tmp_path / "a.gpkg", shapes, [], [], geometry_type="Point")

    with pytest.warns(UserWarning, match="'crs' was not provided") as caught:
        filters = warnings.filters
        before = list(filters)
        with ogr(tmp_path / "a.gpkg"):
            assert warnings.filters is filters and filters == before
            write_without_crs()
            thread = threading.Thread(target=write_without_crs)
            thread.start()
            thread.join()
    assert [warning.filename for warning in caught] == [__file__]


def test_a_layer_with_measures_draws_no_warning(tmp_path):
    x, y = in_crs(point(1, 2), UTM).coords[0]
    shape = np.array([b"\1" + np.uint32(3001).tobytes() + np.array([x, y, 0, 0]).tobytes()], object)
    labels = [np.array(["oak"], object)]
    pyogrio.raw.write(
        tmp_path / "a.shp", shape, labels, ["label"], geometry_type="Measured 3D Point", crs=UTM
    )
    assert labelled(read_answers(tmp_path / "a.shp", SCENE)) == {(1, 2): "oak"}
