"""The sheet of answers as it stands in memory, with every cell that its owner put there."""

import csv
import hashlib
import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..._io.answers import cells
from ..._io.answers.answer_set import fail
from ..._io.answers.entries import Entry, Reading
from ..._io.answers.formats.sheets import Sheet, parse_sheet, sheet_entries
from ..._io.answers.names import name_columns
from ..._io.answers.queries import coordinate_columns
from ..._io.survey import scene_of_sheet
from .classes import Classes

Line = tuple[str, ...]
Place = tuple[int, int, int]  # a scene's position, and a row and column in it
_FIRST_LINE = 2


def as_place(given: Sequence[int]) -> Place:
    """From a learner's form, in which a lone scene has no position."""
    position, row, column = (0, *given)[-3:]
    return position, row, column


class SheetForm(NamedTuple):
    """A sheet's columns. `columns` has the known ones, and "name" for that of the class names."""

    path: Path
    header: Line
    columns: dict[str, int]
    delimiter: str
    position: int | None  # of the scene that its lines are about, unless they name one

    def cell(self, line: Line, column: str) -> str:
        return line[self.columns[column]] if column in self.columns and len(line) > 1 else ""

    def filled(self, line: Line | None, values: Mapping[str, object]) -> Line:
        """A line, or a new one, with those of the values that have a column."""
        texts = list(line or [""] * len(self.header))
        for column in values.keys() & self.columns.keys():
            texts[self.columns[column]] = str(values[column])
        return tuple(texts)

    def whole(self, cells: Sequence[str]) -> Line:
        """With a cell for each column, unless it is a comment."""
        width = 1 if len(cells) == 1 and cells[0].startswith("#") else len(self.header)
        return (*cells, *[""] * width)[:width]

    def has_notes(self, line: Line) -> bool:
        """Whether it holds more than a place and a class."""
        known = {at for name, at in self.columns.items() if name != "key"}
        return any(cell.strip() for at, cell in enumerate(line) if at not in known)

    def entries(self, lines: tuple[Line, ...], reading: Reading) -> dict[int, list[Entry]]:
        """By the position of their line, read just as `classify` reads them from the file."""
        numbered = [(at + _FIRST_LINE, list(line)) for at, line in enumerate(lines)]
        known = {name: at for name, at in self.columns.items() if name != "name"}
        found = dict[int, list[Entry]]()
        sheet = Sheet(list(self.header), known, numbered, self.delimiter, False)
        for entry in sheet_entries(self.path, sheet, replace(reading, position=self.position)):
            found.setdefault(int(entry.where.rpartition(" ")[2]) - _FIRST_LINE, []).append(entry)
        return found


class SheetContents(NamedTuple):
    form: SheetForm
    lines: tuple[Line, ...]
    classes: Classes

    def content(self) -> bytes:
        """A byte-order mark tells Excel, and a reader that was given another encoding, that it is UTF-8."""
        form, out, width = self.form, io.StringIO(), len(self.form.header)
        if form.columns.get("revision") == width - 1 and not any(
            form.cell(it, "revision") for it in self.lines
        ):
            width -= 1  # The column appears with the first correction.
        lines = (it[:width] for it in (form.header, *self.lines))
        csv.writer(out, delimiter=form.delimiter, lineterminator="\n").writerows(lines)
        return out.getvalue().encode("ascii" if out.getvalue().isascii() else "utf-8-sig")

    def digest(self) -> str:
        return hashlib.sha256(self.content()).hexdigest()[:16]

    def waiting(self, reading: Reading) -> dict[int, Place]:
        """The pixel of each line that has one but no answer yet, by the line's position."""
        form, found, others = self.form, dict[int, Place](), list[int]()
        for at, line in enumerate(self.lines):
            if len(line) > 1 and cells.is_empty(form.cell(line, "label")):
                row, column = (form.cell(line, it) for it in ("row", "col"))
                is_plain = not (form.cell(line, "wkt") or form.cell(line, "scene"))
                if is_plain and form.position is not None and row.isdecimal() and column.isdecimal():
                    found[at] = form.position, int(row), int(column)
                else:
                    others.append(at)
        with suppress(ValueError):  # A line that cannot be placed is no fault while it has no answer.
            lines = tuple(form.filled(self.lines[at], {"label": "?"}) for at in others)
            for index, (first, *more) in form.entries(lines, reading.copy()).items() if lines else ():
                if not first.is_area and all(it.scene != first.scene for it in more):
                    found[others[index]] = first.place(reading.survey.layout)
        return dict(sorted(found.items()))

    @property
    def is_sample(self) -> bool:
        return any(self.form.cell(line, "key").strip() for line in self.lines)


def parse_contents(path: Path, text: str, reading: Reading) -> SheetContents:
    """From a file's text, which may be empty. It gains any column that the page needs."""
    survey, scene = reading.survey, ["scene"] * reading.survey.layout.is_collection
    if not text.strip():
        names = [*scene, "row", "col", "label", "label_name", *coordinate_columns(survey.scenes)]
        text = ("\t" if path.suffix.lower() == ".tsv" else ",").join(names)
    sheet = parse_sheet(path, text, reading)
    trial = replace(reading.copy(), file=path, position=scene_of_sheet(path, survey))
    if sheet.titled:
        raise ValueError(f"{path} has lines above its header, which would be lost; give it with --labels")
    list(sheet_entries(path, sheet, trial))
    fail(trial.problems)
    header = sheet.header + [it for it in (*scene, "row", "col") if it not in sheet.columns]
    sure = [name for name, is_sure in name_columns(header, header[sheet.columns["label"]]).items() if is_sure]
    if "key" not in sheet.columns:  # A sample has no polygons, and is answered by name.
        header += ["label_name"] * (not sure) + ["wkt"] * ("wkt" not in sheet.columns)
        header += [cells.REVISION] * ("revision" not in sheet.columns)
    columns = cells.find_columns(header, reading.label_field)
    if "key" not in columns:
        columns["name"] = header.index([*sure, "label_name"][0])
    form = SheetForm(path, tuple(header), columns, sheet.delimiter, trial.position)
    return SheetContents(form, tuple(form.whole(line) for _, line in sheet.lines if line != sheet.header), ())
