"""The estimators for a quantity, against their plain definitions and by simulation."""

import numpy as np
import pytest
from scipy import stats

import srland
from benchmarks.intervals import quantity_coverage
from srland._assess.quantities import assess_values


def made_up(noise=0.3, skewed=False, shape=(60, 50)):
    """A biased map, and the truth."""
    generator = np.random.default_rng(1)
    true = generator.gamma(1, 10, shape) if skewed else generator.normal(0, 10, shape)
    return 0.8 * true + 3 + generator.normal(0, 10 * noise, shape), true


def at(raster, sample):
    return raster[tuple(sample.pixels.T)]


def test_the_figures_are_their_plain_definitions():
    mapped, true = made_up()
    mapped[:10] = np.nan
    sample = srland.draw_sample(mapped, 80)
    x, y = at(mapped, sample), at(true, sample)
    result = srland.assess_quantity(mapped, sample, y)
    slope = np.cov(x, y)[0, 1] / x.var(ddof=1)
    assert result.mean.value == pytest.approx(y.mean() + slope * (np.nanmean(mapped) - x.mean()))
    assert result.total == pytest.approx(2500 * np.array(result.mean))
    assert result.rmse.value == pytest.approx(np.sqrt(np.mean((x - y) ** 2)))
    assert result.bias[:2] == pytest.approx([np.mean(x - y), stats.sem(x - y) * np.sqrt(1 - 80 / 2500)])
    assert result.r2.value == pytest.approx(1 - np.mean((x - y) ** 2) / y.var())
    lines = (np.polyfit(np.delete(x, point), np.delete(y, point), 1) for point in range(80))
    left_out = [np.polyval(line, np.nanmean(mapped)) for line in lines]
    jackknife = np.sqrt(79 * np.var(left_out) * (1 - 80 / 2500))
    assert result.mean.standard_error == pytest.approx(jackknife, 0.02)


def test_a_pixel_of_twice_the_area_counts_as_two():
    x, y = (values[0] for values in made_up())
    areas = np.resize([1, 2], len(x))
    weighted = assess_values(x, y, areas * 0.5, 1e6, 9, 2.0, "depth")
    repeated = assess_values(x.repeat(areas), y.repeat(areas), np.ones(areas.sum()), 1e6, 9, 2.0, "depth")
    for name in ("rmse", "bias", "r2", "mean", "total"):
        assert getattr(weighted, name).value == pytest.approx(getattr(repeated, name).value)


@pytest.mark.parametrize("n", [50, 200])
@pytest.mark.parametrize(("noise", "skewed"), [(0.1, False), (3, False), (0.3, True), (3, True)])
def test_the_intervals_hold_the_truth(noise, skewed, n):
    mapped, true = made_up(noise, skewed)
    held, against_no_map = quantity_coverage(mapped.ravel(), true.ravel(), n, 300)
    assert held.min() > 0.91
    assert held.max() < 0.995
    assert against_no_map < (0.45 if noise < 1 else 1.03)


def test_zero_and_negative_values_are_drawn_and_no_data_is_not():
    values = np.ma.masked_equal([[0, -1.5, np.nan], [np.inf, 7, 2]], 7)
    assert sorted(srland.draw_sample(values, 3).pixels.tolist()) == [[0, 0], [0, 1], [1, 2]]
    both = {"a": np.dstack([values.filled(np.nan), [[1, 1, 1], [1, 1, np.nan]]])}
    assert sorted(srland.draw_sample(both, 2).pixels.tolist()) == [[0, 0, 0], [0, 0, 1]]


def test_whole_numbers_are_classes_unless_said_otherwise():
    values = np.resize([0.0, 1, 2, np.nan], (8, 8))
    by_class = srland.draw_sample(values, 10)
    assert by_class.sizes == {1: 16, 2: 16}
    with pytest.raises(ValueError, match="quantity=True"):
        srland.assess_quantity(values, by_class, at(values, by_class))
    whole = srland.draw_sample(values.tolist(), 48, quantity=True)
    assert srland.assess_quantity(values, whole, at(values, whole) + 1).total == pytest.approx(
        (96, 0, 96, 96)
    )


def test_a_flat_map_or_one_of_other_pixels_leaves_the_mean_to_the_measurements():
    mapped, true = made_up()
    sample = srland.draw_sample(mapped, 60)
    y = at(true, sample)
    assert srland.assess_quantity(0 * mapped + 0.1, sample, y).mean.value == pytest.approx(y.mean())
    mapped[mapped > 10] = np.nan
    with pytest.warns(srland.SrlandWarning, match="not the 3000 that were sampled"):
        result = srland.assess_quantity(mapped, sample, y)
    assert result.total.value == pytest.approx(3000 * y.mean())
    assert result.bias.value == pytest.approx(np.nanmean(at(mapped, sample) - y))


def test_missing_and_constant_measurements_are_reported():
    mapped, _ = made_up()
    sample = srland.draw_sample(mapped, 6)
    with pytest.warns(srland.SrlandWarning, match="1 of 6 points have no answer"):
        assert srland.assess_quantity(mapped, sample, [1, 2, 4, 3, 0, np.nan]).answered == 5
    with pytest.warns(srland.SrlandWarning, match="is 0 at all but 0 of"):
        assert np.isnan(srland.assess_quantity(mapped, sample, np.zeros(6)).r2.value)
    with pytest.raises(ValueError, match="needs 4"):
        srland.assess_quantity(mapped, sample.pixels[:3], [1, 2, 3])
    with pytest.raises(ValueError, match="the sample has 6 points"):
        srland.assess_quantity(mapped, sample, [1, 2, 3])
