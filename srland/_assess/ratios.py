"""The one estimator: the ratio hits / (hits + misses) over a stratified sample, and its interval.

The value and its standard error are those of Stehman (2014). ±1.96 of those errors fails on good maps, and
has no width when no error is seen. So the interval is Jeffreys's, carried over to strata. Part of a miss is
added for the lower bound, and of a hit for the upper, where it could be hiding. None is added the other way:
in a large stratum it would outweigh the errors seen in small ones. The bounds are then the ratios R at which
hits − R × (hits + misses) is 2.5% likely to be below 0, or above. That sum's distribution is taken to be the
shifted gamma with its first three moments.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from .._kernels.jit import Doubles, Flags
from .design import FEWEST

TAIL = 0.025


class Pseudocounts(NamedTuple):
    """The pseudo-counts by which an interval allows for what the sample did not show."""

    points: float  # added on a bound's own side: hits for the upper one, and misses for the lower
    power: float  # of a point's weight, by which they are shared among the strata


# Errors lie mostly where the design puts its points. Seeing few is stronger evidence when the design sought
# them out by confidence. A class's omissions hide in the largest strata.
OVERALL = Pseudocounts(0.7, -0.5)
OVERALL_WITH_CONFIDENCE = Pseudocounts(0.5, -0.5)
BY_CLASS = Pseudocounts(0.8, 1)


class Estimate(NamedTuple):
    """A value with its standard error and 95% interval."""

    value: float
    standard_error: float
    low: float
    high: float


class Points(NamedTuple):
    """The answered points of a sample."""

    stratum: NDArray[np.intp]  # from 0
    area: Doubles  # of each one's pixel
    sizes: Doubles  # the pixels in each stratum

    @property
    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.stratum, minlength=len(self.sizes))

    @property
    def is_undersampled(self) -> Flags:
        """For each stratum, whether it has too few answers to tell anything of its spread."""
        return self.counts < np.minimum(self.sizes, FEWEST)

    @property
    def weights(self) -> Doubles:
        """The area that each point stands for."""
        return self.area * (self.sizes / np.maximum(self.counts, 1))[self.stratum]

    def sums(self, values: NDArray[Any]) -> Doubles:
        """(..., points) to (..., strata)."""
        return values @ (self.stratum[:, None] == np.arange(len(self.sizes))).astype(np.float64)


class Outcomes(NamedTuple):
    """Each is (ratios, points). The last three say where another answer could be a hit, a miss or neither."""

    hit: Flags
    miss: Flags
    may_hit: Flags
    may_miss: Flags
    may_leave: Flags


def _standard_errors(points: Points, outcomes: Outcomes, values: Doubles, totals: Doubles) -> Doubles:
    """A stratum's lone answer varies about the whole sample's ratio."""
    counts = np.maximum(points.counts, 1)
    residuals = points.area * (outcomes.hit - values[:, None] * (outcomes.hit | outcomes.miss))
    residuals -= (points.sums(residuals) / counts * (counts > 1))[:, points.stratum]
    variances = points.sums(residuals**2) / np.maximum(counts - 1, 1)
    return np.sqrt(variances @ (points.sizes * (points.sizes - counts) / counts)) / totals


def _chance_below_zero(mean: Doubles, variance: Doubles, third: Doubles) -> Doubles:
    deviation = np.sqrt(np.maximum(variance, 1e-60))
    skew = np.clip(np.abs(third) / deviation**3, 0.01, 4)
    shape = 4 / skew**2
    sign = np.where(third < 0, -1, 1)
    chance = scipy.special.gammainc(shape, np.maximum(shape - sign * mean / deviation * np.sqrt(shape), 0))
    return np.where(third < 0, 1 - chance, chance)


def _as_shares(values: Doubles) -> Doubles:
    return values / np.maximum(values.sum(axis=-1, keepdims=True), 1e-300)


def _bounds(points: Points, outcomes: Outcomes, prior: Pseudocounts) -> Doubles:
    """(2, ratios). An undersampled stratum counts as all misses for the lower one, and hits for the upper."""
    counts = np.maximum(points.counts, 1)
    is_short = points.is_undersampled
    area = np.where(is_short, points.area.mean(), points.sums(points.area) / counts) / points.area.mean()
    shares = points.sizes / points.sizes.sum()
    unknown = (shares * area)[is_short].sum()
    shares = shares * ~is_short
    unsampled = 1 - counts / points.sizes
    cover = (points.sizes / counts) ** prior.power * unsampled * ~is_short
    seen = np.array([outcomes.hit, outcomes.miss])
    unseen = points.sums(np.array([outcomes.may_hit, outcomes.may_miss])) * cover
    unseen = _as_shares(np.where(unseen.any(axis=2, keepdims=True), unseen, counts * cover))
    neither = prior.points * _as_shares(points.sums(seen & outcomes.may_leave) * cover)
    # From here on, arrays are by hit or miss, bound, ratio and stratum.
    unseen = unseen[:, None] * (prior.points * (1 - np.eye(2)))[:, :, None, None]
    total = counts + unseen.sum(axis=0) + neither
    relative = points.area / points.area.mean()
    moments = [(points.sums(seen[:, None] * relative**k) + unseen * area**k) / total for k in (1, 2, 3)]
    freedom = np.maximum(total - 1, 1)  # This makes a small stratum's variance unbiased.
    variance_scale = shares**2 * unsampled / freedom
    third_scale = 2 * shares**3 * unsampled**2 / freedom / (freedom + 1)

    ratio = np.full((2, len(outcomes.hit)), 0.5)
    is_upper = np.array([[0], [1]])
    for step in range(2, 36):  # bisection, of all the bounds at once
        hit, miss = 1 - ratio[:, :, None], -ratio[:, :, None]
        m1, m2, m3 = (hits * hit**k + misses * miss**k for k, (hits, misses) in enumerate(moments, 1))
        mean = m1 @ shares + unknown * (is_upper - ratio)
        variance = ((m2 - m1 * m1) * variance_scale).sum(axis=2)
        third = ((m3 - m1 * (3 * m2 - 2 * m1 * m1)) * third_scale).sum(axis=2)
        is_below = _chance_below_zero(mean, variance, third) < np.where(is_upper, 1 - TAIL, TAIL)
        ratio += np.where(is_below, 1, -1) * 0.5**step
    return ratio.round(10)


def estimate_ratios(points: Points, outcomes: Outcomes, prior: Pseudocounts) -> list[Estimate]:
    """A ratio with neither hit nor miss is NaN, between 0 and 1."""
    hits = outcomes.hit @ points.weights
    totals = (outcomes.hit | outcomes.miss) @ points.weights
    with np.errstate(divide="ignore", invalid="ignore", under="ignore"):
        values = hits / totals
        errors = _standard_errors(points, outcomes, values, totals)
        low, high = _bounds(points, outcomes, prior)
    low = np.where(totals, np.minimum(low, values), 0)
    high = np.where(totals, np.maximum(high, values), 1)
    return [Estimate(*row) for row in np.transpose([values, errors, low, high]).tolist()]
