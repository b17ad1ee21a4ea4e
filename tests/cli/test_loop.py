import csv
import json
import sys

import numpy as np
import pytest
import rasterio

import srland
from srland._io.gdal import opened
from tests.commands import CUBE, TRUTH
from tests.helpers import agrees, real_file
from tests.io import products
from tests.io.files import geotiff
from tests.io.vectors import box, vector


def fill_in(name, labels):
    with open(name) as file:
        lines = list(csv.DictReader(file))
    with open(name, "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, lines[0], delimiter=";")
        writer.writeheader()
        writer.writerows(line | {"label": labels[int(line["row"]), int(line["col"])]} for line in lines)
    return {(line["row"], line["col"]) for line in lines}


def test_a_campaign_on_a_real_georeferenced_scene(run):
    scene = real_file("formats/LE70220491999322EDC01_stack.gtif")
    training = real_file("formats/training_data.gtif")
    truth = srland.read_labels(training)
    assert "EPSG:32615" in run("info", scene)
    run("query -n 15 -o 1.csv --model fit --sheet 1.png --candidates", training, scene)
    first = fill_in("1.csv", truth)
    run("query -n 15 -o 2.csv --model fit --labels 1.csv --candidates", training, scene)
    assert not first & fill_in("2.csv", truth)
    run("classify -o map.tif --confidence sure.tif --model fit --labels 1.csv --labels 2.csv", scene)
    with opened("map.tif") as made, opened("sure.tif") as sure, opened(scene) as original:
        assert (made.crs, made.transform) == (sure.crs, sure.transform) == (original.crs, original.transform)
        assert srland.score(made.read(1), truth).overall_accuracy > 0.93
        assert 0.2 <= sure.read().min() < sure.read().max() == 1


@pytest.mark.parametrize("method", ["multiscale", "srland"])
def test_names_and_a_kept_fit(run, method, monkeypatch):
    run(f"query scene.tif -n 9 -o ask.csv --model fit --method {method}")
    fill_in("ask.csv", np.array(["", "ash", "birch", "cedar"])[TRUTH])
    monkeypatch.setattr(srland.SRLand, "_inputs", pytest.fail)
    monkeypatch.setattr(srland.MultiscaleLand, "_inputs", pytest.fail)
    assert "birch" in run("classify scene.tif --labels ask.csv -o map.hdr --model fit")
    assert agrees(srland.read_labels("map.hdr"), TRUTH)
    assert "not overwritten" in run("query scene.tif -o ask.csv", fails=True)
    assert "another scene" in run("query scene.tif --bands 0-5 -o more.csv --model fit", fails=True)
    assert "seed 0, not 4" in run("query scene.tif --seed 4 -o more.csv --model fit", fails=True)


def test_names_do_not_mix_with_answers_saved_by_number(run, tmp_path):
    srland.MultiscaleLand().fit(srland.read_scene("scene.tif")).teach([[1, 1]], [1]).save("fit")
    (tmp_path / "a.csv").write_text("row,col,label\n2,2,ash\n")
    assert "cannot be matched" in run("classify scene.tif --model fit --labels a.csv -o a.tif", fails=True)
    (tmp_path / "a.csv").write_text("row,col,label\n2,25,7\n")
    run("classify scene.tif --model fit --labels a.csv -o a.tif")
    assert set(srland.read_labels("a.tif").ravel()) == {1, 7}


def test_info_notices_a_fill_value(run):
    geotiff("scene.tif", np.where(TRUTH[:, :, None] == 1, -3.4e38, CUBE))
    assert "srland: warning: the scene holds -3.4e+38" in run("info scene.tif")
    assert "480 of 720" in run("info scene.tif --nodata -3.4e38")


def test_evaluate(run):
    results = json.loads(run("evaluate scene.tif --truth truth.tif --budget 1,6 --json"))["results"]
    assert [(row["budget"], round(row["overall_accuracy"], 2)) for row in results] == [(1, 0.33), (6, 1.0)]
    assert "1.0000" in run("evaluate scene.tif --truth truth.tif --budget 6")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info nothing.tif", "does not exist"),
        ("query scene.tif", "required"),
        ("query scene.tif -o a.csv -n 0", "from 1"),
        ("query scene.tif -o a.csv -n 721", "only 720"),
        ("query scene.tif -o a.xlsx", "must end in"),
        ("query scene.tif -o a.csv --model truth.tif", "not a srland model"),
        ("classify scene.tif -o a.tif", "no answer"),
        ("classify scene.tif --labels truth.tif -o scene.tif", "not a map"),
        ("info scene.tif --bands 3-1", "not a list"),
        ("classify scene.tif --labels truth.tif -o truth.tif", "is an input"),
        ("classify scene.tif --labels truth.tif -o a.tif --confidence a.tif", "named twice"),
        (
            "classify scene.tif --labels truth.tif -o a.tif --confidence b.tif --method srland",
            "no probabilities",
        ),
        ("evaluate scene.tif --truth scene.tif", "12 bands"),
    ],
)
def test_errors_are_one_line_and_write_nothing(run, tmp_path, line, message):
    assert message in run(line, fails=True)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["scene.tif", "truth.tif"]


def test_a_bar_shows_only_on_a_terminal(run, monkeypatch):
    assert run("query scene.tif -o a.csv") == "wrote 30 queries to a.csv\n"
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "diffusion" in run("query scene.tif -o a.csv")


def test_a_mislabelled_polygon_gets_one_second_look(run):
    labels = (TRUTH * (np.indices(TRUTH.shape)[0] % 8 < 4)).astype(np.uint8)
    labels[8:12, 10:20] = 3
    labels[:, 9::10] = 0
    geotiff("areas.tif", labels)
    printed = run("classify scene.tif --labels areas.tif -o map.tif")
    assert printed.count("is labelled 3 but") == 1
    assert printed.split("second look")[1].splitlines()[0].endswith("like 2, as do 35 answers around it")


def test_a_mask_and_candidates_as_polygons_or_rasters(run, tmp_path):
    vector("area.gpkg", [box(0, 12, 0, 30)], size=[1])
    vector("roads.shp", [box(3, 20, 0, 30)], size=[1])
    geotiff("area.tif", np.ones((6, 15), np.uint8), transform=rasterio.Affine(60, 0, 380000, 0, -60, 5820000))
    assert "360 of 720" in run("info scene.tif --mask area.gpkg")
    run("query scene.tif --mask area.gpkg --candidates roads.shp --model fit -o ask.csv")
    assert {int(row) for row, _ in fill_in("ask.csv", TRUTH)} <= set(range(3, 12))
    run("classify scene.tif --mask area.tif --model fit --labels ask.csv -o map.tif")
    assert agrees(srland.read_labels("map.tif"), TRUTH * (np.arange(24) < 12)[:, None])
    assert "mask or no-data differ" in run(
        "classify scene.tif --model fit --labels ask.csv -o map.tif", fails=True
    )
    assert "is an input" in run("classify scene.tif --mask area.tif --labels ask.csv -o area.tif", fails=True)
    vector("far.gpkg", [box(900, 912, 0, 30)], size=[1])
    assert "holds no pixel of the scene" in run("info scene.tif --mask far.gpkg", fails=True)


def test_stray_features_are_left_out_unless_strict(run):
    vector("a.gpkg", [box(2, 4, 2, 4), box(2, 4, 22, 24), box(50, 52, 0, 2)], crop=["rye", "oat", "pea"])
    line = "classify scene.tif --labels a.gpkg --label-field crop -o map.tif"
    assert run(line).count("warning") == 1 and set(srland.read_labels("map.tif").ravel()) == {1, 3}
    assert "feature 3: the polygon is off the scene" in run(line, "--strict", fails=True)


def test_a_campaign_on_a_swath_without_its_clouds(run, tmp_path):
    scene = products.emit(tmp_path)
    run("query --mask-clouds -n 5 -o ask.csv", scene)
    fill_in("ask.csv", np.ones((12, 18), int))
    run("classify --mask-clouds --labels ask.csv -o map.tif --confidence sure.tif", scene)
    assert srland.read_scene("map.tif").shape == srland.read_scene("sure.tif").shape == (26, 48, 1)
    assert (
        srland.read_mask("map.tif", srland.read_scene(scene)) == ~(products.CLOUD | products.EMPTY)
    ).mean() > 0.97
