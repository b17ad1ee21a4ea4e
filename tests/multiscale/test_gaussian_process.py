import numpy as np
import pytest

from srland._multiscale.acquisition import SHARPNESS, Pool, choose
from srland._multiscale.gaussian_process import Covariance, condition, learn_covariance
from srland._multiscale.views import BOUNDS
from tests import naive

COVARIANCE = Covariance((0.1, 0.3, 0.0, 0.2, 0.4), 0.05)


def points(count, seed=0):
    """Points near a curved surface, so that they are neither all alike nor all unrelated."""
    places = np.random.default_rng(seed).normal(size=(count, 2))
    values = 0.2 * np.sin(places @ np.random.default_rng(9).normal(size=(2, 192)) / 2)
    return values.astype(np.float32), np.eye(3)[np.digitize(places[:, 0], [-0.4, 0.4])]


def prior(first, second):
    return naive.covariance(first, second, BOUNDS, COVARIANCE.weights, COVARIANCE.offset)


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (7, 16), (300, 35)])
def test_covariance_is_the_weighted_sum(rows, columns, threads):
    first, second = points(rows)[0], points(columns, 1)[0]
    np.testing.assert_allclose(COVARIANCE.between(first, second, threads), prior(first, second), rtol=1e-5)


@pytest.mark.parametrize(("basis", "tolerance"), [(120, 1e-3), (110, 0.02)])
def test_posterior_and_leave_one_out(basis, tolerance, threads):
    (known, targets), others, level = points(120), points(20, 1)[0], np.array([0.2, 0.3, 0.5])
    known[110:], targets[110:] = known[20:30], targets[30:40]  # Repeats, which a smaller basis still spans.
    posterior = condition(COVARIANCE, known, targets, level, np.arange(basis), threads)
    near = prior(others, posterior.basis)
    mean, covariance = naive.regress(prior, 0.05, known, targets - level, others)
    explained = near @ posterior.reduction
    np.testing.assert_allclose(near @ posterior.coefficients, mean, atol=tolerance)
    np.testing.assert_allclose(prior(others, others) - explained @ explained.T, covariance, atol=tolerance)
    for at in range(10):
        rest = np.arange(120) != at
        mean, covariance = naive.regress(prior, 0.05, known[rest], targets[rest] - level, known[[at]])
        np.testing.assert_allclose(posterior.held_out[at], mean[0] + level, atol=tolerance)
        np.testing.assert_allclose(posterior.held_out_variance[at], covariance[0, 0] + 0.05, atol=tolerance)


@pytest.mark.parametrize("view", range(5))
def test_the_view_that_explains_the_labels_gets_the_weight(view, threads):
    known, targets = points(80)
    values = points(80, 5)[0]
    values[:, BOUNDS[view] : BOUNDS[view + 1]] = known[:, BOUNDS[view] : BOUNDS[view + 1]]
    weights = learn_covariance(values, targets, threads).weights
    assert weights[view] > 0.5 and sum(weights) == pytest.approx(1)


def test_a_batch_is_the_greedy_choice(threads):
    (known, targets), pool = points(9), points(340, 1)[0]
    posterior = condition(COVARIANCE, known, targets, np.zeros(3), np.arange(9), threads)
    prepared = Pool(pool, 40, COVARIANCE.between(pool, pool[:40], threads))
    chosen = choose(prepared, np.ones(40, bool), 6, COVARIANCE.variance, 0.05, posterior, None, threads)

    mean, covariance = naive.regress(prior, 0.05, known, targets, pool)
    doubt = np.exp(-SHARPNESS * np.diff(np.sort(mean)[:, -2:])[:, 0] / np.sqrt(np.diag(covariance)))
    expected = []
    for _ in range(6):
        seen = np.concatenate([known, pool[expected]])
        covariance = naive.regress(prior, 0.05, seen, np.zeros(len(seen)), pool)[1]
        own = np.diag(covariance)[:40]
        gain = doubt[:40] * (doubt[40:] @ covariance[40:, :40] ** 2 + doubt[:40] * own**2) / (own + 0.05)
        gain[expected] = -1
        expected.append(gain.argmax())
    assert list(chosen) == expected
