"""Which lines and polygons of a file of roads are driven."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from srland._io.trips.area import find_area
from srland._io.trips.cost_surface import read_cost_surface
from srland._scene.collection import as_collection
from tests.io.trips.test_trips import BANK, SCENE, lines, lon_lat
from tests.io.vectors import vector

START = tuple(lon_lat([(12.5, 2)])[0])
AREA = find_area(as_collection(SCENE), START, START, 1e4)
WAYS = [[(row + 0.5, 1.5), (row + 0.5, 28.5)] for row in range(2, 22, 2)]
RING = [(2.5, 2.5), (2.5, 20.5), (20.5, 20.5), (20.5, 2.5), (2.5, 2.5)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pace(name, driving=0.05, barriers=()):
    return read_cost_surface(AREA, 0.6, driving, [Path(name)], list(barriers), None).pace


def plain(*shapes):
    lines("plain.geojson", *shapes)
    return pace("plain.geojson")


def tagged(shapes, properties, name="roads.geojson"):
    lines(name, *shapes)
    document = json.loads(Path(name).read_text())
    for feature, tags in zip(document["features"], properties, strict=True):
        feature["properties"] = tags
    Path(name).write_text(json.dumps(document))
    return name


def highways(*kinds):
    return [{"highway": kind} for kind in kinds]


OSM = [
    *highways("track", "footway", "steps", "proposed", "construction"),
    {"waterway": "river"},
    {"power": "line"},
    {"railway": "rail"},
    {"barrier": "fence"},
    {"highway": "service", "motor_vehicle": "no"},
]
# The first of each is the only road.
PROVIDERS = {
    "Overpass": [tags | {"@id": "way/1"} for tags in OSM],
    "no ids": [{"highway": "track"}, {"route": "ferry"}, {"aerialway": "chair_lift"}],
    "ids": [{"osm_id": 1, "highway": "track"}, {"osm_id": 2, "route": "ferry"}],
    "nested": [{"tags": tags} for tags in OSM],
    "GDAL": [{"other_tags": ",".join(f'"{key}"=>"{value}"' for key, value in tags.items())} for tags in OSM],
    "OSMnx": highways(["track", "residential"], ["steps", "residential"], "path"),
    "OSMnx as text": highways("['track', 'service']", "['steps', 'service']"),
    "Geofabrik": [{"fclass": kind} for kind in ("track_grade2", "footway", "river", "rail", "tram")],
    "BBBike": [{"osm_id": 1, "type": kind} for kind in ("track", "steps", "river")],
    "Overture": [
        {"subtype": "road", "class": "unknown"},
        {"subtype": "road", "class": "steps"},
        {"subtype": "rail", "class": "unknown"},
        {"subtype": "road", "class": "primary", "road_flags": [{"values": ["is_under_construction"]}]},
    ],
}


@pytest.mark.parametrize("provider", PROVIDERS)
def test_only_roads_are_driven(provider):
    properties = PROVIDERS[provider]
    np.testing.assert_array_equal(pace(tagged(WAYS[: len(properties)], properties)), plain(WAYS[0]))


@pytest.mark.parametrize(
    "properties",
    [
        [{"name": "river"}, {"name": "path"}],
        [{"HIGHWAY": "US 101", "FCLASS": 3}, {"HIGHWAY": "no", "FCLASS": 7}],
        [{"class": "A", "subtype": "gravel"}, {}],
        [{"osm_id": 3}, {"osm_id": 4}],
        [{"fclass": "primary"}, {"fclass": "collector"}],
        [{"osm_id": 3, "highway": "track"}, {}],
    ],
)
def test_with_other_columns_every_line_is_a_road(properties):
    np.testing.assert_array_equal(pace(tagged(WAYS[:2], properties)), plain(*WAYS[:2]))


def osm_file(shapes, properties, step=1):
    nodes = []
    ways = []
    for number, (shape, tags) in enumerate(zip(shapes, properties, strict=True), 1):
        ids = {place: step * (100 * number + index) for index, place in enumerate(shape)}
        for node, (longitude, latitude) in zip(ids.values(), lon_lat(list(ids)), strict=True):
            nodes.append(f'<node id="{node}" lat="{latitude}" lon="{longitude}"/>')
        parts = [f'<nd ref="{ids[place]}"/>' for place in shape]
        parts += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        ways.append(f'<way id="{step * number}">{"".join(parts)}</way>')
    Path("map.osm").write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(nodes + ways)}</osm>')
    return "map.osm"


@pytest.mark.parametrize("step", [1, -1], ids=["downloaded", "drawn in an editor"])
def test_openstreetmaps_own_file(step):
    name = osm_file([*WAYS, RING], [*OSM, {"landuse": "forest"}], step)
    np.testing.assert_array_equal(pace(name), plain(WAYS[0]))
    with pytest.raises(ValueError, match="export those that cannot be crossed"):
        pace(name, barriers=[Path(name)])


@pytest.mark.parametrize("write", [tagged, osm_file])
def test_a_ring_road_is_driven_along_its_outline_and_a_yard_all_over(write):
    ring = pace(write([RING], highways("track")))
    np.testing.assert_array_equal(ring, plain(RING[:3], RING[2:]))
    yard = pace(write([RING], [{"highway": "service", "area": "yes"}]))
    np.testing.assert_array_equal(yard, plain(RING))
    assert np.count_nonzero(yard < ring) == 17 * 17


def test_geofabriks_layers_of_land_and_water_are_no_roads():
    layers = {
        "roads": (shapely.LineString(np.fliplr(WAYS[0])), "residential", 5122),
        "landuse": (shapely.Polygon(RING), "residential", 7203),
        "pois": (shapely.Polygon(RING), "track", 2258),
        "waterways": (shapely.LineString(WAYS[1]), "river", 8101),
    }
    for layer, (shape, kind, code) in layers.items():
        vector("all.gpkg", [shape], options={"layer": layer}, osm_id=["1"], fclass=[kind], code=[code])
    np.testing.assert_array_equal(pace("all.gpkg"), plain(WAYS[0]))
    with pytest.warns(UserWarning, match="no road for a car"):
        pace("all.gpkg:waterways")


def test_a_footpath_is_a_bridge_and_at_a_walking_speed_a_road():
    lines("river.geojson", BANK)
    name = tagged([[(1.5, 1.5), (1.5, 5.5)], *WAYS[:2]], highways("track", "footway", "proposed"))
    footway, proposed = (
        tuple(AREA.locate(0, np.array([row]), np.array([12]))[0].round().astype(int)) for row in (2, 4)
    )
    driven = pace(name, barriers=[Path("river.geojson")])
    assert (driven[footway], driven[proposed]) == (np.float32(0.6), np.inf)
    assert pace(name, driving=0.3)[footway] == np.float32(0.3)
