import numpy as np
import pytest

from srland._kernels.covariance import Term, scratch_shape
from srland._kernels.prediction import (
    RUN,
    LevelPosterior,
    PredictionScratch,
    Sums,
    add_scores,
    argmax_rows,
    find_parents,
    flag_close,
    predict_cells,
    softmax_rows,
)
from srland._multiscale.features.quantisation import from_float16
from srland._stages.arrays import aligned_zeros, as_rows, padded
from tests import naive
from tests.kernels.layouts import read_only
from tests.kernels.twins import compares


@pytest.mark.parametrize("spread", [6, 4000])
@compares(find_parents, naive.linked_cells)
def test_each_parent_is_found_once_unless_they_are_scattered(spread):
    generator = np.random.default_rng(0)
    cells = generator.integers(2, spread, (2, 200))
    links = generator.integers(0, 4, 200, np.uint8)
    expected = naive.linked_cells(cells.T, links)
    parents = np.empty(200, np.int64)
    count = find_parents(*cells, links, np.zeros(200, np.int64), parents)
    assert (cells.T[parents] == expected).all()
    assert count == parents.max() + 1 == (200 if spread > 6 else len(np.unique(expected, axis=0)))


@pytest.mark.parametrize("is_float16", [False, True])
@pytest.mark.parametrize("wants_near", [True, False])
@pytest.mark.parametrize(("n_cells", "n_basis", "n_classes"), [(1, 1, 1), (32, 16, 3), (75, 150, 19)])
@compares(predict_cells, naive.level_sums)
def test_a_level_adds_its_own_part_to_its_parents_sums(n_cells, n_basis, n_classes, wants_near, is_float16):
    generator = np.random.default_rng(n_cells)
    if is_float16:
        views = read_only(naive.float16_bits(generator.normal(size=(50, 12))))
        values = naive.float16_values(views)
    else:
        views = read_only(generator.integers(-90, 90, (50, 12), np.int8))
        values = naive.code_values(views)
    cells = generator.integers(0, 50, n_cells)
    parents = generator.integers(0, 7, n_cells)
    gains = generator.random(9, np.float32)
    basis = generator.standard_normal((n_basis, 9), np.float32)
    coefficients = generator.standard_normal((n_classes, n_basis), np.float32)
    term = Term(np.array([0, 4, 9]), np.float32([0.3, 0.7]), generator.random((2, 3), np.float32), 0.25)
    parent_mean = generator.normal(size=(7, n_classes))
    parent_near = generator.normal(size=(7, n_basis))
    scratch = PredictionScratch(
        starts=np.zeros(RUN, np.int64),
        panels=aligned_zeros(RUN // 16, 9, 16),
        distances=aligned_zeros(*scratch_shape(RUN)),
        mean=aligned_zeros(padded(n_classes), RUN),
        near=aligned_zeros(padded(n_basis), RUN),
    )
    posterior = LevelPosterior(gains, term, basis, coefficients)
    above = Sums(as_rows(parent_mean), as_rows(parent_near))
    n_near = n_cells if wants_near else 0
    sums = Sums(aligned_zeros(n_cells, padded(n_classes)), aligned_zeros(n_near, padded(n_basis)))
    predict_cells(views, cells, posterior, above, parents, scratch, sums)

    points = values[cells, :9] * gains
    own_near = naive.covariance(points, basis, term.bounds, term.decay, term.weights, term.offset)
    mean, near = naive.level_sums(own_near, coefficients, parent_mean[parents], parent_near[parents])
    np.testing.assert_allclose(sums.mean[:, :n_classes], mean, atol=1e-4)
    np.testing.assert_allclose(sums.near[:, :n_basis], near[:n_near], atol=1e-5)


@pytest.mark.parametrize("n_classes", [1, 16, 19])
@compares(add_scores, naive.summed_scores)
def test_stored_scores_are_added_to_the_parents(n_classes):
    generator = np.random.default_rng(n_classes)
    bits = read_only(naive.float16_bits(generator.normal(size=(30, n_classes))))
    above = as_rows(generator.normal(size=(7, n_classes)))
    cells = generator.integers(0, 30, 40)
    parents = generator.integers(0, 7, 40)
    scores = aligned_zeros(40, padded(n_classes))
    add_scores(
        from_float16(bits[cells].view(np.float16)),
        as_rows(np.ones((1, n_classes)))[0],
        above,
        parents,
        scores,
    )
    assert not scores[:, n_classes:].any()
    assert (scores[:, :n_classes] == naive.summed_scores(bits[cells], above[parents, :n_classes])).all()


@pytest.mark.parametrize("n_classes", [1, 3, 16, 19])
@compares(argmax_rows, naive.best_classes)
@compares(softmax_rows, naive.probabilities)
def test_classes_and_probabilities_leave_out_the_padding(n_classes):
    generator = np.random.default_rng(n_classes)
    scores = -generator.integers(1, 9, (60, n_classes))  # They tie, and lie below the padding.
    sharpness = generator.uniform(0, 30, 60).astype(np.float32)
    rows = as_rows(scores)
    best = np.empty(60, np.int64)
    argmax_rows(rows, n_classes, best)
    assert best.tolist() == naive.best_classes(scores)

    largest = np.empty(60, np.float32)
    softmax_rows(rows, best, sharpness, as_rows(np.ones((1, n_classes)))[0], largest)
    expected = naive.probabilities(scores, sharpness)
    np.testing.assert_allclose(rows, as_rows(expected), atol=1e-6)
    np.testing.assert_allclose(largest, expected.max(axis=1), atol=1e-6)


@pytest.mark.parametrize("n_classes", [2, 16, 19])
@compares(flag_close, naive.close_calls)
def test_a_row_is_close_if_a_swing_could_change_its_class(n_classes):
    generator = np.random.default_rng(n_classes)
    scores = generator.standard_normal((200, n_classes), np.float32) - 3
    swings = np.full((n_classes, padded(n_classes)), -np.inf, np.float32)
    swings[:, :n_classes] = np.where(np.eye(n_classes), -np.inf, generator.random((n_classes, n_classes)))
    is_close = np.empty(200, bool)
    flag_close(as_rows(scores), scores.argmax(axis=1), swings, is_close)
    assert 0 < is_close.sum() < 200 and is_close.tolist() == naive.close_calls(scores, swings)
