import json

import numpy as np
import pytest
import shapely

import srland
from srland._cross_validation import BLOCKS, folds_of
from srland._learner.campaign import Campaign
from tests.helpers import fields, survey, taught
from tests.io.files import PLACE

CUBE, TRUTH = fields(40, 45, noise=1.5)


def scattered(make, count, seed=0):
    places = np.random.default_rng(seed).choice(np.argwhere(TRUTH), count, replace=False)
    return make().fit(CUBE).teach(places, TRUTH[*places.T]), places


def test_it_is_what_learners_without_each_block_would_map(make):
    learner, places = scattered(make, 30)
    before = learner.teach(learner.query(1), [0]).predict()
    folds, _ = folds_of(Campaign(learner), None)
    mapped = np.zeros(30, int)
    for fold in range(BLOCKS):
        is_out = folds == fold
        other = make().fit(CUBE).teach(places[~is_out], TRUTH[*places[~is_out].T])
        mapped[is_out] = other.predict()[*places[is_out].T]
    result = srland.cross_validate(learner)
    assert (result.confusion_matrix == srland.score(mapped, TRUTH[*places.T]).confusion_matrix).all()
    assert type(result) is type(srland.score(TRUTH, TRUTH)) and "hard places" in str(result)
    assert (learner.predict() == before).all()


@pytest.mark.parametrize("seed", range(3))
def test_blocks_are_even_and_lie_apart(seed):
    learner, places = scattered(srland.MultiscaleLand, 40, seed)
    folds, _ = folds_of(Campaign(learner), None)
    assert 2 <= np.bincount(folds).min() <= np.bincount(folds).max() <= 7
    hulls = [shapely.MultiPoint(places[folds == fold]).convex_hull for fold in range(BLOCKS)]
    assert shapely.union_all(hulls).area == pytest.approx(sum(shapely.area(hulls)), rel=0.02)


def test_labels_that_are_noise_score_as_chance():
    generator = np.random.default_rng(0)
    learner = srland.MultiscaleLand().fit(generator.normal(size=(60, 60, 5)))
    for top, left in 10 * np.argwhere(np.ones((6, 6))):
        learner.teach(
            np.argwhere(np.ones((5, 5))) + np.array([top, left]), np.full(25, generator.integers(1, 5))
        )
    assert srland.cross_validate(learner).overall_accuracy < 0.5


def test_a_polygon_is_never_split(tmp_path):
    def box(row, column, rows, columns):
        (west, north), (east, south) = (
            PLACE["transform"] @ corner for corner in ((column, row), (column + columns, row + rows))
        )
        return shapely.box(west, south, east, north)

    shapes = [shapely.MultiPolygon([box(1, 1, 2, 2), box(36, 8, 2, 2)]), box(0, 20, 40, 1)]
    shapes += [box(row, column, 1, 1) for row in range(5, 35, 4) for column in (5, 35)]
    lines = (f'"{shape.wkt}",{1 + int(shape.centroid.x - 380000) // 450}\n' for shape in shapes)
    (tmp_path / "a.csv").write_text("WKT,label\n" + "".join(lines))
    scene = srland.Scene(CUBE, **PLACE)
    learner = srland.MultiscaleLand().fit(scene).teach(srland.read_answers(tmp_path / "a.csv", scene))
    learner.save(tmp_path / "a.srland")
    folds, _ = folds_of(Campaign(srland.load_learner(tmp_path / "a.srland")), None)
    assert len(set(folds[:8])) == len(set(folds[8:48])) == 1 and len(set(folds)) == BLOCKS


def test_a_collection_leaves_out_scenes_unless_told_otherwise():
    learner = taught(*survey(), budget=24)
    places, _ = Campaign(learner).answers()
    assert (folds_of(Campaign(learner), None)[0] == places[:, 0]).all()
    assert "3 scenes left out" in str(srland.cross_validate(learner))
    assert "10 blocks left out" in str(srland.cross_validate(learner, by="blocks"))


def test_what_cannot_be_left_out():
    learner = srland.MultiscaleLand().fit(CUBE)
    for places in ([], [[1, 1], [1, 2]]):
        with pytest.raises(ValueError, match="at two places"):
            srland.cross_validate(learner.teach(places, [1] * len(places)))
    with pytest.raises(ValueError, match="in two scenes"):
        srland.cross_validate(learner.teach([9, 9], 2), by="scenes")


def test_the_command(run, tmp_path):
    truth = fields()[1]
    lines = (f"{row},{column},{'abc'[truth[row, column] - 1]}\n" for row, column in np.argwhere(truth)[::23])
    (tmp_path / "a.csv").write_text("row,col,label\n" + "".join(lines))
    scene = srland.read_scene("scene.tif")
    expected = srland.cross_validate(
        srland.MultiscaleLand().fit(scene).teach(srland.read_answers("a.csv", scene))
    )
    assert str(expected) in run("evaluate scene.tif --labels a.csv")
    report = json.loads(run("evaluate scene.tif --labels a.csv --json"))
    assert report["overall_accuracy"] == expected.overall_accuracy and "hard places" in report["note"]
    assert "one of --truth and --labels" in run("evaluate scene.tif", fails=True)
