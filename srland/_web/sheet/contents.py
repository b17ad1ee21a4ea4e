"""The sheet of answers as it stands in memory, with every cell that its owner put there."""

import csv
import hashlib
import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._io.answers import cells
from ..._io.answers.collecting import fail
from ..._io.answers.entries import Entry, Reading
from ..._io.answers.formats.sheets import Sheet, parse_sheet, sheet_entries
from ..._io.answers.names import name_columns
from ..._scene.places import coordinates
from .classes import Classes

Line = tuple[str, ...]
Place = tuple[int, int]
_FIRST_LINE = 2


class Form(NamedTuple):
    """A sheet's columns. `columns` has the known ones, and "name" for that of the class names."""

    path: Path
    header: Line
    columns: dict[str, int]
    delimiter: str

    def cell(self, line: Line, column: str) -> str:
        return line[self.columns[column]] if column in self.columns and len(line) > 1 else ""

    def filled(self, line: Line | None, values: Mapping[str, object]) -> Line:
        """A line, or a new one, with those of the values that have a column."""
        texts = list(line or [""] * len(self.header))
        for column in values.keys() & self.columns.keys():
            texts[self.columns[column]] = str(values[column])
        return tuple(texts)

    def has_notes(self, line: Line) -> bool:
        """Whether it holds more than a place and a class."""
        known = {at for name, at in self.columns.items() if name != "key"}
        return any(cell.strip() for at, cell in enumerate(line) if at not in known)

    def entries(self, lines: tuple[Line, ...], reading: Reading) -> dict[int, list[Entry]]:
        """By the position of their line, read just as `classify` reads them from the file."""
        numbered = [(at + _FIRST_LINE, list(line)) for at, line in enumerate(lines)]
        known = {name: at for name, at in self.columns.items() if name != "name"}
        found = dict[int, list[Entry]]()
        for entry in sheet_entries(
            self.path, Sheet(list(self.header), known, numbered, self.delimiter, False), reading
        ):
            found.setdefault(int(entry.where.rpartition(" ")[2]) - _FIRST_LINE, []).append(entry)
        return found


class Contents(NamedTuple):
    form: Form
    lines: tuple[Line, ...]
    classes: Classes

    def content(self) -> bytes:
        """A byte-order mark tells Excel, and a reader that was given another encoding, that it is UTF-8."""
        out = io.StringIO()
        csv.writer(out, delimiter=self.form.delimiter, lineterminator="\n").writerows(
            [self.form.header, *self.lines]
        )
        return out.getvalue().encode("ascii" if out.getvalue().isascii() else "utf-8-sig")

    def digest(self) -> str:
        return hashlib.sha256(self.content()).hexdigest()[:16]

    def waiting(self, reading: Reading) -> dict[int, Place]:
        """The pixel of each line that has one but no answer yet, by the line's position."""
        form, found, others = self.form, dict[int, Place](), list[int]()
        for at, line in enumerate(self.lines):
            if len(line) > 1 and cells.is_empty(form.cell(line, "label")):
                row, column = (form.cell(line, it) for it in ("row", "col"))
                if row.isdecimal() and column.isdecimal() and not form.cell(line, "wkt"):
                    found[at] = int(row), int(column)
                else:
                    others.append(at)
        with suppress(ValueError):  # A line that cannot be placed is no fault while it has no answer.
            lines = tuple(form.filled(self.lines[at], {"label": "?"}) for at in others)
            for index, (first, *more) in form.entries(lines, reading.copy()).items() if lines else ():
                if not more and not first.is_area:
                    found[others[index]] = divmod(int(first.pixels[0]), reading.scene.shape[1])
        return dict(sorted(found.items()))

    @property
    def is_sample(self) -> bool:
        return any(self.form.cell(line, "key").strip() for line in self.lines)


def parse_contents(path: Path, text: str, reading: Reading) -> Contents:
    """From a file's text, which may be empty. It gains any column that the page needs."""
    if not text.strip():
        places = coordinates(reading.scene, np.zeros((1, 2), np.int64))
        text = ("\t" if path.suffix.lower() == ".tsv" else ",").join(
            ["row", "col", "label", "label_name", *places]
        )
    sheet, trial = parse_sheet(path, text, reading), reading.copy()
    if sheet.titled:
        raise ValueError(f"{path} has lines above its header, which would be lost; give it with --labels")
    list(sheet_entries(path, sheet, trial))
    fail(trial.problems)
    header = sheet.header + [it for it in ("row", "col") if it not in sheet.columns]
    sure = [name for name, is_sure in name_columns(header, header[sheet.columns["label"]]).items() if is_sure]
    if "key" not in sheet.columns:  # A sample has no polygons, and is answered by name.
        header += ["label_name"] * (not sure) + ["wkt"] * ("wkt" not in sheet.columns)
    columns = cells.find_columns(header, reading.label_field)
    if "key" not in columns:
        columns["name"] = header.index([*sure, "label_name"][0])
    lines = (
        line if len(line) == 1 and line[0].startswith("#") else (line + [""] * len(header))[: len(header)]
        for _, line in sheet.lines
        if line != sheet.header
    )
    return Contents(Form(path, tuple(header), columns, sheet.delimiter), tuple(map(tuple, lines)), ())
