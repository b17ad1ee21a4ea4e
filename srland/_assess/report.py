"""An assessment, as `srland assess` prints it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from .._kernels.jit import Doubles
from .._wording import aligned
from . import PRECISION
from .assessment import Assessment
from .quantities import QuantityAssessment
from .ratios import Estimate

_BY_CLASS = ("users_accuracy", "producers_accuracy", "area")
_OF_QUANTITY = {
    "rmse": "RMSE",
    "bias": "bias, mapped less measured",
    "r2": "R²",
    "mean": "mean",
    "total": "total",
}


def _as_json(estimate: Estimate) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in estimate._asdict().items()}


def _by_class_as_json(estimates: Mapping[int, Estimate]) -> dict[int, dict[str, float | None]]:
    return {value: _as_json(estimate) for value, estimate in estimates.items()}


def _figure(estimate: Estimate, digits: int, is_census: bool) -> str:
    """An interval's ends are rounded outwards, so that it never looks narrower than it is."""
    if math.isnan(estimate.value):
        return "none" if is_census else "no points"
    if is_census:
        return f"{estimate.value:,.{digits}f}"
    unit = 10**digits
    low = math.floor(estimate.low * unit + abs(estimate.low) * unit * 1e-9) / unit
    high = math.ceil(estimate.high * unit - abs(estimate.high) * unit * 1e-9) / unit
    return f"{estimate.value:,.{digits}f} ({low:,.{digits}f} to {high:,.{digits}f})"


def _counts(answered: int, missing: dict[str, int], is_census: bool) -> Iterator[str]:
    unclear, unanswered = missing.values()
    if is_census:
        yield f"{answered:,} pixels compared; a census has no error of sampling"
    else:
        yield f"{answered} points answered, {unclear} could not tell, {unanswered} unanswered"
        if unclear or unanswered:
            yield "the rest of each stratum stands for those; if they are the hard ones, this flatters"


class Report(NamedTuple):
    result: Assessment
    names: Mapping[int, str]
    pixels: Mapping[int, int]  # of each class on the map
    counted: Mapping[int, float]  # their area
    unit: str
    missing: dict[str, int]
    caveats: list[str]
    precision: float = PRECISION
    is_census: bool = False
    no_class: int = 0  # its value among the result's classes

    def lowered(self) -> "Report":
        """With each class 1 less, as the map has it."""

        def lower(values: Mapping[int, Any]) -> dict[int, Any]:
            return {value - 1: entry for value, entry in values.items()}

        by_class: dict[str, Any] = {name: lower(getattr(self.result, name)) for name in _BY_CLASS}
        result = replace(self.result, classes=self.result.classes - 1, **by_class)
        names, pixels, counted = map(lower, (self.names, self.pixels, self.counted))
        return self._replace(result=result, names=names, pixels=pixels, counted=counted, no_class=-1)

    @property
    def more_points(self) -> int:
        """For overall accuracy to reach ± `precision`. Its interval narrows with the root of the count."""
        overall = self.result.overall_accuracy
        answered = self.result.answered
        needed = answered * ((overall.high - overall.low) / 2 / self.precision) ** 2
        return max(0, math.ceil(min(needed, sum(self.pixels.values()))) - answered)

    def as_dict(self) -> dict[str, Any]:
        result = self.result
        return {
            "points": {"answered": result.answered, **self.missing},
            "overall_accuracy": _as_json(result.overall_accuracy),
            **{name: _by_class_as_json(getattr(result, name)) for name in _BY_CLASS},
            "area_unit": self.unit,
            "mapped_area": {value: self.counted.get(value, 0) for value in result.area},
            "mapped_pixels": {value: self.pixels.get(value, 0) for value in result.area},
            "class_names": {value: self.names[value] for value in result.area if value in self.names},
            "classes": result.classes.tolist(),
            "error_matrix": result.error_matrix.tolist(),
            "precision": self.precision,
            "more_points": self.more_points,
            "caveats": self.caveats,
        }

    def _title(self, value: int) -> str:
        return f"{value} {'(no class)' if value == self.no_class else self.names.get(value, '')}".strip()

    def _figure(self, estimate: Estimate, digits: int) -> str:
        return _figure(estimate, digits, self.is_census)

    def _matrix(self) -> Iterator[str]:
        classes = self.result.classes.tolist()
        matrix = self.result.error_matrix
        rows = [[f"{share:.4f}" for share in (*row, row.sum())] for row in (*matrix, matrix.sum(axis=0))]
        titles = [*map(self._title, classes), "total"]
        header = ["map \\ reference", *map(str, classes), "total"]
        return aligned([header, *([title, *row] for title, row in zip(titles, rows, strict=True))])

    def _classes(self) -> Iterator[str]:
        result = self.result
        total = sum(area.value for area in result.area.values())
        digits = 0 if self.unit == "pixels" else max(0, 4 - math.floor(math.log10(total)))
        areas = [f"area, {self.unit}", f"as mapped, {self.unit}", "pixels"]
        rows = [["class", "user's accuracy", "producer's accuracy", *areas]]
        for value, area in result.area.items():
            users = self._figure(result.users_accuracy[value], 3)
            producers = self._figure(result.producers_accuracy[value], 3)
            counted = f"{self.counted.get(value, 0):,.{digits}f}"
            pixels = f"{self.pixels.get(value, 0):,}"
            rows.append([self._title(value), users, producers, self._figure(area, digits), counted, pixels])
        return aligned([row[:-1] for row in rows] if self.unit == "pixels" else rows)

    def lines(self) -> Iterator[str]:
        answered = self.result.answered
        yield from _counts(answered, self.missing, self.is_census)
        yield from self.caveats
        yield from ("", "error matrix, in shares of the area", *self._matrix())
        yield from ("", "by class" if self.is_census else "with 95% intervals", *self._classes())
        yield from ("", f"overall accuracy {self._figure(self.result.overall_accuracy, 3)}")
        if self.is_census:
            return
        more = self.more_points
        needs = f"about {more} more points, or {answered + more} in all" if more else "no more points"
        yield f"a precision of ±{self.precision:g} needs {needs}"


class Quantity(NamedTuple):
    result: QuantityAssessment
    mapped_mean: float
    area: float
    missing: dict[str, int]
    mapped: Doubles  # at each point, or at some pixels of a census
    measured: Doubles

    def as_dict(self) -> dict[str, Any]:
        return {
            "points": {"answered": self.result.answered, **self.missing},
            **{name: _as_json(getattr(self.result, name)) for name in _OF_QUANTITY},
            "mapped_mean": self.mapped_mean,
            "area": self.area,
        }

    def lines(self, unit: str, is_census: bool) -> Iterator[str]:
        yield from _counts(self.result.answered, self.missing, is_census)
        notes = {
            "mean": f"as mapped, {self.mapped_mean:.5g}",
            "total": f"in value × {unit}, over {round(self.area, 4):,.12g} {unit}",
        }
        for name, title in _OF_QUANTITY.items():
            estimate = getattr(self.result, name)
            size = 10 * estimate.standard_error or abs(estimate.value) / 10 or 1
            digits = 3 if name == "r2" else min(max(0, 2 - math.floor(math.log10(size))), 15)
            figure = "none" if math.isnan(estimate.value) else _figure(estimate, digits, is_census)
            yield f"{title:28}{figure}   {notes.get(name, '')}".rstrip()


class QuantityReport(NamedTuple):
    quantities: dict[str, Quantity]
    unit: str
    caveats: list[str]
    is_census: bool = False

    def as_dict(self) -> dict[str, Any]:
        return {
            "quantities": {name: quantity.as_dict() for name, quantity in self.quantities.items()},
            "area_unit": self.unit,
            "total_unit": f"value × {self.unit}",
            "caveats": self.caveats,
        }

    def lines(self) -> Iterator[str]:
        for name, quantity in self.quantities.items():
            yield name if self.is_census else f"{name}, with 95% intervals"
            yield from (*quantity.lines(self.unit, self.is_census), "")
        yield from self.caveats
