"""Forms' exports, and shapes that the libraries would fail or warn on."""

import threading
import warnings

import numpy as np
import pyogrio.raw
import pytest
import shapely

from srland import Scene, read_answers
from srland._io.answers.formats.ogr import ogr
from tests.io.answers.formats.test_gis_answers import labelled, text
from tests.io.files import PLACE
from tests.io.vectors import UTM, box, in_crs, point

SCENE = Scene(np.random.default_rng(0).random((20, 20, 2)), **PLACE)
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


def test_a_title_that_names_a_place_is_no_header(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("class,site lat,site lon\nforest,52.5,13.2\nrow,col,label\n1,2,oak\n")
    assert read_answers(path, SCENE).pixels.tolist() == [[1, 2]]
