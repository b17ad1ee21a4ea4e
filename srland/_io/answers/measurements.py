"""The step that makes measurements of the values: a row of numbers for each line, feature or raster pixel."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._learner.class_ids import FieldAnswers, field_answers
from ..._wording import plural, tidy
from ..survey import Survey
from . import cells
from .checks.years import warn_of_other_years
from .entries import NO_DATA, Entry, Placement, Problem, Stray, count_strays, fail
from .files import read_tables, warn_of_sample
from .placement import Purpose, place
from .rasters import is_raster
from .table import AnswerTable, ReadOptions

_AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")  # Its mark may part thousands.
_FILLS = (-999, -999.9, -9999, -9999.9, -99999, -999999, -32767, -32768)
_UNKNOWN = np.inf  # "?", which unlike a blank says that the place was visited, and overrules a value
Pixels = NDArray[np.int64]


def _decimal_marks(texts: Sequence[str]) -> set[str]:
    """Those of the numbers that leave no doubt."""
    clear = (text for text in set(texts) if cells.number(text) is not None and not _AMBIGUOUS.fullmatch(text))
    return {
        match[1] for text in clear if (match := re.search(r"([.,])\d+$", text)) and text.count(match[1]) == 1
    }


def _column_values(table: AnswerTable, column: str, problems: list[Problem]) -> Iterator[float]:
    """Whether 1,234 has decimals is told by the column's other numbers, the table's, or the format."""
    texts = [tidy(str(row.attributes.get(column, ""))) for row in table.rows]
    if all(text.endswith("%") for text in texts if re.search(r"[1-9]", text)):
        texts = [text.removesuffix("%").strip() for text in texts]
    doubtful = [text for text in texts if _AMBIGUOUS.fullmatch(text)]
    marks = _decimal_marks(texts)
    if doubtful and not marks:
        marks = _decimal_marks([cell for row in table.rows for cell in row.attributes.values()])
        marks |= {"."} if table.decimal_point else set()
    wholes = [int(text) for text in texts if re.fullmatch(r"[1-9]\d{0,2}", text)]
    if doubtful and not marks and "," in doubtful[0] and max(wholes, default=0) < 100:
        marks = {","}  # Semicolons or tabs part the cells, and no value comes near a thousand.
    if doubtful and not marks and not wholes:
        marks = {"."}
        warn(f"{table.path}: numbers such as {doubtful[0]} in `{column}` are read as decimals, not thousands")
    for row, text in zip(table.rows, texts, strict=True):
        value = cells.number(text)
        start = f"{row.where}: {column} is {text[:40]!r}"
        if (match := _AMBIGUOUS.fullmatch(text)) and match[1] not in marks:
            whole = text.replace(match[1], "")
            problems.append(Problem(f"{start}, which is ambiguous; write {whole}, or for decimals {text}0"))
        elif value is None and text.strip("? ") and not cells.is_empty(text.upper().strip(".–—")):
            problems.append(Problem(f"{start} but must be a plain number, or be empty if not measured"))
        yield float(value) if value is not None else _UNKNOWN if text.startswith("?") else np.nan


def _without_fills(path: Path, values: NDArray[Any]) -> NDArray[Any]:
    """A code for "no value" is one only if no true value comes near it."""
    is_fill = np.isin(values, np.array(_FILLS, values.dtype))
    is_extreme = np.isfinite(values) & (np.abs(values) > 1e30)
    is_fill &= values < 2 * np.fmin.reduce(np.where(is_fill | is_extreme, 0, values), axis=0, initial=0)
    if len(fills := values[is_fill | is_extreme]):
        warn(f"{path} has {plural(len(fills), 'value')} of {fills[0]:g}, read as not measured")
    return np.where(is_fill | is_extreme, np.nan, values)


def row_measurements(
    table: AnswerTable, quantities: Sequence[str], survey: Survey, purpose: Purpose = "teaching"
) -> Placement:
    columns = [cells.find_field(table.columns, quantity) for quantity in quantities]
    keys = list(map(cells.column_key, table.columns))
    values = np.full((len(table.rows), len(quantities)), np.nan)
    problems = list[Problem]()
    for index, (quantity, column) in enumerate(zip(quantities, columns, strict=True)):
        if column is None:
            continue
        is_clear = table.columns.count(quantity) == 1 or keys.count(keys[column]) == 1
        if not is_clear or columns.count(column) > 1:
            raise ValueError(f"{table.path}: it is not clear which column is `{quantity}`; rename them")
        values[:, index] = list(_column_values(table, table.columns[column], problems))
    measured = {}
    for row, numbers in zip(table.rows, _without_fills(table.path, values), strict=True):
        try:
            if not np.isnan(numbers).all() or (purpose == "reference" and row.sample_key):
                revision = cells.revision(row.cells.get("revision", ""), table.decimal_point)
                measured[row.where] = {"value": numbers, "revision": revision}
        except ValueError as error:
            problems.append(Problem(f"{row.where}: {error}"))
    rows = [row._replace(value="measured") for row in table.rows if row.where in measured]
    placement = Placement.of(place(table._replace(rows=rows), survey, purpose), survey.layout)
    entries = [entry._replace(**measured[entry.where]) for entry in placement.entries]
    warn_of_other_years(table, entries, survey)
    strays = [stray._replace(value=measured[stray.where]["value"]) for stray in placement.strays]
    return placement._replace(entries=entries, strays=strays, problems=problems + placement.problems)


def _raster_measurements(table: AnswerTable, survey: Survey) -> Placement:
    placement = Placement.of(place(table, survey), survey.layout)
    entries = [entry._replace(value=_without_fills(table.path, entry.value)) for entry in placement.entries]
    if not any(len(entry.pixels) for entry in entries):
        warn(f"{table.path} has no value on the scene; it may be for another area")
    return placement._replace(entries=entries)


class MeasurementSet:
    """Measurements that are on the scene, but may still lie on no-data. They never conflict."""

    def __init__(
        self, sources: Sequence[Path | AnswerTable], survey: Survey, options: ReadOptions, strict: bool
    ) -> None:
        self.quantities = options.quantities
        self._layout = survey.layout
        self._strict = strict
        placements = []
        tables = list(read_tables(sources, survey, options))
        for table in tables:
            if is_raster(table):
                placements.append(_raster_measurements(table, survey))
            else:
                placements.append(row_measurements(table, self.quantities, survey))
        warn_of_sample([row.where for table in tables for row in table.rows if row.sample_key])
        columns = [
            name for table in tables for name in (self.quantities if is_raster(table) else table.columns)
        ]
        for quantity in self.quantities:
            if columns and cells.find_field(columns, quantity) is None:
                paths = " and ".join(dict.fromkeys(str(table.path) for table in tables))
                raise cells.no_label(paths, dict.fromkeys(columns), (quantity,))
        self.entries, self._strays, problems, self._causes, _ = Placement.joined(*placements)
        fail([*problems, *self._refusals(self._strays)])
        if self._strays and not self.entries:
            self.resolve()  # It says why nothing is left.

    def _refusals(self, strays: list[Stray]) -> list[str]:
        return [f"{stray.where}: {stray.why}" for stray in strays] if self._strict else []

    def check_bounds(self, low: float, high: float) -> None:
        fail(
            [
                f"{entry.where}: {outside[0]:g} is outside the bounds, {low:g} to {high:g}"
                for entry in self.entries
                if len(
                    outside := entry.value[
                        (entry.value < low) | ((high < entry.value) & (entry.value < _UNKNOWN))
                    ]
                )
            ]
        )

    def _pixels(self, entry: Entry) -> Pixels:
        rows, columns = np.divmod(entry.pixels, self._layout.frames[entry.scene].right)
        return self._layout.joined(np.full(len(rows), entry.scene), rows, columns)

    def _plots(self, usable_pixels: list[Pixels]) -> tuple[list[Entry], list[Stray]]:
        """An entry for each line, with all its pixels. A point needs only one of the scenes that it is on."""
        plots = dict[str, Entry]()
        lost = dict[str, Stray]()
        for entry, pixels in zip(self.entries, usable_pixels, strict=True):
            earlier = plots.get(entry.where)
            if entry.value.ndim > 1:
                continue
            if not len(pixels):
                lost[entry.where] = Stray(entry.where, None, NO_DATA, "the scene has no data at that place")
            elif earlier is None:
                plots[entry.where] = entry._replace(pixels=pixels, value=entry.value.copy())
            elif entry.is_area or entry.scene == earlier.scene:
                plots[entry.where] = earlier._replace(pixels=np.union1d(earlier.pixels, pixels))
        return list(plots.values()), [stray for where, stray in lost.items() if where not in plots]

    def resolve(self, is_usable: Callable[[Pixels], Any] | None = None) -> FieldAnswers:
        """With one warning for all that is left out."""
        empty = np.empty(0, np.int64)
        listed = list(map(self._pixels, self.entries))
        pixels = np.concatenate([empty, *listed])
        usable = is_usable(pixels) if is_usable else np.ones(len(pixels), bool)
        flags = np.split(usable, np.cumsum(list(map(len, listed)), dtype=int))[:-1]
        usable_pixels = [part[kept] for part, kept in zip(listed, flags, strict=True)]
        plots, lost = self._plots(usable_pixels)
        fail(self._refusals(lost))
        parts = [(empty, np.empty((0, len(self.quantities))), empty)]
        for entry, pixels, kept in zip(self.entries, usable_pixels, flags, strict=True):
            if entry.value.ndim > 1:
                parts.append((pixels, entry.value[kept], np.zeros_like(pixels)))
        for number, plot in enumerate(_revised(plots), 1):
            size = len(plot.pixels)
            parts.append((plot.pixels, np.tile(plot.value, (size, 1)), np.full(size, number * (size > 1))))
        pixels, values, areas = map(np.concatenate, zip(*parts, strict=True))
        kept = ~np.isnan(values).all(axis=1)
        if left_out := count_strays(self._strays + lost):
            reasons = "; ".join([*left_out, *self._causes])
            if not kept.any():
                raise ValueError(f"no answer is left: {reasons}")
            warn(f"some answers are left out: {reasons}")
        values = np.where(values == _UNKNOWN, np.nan, values)[kept]
        values = values if len(self.quantities) > 1 else values[:, 0]
        places = self._layout.places(pixels[kept])
        return field_answers(places, values, {}, areas=areas[kept], quantities=self.quantities)


def _revised(plots: list[Entry]) -> list[Entry]:
    """A later revision of the same pixels blanks the earlier values of the quantities that it gives.

    A list of suspects shows a polygon by its middle pixel, so a revision there is of the whole polygon.
    """
    by_pixels = dict[bytes, list[Entry]]()
    middles = dict[bytes, Pixels]()
    for plot in sorted(plots, key=lambda plot: plot.revision):
        if plot.revision and plot.pixels.tobytes() not in by_pixels:
            plot = plot._replace(pixels=middles.get(plot.pixels.tobytes(), plot.pixels))
        same = by_pixels.setdefault(plot.pixels.tobytes(), [])
        for earlier in same:
            earlier.value[~np.isnan(plot.value) & (earlier.revision < plot.revision)] = np.nan
        same.append(plot)
        middles[plot.pixels[len(plot.pixels) // 2].tobytes()] = plot.pixels
    revised = {plot.where: plot for same in by_pixels.values() for plot in same}
    return [revised[plot.where] for plot in plots]
