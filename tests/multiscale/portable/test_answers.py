"""The answers that a classifier or a predictor holds, and their recovery from files that lack them."""

import numpy as np
import pytest

import srland
from srland._multiscale.portable.answers import recover_classes, recover_values
from tests.helpers import ROOT, fields
from tests.multiscale.test_regressor import CUBE, DEPTH, as_areas, box

DATA = ROOT / "tests" / "data"


def saved_again(portable, load, folder):
    portable.save(folder / "saved")
    return load(folder / "saved")._saved


@pytest.mark.parametrize("n_classes", [2, 4])
def test_points_polygons_and_mistakes_are_kept_and_recovered(n_classes, tmp_path):
    cube, truth = fields(40, 48, classes=n_classes, noise=0.5)
    lone = np.argwhere(np.ones((5, 8))) * [4, 6] + [18, 2]
    places = np.vstack([lone, box(1, 1, 9), box(2, 40, 2)])
    labels = 10 * truth[*places.T]
    labels[:2] = 20
    classifier = srland.MultiscaleLand().fit(cube).teach(places, labels).classifier()
    saved = saved_again(classifier, srland.load_classifier, tmp_path)
    assert (saved.answers.labels[:40] == labels[:40]).all() and (saved.answers.worth[:40] == 1).all()
    assert saved.answers.worth[40:].sum() == pytest.approx(81**0.25 + 4**0.25 + 0.83)
    recovered = recover_classes(saved.frozen, saved.head.classes)
    np.testing.assert_array_equal(recovered.labels, saved.answers.labels)
    np.testing.assert_allclose(recovered.worth, saved.answers.worth, rtol=0.05)


def test_a_sparse_posterior_gives_the_classes_that_it_maps():
    cube, truth = fields(70, 70)
    places = np.argwhere(np.ones((35, 35))) * 2
    saved = srland.MultiscaleLand().fit(cube).teach(places, truth[*places.T]).classifier()._saved
    recovered = recover_classes(saved.frozen, saved.head.classes)
    assert len(recovered.labels) == 1024 and (recovered.worth == 1).all()
    np.testing.assert_array_equal(recovered.labels, saved.answers.labels)


@pytest.mark.parametrize("path", sorted(DATA.glob("*-v[1-4].srlc")), ids=lambda path: path.stem)
def test_released_classifiers_answers_give_their_prior_mean(path):
    frozen, head, _, _, answers = srland.load_classifier(path)._saved
    shares = np.average(head.targets(answers.labels), axis=0, weights=answers.worth)
    np.testing.assert_allclose(shares, frozen.prior_mean, atol=1e-4)


def test_a_released_predictor_gives_its_learners_measurements():
    measured = srland.load_learner(DATA / "MultiscaleRegressor-v8.srland")._answers.labels
    labels = srland.load_predictor(DATA / "predictor-v1.srlp")._saved.answers.labels
    is_lone = np.isfinite(measured[:14])
    np.testing.assert_allclose(labels[:14][is_lone], measured[:14][is_lone], atol=1e-3)
    np.testing.assert_allclose(labels[14:].mean(axis=0), measured[14], atol=0.1)


def test_a_polygons_parts_share_its_worth_and_average_to_its_value(tmp_path):
    areas = [*(box(top, left, 1) for top in (2, 22, 42) for left in (5, 25, 55)), box(10, 10, 8)]
    values = [DEPTH[*area.T].mean() - 30 for area in areas]
    predictor = srland.MultiscaleRegressor().fit(CUBE).teach(as_areas(areas, values)).predictor()
    saved = saved_again(predictor, srland.load_predictor, tmp_path)
    labels, worth = saved.answers
    assert labels[:9, 0].tolist() == values[:9] and worth.tolist() == [1] * 9 + [0.25] * 4
    assert labels[9:].mean() == pytest.approx(values[9], abs=1e-3) and labels[9:].std() > 0.1
    recovered = recover_values(saved.frozen, saved.head.standardisation)
    np.testing.assert_allclose(recovered.labels, labels, atol=0.3)
