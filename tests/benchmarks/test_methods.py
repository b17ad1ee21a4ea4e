"""Each comparison method's defining behaviour. The LAND variants are tested with the library."""

import itertools

import numpy as np
import pytest

from benchmarks.comparison import peers, svm
from benchmarks.comparison.filter_forest import MarginForest
from benchmarks.comparison.hierarchical import HierarchicalSVM
from benchmarks.comparison.methods import large_methods, paper_methods, peer_methods
from benchmarks.comparison.paper import PUBLISHED, matched_accuracy
from benchmarks.comparison.problem import Problem
from benchmarks.comparison.spatial import (
    BeliefPropagation,
    belief_propagation,
    fused_and_filtered,
    recursive_filter,
)
from benchmarks.comparison.trials import Trials
from tests.helpers import fields

LINE = np.linspace(-1, 1, 201)[:, None]
METHODS = paper_methods(3) | peer_methods() | large_methods()


def taught(kind, features, answers, *settings, seed=0):
    method = kind(features, np.arange(len(features)), np.random.default_rng(seed), *settings)
    for row, label in answers.items():
        method.tell(row, label)
    return method


def test_the_papers_methods_are_all_there():
    assert list(paper_methods(3))[:13] == list(PUBLISHED)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_learns_an_easy_scene(name):
    cube, truth = fields(12, 24, noise=0.2)
    budgets = 5, 280 if "LAND" in name else 20
    _, (class_map, _) = METHODS[name](Problem(cube, truth, 20), budgets, 0)
    assert (class_map == truth).mean() > 0.9


def test_the_forest_asks_between_the_classes():
    method = taught(MarginForest, LINE, {0: 1, 20: 1, 40: 1, 160: 2, 180: 2, 200: 2})
    assert all(40 < method.choose() < 160 for _ in range(5))


def test_random_svm_asks_anywhere_but_never_twice():
    method = taught(svm.RandomSVM, LINE, dict.fromkeys(range(100), 1), 10, 1)
    asked = [method.choose() for _ in range(300)]
    assert min(asked) >= 100 and abs(np.mean(asked) - 150) < 6


@pytest.mark.parametrize(("kind", "settings"), [(svm.MarginSVM, (10, 1)), (peers.ActiveML, ())])
def test_margin_sampling_asks_midway(kind, settings):
    assert abs(taught(kind, LINE, {20: 1, 120: 2}, *settings).choose() - 70) <= 2


def test_bagging_asks_where_the_committee_splits():
    answers = dict.fromkeys(range(0, 81, 10), 1) | dict.fromkeys(range(120, 201, 10), 2)
    assert all(
        70 < taught(svm.BaggingSVM, LINE, answers, 10, 1, seed=seed).choose() < 130 for seed in range(5)
    )
    entropy = svm.BaggingSVM.disagreement(None, np.array([[1, 0], [0.5, 0.5]]))
    np.testing.assert_allclose(entropy, [0, np.log(2)])


def test_multiview_asks_where_the_parts_of_the_spectrum_disagree():
    spectra = np.repeat([[-1.0], [1.0]], 30, axis=0) * np.ones(20)
    spectra[17, 10:] = 1
    assert taught(svm.MultiviewSVM, spectra, {0: 1, 59: 2}, 10, 0.05).choose() == 17
    blocks = np.repeat(np.random.default_rng(0).normal(size=(500, 3)), [4, 10, 6], axis=1)
    assert [len(bands) for bands in svm.split_bands(blocks, 3)] == [4, 10, 6]


def test_hierarchical_sampling_leaves_a_pure_cluster_for_a_mixed_one():
    generator = np.random.default_rng(0)
    points = generator.normal(size=(400, 2)) + np.repeat([[0, 0], [50, 0]], 200, axis=0)
    labels = np.append(np.ones(200, int), generator.integers(2, 5, 200))
    method = taught(HierarchicalSVM, points, {}, 10, 1)
    for _ in range(80):
        row = method.choose()
        method.tell(row, labels[row])
    assert list(range(200)) in [sorted(node.pre_order()) for node in method.pruning]
    assert np.mean(np.array(method.asked[30:]) >= 200) > 0.7  # Random sampling gives 0.5.


def test_recursive_filtering_smooths_fields_and_keeps_their_edges():
    step = np.repeat([[0.0], [1.0]], 20, axis=0)[:, :, None] * np.ones((40, 30, 1))
    noisy = step + np.random.default_rng(0).normal(0, 0.02, step.shape)
    filtered = recursive_filter(noisy)
    assert filtered[:20].std() < noisy[:20].std() / 2
    assert (filtered[20] - filtered[19]).min() > 0.8
    assert fused_and_filtered(Problem(*fields(bands=50), 20)).shape == (720, 20)


@pytest.mark.parametrize("shape", [(1, 5), (5, 1)])
def test_belief_propagation_is_exact_on_a_chain(shape):
    evidence = np.random.default_rng(0).random((5, 3))
    expected = np.zeros((5, 3))
    for labels in itertools.product(range(3), repeat=5):
        prior = np.exp(1.5 * (np.diff(labels) == 0).sum())
        expected[range(5), labels] += evidence[range(5), labels].prod() * prior
    marginals = belief_propagation(evidence.reshape(*shape, 3), 1.5).reshape(5, 3)
    np.testing.assert_allclose(marginals, expected / expected.sum(axis=1, keepdims=True), rtol=1e-4)


def test_lbp_overrules_a_lone_pixel_and_asks_at_the_edge():
    image = np.tile(np.linspace(-1, 1, 21), (9, 1))
    image[4, 3] = 0.1
    method = taught(BeliefPropagation, image.reshape(-1, 1), {0: 1, 188: 2}, 1, 1, np.ones((9, 21), bool))
    assert method.predict().reshape(9, 21)[4, 3] == 1
    assert method.choose() % 21 == 10


def test_pwll_explores_a_cluster_with_no_answer():
    centres = np.repeat([[0, 0], [30, 0], [0, 30]], 100, axis=0)
    points = centres + np.random.default_rng(0).normal(size=(300, 2))
    assert taught(peers.PWLL, points, {5: 1, 150: 2}).choose() >= 200


def test_clusters_are_matched_one_to_one():
    assert matched_accuracy(np.array([[2, 2, 1, 3]]), np.array([[7, 7, 9, 9]])) == 0.75


def test_trials_resume(tmp_path):
    problem = Problem(*fields(), 20)
    seen = []

    def method(problem, budgets, seed):
        seen.append(seed)
        if seen == [0, 1]:
            raise KeyboardInterrupt
        yield problem.truth, 1.0

    with pytest.raises(KeyboardInterrupt):
        Trials(tmp_path).run("name", method, problem, (5,), 3)
    assert Trials(tmp_path).run("name", method, problem, (5,), 3)["overall"].tolist() == [[1], [1], [1]]
    assert seen == [0, 1, 1, 2]
