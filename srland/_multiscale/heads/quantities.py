"""The head for quantities: a standardised target for each, and from its score a value and an interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..._kernels.jit import Doubles, Floats
from ..._learner.map_source import Axis, LayerName, PixelForm

LEVEL = 0.9
_LEAST_SKEW = 0.3  # for a square root to be taken
_ROOT_SHIFT = 0.1  # of the mean, so that the root is not too steep at 0
_ALLOWANCE = 1.04  # Held-out errors run small, since the weights were learnt from the same plots.
_SLACK = 0.1  # How far a row of fractions may miss its total, as shares that were judged by eye do.


class Limits(NamedTuple):
    """What the user has said of the values."""

    low: float = -np.inf
    high: float = np.inf
    are_fractions: bool = False

    def total(self, values: Doubles) -> float:
        """Of fractions: 1, or 100 if they are in per cent."""
        return 100.0 if np.nanmax(np.nansum(values, axis=1), initial=0) > 2 else 1.0

    def check(self, values: Doubles) -> None:
        """(rows, quantities), with NaN for what was not measured."""
        if len(outside := values[(values < self.low) | (values > self.high)]):
            raise ValueError(f"a value is {outside[0]:g}, but the bounds are {self.low:g} to {self.high:g}")
        if not self.are_fractions or not len(values):
            return
        if values.shape[1] < 2 or (values < 0).any():
            raise ValueError("fractions need two values or more for each place, and none below 0")
        sums = np.nansum(values, axis=1)
        misses = sums / self.total(values) - 1
        if len(wrong := sums[(misses > _SLACK) | ((misses < -_SLACK) & np.isfinite(values).all(axis=1))]):
            raise ValueError(
                f"some fractions sum to {wrong[0]:g}, but all must sum to about 1, or all to about 100; add "
                "a value for the rest of the ground"
            )


def _skews(values: Doubles) -> Doubles:
    centred = values - np.nanmean(values, axis=0)
    return np.nanmean(centred**3, axis=0) / np.maximum(np.nanmean(centred**2, axis=0) ** 1.5, 1e-300)


class Standardisation(NamedTuple):
    """For each quantity. One that is skewed, as biomass is, is mapped by its square root."""

    shift: Doubles  # that is added before the root, or NaN for no root
    centre: Doubles
    scale: Doubles
    low: Doubles
    high: Doubles
    total: Doubles  # of fractions, or else NaN

    @classmethod
    def of(cls, values: Doubles, limits: Limits) -> Self:
        values = np.where(np.isnan(values).all(axis=0), 0, values)
        least = np.nanmin(values, axis=0)
        has_root = (least >= 0) & (_skews(values) > _LEAST_SKEW) & (not limits.are_fractions)
        shift = np.where(has_root, _ROOT_SHIFT * np.nanmean(values, axis=0), np.nan)
        rooted = _rooted(values, shift)
        scale = np.nanstd(rooted, axis=0)
        total = np.full(len(shift), limits.total(values) if limits.are_fractions else np.nan)
        if limits.are_fractions:
            scale[:] = np.sqrt(np.mean(scale**2))
        # Several zeros, and nothing below them, show a quantity that cannot be negative.
        is_amount = has_root | ((least == 0) & ((values == 0).sum(axis=0) > 1)) | limits.are_fractions
        low = np.where(is_amount, max(limits.low, 0), limits.low)
        return cls(shift, np.nanmean(rooted, axis=0), scale, low, np.fmin(total, limits.high), total)

    def limits(self) -> Limits:
        """Those that it was made with. A least of 0 alone is left out, since the values may have shown it."""
        if np.isfinite(self.total[0]):
            return Limits(are_fractions=True)
        low, high = float(self.low.min()), float(self.high.max())
        return Limits(low, high) if low or high < np.inf else Limits()

    def targets(self, values: Doubles) -> Doubles:
        return (_rooted(values, self.shift) - self.centre) / np.where(self.scale > 0, self.scale, 1)

    def values(self, scores: Any, variance: Any = 0) -> Doubles:
        """The mean of a square takes in the `variance` of its root."""
        values = scores * self.scale + self.centre
        if not np.isnan(self.shift).all():
            squares = np.square(np.maximum(values, 0)) + variance * self.scale**2 - self.shift
            values = np.where(np.isnan(self.shift), values, squares)
        return values


def _rooted(values: Doubles, shift: Doubles) -> Doubles:
    return np.where(np.isnan(shift), values, np.sqrt(np.abs(values + shift)))


def _on_simplex(values: Doubles, total: float) -> Doubles:
    """The nearest values that are not negative and have this sum."""
    falling = -np.sort(-values, axis=1)
    excess = (falling.cumsum(axis=1) - total) / np.arange(1, values.shape[1] + 1)
    return np.maximum(values - excess.max(axis=1, keepdims=True), 0)


def _inward(bounds: Doubles, sign: int) -> Floats:
    """The nearest float32 that is within each. That of 0.3 is above it."""
    nearest = bounds.astype(np.float32)
    return np.where(sign * nearest < sign * bounds, np.nextafter(nearest, np.float32(sign * np.inf)), nearest)


def even_doubt(scores: Floats, variance: Floats) -> Floats:
    """Every place is as doubtful as any other, so queries go by the variance alone."""
    return np.ones(len(scores), np.float32)


def half_width(errors: Doubles, level: float) -> float:
    """Of an interval, from the sizes of held-out errors.

    Their quantile suits any distribution but needs many, and Student's suits few. It takes the larger.
    """
    errors = np.abs(errors[np.isfinite(errors)])
    if len(errors) < 2:
        return np.inf
    students = stdtrit(len(errors) - 1, (1 + level) / 2) * np.sqrt(np.mean(errors**2))
    return float(max(students, np.quantile(errors, level, method="weibull")))


@dataclass(frozen=True, eq=False)
class QuantityHead:
    layers: ClassVar[Sequence[LayerName]] = ("value", "low", "high")

    standardisation: Standardisation
    names: Sequence[str] | None  # None for one quantity that came without an axis
    misfit: Doubles  # for each target, the mean square of its held-out errors
    errors: Doubles  # (rows, targets): those errors, over their deviations if `has_variance`
    has_variance: bool = True  # New scenes have none.
    level: float = LEVEL

    def at_level(self, level: Any) -> Self:
        if not (isinstance(level, Real) and 0 < float(level) < 1):
            raise ValueError(f"level is {level!r} but must be a probability between 0 and 1, such as 0.9")
        return replace(self, level=float(level))

    @cached_property
    def _half_widths(self) -> Doubles:
        return _ALLOWANCE * np.array([half_width(errors, self.level) for errors in self.errors.T])

    def pixel_form(self, layer: LayerName) -> PixelForm:
        return PixelForm(
            np.dtype(np.float32), np.nan, None if self.names is None else Axis("quantity", self.names)
        )

    def needs_variance(self, layer: LayerName) -> bool:
        return layer != "value" and self.has_variance

    def conclude(
        self, layer: LayerName, scores: NDArray[Any], variance: Any, seen: Any = None
    ) -> NDArray[Any]:
        standardisation = self.standardisation
        scores = scores[:, : len(standardisation.centre)]
        values = standardisation.values(scores, self.misfit)
        if np.isfinite(standardisation.total[0]):
            values = _on_simplex(values, standardisation.total[0])
        if layer != "value":
            widths = self._half_widths * (np.sqrt(variance)[:, None] if self.has_variance else 1)
            sign, extreme = (-1, np.fmin) if layer == "low" else (1, np.fmax)
            with np.errstate(invalid="ignore"):  # One value has no spread, and an endless interval.
                ends = np.where(
                    np.isinf(widths), sign * widths, standardisation.values(scores + sign * widths)
                )
            values = extreme(values, ends)
        values = values.clip(_inward(standardisation.low, 1), _inward(standardisation.high, -1))
        return values[:, 0] if self.names is None else values

    def at_answers(self, layer: LayerName, labels: NDArray[Any]) -> None:
        """Measurements have noise, so the map need not pass through them."""
