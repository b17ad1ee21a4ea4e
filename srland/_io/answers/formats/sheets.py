"""Answers in CSV, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...text import decode
from .. import cells
from ..cells import ARRIVAL, STOP
from ..entries import MOST_BYTES, Entry, Reading
from ..records import Line, Track
from ..tables import MOST_TITLE_LINES, Table, is_header, no_header, read_table

_END = "\x04"


class Sheet(NamedTuple):
    header: list[str]
    columns: dict[str, int]
    lines: list[tuple[int, list[str]]]  # the lines below the header that hold anything, by number
    delimiter: str
    titled: bool  # whether anything stands above the header


def _lines(text: str, delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    reader, last = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " "), 0
    for line in reader:
        yield last + 1, reader.line_num, line
        last = reader.line_num


def _body(
    lines: Iterator[tuple[int, int, list[str]]], delimiter: str, width: int
) -> list[tuple[int, list[str]]]:
    """A stray quote swallows the lines after it, up to the next quote or through the end mark."""
    found = [line for line in lines if any(map(str.strip, line[2]))]
    for first, _, line in found:
        inner = [part for cell in line if "\n" in cell for part in cell.split("\n")[1:]]
        if _END in inner or any(
            re.search(r"\d", part) and part.count(delimiter) >= width - 1 for part in inner
        ):
            raise ValueError(f"a quote on line {first} never closes")
    return [(first, line) for first, _, line in found[:-1]]


def parse_sheet(path: Path, text: str, reading: Reading | None) -> Sheet:
    """The header is the first line that, under some delimiter, names a label and a place."""
    field, tried = reading.label_field if reading else None, []
    limit = csv.field_size_limit(max(MOST_BYTES, csv.field_size_limit()))  # A polygon's WKT is one cell.
    try:
        for delimiter in ",;\t|":
            lines, titled = _lines(f"{text}\n{_END}", delimiter), False
            for _, _, header in islice(lines, MOST_TITLE_LINES):
                if is_header(columns := cells.find_columns(header, field), reading):
                    return Sheet(header, columns, _body(lines, delimiter, len(header)), delimiter, titled)
                titled = titled or any(map(str.strip, header))
                tried.append(header)
    except (csv.Error, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error
    finally:
        csv.field_size_limit(limit)
    raise no_header(path, tried, field)


def read_sheet(path: Path, reading: Reading) -> Iterator[Entry]:
    return sheet_entries(path, parse_sheet(path, reading.text(path), reading), reading)


def sheet_entries(path: Path, sheet: Sheet, reading: Reading) -> Iterator[Entry]:
    lines, width = [], len(sheet.header)
    for number, values in sheet.lines:
        if values == sheet.header or (values[0].startswith("#") and len(values) == 1):
            continue
        if any(map(str.strip, values[width:])):
            reading.problems.append(
                f"{path} line {number}: there are {len(values)} cells under {width} headings; put quotes "
                f"around a cell that holds {sheet.delimiter!r}"
            )
        elif len(values) == 1 < width and any(values[0].count(other) >= 2 for other in ",;\t"):
            reading.problems.append(
                f"{path} line {number}: its cells are not separated by {sheet.delimiter!r} as the header's "
                "are"
            )
        else:
            lines.append((number, values + [""] * (width - len(values))))
    return read_table(
        path, Table(str(path), sheet.header, sheet.columns, lines, sheet.delimiter == ","), reading
    )


def is_blank_sheet(path: Path) -> bool:
    text = decode(path.read_bytes(), path, quiet=True)
    if not text.strip():
        return True
    sheet = parse_sheet(path, text, None)
    places = {at for name, at in sheet.columns.items() if name in cells.COLUMNS and name != "label"}
    places |= {at for at, name in enumerate(sheet.header) if name in (STOP, ARRIVAL)}
    return not sheet.titled and not any(
        len(line) < 2 or any(cell.strip() for at, cell in enumerate(line) if at not in places)
        for _, line in sheet.lines
    )


def sheet_queries(path: Path, columns: list[str], lines: list[Line], track: Track) -> bytes:
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [columns, *(it.values() for it in lines)]
    )
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")  # Excel needs the mark.
