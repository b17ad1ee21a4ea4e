import numpy as np
import pytest

from srland._multiscale.features.fitted_views import MOST_WIDE
from srland._multiscale.gp.likelihood import learn_covariance
from srland._multiscale.gp.posterior import Observations, condition, hold_out
from tests import naive
from tests.multiscale.points import COVARIANCE, PRIOR_MEAN, VIEWS, points, prior


def observations(basis):
    known, targets = points(120)
    known[110:], targets[110:] = known[20:30], targets[30:40]  # Repeats, which a smaller basis still spans.
    return Observations(
        known, targets, np.random.default_rng(0).uniform(0.2, 1, 120), PRIOR_MEAN, np.arange(basis)
    )


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (7, 16), (300, 35)])
def test_covariance_is_the_weighted_sum(rows, columns, threads):
    first = points(rows)[0]
    second = points(columns, 1)[0]
    np.testing.assert_allclose(COVARIANCE.between(first, second, threads), prior(first, second), rtol=1e-5)


@pytest.mark.parametrize(("basis", "tolerance"), [(120, 1e-3), (110, 0.02)])
def test_posterior(basis, tolerance, threads):
    observed = observations(basis)
    others = points(20, 1)[0]
    posterior = condition(COVARIANCE, observed, threads)
    near = prior(others, posterior.basis)
    mean, covariance = naive.regress(
        prior, 0.05 / observed.precision, observed.points, observed.targets - PRIOR_MEAN, others
    )
    explained = near @ posterior.reduction
    np.testing.assert_allclose(near @ posterior.coefficients, mean, atol=tolerance)
    np.testing.assert_allclose(prior(others, others) - explained @ explained.T, covariance, atol=tolerance)


@pytest.mark.parametrize(("basis", "tolerance"), [(120, 1e-3), (110, 0.02)])
def test_holding_out_a_group_is_regressing_without_it(basis, tolerance, threads):
    observed = observations(basis)
    group = np.unique(np.random.default_rng(0).integers(0, 50, 120), return_inverse=True)[1]
    means, variances = hold_out(COVARIANCE, observed, group, threads)
    for out in group == np.arange(group.max() + 1)[:, None]:
        mean, covariance = naive.regress(
            prior,
            0.05 / observed.precision[~out],
            observed.points[~out],
            observed.targets[~out] - PRIOR_MEAN,
            observed.points[out],
        )
        np.testing.assert_allclose(means[out], mean + PRIOR_MEAN, atol=tolerance)
        np.testing.assert_allclose(variances[out], np.diag(covariance) + 0.05, atol=tolerance)


@pytest.mark.parametrize("view", range(8))
def test_the_view_that_explains_the_labels_gets_the_weight(view):
    known, targets = points(80)
    values = points(80, 5)[0]
    own = slice(*VIEWS.bounds[view : view + 2])
    values[:, own] = known[:, own]
    weights = learn_covariance(VIEWS, values, targets).weights
    assert weights[view] > 0.5 and weights.sum() == pytest.approx(1)
    assert weights[VIEWS.is_wide].sum() <= MOST_WIDE + 1e-9


def test_targets_need_not_be_classes_and_a_noisy_row_counts_for_less(threads):
    known = points(60)[0]
    depths = 10 * known[:, :2].astype(float)
    depths[0] += 50

    def error_at_first_row(precision):
        observed = Observations(known, depths, np.append(precision, np.ones(59)), np.zeros(2), np.arange(60))
        posterior = condition(COVARIANCE, observed, threads)
        return np.abs(prior(known[:1], known) @ posterior.coefficients - 10 * known[0, :2]).max()

    assert error_at_first_row(1e-6) < 1 and error_at_first_row(1.0) > 20
