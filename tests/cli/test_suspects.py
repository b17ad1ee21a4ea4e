"""`srland classify --suspects`."""

import csv
from pathlib import Path

import numpy as np
import pytest

import srland
from srland._cli.main import main
from srland._io.answers.formats.ogr import read_layers
from srland._io.answers.table import ReadOptions
from tests.commands import TRUTH

NAMES = {1: "=oak", 2: "wet rye", 3: "sea"}
PLACES = [(row, col) for row in range(1, 24, 2) for col in range(1, 30, 2)]
WRONG = PLACES[3::23]
COMMAND = "classify scene.tif --labels a.csv"


def write_sheet(wrong):
    lines = [(*place, NAMES[TRUTH[place] % 3 + 1 if place in wrong else TRUTH[place]]) for place in PLACES]
    with open("a.csv", "w", newline="") as file:
        csv.writer(file).writerows([("row", "col", "label"), *lines])


def read_sheet(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_every_suspect_is_listed_and_a_label_filled_in_corrects_it(run, capsys):
    write_sheet(WRONG)
    assert f"{len(WRONG)} answers are suspect in all, which --suspects" in run(f"{COMMAND} -o map.tif")
    run(f"{COMMAND} --suspects s.csv")
    lines = read_sheet("s.csv")
    assert sorted((int(line["row"]), int(line["col"])) for line in lines) == WRONG
    assert (np.diff([float(line["doubt"]) for line in lines]) <= 0).all()
    assert {line["given"] for line in lines} == {"'=oak", "wet rye", "sea"}
    with open("fixed.csv", "w", newline="") as file:
        filled = [(line | {"label": line["suggested"]}).values() for line in lines]
        csv.writer(file).writerows([lines[0], *filled])
    for taken in ("a.csv", "fixed.csv"):
        assert main(f"{COMMAND} --suspects {taken}".split()) == 1
        assert "not overwritten" in capsys.readouterr().err
    assert "no answer is suspect" in run(f"{COMMAND} --labels fixed.csv --strict --suspects s.csv")
    assert not Path("s.csv").exists()


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "gpx", "kml"])
def test_an_untouched_gis_file_holds_no_answer_and_is_replaced(run, suffix):
    write_sheet(WRONG)
    run(f"{COMMAND} --suspects s.{suffix}")
    assert f"with {len(WRONG)} to check" in run(f"{COMMAND} --suspects s.{suffix}")
    features = read_layers(Path(f"s.{suffix}"), ReadOptions())[0].features
    assert len(features) == len(WRONG) and "wet rye" in str([feature.properties for feature in features])
    scene = srland.read_scene("scene.tif")
    assert len(srland.read_answers(["a.csv", f"s.{suffix}"], scene, strict=True).labels) == len(PLACES)


@pytest.mark.parametrize(
    ("suffix", "old", "new"),
    [
        ("gpx", "</desc>", " fen</desc>"),
        ("gpx", "Q001", "fen"),
        ("kml", "Q001", "Q001 fen"),
        ("geojson", '"label": ""', '"label": "fen"'),
    ],
)
def test_a_correction_in_a_gis_file_overrules_and_is_kept(run, suffix, old, new):
    write_sheet(WRONG)
    path = Path(f"s.{suffix}")
    run(f"{COMMAND} --suspects {path}")
    path.write_text(path.read_text().replace(old, new, 1))
    answers = srland.read_answers(["a.csv", path], srland.read_scene("scene.tif"), strict=True)
    assert [answers.class_names[label] for label in answers.labels].count("fen") == 1
    assert main(f"{COMMAND} --suspects {path}".split()) == 1
