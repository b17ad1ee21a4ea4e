"""Maps that overlap."""

import csv
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from rasterio.warp import calculate_default_transform, reproject

import srland
from srland._assess.class_coding import USUAL_CODING
from srland._io.answers.queries import write_places
from srland._io.answers.sample_keys import COLUMN, sample_keys
from srland._io.survey import Survey
from tests.cli.test_assessment import figures, save
from tests.io.files import PLACE, geotiff

# Class 3, of 36 ha, lies wholly in the 72 ha that the two maps share.
GROUND = np.tile(np.repeat(np.uint8([1, 3, 2]), [45, 10, 45]), (40, 1))
WEST = GROUND[:, :60]
EAST = GROUND[:, 40:]
EAST_PLACE = Affine(30, 0, 381200, 0, -30, 5820000)


@pytest.fixture
def maps(run):
    Path("maps").mkdir()
    geotiff("truth.tif", GROUND, nodata=0)
    geotiff("maps/a.tif", WEST, nodata=0)
    geotiff("maps/b.tif", EAST, nodata=0, transform=EAST_PLACE)


def assessed(run):
    with open("check.csv") as file:
        lines = list(csv.DictReader(file))
    for line in lines:
        with rasterio.open(f"maps/{line['scene']}.tif") as class_map:
            line["label"] = str(class_map.read(1)[int(line["row"]), int(line["col"])])
    save(lines)
    assert "warning" not in run("assess --collection maps --labels done.csv")
    return figures(run, "assess --collection maps --labels done.csv")


def areas(report):
    return [area["value"] for area in report["area"].values()]


@pytest.mark.parametrize(("crs", "metres"), [(PLACE["crs"], 30), (PLACE["crs"], 10), ("EPSG:32632", 20)])
def test_shared_ground_counts_once_on_any_grid(run, maps, crs, metres):
    bounds = rasterio.transform.array_bounds(*EAST.shape, EAST_PLACE)
    transform, *size = calculate_default_transform(PLACE["crs"], crs, 60, 40, *bounds, resolution=metres)
    warped = np.zeros(size[::-1], np.uint8)
    reproject(EAST, warped, EAST_PLACE, src_crs=PLACE["crs"], dst_transform=transform, dst_crs=crs)
    geotiff("maps/b.tif", warped, nodata=0, crs=crs, transform=transform)
    assert "the maps share 7" in run("sample --collection maps -n 90 -o check.csv")
    assert areas(assessed(run)) == pytest.approx([162, 162, 36], rel=0.01)


def test_a_census_and_own_points_count_it_once(run, maps):
    points = np.random.default_rng(0).integers(0, GROUND.shape, (200, 2))
    save(
        [
            {"x": 380015 + 30 * col, "y": 5819985 - 30 * row, "label": str(GROUND[row, col])}
            for row, col in points
        ]
    )
    for labels in ("truth.tif", "done.csv --design by-class"):
        report = figures(run, f"assess --collection maps --labels {labels}")
        assert areas(report) == pytest.approx([162, 162, 36])
        assert [note[:20] for note in report["caveats"]] == ["the maps share 72 ha"]


def test_ground_on_three_maps_is_noted_once(run, maps):
    geotiff("maps/c.tif", GROUND[:, 40:60], nodata=0, transform=EAST_PLACE)
    assert "the maps share 72 ha" in run("sample --collection maps -n 90 -o check.csv")


def test_a_sheet_drawn_from_every_pixel_of_both_is_weighted(run, maps):
    survey = Survey(srland.read_collection("maps"))
    sample = srland.draw_sample({"a": WEST, "b": EAST}, 300)
    write_places(
        "check.csv", sample.pixels, survey, {COLUMN: sample_keys(sample, survey.layout, USUAL_CODING)}
    )
    report = assessed(run)
    assert areas(report) == pytest.approx([162, 162, 36], rel=0.03)
    assert report["area"]["3"]["low"] < 36 < report["area"]["3"]["high"]


@pytest.mark.parametrize("slant", [0, 0.4], ids=["touching", "overlapping in no-data"])
def test_maps_that_share_no_class_draw_no_note(run, maps, slant):
    rows, columns = np.indices(GROUND.shape)
    is_west = columns < 40 + slant * rows
    geotiff("maps/a.tif", (GROUND * is_west)[:, : 60 if slant else 40], nodata=0)
    geotiff("maps/b.tif", (GROUND * ~is_west)[:, 40:], nodata=0, transform=EAST_PLACE)
    assert run("sample --collection maps -n 60 -o check.csv").startswith("wrote 60")
    for report in (assessed(run), figures(run, "assess --collection maps --labels truth.tif")):
        assert areas(report) == pytest.approx([162, 162, 36]) and not report["caveats"]
