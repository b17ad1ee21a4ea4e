"""The published examples, a slow definition, and the intervals' promises."""

import numpy as np
import pytest
from scipy import stats

from srland import assess
from srland._assess.assessment import assess_points
from srland._assess.ratios import Points


def pairs(estimates):
    return [estimate[:2] for estimate in estimates.values()]


def test_olofsson_and_others_2014():
    counts = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    mapped, reference = (np.repeat(index.ravel() + 1, counts.ravel()) for index in np.indices((4, 4)))
    result = assess(mapped, reference, mapped, {1: 200_000, 2: 150_000, 3: 3_200_000, 4: 6_450_000})
    hectares = [(21158, 6158), (11686, 3756), (285770, 15510), (581386, 16282)]
    np.testing.assert_allclose(np.multiply(pairs(result.area), [0.09, 0.09 * 1.96]), hectares, atol=1.5)
    users = [(0.8800, 0.0378), (0.7333, 0.0514), (0.9273, 0.0203), (0.9631, 0.0105)]
    producers = [(0.7487, 0.1088), (0.8472, 0.1298), (0.9345, 0.0175), (0.9616, 0.0094)]
    np.testing.assert_allclose(pairs(result.users_accuracy), users, atol=1e-4)
    np.testing.assert_allclose(pairs(result.producers_accuracy), producers, atol=1e-4)
    np.testing.assert_allclose(result.overall_accuracy[:2], (0.9465, 0.0094), atol=1e-4)
    np.testing.assert_allclose(result.error_matrix[0], [0.0176, 0, 0.0013, 0.0011], atol=1e-4)


def test_stehman_2014():
    mapped, reference = (
        [" ABCD".index(letter) for letter in text.replace(" ", "")]
        for text in (
            "AAAAAAABBB ABBBBBBBBB BBCCCCCCBB DDDDDDDDDD",
            "AAAAACBABC ABBBBBAABB CCCCCDDBBA DDDDDDDCCB",
        )
    )
    result = assess(mapped, reference, np.repeat([1, 2, 3, 4], 10), {1: 40000, 2: 30000, 3: 20000, 4: 10000})
    estimates = [result.overall_accuracy, result.users_accuracy[2], result.producers_accuracy[2]]
    estimates += [np.divide(result.area[value], 1e5) for value in (1, 3)]
    expected = [(0.63, 0.0846), (0.5745, 0.1248), (0.7941, 0.1165), (0.35, 0.0822), (0.20, 0.0643)]
    np.testing.assert_allclose([estimate[:2] for estimate in estimates], expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_ratio_estimator_with_unequal_pixels(seed):
    generator = np.random.default_rng(seed)
    strata = np.repeat(np.arange(5), generator.integers(2, 9, 5))
    mapped, reference = generator.integers(1, 4, (2, len(strata)))
    area = generator.uniform(1, 2, len(strata))
    sizes = generator.integers(9, 200, 5).astype(float)
    result = assess_points(mapped, reference, Points(strata, area, sizes), 1)

    def ratio(y, x):
        parts = []
        for stratum, size in enumerate(sizes):
            parts.append((size, (area * y)[strata == stratum], (area * x)[strata == stratum]))
        whole = sum(size * xs.mean() for size, _, xs in parts)
        value = sum(size * ys.mean() for size, ys, _ in parts) / whole
        terms = (
            size**2 * (1 - len(ys) / size) * np.var(ys - value * xs, ddof=1) / len(ys)
            for size, ys, xs in parts
        )
        return value, np.sqrt(sum(terms)) / whole

    checks = [(result.overall_accuracy, ratio(mapped == reference, 1))]
    for value in (1, 2, 3):
        both = (mapped == value) & (reference == value)
        checks += [(result.users_accuracy[value], ratio(both, mapped == value))]
        checks += [(result.producers_accuracy[value], ratio(both, reference == value))]
        checks += [(result.area[value], ratio(reference == value, 1))]
    for estimate, expected in checks:
        np.testing.assert_allclose(estimate[:2], expected, atol=1e-12)
        assert 0 <= estimate.low <= estimate.value <= estimate.high <= 1 and estimate.low < estimate.high


@pytest.mark.parametrize(("n", "wrong"), [(100, 0), (100, 3), (50, 25), (300, 40), (1000, 990)])
def test_one_stratum_gives_a_beta_interval(n, wrong):
    estimate = assess(np.ones(n), 1 + (np.arange(n) < wrong), np.ones(n), {1: 10**9}).overall_accuracy
    low = stats.beta.ppf(0.025, n - wrong, wrong + 0.7)
    high = stats.beta.ppf(0.975, n - wrong + 0.7, wrong) if wrong else 1
    np.testing.assert_allclose(estimate[2:], (low, high), atol=0.04 * (high - low))


def test_an_error_in_a_small_doubtful_stratum_does_not_rule_out_a_nearly_perfect_map():
    """All 100 errors of 100,000 pixels may lie among the 1,000 doubtful ones, and one be drawn."""
    strata = np.repeat([1, 2], [90, 10])
    estimate = assess(np.ones(100), 1 + (np.arange(100) == 99), strata, {1: 99_000, 2: 1000}).overall_accuracy
    assert estimate.value == pytest.approx(0.999) and estimate.high > 0.9999


def test_only_a_census_has_no_width():
    classes = np.repeat([1, 2], 5)
    for sizes in ({1: 5, 2: 6}, {1: 10**10, 2: 10**12}):
        result = assess(classes, classes, classes, sizes)
        assert all(
            estimate.low < estimate.high for estimate in (result.overall_accuracy, *result.area.values())
        )
    result = assess(classes, np.roll(classes, 1), classes, {1: 5, 2: 5})
    assert result.overall_accuracy == pytest.approx((0.8, 0, 0.8, 0.8))


@pytest.mark.parametrize("seed", range(40))
def test_no_interval_of_a_partial_sample_is_without_width(seed):
    generator = np.random.default_rng(seed)
    counts = generator.integers(2, 6, 1 + seed % 3)
    sizes = counts * np.append(50, generator.choice([1, 99], seed % 3))
    strata = np.repeat(range(len(counts)), counts)
    mapped, reference = generator.integers(1, 4, (2, len(counts)))[:, strata]
    result = assess(mapped, reference, strata, dict(enumerate(sizes)))
    by_class = (result.users_accuracy, result.producers_accuracy, result.area)
    estimates = [estimate for kind in by_class for estimate in kind.values()]
    for estimate in (result.overall_accuracy, *estimates):
        assert estimate.high - estimate.low > 1e-4


def test_no_answer_is_left_out_and_reported():
    strata = [1, 1, 1, 2, 2]
    sizes = {1: 300, 2: 100}
    with pytest.warns(UserWarning, match="1 of 5 points have no answer"):
        result = assess(strata, [1, 0, 2, 2, 2], strata, sizes)
    assert result.answered == 4 and result.overall_accuracy.value == 0.625


@pytest.mark.parametrize("answers", [0, 1])
def test_an_undersampled_stratum_could_hold_anything(answers):
    strata = [1] * 200 + [2] * answers
    with pytest.warns(UserWarning, match="1 of the 2 strata, with 20.0% of the map"):
        result = assess(strata, strata, strata, {1: 8000, 2: 2000})
    assert 0.78 < result.overall_accuracy.low < 0.8 and result.area[1].high == pytest.approx(10000)


def test_a_class_that_only_the_reference_has():
    result = assess([1, 1, 1, 1], [1, 1, 1, 9], list("aaaa"), {"a": 400})
    assert result.area[9].value == 100 and result.producers_accuracy[9].value == 0
    assert np.isnan(result.users_accuracy[9].value) and result.users_accuracy[9][2:] == (0, 1)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (([1, 1], [1], [1, 1], {1: 9}), "one entry for each"),
        (([1, 1], [1, 1], [1, 2], {1: 9}), "stratum 2 has 1 points, but sizes gives it no"),
        (([1, 1], [1, 1], [1, 1], {1: 1}), "has 2 points, but sizes gives it 1"),
        (([1, 1], [0, 0], [1, 1], {1: 9}), "no point has an answer"),
        (([1, 1], [1, 1], [1, 2], {1: 9, 2: 9}), "no stratum has 2 answers"),
        (([1, 1], [1, -1], [1, 1], {1: 9}), "classes count from 1"),
    ],
)
def test_bad_input_is_named(arguments, error):
    with pytest.raises(ValueError, match=error):
        assess(*arguments)
