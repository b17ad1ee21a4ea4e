import json
from pathlib import Path

import numpy as np

import srland
from tests.commands import TRUTH
from tests.helpers import agrees
from tests.io.files import geotiff

OLD = "scene.tif --prior old.tif --prior-legend 10=cedar,20=birch,30=ash"


def old_map():
    geotiff("old.tif", (10 * TRUTH).astype(np.uint8))


def test_an_old_map_gives_queries_and_a_map_before_any_answer(run):
    old_map()
    assert "wrote 4 queries" in run(f"query {OLD} -n 4 -o q.csv --model m.srland")
    out = run("classify scene.tif --model m.srland -o map.tif")
    assert "   10        0  cedar" in out and "warning" not in out
    assert agrees(srland.read_labels("map.tif"), 10 * TRUTH)


def test_names_keep_the_priors_ids_from_round_to_round(run):
    old_map()
    Path("a.csv").write_text("row,col,label\n5,4,Cedar\n")
    for line in (f"{OLD} --model m.srland", "scene.tif --model m.srland", OLD):
        assert "warning" not in run(f"classify {line} --labels a.csv -o map.tif")
        assert agrees(srland.read_labels("map.tif"), 10 * TRUTH)


def test_classes_that_match_nothing_draw_a_warning(run):
    old_map()
    Path("a.csv").write_text("row,col,label\n5,4,cedar\n")
    out = run("classify scene.tif --prior old.tif --labels a.csv -o map.tif")
    assert "'10', '20', '30' match no answer" in out and "--prior-legend" in out


def test_departures_are_written_as_classes(run):
    old = np.where(np.arange(24)[:, None] < 3, 1, TRUTH).astype(np.uint8)
    geotiff("old.tif", old)
    Path("a.csv").write_text("row,col,label\n1,15,2\n1,25,3\n")
    run("classify scene.tif --prior old.tif --labels a.csv -o map.tif --departures changes.tif")
    changes = srland.read_labels("changes.tif")
    assert (changes == old * (old != srland.read_labels("map.tif"))).all() and changes[1, 15] == 1
    assert "no map of classes" in run("classify scene.tif --labels a.csv --departures c.tif", fails=True)


def test_a_model_is_of_one_prior(run):
    old_map()
    run(f"query {OLD} -o q.csv --model m.srland")
    run("query scene.tif -o q.csv --model plain.srland")
    assert "another prior or legend" in run(
        "query scene.tif --prior old.tif -o q.csv --model m.srland", fails=True
    )
    assert "without --prior" in run(f"query {OLD} -o q.csv --model plain.srland", fails=True)
    assert "is a model; give its" in run("query scene.tif --prior m.srland -o q.csv", fails=True)


def test_slips_are_refused(run):
    old_map()
    assert "old.tif" in run(f"classify {OLD} -o old.tif", fails=True)
    assert "only once" in run(f"query {OLD} --prior truth.tif -o q.csv", fails=True)
    assert "a class twice" in run(f"query {OLD},10=oak -o q.csv", fails=True)
    assert "need --prior" in run("query scene.tif --prior-legend 1=a -o q.csv", fails=True)
    assert "such as 10=forest" in run("query scene.tif --prior old.tif --prior-legend a -o q.csv", fails=True)
    assert "needs --method multiscale" in run(f"query {OLD} --method srland -o q.csv", fails=True)


def test_one_classifier_file_grows_with_each_campaign(run):
    Path("a.csv").write_text("row,col,label\n5,4,ash\n5,15,birch\n")
    Path("b.csv").write_text("row,col,label\n5,25,cedar\n9,16,birch\n9,3,ash\n")
    run("classify scene.tif --labels a.csv --save-classifier c.srlc")
    for _ in range(2):
        run("classify scene.tif --prior c.srlc --labels b.csv --save-classifier c.srlc")
    classifier = srland.load_classifier("c.srlc")
    assert len(classifier._saved.answers.labels) == 5
    assert agrees(classifier.predict(srland.read_scene("scene.tif")), TRUTH)


def test_a_predictor_serves_regress(run):
    Path("a.csv").write_text("row,col,depth\n5,4,1\n5,15,2\n5,25,3\n")
    run("regress scene.tif --quantity depth --labels a.csv --bounds 1,3 --save-predictor p.srlp")
    run("regress scene.tif --quantity depth --prior p.srlp --model m.srland --save-predictor again.srlp")
    run("regress scene.tif --quantity depth --model m.srland -o depth.tif --interval range.tif")
    assert np.unique(srland.read_scene("range.tif").data)[[0, -1]].tolist() == [1, 3]
    assert np.abs(srland.read_scene("depth.tif").data[:, :, 0] - TRUTH).mean() < 0.4
    assert "but were 'depth'" in run(
        "regress scene.tif --quantity height --prior p.srlp -o h.tif", fails=True
    )
    assert "MultiscaleRegressor" in run("classify scene.tif --prior p.srlp -o map.tif", fails=True)


def test_evaluate_starts_at_no_answer(run):
    out = run("evaluate scene.tif --prior truth.tif --truth truth.tif --budget 0,5 --json")
    results = json.loads(out)["results"]
    assert [row["budget"] for row in results] == [0, 5] and results[0]["mean_iou"] > 0.98
    assert "--budget 0 needs --prior" in run("evaluate scene.tif --truth truth.tif --budget 0,5", fails=True)


def test_evaluate_matches_a_named_truth_by_name(run):
    old_map()
    names = {1: "cedar", 2: "birch", 3: "ash"}
    srland.write_map("named.tif", TRUTH, srland.read_scene("scene.tif"), class_names=names)
    out = run(f"evaluate {OLD} --truth named.tif --budget 0 --json")
    assert json.loads(out)["results"][0]["mean_iou"] > 0.98
