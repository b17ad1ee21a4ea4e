"""The commands on a collection, and `srland apply`."""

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
from srland._cli.main import main
from srland._io.maps import new_maps
from tests.helpers import agrees, fields, survey, taught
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


@pytest.fixture(scope="module")
def classifier():
    return taught(CUBES, TRUTHS).classifier(class_names=NAMES)


@pytest.fixture
def apply(lines, classifier, capsys):
    classifier.save("a.srlc")

    def apply(line="", status=0, classifier="a.srlc"):
        assert main(f"apply {classifier} lines -o maps/ {line}".split()) == status
        return capsys.readouterr()

    return apply


def test_apply_gives_pythons_maps_and_goes_past_bad_files(apply, classifier):
    Path("lines/broken.tif").write_bytes(b"II*\0junk")
    geotiff("lines/counts.tif", CUBES["line01"] * 10000)
    np.save("lines/noisy.npy", fields(noise=1.5)[0])
    np.save("lines/void.npy", np.full((4, 4, 12), np.nan))
    out, err = apply("--json --confidence sure", 1)
    report = json.loads(out)
    assert [row["scene"] for row in report["failed"]] == ["broken", "counts"]
    assert [row["scene"] for row in report["scenes"]][::4] == ["noisy", "void"]
    assert "counts: the values are on" in err and "6 of 6: wrote" in err
    for row in report["scenes"][:4]:
        scene = srland.read_scene(next(Path("lines").glob(f"{row['scene']}.*")))
        class_map = classifier.predict(scene)
        sure = classifier.predict_proba(scene).max(axis=2)
        assert (srland.read_labels(row["map"]) == class_map).all()
        assert (np.asarray(srland.read_scene(f"sure/{row['scene']}.tif").data)[:, :, 0] == sure).all()
        assert row["mean_confidence"] == pytest.approx(sure.mean(), 1e-5)
        assert row["area"]["2"] == pytest.approx((class_map == 2).sum() * (0.09 if scene.crs else 1))
    assert re.search(r"oak +rye +sea\nnoisy +0\.\d+ ", apply(status=1).out)


def test_apply_resumes_and_makes_again_only_what_has_changed(apply, monkeypatch):
    write = new_maps.write_raster
    calls = []

    def interrupted(*arguments):
        write(*arguments)
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt

    def written(line=""):
        return re.findall(r"wrote maps/(\w+)", apply(line).err)

    monkeypatch.setattr(new_maps, "write_raster", interrupted)
    apply(status=130)
    with open("maps/.srland-maps.jsonl", "a") as manifest:
        manifest.write('\n{"map": "line0')
    assert written() == ["line05", "line08"] and written() == []
    geotiff("lines/line01.tif", CUBES["line01"])  # Only its place changes.
    shutil.copy("truths/line08.tif", "maps/line08.tif")
    assert written() == ["line01", "line08"]
    assert len(written("--confidence sure")) == 3 and len(written("--mask truth.tif")) > 0


def test_apply_never_mixes_two_classifiers(apply):
    taught(CUBES, TRUTHS, 8).classifier().save("b.srlc")
    first = apply().out
    assert "maps from another classifier" in apply(status=1, classifier="b.srlc").err
    shutil.copy("a.srlc", "copy.srlc")
    assert apply(classifier="copy.srlc").out == first
    for path in Path("maps").glob("*.tif"):
        path.unlink()
    assert apply(classifier="b.srlc").err.count("wrote") == 3


def test_apply_keeps_only_the_right_kind_of_map_and_all_its_files(apply):
    apply("--confidence sure")
    assert apply("-o sure").err.count("wrote") == 3
    assert (srland.read_labels("sure/line01.tif") == srland.read_labels("maps/line01.tif")).all()
    os.remove("maps/line01.tif.aux.xml")
    assert apply().err.count("wrote") == 1 and os.path.exists("maps/line01.tif.aux.xml")


def test_apply_replaces_only_its_own_map_of_the_same_scene(apply, capsys):
    assert "was not made by `srland apply`" in apply("-o truths", 1).err
    assert (srland.read_labels("truths/line01.tif") == TRUTHS["line01"]).all()
    apply()
    first = Path("maps/line01.tif").read_bytes()
    os.mkdir("later")
    shutil.copy("lines/line05.tif", "later/line01.tif")
    assert main(["apply", "a.srlc", "later", "-o", "maps"]) == 1
    err = capsys.readouterr().err
    assert "is the map of" in err and "stays from before" in err
    assert Path("maps/line01.tif").read_bytes() == first
    assert main(["apply", "a.srlc", "lines", "later", "-o", "maps"]) == 0
    assert "it will count twice" in capsys.readouterr().err
