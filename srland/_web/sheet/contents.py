"""The sheet of answers as it stands in memory, with every cell that its owner put there."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..._io.answers import cells
from ..._io.answers.class_names import name_columns
from ..._io.answers.classes import class_answers
from ..._io.answers.entries import Entry, Placement, fail
from ..._io.answers.formats.sheets import CsvSheet, csv_bytes, parse_sheet, sheet_table
from ..._io.answers.place_columns import PlacementCache
from ..._io.answers.placement import place
from ..._io.answers.queries import coordinate_columns
from ..._io.answers.table import AnswerTable, ReadOptions
from ..._io.survey import Survey, scene_of_sheet
from .classes import Classes

Line = tuple[str, ...]
Place = tuple[int, int, int]  # a scene's position, and a row and column in it
_FIRST_LINE = 2


def as_place(numbers: Sequence[int]) -> Place:
    """From a learner's form, in which a lone scene has no position."""
    position, row, column = (0, *numbers)[-3:]
    return position, row, column


def by_line(entries: Iterable[Entry]) -> dict[int, list[Entry]]:
    """A sheet's entries, by the index of their line."""
    lines = dict[int, list[Entry]]()
    for entry in entries:
        lines.setdefault(entry.line - _FIRST_LINE, []).append(entry)
    return lines


class SheetForm(NamedTuple):
    """A sheet's columns. `columns` has the known ones, and "name" for that of the class names."""

    path: Path
    header: Line
    columns: dict[str, int]
    delimiter: str
    position: int | None  # of the scene that its lines are about, unless they name one
    survey: Survey
    options: ReadOptions
    cache: PlacementCache

    def cell(self, line: Line, column: str) -> str:
        return line[self.columns[column]] if column in self.columns and len(line) > 1 else ""

    def filled(self, line: Line | None, values: Mapping[str, object]) -> Line:
        """A line, or a new one, with those of the values that have a column."""
        texts = list(line or [""] * len(self.header))
        for column in values.keys() & self.columns.keys():
            texts[self.columns[column]] = str(values[column])
        return tuple(texts)

    def whole(self, texts: Sequence[str]) -> Line:
        """With a cell for each column, unless it is a comment."""
        width = 1 if len(texts) == 1 and texts[0].startswith("#") else len(self.header)
        return (*texts, *[""] * width)[:width]

    def has_notes(self, line: Line) -> bool:
        """Whether it holds more than a place and a class."""
        known = {index for name, index in self.columns.items() if name != "key"}
        return any(cell.strip() for index, cell in enumerate(line) if index not in known)

    def table(self, lines: Iterable[Line]) -> AnswerTable:
        """Just as `classify` would read these lines from the file."""
        numbered = list(enumerate(map(list, lines), _FIRST_LINE))
        sheet = CsvSheet(list(self.header), self.columns, numbered, self.delimiter, False)
        return sheet_table(self.path, sheet, self.options.encoding)._replace(position=self.position)

    def entries(self, lines: Iterable[Line]) -> list[Entry]:
        """Where those of these lines lie that have a label."""
        findings = place(self.table(lines), self.survey, cache=self.cache)
        return Placement.of(findings, self.survey.layout).entries


class SheetContents(NamedTuple):
    form: SheetForm
    lines: tuple[Line, ...]
    classes: Classes

    def content(self) -> bytes:
        form = self.form
        width = len(form.header)
        is_revised = any(form.cell(line, "revision") for line in self.lines)
        if form.columns.get("revision") == width - 1 and not is_revised:
            width -= 1  # The column appears with the first correction.
        return csv_bytes((line[:width] for line in (form.header, *self.lines)), form.delimiter)

    def digest(self) -> str:
        return hashlib.sha256(self.content()).hexdigest()[:16]

    def waiting(self) -> dict[int, Place]:
        """The pixel of each line that has one but no answer yet, by the line's index."""
        form = self.form
        places = dict[int, Place]()
        others = list[int]()
        for index, line in enumerate(self.lines):
            if len(line) > 1 and cells.is_empty(form.cell(line, "label")):
                row, column = form.cell(line, "row"), form.cell(line, "col")
                is_plain = not (form.cell(line, "wkt") or form.cell(line, "scene"))
                if is_plain and form.position is not None and row.isdecimal() and column.isdecimal():
                    places[index] = form.position, int(row), int(column)
                else:
                    others.append(index)
        with suppress(ValueError):  # A line that cannot be placed is no fault while it has no answer.
            lines = [form.filled(self.lines[index], {"label": "?"}) for index in others]
            for index, (first, *more) in by_line(form.entries(lines) if lines else ()).items():
                if not first.is_area and all(entry.scene != first.scene for entry in more):
                    places[others[index]] = first.place(form.survey.layout)
        return dict(sorted(places.items()))

    @property
    def is_sample(self) -> bool:
        return any(self.form.cell(line, "key").strip() for line in self.lines)


def parse_contents(
    path: Path, text: str, survey: Survey, options: ReadOptions, cache: PlacementCache
) -> SheetContents:
    """From a file's text, which may be empty. It gains any column that the page needs."""
    needed = ["scene", "row", "col"] if survey.layout.is_collection else ["row", "col"]
    if not text.strip():
        names = [*needed, "label", "label_name", *coordinate_columns(survey.scenes)]
        text = ("\t" if path.suffix.lower() == ".tsv" else ",").join(names)
    sheet = parse_sheet(path, text, options)
    position = scene_of_sheet(path, survey)
    if sheet.titled:
        raise ValueError(f"{path} has lines above its header, which would be lost; give it with --labels")
    if sheet.columns != cells.find_columns(sheet.header, options.label_field):
        raise ValueError(f"{path} is a form's export, which the page does not write; give it with --labels")
    table = sheet_table(path, sheet, options.encoding)._replace(position=position)
    fail(class_answers([table], survey, cache=cache).placement.problems)
    header = sheet.header + [name for name in needed if name not in sheet.columns]
    sure = [name for name, is_sure in name_columns(header, header[sheet.columns["label"]]).items() if is_sure]
    is_sample = "key" in sheet.columns
    if not is_sample:  # A sample has no polygons, and is answered by name.
        if not sure:
            header.append("label_name")
        optional = {"wkt": "wkt", "revision": cells.REVISION}
        header += [title for column, title in optional.items() if column not in sheet.columns]
    columns = cells.find_columns(header, options.label_field)
    if not is_sample:
        columns["name"] = header.index(sure[0] if sure else "label_name")
    form = SheetForm(path, tuple(header), columns, sheet.delimiter, position, survey, options, cache)
    return SheetContents(form, tuple(form.whole(line) for _, line in sheet.lines if line != sheet.header), ())
