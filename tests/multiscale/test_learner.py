import copy

import numpy as np
import pytest

import srland
from benchmarks import scenes
from benchmarks.planted import add_faults, is_met, plant
from benchmarks.polygons import draw_squares
from benchmarks.protocol import calibration_error, campaign
from srland import MultiscaleLand, score
from tests.helpers import agrees, answer, fields, mapped, real_scene

CUBE, TRUTH = fields(40, 45, noise=0.7)


def test_it_is_the_default():
    assert (srland.classify(CUBE, answer(TRUTH), 9) == mapped(MultiscaleLand(), CUBE, TRUTH)).all()


def test_probabilities_agree_with_the_map():
    mask = np.indices(TRUTH.shape)[0] > 2
    learner = MultiscaleLand()
    mapped(learner, CUBE, TRUTH * 10, 12, mask=mask)
    chances = learner.teach([[9, 2]], [30]).predict_proba()
    assert chances.shape == (40, 45, 3) and list(learner.classes_) == [10, 20, 30]
    np.testing.assert_allclose(chances.sum(axis=2), mask, atol=1e-5)
    assert (learner.classes_[chances.argmax(axis=2)] * mask == learner.predict()).all()
    assert list(chances[9, 2]) == [0, 0, 1]


def test_the_state_depends_on_the_answers_and_not_on_their_grouping():
    stepwise = MultiscaleLand().fit(CUBE)
    pixels = []
    for _ in range(23):
        pixels.extend(stepwise.query(1))
        stepwise.teach(pixels[-1], TRUTH[tuple(pixels[-1])])
    at_once = MultiscaleLand().fit(CUBE).teach(pixels, answer(TRUTH)(np.array(pixels)))
    assert (at_once.query(5) == stepwise.query(5)).all()
    assert (at_once.predict_proba() == stepwise.predict_proba()).all()


def test_a_long_batch_begins_with_the_short_one_and_can_take_every_pixel():
    learner = MultiscaleLand().fit(CUBE)
    everything = learner.query(TRUTH.size)
    assert (everything[:7] == learner.query(7)).all()
    assert len(np.unique(everything, axis=0)) == TRUTH.size


def test_rare_candidates_are_found_in_a_large_scene():
    cube, truth = fields(220, 220, 3)
    candidates = np.zeros(truth.shape, bool)
    candidates[::30, ::30] = True
    assert (
        sorted(MultiscaleLand().fit(cube).query(64, candidates).tolist()) == np.argwhere(candidates).tolist()
    )


def test_a_tiny_distinct_class_is_found():
    cube, truth = fields(150, 150)
    cube[70:73, 70:73] = cube[70:73, 70:73] + np.linspace(-3, 3, 12)
    truth[70:73, 70:73] = 9
    with np.errstate(all="raise"):
        assert (mapped(MultiscaleLand(), cube, truth, 20)[70:73, 70:73] == 9).all()


def test_an_answer_carries_to_a_distant_field():
    cube, truth = fields(30, 60)
    cube = np.hstack([cube, cube[::-1]])
    truth = np.hstack([truth, truth])
    assert agrees(MultiscaleLand().fit(cube).teach([[5, 5], [5, 30], [5, 50]], [1, 2, 3]).predict(), truth)


def test_a_place_where_one_could_not_tell_is_left_alone():
    learner = MultiscaleLand().fit(CUBE)
    learner.teach(learner.query(4, TRUTH == 2), [0] * 4)
    assert 2 not in answer(TRUTH)(learner.query(6))


@pytest.mark.parametrize("count", [60, 1500])
def test_planted_mistakes_lead_the_suspects(count):
    pixels = np.random.default_rng(0).permutation(np.argwhere(TRUTH > 0))[:count]
    labels = answer(TRUTH)(pixels)
    true = labels[:3].copy()
    labels[:3] = labels[:3] % 3 + 1
    suspects = MultiscaleLand().fit(CUBE).teach(pixels, labels).suspect_answers()
    expected = np.column_stack([pixels[:3], labels[:3], true]).tolist()
    assert sorted(list(each[:4]) for each in suspects[:3]) == sorted(expected)


def test_a_wholly_mislabelled_polygon_leads_the_suspects():
    cube, truth = fields(90, 90, noise=0.7)
    labels = np.zeros_like(truth)
    for top in (5, 35, 65):
        labels[top : top + 15, np.r_[5:20, 35:50, 65:80]] = truth[0, np.r_[5:20, 35:50, 65:80]]
    labels[35:50, 35:50] = 3
    suspects = MultiscaleLand().fit(cube).teach(np.argwhere(labels), labels[labels > 0]).suspect_answers()
    expected = [(row, col, 3, 2) for row in range(35, 50) for col in range(35, 50)]
    assert sorted(each[:4] for each in suspects[:225]) == expected


def test_a_class_s_only_polygon_is_no_suspect():
    labels = TRUTH * (np.indices(TRUTH.shape)[0] < 9)
    assert MultiscaleLand().fit(CUBE).teach(np.argwhere(labels), labels[labels > 0]).suspect_answers() == []


def test_squares_teach_more_than_their_centres():
    cube, truth = real_scene("Vaihingen")
    fitted = MultiscaleLand().fit(cube)
    scores = []
    for squares in (draw_squares(truth, seed) for seed in range(4)):
        learner = copy.copy(fitted)
        for pixels in (squares[:, 112], squares.reshape(-1, 2)):
            learner.teach(pixels, answer(truth)(pixels))
            scores.append(score(learner.predict(), truth).overall_accuracy)
    assert np.mean(scores[1::2]) > np.mean(scores[::2]) + 0.02


@pytest.mark.parametrize("name", scenes.RARE)
def test_a_rare_class_is_met_within_30_queries(name):
    cube, truth = real_scene(name)
    (learner,) = campaign(MultiscaleLand(), cube, truth, [30], batch=5, restrict=False)
    assert list(learner.classes_) == [1, 2]


def test_speckled_power_is_mapped_as_well_as_its_logarithm():
    truth = fields(60, 60, classes=4)[1]
    generator = np.random.default_rng(0)
    means = 10 ** generator.uniform(-3, -1.5, (5, 4))
    means[1] = 1  # One bright class, beside which the others look alike unless the bands are tamed.
    power = means[truth] * generator.exponential(size=(60, 60, 4))
    raw, logs = (
        np.mean([mapped(MultiscaleLand(random_state=seed), cube, truth, 8) == truth for seed in range(3)])
        for cube in (power, np.log(power))
    )
    assert raw > max(logs - 0.02, 0.95)


def test_twenty_thousand_labels_and_one_of_a_rare_class():
    cube, truth = fields(150, 180, noise=0.5)
    cube[140:, :10] = 5 + cube[140:, :10]
    truth[140:, :10] = 9
    pixels = np.vstack([np.argwhere(truth[:112] > 0), [[145, 4]]])
    learner = MultiscaleLand().fit(cube).teach(pixels, answer(truth)(pixels))
    assert score(learner.predict()[112:], truth[112:]).average_accuracy > 0.9
    assert learner.query(1)[0, 0] >= 112


@pytest.mark.parametrize(
    ("name", "floors"),
    [
        ("Salinas A", (0.96, 0.99)),
        ("Indian Pines", (0.86, 0.945)),
        ("Houston", (0.88, 0.935)),
        ("Jasper", (0.85, 0.90)),
        ("Potsdam", (0.65, 0.68)),
    ],
)
def test_real_scenes(name, floors):
    """Four seeds, two at a time. The floors lie a seed's scatter under the means in docs/benchmarks.md."""
    cube, truth = real_scene(name)
    budgets = scenes.BUDGETS[name]
    runs = (campaign(MultiscaleLand(random_state=seed), cube, truth, budgets, 2) for seed in range(4))
    results = [
        [
            (score(taught.predict(), truth).overall_accuracy, calibration_error(taught, truth))
            for taught in run
        ]
        for run in runs
    ]
    accuracy, error = np.mean(results, axis=0).T
    assert (accuracy >= floors).all()
    assert error[-1] < 0.1


@pytest.mark.parametrize(("side", "is_faulty"), [(1, False), (2, True), (7, True)])
def test_planted_objects_are_met(side, is_faulty):
    """Faulty pixels must not crowd them out, nor their own pixels in the sample vouch for them."""
    cube, planted = plant(fields(100, 100, 30, classes=8, noise=0.05)[0], side, 0.4, 0)
    learner = MultiscaleLand().fit(add_faults(cube, 0) if is_faulty else cube)
    assert planted.flat[learner._fitted.outliers.clear[:2]].any()
    assert is_met(learner, planted, np.ones(planted.shape, int))
