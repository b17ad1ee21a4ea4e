"""Answers that are to measure a map, and not to teach one."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._assess.class_coding import ClassCoding
from ..._checks import warn
from ..._learner.class_ids import number_names
from ..._wording import name_key
from ..answers.cells import ZERO, Label
from ..answers.class_names import is_class_name, warn_of_lookalikes
from ..answers.classes import ClassAnswers, class_answers
from ..answers.entries import Placement, fail
from ..answers.files import read_tables
from ..answers.measurements import row_measurements
from ..answers.rasters import is_raster
from ..answers.sample_keys import COLUMN, SampleKey, decode
from ..answers.table import AnswerTable, ReadOptions
from ..survey import Survey


class References(NamedTuple):
    placement: Placement  # with a sample's unanswered lines, whose label is empty
    class_names: dict[int, str]
    keys: dict[str, SampleKey]  # by where they are
    columns: dict[str, None]
    tables: list[AnswerTable]

    @property
    def design_key(self) -> SampleKey:
        """A key of the largest sample, which is the design."""
        return max(self.keys.values(), key=lambda key: (key.points, key.sample))

    @property
    def says_zero(self) -> bool:
        """Whether some answer is 0, with no name beside it."""
        return 0 not in self.class_names and any(entry.value == ZERO for entry in self.placement.entries)

    def _meant(self, label: Label, coding: ClassCoding, names: Mapping[int, str]) -> Label:
        """A name, or a class as raised. A number goes by the name beside it if the map has that name."""
        value = 0 if label == ZERO else label
        if isinstance(value, str):
            return value
        name = self.class_names.get(value)
        if name and name_key(name) in map(name_key, names.values()):
            return name
        if name and value in names:
            warn(f"the answers call class {value} {name!r}, and the map {names[value]!r}; they are one class")
        return name if name and is_class_name(name) and not value + coding.offset else value + coding.offset

    def numbered(
        self, coding: ClassCoding, classes: Iterable[int], names: Mapping[int, str]
    ) -> tuple[dict[Label, int], dict[int, str]]:
        """Each label's class, as raised, with 0 for none; and the names of those.

        `classes` are the map's, as raised, and a name that it lacks comes after them. `names` are as stored.
        """
        labels = dict.fromkeys(entry.value for entry in self.placement.entries if entry.value)
        meant = {label: self._meant(label, coding, names) for label in labels}
        taken = set(map(name_key, names.values()))
        stored = {value: name for value, name in self.class_names.items() if name_key(name) not in taken}
        stored |= names
        raised = {value + coding.offset: name for value, name in stored.items() if value + coding.offset}
        ids, raised = number_names([*classes, *meant.values()], raised)
        warn_of_lookalikes(raised.values())
        return {0: 0, "": 0, **{label: ids[meaning] for label, meaning in meant.items()}}, raised


def _with_tuple(line: Any) -> Any:
    """Its label is its values, with None for a blank and infinity for "?". With none, it is "" or 0."""
    values = tuple(None if np.isnan(value) else value for value in line.value.tolist())
    lacking = "" if np.isnan(line.value).all() else 0
    return line._replace(value=values if np.isfinite(line.value).any() else lacking)


def _measurements(tables: list[AnswerTable], quantities: Sequence[str], survey: Survey) -> ClassAnswers:
    if raster := next(filter(is_raster, tables), None):
        raise ValueError(f"{raster.path} is a raster, not points; give it alone, with --design census")
    placement = Placement.joined(
        *(row_measurements(table, quantities, survey, "reference") for table in tables)
    )
    entries, strays = (list(map(_with_tuple, lines)) for lines in placement[:2])
    keys = {row.where: row.sample_key for table in tables for row in table.rows if row.sample_key}
    columns = dict.fromkeys(name for table in tables for name in table.columns)
    return ClassAnswers(placement._replace(entries=entries, strays=strays), {}, keys, columns)


def read_references(paths: list[Path], survey: Survey, options: ReadOptions) -> References:
    """Where a line's coordinates and its row and column differ, the coordinates hold."""
    tables = list(read_tables(paths, survey, options))
    if options.quantities:
        answers = _measurements(tables, options.quantities, survey)
    else:
        answers = class_answers(tables, survey, is_reference=True)
    fail(answers.placement.problems)
    keys = {where: key for where, text in answers.keys.items() if (key := decode(text))}
    damaged = f"its {COLUMN} is damaged; restore it from the sheet as it was drawn"
    fail([f"{where}: {damaged}" for where in answers.keys if where not in keys])
    entries = [
        entry._replace(value=0) if str(entry.value).lower() == "could not tell" else entry
        for entry in answers.placement.entries
    ]
    placement = answers.placement._replace(entries=entries)
    return References(placement, answers.class_names, keys, answers.columns, tables)
