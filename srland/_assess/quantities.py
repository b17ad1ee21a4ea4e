"""A quantity's mean and total, and the errors of its map, from an equal-probability sample.

The mean is the regression estimator of Särndal, Swensson and Wretman (1992), with the map as its auxiliary
variable. Each figure is close to a mean of one term for each point, whose moments give its interval.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._checks import warn
from .._errors import failing_as
from .._kernels.jit import Doubles
from .ratios import TAIL, Estimate
from .sampling import WHOLE_MAP, Maps, Sample, value_blocks

_FEWEST = 4  # points, for a line through them to leave a spread
_RARE = 10  # points. A quantity that is found at fewer has tails that the sample cannot show.


@dataclass(frozen=True, eq=False)
class QuantityAssessment:
    """Each estimate has a `value`, a `standard_error`, and a 95% interval from `low` to `high`.

    Attributes:
        bias: The mean of mapped less measured.
        r2: 1 less the mean squared error over the variance of the true values.
        mean: The quantity's true mean over the map.
        total: That times the map's pixels.
        answered: The points that were used.
    """

    rmse: Estimate
    bias: Estimate
    r2: Estimate
    mean: Estimate
    total: Estimate
    answered: int

    def __str__(self) -> str:
        value, _, low, high = self.mean
        errors = f"RMSE {self.rmse.value:.4g}, bias {self.bias.value:+.4g}, R² {self.r2.value:.3f}"
        return f"{errors}, mean {value:.4g} (95%: {low:.4g} to {high:.4g}), from {self.answered} points"


def _estimate(value: float, terms: Doubles, pixels: float) -> Estimate:
    """Student's interval, lengthened on the side of the terms' skew by Hall's (1992) transformation.

    Heavy tails make the variance itself unsure, so they cost degrees of freedom, by Satterthwaite's rule.
    """
    count = len(terms)
    error = terms.std(ddof=1) * np.sqrt(max(1 / count - 1 / pixels, 0))
    if not error:
        return Estimate(*map(float, (value, 0, value, value)))
    scores = (terms - terms.mean()) / terms.std()
    reach = scipy.special.stdtrit(min(count - 1, 2 * count / max(np.mean(scores**4) - 1, 1)), 1 - TAIL)
    skew = np.mean(scores**3) / 3 / np.sqrt(count)
    shifted = np.array([reach, -reach]) - skew / 2
    roots = np.cbrt(1 + 3 * skew * shifted)
    below, above = np.maximum(3 * np.abs(shifted) / (roots**2 + roots + 1), reach)
    return Estimate(*map(float, (value, error, value - below * error, value + above * error)))


def _errors(mapped: Doubles, measured: Doubles, areas: Doubles, pixels: float) -> list[Estimate]:
    """RMSE, bias and R²."""
    weights = areas / areas.mean()
    errors = mapped - measured
    deviations = measured - np.mean(weights * measured)
    bias, square, variance = (np.mean(weights * values) for values in (errors, errors**2, deviations**2))
    squares = _estimate(square, weights * (errors**2 - square), pixels)
    root, _, low, high = np.sqrt(np.maximum(squares, 0)).tolist()
    rmse = Estimate(root, squares.standard_error / (2 * root or 1), low, high)
    r2 = Estimate(*[np.nan] * 4)
    if np.ptp(measured):
        ratio = square / variance
        r2 = _estimate(1 - ratio, weights * (ratio * deviations**2 - errors**2) / variance, pixels)
    return [rmse, _estimate(bias, weights * (errors - bias), pixels), r2._replace(high=min(r2.high, 1.0))]


def _mean(mapped: Doubles, measured: Doubles, areas: Doubles, pixels: float, map_mean: float) -> Estimate:
    """The line through the points, at the map's own mean. Each residual is as if its point were left out."""
    weights = areas / areas.sum()
    design = np.ones((len(mapped), 1))
    if np.isfinite(map_mean) and np.ptp(mapped):
        design = np.column_stack([design, (mapped - map_mean) / mapped.std()])
    solver = np.linalg.pinv(design * np.sqrt(weights)[:, None]) * np.sqrt(weights)
    line = solver @ measured
    leverages = np.sum(design * solver.T, axis=1)
    residuals = (measured - design @ line) / np.maximum(1 - leverages, 1e-6)
    return _estimate(line[0], len(mapped) * solver[0] * residuals, pixels)


def assess_values(
    mapped: Doubles, measured: Doubles, areas: Doubles, pixels: float, area: float, map_mean: float, name: str
) -> QuantityAssessment:
    """From points drawn among so many `pixels`. With a `map_mean` of NaN the map gives the mean no help."""
    is_told = np.isfinite(measured)
    is_pair = is_told & np.isfinite(mapped)
    if is_pair.sum() < _FEWEST:
        raise ValueError(
            f"{is_pair.sum()} points have {name} both measured and mapped, but an estimate needs {_FEWEST}; "
            "fill in more points of the sample"
        )
    usual = np.median(measured[is_told])
    if (others := np.count_nonzero(measured[is_told] != usual)) < min(_RARE, is_told.sum() / 2):
        warn(
            f"{name} is {usual:g} at all but {others} of the points, so its intervals may be far too narrow; "
            "measure a larger sample"
        )
    mean = _mean(mapped[is_told], measured[is_told], areas[is_told], pixels, map_mean)
    rmse, bias, r2 = _errors(mapped[is_pair], measured[is_pair], areas[is_pair], pixels)
    total = Estimate(*(area * part for part in mean))
    return QuantityAssessment(rmse, bias, r2, mean, total, int(is_told.sum()))


class CensusSums:
    """Over the pixels that have both a mapped and a true value, a block at a time."""

    def __init__(self) -> None:
        self.pixels = 0
        self._sums = np.zeros(6)

    def add(self, mapped: Doubles, true: Doubles, areas: Doubles) -> None:
        errors = mapped - true
        is_pair = np.isfinite(errors)
        terms = np.ones(len(true)), mapped, errors, errors**2, true, true**2
        self._sums += [term[is_pair] @ areas[is_pair] for term in terms]
        self.pixels += int(is_pair.sum())

    def assessment(self) -> tuple[QuantityAssessment, float, float]:
        """With the map's own mean, and the area."""
        area = float(self._sums[0])
        map_mean, bias, square, mean, true_square = (self._sums[1:] / area).tolist()
        variance = true_square - mean**2
        r2 = 1 - square / variance if variance > 1e-14 * true_square else np.nan
        figures = {"rmse": square**0.5, "bias": bias, "r2": r2, "mean": mean, "total": mean * area}
        exact = {name: Estimate(value, 0.0, value, value) for name, value in figures.items()}
        return QuantityAssessment(**exact, answered=self.pixels), map_mean, area


@failing_as()
def assess_quantity(quantity_map: Any, sample: Sample | ArrayLike, measured: ArrayLike) -> QuantityAssessment:
    """A map's errors, and the quantity's mean and total, from a random sample. Never teach that sample.

    Args:
        quantity_map: (rows, cols) with NaN for no-data, or a mapping of those by name. It may be a later map
            than the one sampled.
        sample: From `draw_sample`; or pixels that you drew at random, with every one equally likely.
        measured: The true value at each. NaN is no answer: it is left out, with a warning.
    """
    maps = Maps(quantity_map, quantity=True)
    if any(len(raster.shape) > 2 for raster in maps.maps):
        raise ValueError("the map has several quantities; assess each by itself, as quantity_map[:, :, 0]")
    if isinstance(sample, Sample) and list(sample.sizes) != [WHOLE_MAP]:
        raise ValueError("the sample was drawn by class, which leaves out 0; draw one with quantity=True")
    pixels = maps.layout.pixels(sample.pixels if isinstance(sample, Sample) else sample)
    values = np.ma.filled(np.ma.asanyarray(measured, np.float64), np.nan)
    if values.shape != pixels.shape:
        raise ValueError(f"measured has shape {values.shape}, but the sample has {len(pixels)} points")
    if lacking := np.count_nonzero(~np.isfinite(values)):
        warn(f"{lacking} of {len(values)} points have no answer; the others stand for them")
    mapped = np.full(len(pixels), np.nan)
    count = 0
    map_sum = 0.0
    for position in maps.layout.order:
        for window, block in value_blocks(maps.maps[position]):
            on_canvas = window.lowered(maps.layout.frames[position].top)
            inside, within = on_canvas.locate(pixels, maps.layout.columns)
            mapped[inside] = block[within]
            count += int(np.isfinite(block).sum())
            map_sum += np.nansum(block)
    map_mean = map_sum / max(count, 1)
    if not isinstance(sample, Sample):
        if unmapped := np.count_nonzero(np.isnan(mapped)):
            warn(f"{unmapped} points are where the map has no value, so they are left out")
        values = np.where(np.isnan(mapped), np.nan, values)
    elif count != sample.sizes[WHOLE_MAP] or np.isnan(mapped).any():
        warn(other_pixels(count, sample.sizes[WHOLE_MAP]))
        count = sample.sizes[WHOLE_MAP]
        map_mean = np.nan
    return assess_values(mapped, values, np.ones(len(mapped)), count, count, map_mean, "the quantity")


def other_pixels(mapped: int, sampled: int) -> str:
    return (
        f"this map's {mapped} pixels with a value are not the {sampled} that were sampled; the mean and the "
        "total are for those, from the measurements alone, and the errors are of points that have a value"
    )
