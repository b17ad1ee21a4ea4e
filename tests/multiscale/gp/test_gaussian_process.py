import numpy as np
import pytest

from srland._multiscale.active import acquisition
from srland._multiscale.active.acquisition import appraise, choose, draw_by_doubt
from srland._multiscale.features.columns import Columns
from srland._multiscale.features.fitted_views import MOST_WIDE, fit_views
from srland._multiscale.gp.covariance import Covariance, learn_covariance
from srland._multiscale.gp.posterior import Evidence, condition, hold_out
from srland._multiscale.predict import summing
from tests import naive

WIDTHS = [4 * 5 + 6, 2 * 5 + 12 + 32 + 32]  # two levels of five components
COLUMNS = sum(WIDTHS)
VIEWS = fit_views(
    Columns(5),
    list(map(np.ones, WIDTHS)),
    np.random.default_rng(0).normal(size=(50, COLUMNS)).std(axis=0),
    {},
)
COVARIANCE = Covariance(VIEWS, np.array([0.05, 0.1, 0.0, 0.2, 0.05, 0.1, 0.1, 0.1, 0.1, 0.2]), 0.05)
LEVEL = np.array([0.2, 0.3, 0.5])


def points(count, seed=0):
    """Points near a curved surface, so that they are neither all alike nor all unrelated."""
    places = np.random.default_rng(seed).normal(size=(count, 2))
    values = 0.4 * np.sin(places @ np.random.default_rng(9).normal(size=(2, COLUMNS)) / 2)
    return values.astype(np.float32), np.eye(3)[np.digitize(places[:, 0], [-0.4, 0.4])]


def prior(first, second):
    return naive.covariance(first, second, VIEWS.bounds, VIEWS.decay, COVARIANCE.weights, COVARIANCE.offset)


def evidence(basis):
    known, targets = points(120)
    known[110:], targets[110:] = known[20:30], targets[30:40]  # Repeats, which a smaller basis still spans.
    return Evidence(known, targets, np.random.default_rng(0).uniform(0.2, 1, 120), LEVEL, np.arange(basis))


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (7, 16), (300, 35)])
def test_covariance_is_the_weighted_sum(rows, columns, threads):
    first, second = points(rows)[0], points(columns, 1)[0]
    np.testing.assert_allclose(COVARIANCE.between(first, second, threads), prior(first, second), rtol=1e-5)


@pytest.mark.parametrize("in_bytes", [False, True])
@pytest.mark.parametrize("with_near", [False, True])
def test_the_levels_terms_add_up(with_near, in_bytes):
    generator, basis = np.random.default_rng(0), points(21, 1)[0]
    stored, cells = points(50)[0].astype(np.float16), generator.integers(50, size=75)
    stored = np.int8(stored * 100) if in_bytes else stored
    values = stored / (127 - np.abs(stored)) if in_bytes else stored
    gains, coefficients = generator.random(COLUMNS, np.float32), generator.random((21, 16), np.float32)
    covariance = COVARIANCE._replace(views=VIEWS._replace(gains=gains))
    sums, parents = summing.prior(np.arange(16.0), 21 * with_near), np.zeros(75, int)
    for level in (1, 0):
        add = summing.level_part(covariance, basis, coefficients, level)
        sums, parents = add(stored[:, VIEWS.columns(level)], cells, sums, parents), np.arange(75)
    near = prior(values[cells] * gains, basis)
    np.testing.assert_allclose(sums.mean, near @ coefficients + np.arange(16), rtol=1e-5)
    np.testing.assert_allclose(sums.near[:, :21], near[: 75 * with_near], rtol=1e-5)


@pytest.mark.parametrize(("basis", "tolerance"), [(120, 1e-3), (110, 0.02)])
def test_posterior(basis, tolerance, threads):
    given, others = evidence(basis), points(20, 1)[0]
    posterior = condition(COVARIANCE, given, threads)
    near = prior(others, posterior.basis)
    mean, covariance = naive.regress(prior, 0.05 / given.worth, given.points, given.targets - LEVEL, others)
    explained = near @ posterior.reduction
    np.testing.assert_allclose(near @ posterior.coefficients, mean, atol=tolerance)
    np.testing.assert_allclose(prior(others, others) - explained @ explained.T, covariance, atol=tolerance)


@pytest.mark.parametrize(("basis", "tolerance"), [(120, 1e-3), (110, 0.02)])
def test_holding_out_a_group_is_regressing_without_it(basis, tolerance, threads):
    given = evidence(basis)
    group = np.unique(np.random.default_rng(0).integers(0, 50, 120), return_inverse=True)[1]
    means, variances = hold_out(COVARIANCE, given, group, threads)
    for out in group == np.arange(group.max() + 1)[:, None]:
        mean, covariance = naive.regress(
            prior,
            0.05 / given.worth[~out],
            given.points[~out],
            given.targets[~out] - LEVEL,
            given.points[out],
        )
        np.testing.assert_allclose(means[out], mean + LEVEL, atol=tolerance)
        np.testing.assert_allclose(variances[out], np.diag(covariance) + 0.05, atol=tolerance)


@pytest.mark.parametrize("view", range(8))
def test_the_view_that_explains_the_labels_gets_the_weight(view):
    (known, targets), values, own = points(80), points(80, 5)[0], slice(*VIEWS.bounds[view : view + 2])
    values[:, own] = known[:, own]
    weights = learn_covariance(VIEWS, values, targets).weights
    assert weights[view] > 0.5 and weights.sum() == pytest.approx(1)
    assert weights[VIEWS.is_wide].sum() <= MOST_WIDE + 1e-9


def test_a_batch_is_the_greedy_choice(threads):
    (known, targets), pool = points(9), points(340, 1)[0]
    posterior = condition(
        COVARIANCE, Evidence(known, targets, np.ones(9), np.zeros(3), np.arange(9)), threads
    )
    appraised = appraise(pool, posterior, None, threads)
    given = [None, None, 17, None, 17, None]
    chosen = choose(
        COVARIANCE, appraised.take(np.arange(40)), appraised.take(np.arange(40, 340)), given, threads
    )

    mean, covariance = naive.regress(prior, 0.05, known, targets, pool)
    margin = np.diff(np.sort(mean)[:, -2:])[:, 0] / np.sqrt(np.diag(covariance))
    doubt, expected = np.exp(-acquisition.SHARPNESS * margin), []
    for wanted in given:
        seen = np.concatenate([known, pool[expected]])
        covariance = naive.regress(prior, 0.05, seen, np.zeros(len(seen)), pool)[1]
        own = np.diag(covariance)[:40]
        reach = doubt[40:] @ covariance[40:, :40] ** 2 + acquisition.OWN_SHARE * doubt[:40] * own**2
        gain = doubt[:40] * reach / (own + 0.05)
        gain[expected] = -1
        expected.append(gain.argmax() if wanted in (None, *expected) else wanted)
    assert list(chosen) == expected


def test_a_draw_by_doubt_stands_for_the_whole_pool():
    generator = np.random.default_rng(0)
    doubt, totals = (generator.random(30) ** 4).astype(np.float32), np.zeros(30)
    for _ in range(4000):
        rows, weights = draw_by_doubt(doubt, 1 - generator.random(30), 10)
        totals[rows] += weights
    np.testing.assert_allclose(totals / 4000, doubt, atol=0.02)
