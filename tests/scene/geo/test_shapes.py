"""Geometries as a mask or as candidates."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray
from odc.geo.geom import Geometry

import srland
from srland import Scene, read_mask
from tests.helpers import fields
from tests.io.files import PLACE
from tests.io.vectors import UTM, box, in_crs, point, vector

CUBE, TRUTH = fields()
SCENE = Scene(CUBE, **PLACE)
RING = point(10, 14).buffer(9.2).difference(box(8, 11, 12, 15))
SHAPES = [RING, point(1, 1), box(22.1, 22.3, 2.1, 2.3).union(box(21, 40, 27, 900))]
OWN = [in_crs(shape, UTM) for shape in SHAPES]
SERIES = gpd.GeoSeries(OWN, crs=UTM)


@pytest.mark.parametrize(
    "shapes",
    [
        OWN,
        [None, shapely.Polygon(), *OWN],
        np.array(OWN),
        shapely.GeometryCollection(OWN),
        [Geometry(shape, UTM).to_crs(4326) for shape in OWN],
        Geometry(shapely.GeometryCollection(OWN), UTM),
        SERIES.force_3d(),
        SERIES.to_crs(4326).values,
        SERIES.to_crs(3857).to_frame("outline"),
    ],
)
def test_shapes_hold_the_pixels_of_their_file(tmp_path, shapes):
    expected = read_mask(vector(tmp_path / "a.gpkg", SHAPES, UTM, id=[1, 2, 3]), SCENE)
    assert expected[1, 1] and expected[22, 2] and not expected[9, 13]
    assert np.array_equal(read_mask(shapes, SCENE), expected)


def test_a_data_array_is_read_as_a_mask_by_its_coordinates():
    coords = {"y": 5 - np.arange(24.0), "x": 7 + np.arange(30.0)}
    scene = xarray.DataArray(CUBE, coords, ("y", "x", "band"))
    mask = xarray.DataArray(TRUTH == 1, coords, ("y", "x"))
    assert np.array_equal(read_mask(mask[::-1].T, scene), TRUTH == 1)
    with pytest.raises(srland.SrlandError, match="lies on another grid"):
        read_mask(mask.assign_coords(x=mask.x + 1), scene)


def test_bad_shapes_are_refused():
    with pytest.raises(srland.SrlandError, match="has no CRS"):
        read_mask(gpd.GeoSeries(OWN), SCENE)
    with pytest.raises(ValueError, match="mask holds no pixel of the scene: it looks like degrees"):
        srland.MultiscaleLand().fit(SCENE, mask=in_crs(RING, "EPSG:4326"))
    with pytest.raises(ValueError, match="it is empty, or lies elsewhere"):
        read_mask(SERIES[:0], SCENE)
    with pytest.raises(ValueError, match="but the scene has none"):
        read_mask(SERIES, CUBE)
    with pytest.warns(UserWarning, match="lines in the area are left out"):
        assert read_mask([OWN[1], OWN[0].boundary], SCENE).sum() == 1


def test_a_scene_with_no_coordinates_takes_column_and_minus_row():
    assert np.argwhere(read_mask(shapely.box(3, -2, 5, -1), CUBE)).tolist() == [[1, 3], [1, 4]]


def test_learners_and_classifiers_take_shapes(tmp_path):
    inside = read_mask(SERIES, SCENE)
    learner = srland.MultiscaleLand()
    found = srland.classify(SCENE, lambda pixels: TRUTH[tuple(pixels.T)], 6, learner=learner, mask=SERIES)
    assert np.array_equal(found > 0, inside)
    learner.save(tmp_path / "a.srland")
    srland.load_learner(tmp_path / "a.srland", SCENE, SERIES)
    loaded = srland.load_learner(tmp_path / "a.srland")
    assert loaded.query(1, in_crs(point(6, 13), UTM)).tolist() == [[6, 13]]
    classifier = learner.classifier()
    assert np.array_equal(classifier.to_xarray(SCENE, SERIES).label > 0, inside)
    scenes = {"near": SCENE, "far": Scene(CUBE, crs="EPSG:32634", transform=PLACE["transform"])}
    assert np.array_equal(classifier.predict(scenes, SERIES)["near"] > 0, inside)
    assert not read_mask(SERIES, scenes)["far"].any()
    assert np.array_equal(classifier.predict(scenes, {"far": OWN})["far"] > 0, inside)
