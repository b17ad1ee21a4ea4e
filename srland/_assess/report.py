"""An assessment, as `srland assess` prints it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from .._wording import aligned
from . import PRECISION
from .assessment import Assessment
from .ratios import Estimate

_BY_CLASS = ("users_accuracy", "producers_accuracy", "area")


def _as_json(estimate: Estimate) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in estimate._asdict().items()}


def _by_class_as_json(estimates: Mapping[int, Estimate]) -> dict[int, dict[str, float | None]]:
    return {value: _as_json(estimate) for value, estimate in estimates.items()}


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
        """An interval's ends are rounded outwards, so that it never looks narrower than it is."""
        if math.isnan(estimate.value):
            return "none" if self.is_census else "no points"
        if self.is_census:
            return f"{estimate.value:,.{digits}f}"
        unit = 10**digits
        low = math.floor(estimate.low * unit * (1 + 1e-9)) / unit
        high = math.ceil(estimate.high * unit * (1 - 1e-9)) / unit
        return f"{estimate.value:,.{digits}f} ({low:,.{digits}f} to {high:,.{digits}f})"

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
        unclear, unanswered = self.missing.values()
        if self.is_census:
            yield f"{answered:,} pixels compared; a census has no error of sampling"
        else:
            yield f"{answered} points answered, {unclear} could not tell, {unanswered} unanswered"
            if unclear or unanswered:
                yield "the rest of each stratum stands for those; if they are the hard ones, this flatters"
        yield from self.caveats
        yield from ("", "error matrix, in shares of the area", *self._matrix())
        yield from ("", "by class" if self.is_census else "with 95% intervals", *self._classes())
        yield from ("", f"overall accuracy {self._figure(self.result.overall_accuracy, 3)}")
        if self.is_census:
            return
        more = self.more_points
        needs = f"about {more} more points, or {answered + more} in all" if more else "no more points"
        yield f"a precision of ±{self.precision:g} needs {needs}"
