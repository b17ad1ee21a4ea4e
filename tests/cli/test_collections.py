"""The commands on a collection."""

import csv
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from rasterio import Affine

import srland
from tests.helpers import agrees, survey
from tests.io.files import geotiff

CUBES, TRUTHS = survey()
NAMES = {1: "oak", 2: "rye", 3: "sea"}


@pytest.fixture
def lines(run):
    truths = {name: truth.astype(np.uint8) for name, truth in TRUTHS.items()}
    for folder, rasters in (("lines", CUBES), ("truths", truths)):
        os.mkdir(folder)
        for position, (name, values) in enumerate(rasters.items()):
            transform = Affine(30, 0, 380000 + 300 * position, 0, -30, 5820000)
            geotiff(f"{folder}/{name}.tif", values, transform=transform)


def fill(path, truths=TRUTHS):
    with open(path) as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        row["label"] = NAMES[truths[row["scene"]][int(row["row"]), int(row["col"])]]
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([list(rows[0]), *(row.values() for row in rows)])
    return rows


def test_a_campaign_survives_moving_and_adding_scenes(run, lines):
    assert re.search(r"line01 +30 +21 +12 +float64 +630 +EPSG:32633", run("info --collection lines"))
    run("query --collection lines -n 9 -o day1.csv --model model --sheet day1.png")
    first = fill("day1.csv")
    os.rename("lines", "moved")
    paths = sorted(Path("moved").iterdir(), reverse=True)
    run(
        "query -n 4 -o day2.csv --model model --labels day1.csv --candidates truths/line08.tif --collection",
        *paths,
    )
    assert {row["scene"] for row in fill("day2.csv")} == {"line08"}
    assert len({row["scene"] for row in first}) > 1
    shutil.copy("scene.tif", "moved/added.tif")
    classify = (
        "classify --collection moved --labels day?.csv -o maps/ --confidence sure --save-classifier a.srlc"
    )
    assert "does not know 'added'" in run(f"{classify} --model model", fails=True)
    assert re.search("wrote 4 maps.*left out.*pessimistic", run(classify), re.DOTALL)
    assert all(agrees(srland.read_labels(f"maps/{name}.tif"), truth) for name, truth in TRUTHS.items())
    assert srland.load_classifier("a.srlc").class_names == NAMES and len(os.listdir("sure")) == 4


def test_evaluate_pools_the_scenes(run, lines):
    (result,) = json.loads(run("evaluate --collection lines --truth truths --budget 4 --json"))["results"]
    truths = list(TRUTHS.values())
    maps = srland.classify(CUBES, lambda places: [truths[scene][row, col] for scene, row, col in places], 4)
    assert result["mean_iou"] == srland.score(maps, TRUTHS).mean_iou


def test_a_sample_of_many_maps(run, lines):
    maps = {name: np.where(np.indices(truth.shape)[0] < 6, 1, truth) for name, truth in TRUTHS.items()}
    for position, (name, cube) in enumerate(CUBES.items()):  # apart, so that every pixel counts
        geotiff(f"lines/{name}.tif", cube, transform=Affine(30, 0, 380000 + 3000 * position, 0, -30, 5820000))
    scenes = srland.read_collection("lines")
    srland.write_map("maps", maps, scenes, class_names=NAMES)
    confidences = {name: np.where(truth == maps[name], 0.9, 0.5) for name, truth in TRUTHS.items()}
    srland.write_map("sure", confidences, scenes)
    assert "add --collection" in run("sample maps -o check.csv", fails=True)
    total = sum(truth.size for truth in TRUTHS.values())
    run(f"sample --collection maps -n {total} --confidence sure -o check.gpx")
    run(f"sample --collection maps -n {total} --confidence sure -o check.csv")
    fill("check.csv")
    paths = sorted(Path("maps").glob("*.tif"), reverse=True)
    report = json.loads(run("assess --json --labels check.csv --labels check.gpx --collection", *paths))
    assert report["overall_accuracy"]["value"] == pytest.approx(srland.score(maps, TRUTHS).overall_accuracy)
    pixels = sum((truth == 2).sum() for truth in TRUTHS.values())
    assert report["area"]["2"]["value"] == pytest.approx(0.09 * pixels)
    assert "is none of" in run("assess --labels check.csv --collection", *paths[1:], fails=True)
    assert "as a collection" in run("assess --labels check.csv", paths[0], fails=True)
    srland.write_map(paths[0], maps["line08"], scenes["line08"], class_names={1: "rye", 2: "sea"})
    assert "numbers its classes otherwise" in run("assess --labels check.csv --collection maps", fails=True)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("info lines/line01.tif lines/line05.tif", "add --collection"),
        ("query --collection lines -o a.csv --method srland", "MultiscaleLand"),
        ("classify --collection lines --labels truths -o map.tif", "give a folder"),
        ("classify --collection lines --labels truths -o lines", "not overwritten"),
        ("classify --collection lines --labels truths -o truths", "is an input"),
        ("classify --collection lines --labels truths/line01.tif truths/line05.tif -o maps", "in quotes"),
        ("classify scene.tif --labels truth.tif --save-classifier scene.tif", "not overwritten"),
        ("classify scene.tif --labels truth.tif --save-classifier a.srlc --method srland", "needs --method"),
        ("classify scene.tif --labels truth.tif", "-o/--output"),
        ("apply scene.tif lines -o maps", "scene.tif"),
    ],
)
def test_slips(run, lines, line, why):
    assert why in run(line, fails=True)
