"""`srland trip`, on a scene of 24 × 30 pixels of 30 m."""

import csv
import json
import re
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import shapely
from rasterio import CRS, Affine
from scipy.spatial.distance import pdist

import srland
from srland._io.answers.queries import write_places
from srland._io.survey import Survey
from srland._io.trips.sheet import spread_out
from srland._scene.geo.coordinates import LON_LAT, apply, reproject, to_image
from tests.commands import CUBE
from tests.io.files import PLACE, geotiff

SCENE = srland.Scene(CUBE, **PLACE)


def lon_lat(places):
    rows, columns = np.transpose(places)
    return np.transpose(reproject(PLACE["crs"], LON_LAT, *apply(PLACE["transform"], columns, rows))).tolist()


START = "{},{}".format(*lon_lat([(12.5, -2)])[0])
TRIP = f"trip scene.tif --start {START} --hours 1.5 --stop-minutes 5"


def lines(path, *corners):
    """One that ends where it starts is a polygon."""
    features = []
    for path_corners in corners:
        kind = shapely.Polygon if np.array_equal(path_corners[0], path_corners[-1]) else shapely.LineString
        features.append({"type": "Feature", "geometry": kind(lon_lat(path_corners)).__geo_interface__})
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def planned(run, line):
    """The stops' properties, the track as longitudes and latitudes, and its metres."""
    run(f"{line} -o day.geojson")
    *stops, way = json.loads(Path("day.geojson").read_text())["features"]
    track = np.array(way["geometry"]["coordinates"])
    return [stop["properties"] for stop in stops], track, pyproj.Geod(ellps="WGS84").line_length(*track.T)


def on_scene(track):
    return to_image(SCENE, track.T, LON_LAT)


@pytest.mark.parametrize(
    ("crs", "transform", "start"),
    [
        (PLACE["crs"], PLACE["transform"], START),
        (CRS.from_epsg(4326), Affine(0.0005, 0, -70.01, 0, -0.0005, -59.99), "-70.011,-60"),
        (CRS.from_epsg(3857), Affine(60, 0, 0, 0, -60, 8_400_000), "0,59.995"),
        (CRS.from_epsg(2263), Affine(80, 60, 1e6, 60, -80, 2e5), "-73.943,40.7156"),
        (CRS.from_epsg(4326), Affine(0.0003, 0, 179.995, 0, -0.0003, 1), "-179.999,0.998"),
    ],
)
@pytest.mark.parametrize("flags", ["", "--elevation level.tif"])
def test_times_are_for_metres_on_the_ground(run, crs, transform, start, flags):
    geotiff("scene.tif", CUBE, crs=crs, transform=transform)
    geotiff("level.tif", np.ones((24, 30)), crs=crs, transform=transform)
    stops, track, metres = planned(
        run, f"trip scene.tif --start {start} --hours 1.5 --stop-minutes 5 --speed 2.4 {flags}"
    )
    assert 83 < metres / 40 + 5 * len(stops) <= 90.02
    assert [stop["stop"] for stop in stops] == list(range(1, len(stops) + 1))
    np.testing.assert_allclose(track[[0, -1]], [np.array(start.split(","), float)] * 2, atol=1e-8)


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpkg", "gpx", "kml"])
def test_each_file_comes_back_as_it_is_and_with_answers(run, suffix):
    stops = planned(run, TRIP)[0]
    path = Path(f"first.{suffix}")
    for _ in range(2):  # A blank one may be planned again.
        run(f"{TRIP} -o {path}")
    assert (b"route" in path.read_bytes()) == (suffix != "csv")
    assert "warning" not in run(f"{TRIP} --labels {path} --strict -o next.csv")
    rows = list(csv.DictReader(Path("next.csv").read_text().splitlines()))
    assert [float(row["arrival_minutes"]) for row in rows] == [stop["arrival_minutes"] for stop in stops]
    if suffix == "gpkg":
        return
    blank = {"csv": r"(?<=\d),,(?=\d)", "geojson": '"label": ""'}.get(suffix, "<name>Q001<")
    filled = {"csv": ",oak,", "geojson": '"label": "oak"'}.get(suffix, "<name>Q001 oak<")
    path.write_text(re.sub(blank, filled, path.read_text(), count=1))
    pixels, _, names = srland.read_answers(path, SCENE, strict=True)
    assert (pixels.tolist(), names) == ([[stops[0]["row"], stops[0]["col"]]], {1: "oak"})
    assert "not overwritten" in run(f"{TRIP} -o {path}", fails=True)


def test_a_recorded_track_is_not_overwritten(run):
    run(f"{TRIP} -o day.gpx")
    text = Path("day.gpx").read_text()
    Path("day.gpx").write_text(
        re.sub(r"(<trkpt[^>]*) />", r"\1><time>2024-05-01T09:00:00Z</time></trkpt>", text)
    )
    assert "not overwritten" in run(f"{TRIP} -o day.gpx", fails=True)


@pytest.mark.parametrize(("count", "sizes"), [(500, [500]), (501, [500, 2]), (1200, [500, 500, 202])])
def test_a_long_gpx_track_is_cut_into_parts_that_join(tmp_path, count, sizes):
    path = tmp_path / "day.gpx"
    track = np.round(lon_lat(np.random.default_rng(0).uniform(0, 24, (count, 2))), 9)
    for _ in range(2):  # It is still blank, and may be planned again.
        write_places(path, [[3, 4]], Survey(SCENE), {}, track)
    ways = ElementTree.parse(path).findall("{*}trk")
    parts = [[(point.get("lon"), point.get("lat")) for point in way.findall(".//{*}trkpt")] for way in ways]
    assert list(map(len, parts)) == sizes and len({way.findtext("{*}name") for way in ways}) == len(sizes)
    np.testing.assert_array_equal(
        np.vstack([parts[0], *(part[1:] for part in parts[1:])]).astype(float), track
    )
    assert all(earlier[-1] == later[0] for earlier, later in pairwise(parts))


RIVER = [(0, 8.2), (24, 14.3)]


@pytest.mark.parametrize("barriers", ["river.geojson", "river.tif"])
def test_only_a_bridge_crosses_a_barrier(run, barriers):
    lines("river.geojson", RIVER)
    geotiff("river.tif", (np.arange(30) == (8 + np.arange(24) // 4)[:, None]).astype(np.uint8))
    assert on_scene(planned(run, f"{TRIP} --barriers {barriers}")[1])[:, 1].max() < 14
    lines("roads.geojson", [(20.5, 0), (20.5, 28)])
    stops, track, _ = planned(run, f"{TRIP} --barriers {barriers} --roads roads.geojson")
    crossings = shapely.get_coordinates(shapely.LineString(on_scene(track)) & shapely.LineString(RIVER))
    assert max(stop["col"] for stop in stops) > 20 and np.abs(crossings[:, 0] - 20.5).max() <= 0.6


def test_a_road_along_a_river_is_no_bridge(run):
    lines("river.geojson", RIVER)
    lines("roads.geojson", np.add(RIVER, (0, -0.2)))
    track = planned(run, f"{TRIP} --barriers river.geojson --roads roads.geojson")[1]
    assert not shapely.LineString(on_scene(track)).intersects(shapely.LineString(RIVER))


FAR_END = "{} --end {},{}".format(TRIP, *lon_lat([(5, 28)])[0])
BANK = [(-1, 12.2), (25, 12.2)]
LAKE = [(-1, 12.2), (25, 12.2), (25, 13.6), (-1, 13.6), (-1, 12.2)]


@pytest.mark.parametrize(
    ("barriers", "roads", "is_bridged"),
    [
        ([BANK], [[(9.5, 0), (9.5, 12.2)]], False),
        ([LAKE], [[(9.5, 0), (9.5, 12.9)]], False),
        ([LAKE], [LAKE[:2]], False),
        ([BANK, [(7, 10.5), (12, 10.5)]], [[(9.5, 0), (9.5, 12.1)]], False),
        ([LAKE], [[(9.5, 0), (9.5, 12.2)], [(9.5, 12.2), (9.5, 13.6)], [(9.5, 13.6), (9.5, 20)]], True),
        ([BANK, np.add(BANK, (0, 1.5))], [[(2, 0), (20, 22)]], True),
    ],
    ids=["dead end", "ramp", "shore", "ditch nearby", "in three parts", "two banks"],
)
def test_a_bridge_comes_out_on_the_other_side(run, barriers, roads, is_bridged):
    lines("barriers.geojson", *barriers)
    lines("roads.geojson", *roads)
    geotiff("pond.tif", np.pad(np.ones((1, 1), np.uint8), ((23, 0), (0, 29))))
    line = f"{FAR_END} --roads roads.geojson --barriers barriers.geojson --barriers pond.tif -o day.csv"
    assert ("is barred" in run(line, fails=not is_bridged)) != is_bridged


@pytest.mark.parametrize("start", [(12, 12.1), (12, 12.9), (-1.7, 10.5), (-7, 11)])
def test_a_start_beside_a_barrier_or_its_end_keeps_to_its_side(run, start):
    column = 12.95 if start[1] > 12.5 else 12.8
    lines("fence.geojson", [(0, column), (24, column)])
    track = planned(run, "{} --barriers fence.geojson --start {},{}".format(TRIP, *lon_lat([start])[0]))[1]
    assert on_scene(track)[:, 1].max() < 12.8


def test_a_renamed_track_is_no_class(run):
    run(f"{TRIP} -o day.kml")
    text = Path("day.kml").read_text().replace(">route<", ">Day 1<").replace(">Q001<", ">Q001 oak<")
    Path("day.kml").write_text(text)
    assert srland.read_answers("day.kml", SCENE, strict=True).class_names == {1: "oak"}


def test_heights_of_only_part_of_the_ground_give_a_warning(run):
    geotiff("dem.tif", np.ones((24, 3)))
    assert "the rest counts as level" in run(f"{TRIP} --elevation dem.tif -o day.csv")


def test_a_road_brings_a_far_start_within_reach(run):
    lines("roads.geojson", [(12.5, -300), (12.5, 3)])
    line = "trip scene.tif --start {},{} --hours 1".format(*lon_lat([(12.5, -300)])[0])
    assert "is 9.0 km from the nearest scene" in run(f"{line} -o day.csv", fails=True)
    assert 13 < planned(run, f"{line} --roads roads.geojson")[0][0]["arrival_minutes"] < 20


def test_a_slope_slows_the_walk(run):
    heights = np.tile(np.arange(20.0) * 18, (20, 1))
    geotiff("dem.tif", heights, transform=Affine(90, 0, 379700, 0, -90, 5820300))
    stops, _, metres = planned(run, f"{TRIP} --elevation dem.tif")
    assert 83 < metres / 50 * (np.exp(0.7) + np.exp(0.35)) / 2 + 5 * len(stops) <= 90.1


def test_a_collection_with_an_end_and_a_sheet(run):
    Path("lines").mkdir()
    geotiff("lines/west.tif", CUBE[:, :15])
    longitude, latitude = lon_lat([(0, 17)])[0]
    end = lon_lat([(20, 30)])[0]
    transform = Affine(4e-4, 0, longitude, 0, -3e-4, latitude)
    geotiff("lines/east.tif", CUBE[:, 15:], crs=CRS.from_epsg(4326), transform=transform)
    lines("roads.geojson", [(20.5, 0), (20.5, 28)])
    line = f"trip --collection lines --start {START} --end {end[0]},{end[1]} --hours 2"
    stops, track, _ = planned(run, f"{line} --stop-minutes 5 --roads roads.geojson --sheet day.pdf")
    assert {stop["scene"] for stop in stops} == {"west", "east"}
    np.testing.assert_allclose(track[-1], end, atol=1e-8)
    for stop in stops:
        assert np.abs(track - (stop["longitude"], stop["latitude"])).max(axis=1).min() < 1e-8
    assert len(re.findall(rb"/Type /Page\b", Path("day.pdf").read_bytes())) == 1 + -(-len(stops) // 12) > 2
    assert "suggestion" in run(f"{TRIP} -o a.csv --sheet day.png") and Path("day.png").stat().st_size > 10**4


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        ("--start " + ",".join(START.split(",")[::-1]), "look swapped"),
        ("--start 14,52.5", "nothing is in reach: --start 14,52.5 is 5"),
        ("--start 120,120", "is no place"),
        ("--start 380000,5820000", "not a longitude and latitude"),
        ("--end 14,52.5", "nothing is in reach: --end"),
        ("--hours 0.05", "a stop takes 5"),
        ("--hours 0", "not a positive number"),
        ("--road-speed 30", "needs --roads"),
        ("--method srland", "needs --method multiscale"),
        ("--elevation scene.tif", "has 12 bands"),
        ("--roads none.gpkg", "does not exist"),
        ("--barriers truth.tif", "nothing is in reach"),
        ("--sheet day.jpg", ".png or .pdf"),
    ],
)
def test_slips_are_named(run, flags, error):
    assert error in run(f"{TRIP} -o day.gpx {flags}", fails=True) and not Path("day.gpx").exists()


def test_no_stops_number_hides_anothers():
    places = np.array([[0, 0], [0, 0], [0.2, 0], [0.1, 0.3], [9, 9]])
    shown = spread_out(places, 1)
    assert pdist(shown).min() > 0.95 and np.abs(shown[-1] - 9).max() < 0.01


def test_a_barrier_file_that_lies_elsewhere_gives_a_warning(run):
    lines("river.geojson", np.add(RIVER, 5000))
    assert "river.geojson has no line or area where" in run(f"{TRIP} -o day.csv --barriers river.geojson")
