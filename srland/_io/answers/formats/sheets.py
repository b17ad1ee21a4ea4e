"""Answers in CSV, as spreadsheets save it, and the header of any sheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...._scene.geo.crs import parse_crs
from ...text import decode
from .. import cells
from ..table import MOST_BYTES, AnswerRow, AnswerTable, ReadOptions, read_text
from .features import QueryLine, Track

MOST_TITLE_LINES = 1000  # above the header
_END = "\x04"
NumberedLine = tuple[int, list[str]]


class CsvSheet(NamedTuple):
    header: list[str]
    columns: dict[str, int]
    lines: list[NumberedLine]  # those below the header that hold anything
    delimiter: str
    titled: bool  # whether anything stands above the header


def _has_place(columns: dict[str, int]) -> bool:
    return "wkt" in columns or any(set(pair) <= set(columns) for pair in cells.PLACE_PAIRS)


def is_header(columns: dict[str, int], options: ReadOptions) -> bool:
    return _has_place(columns) and ("label" in columns or not options.needs_values)


def no_header(path: Path, lines: Sequence[list[str]], label_field: str | None) -> ValueError:
    """`lines` are the first of the file, under each way to split them."""
    for line in lines:
        if _has_place(cells.find_columns(line)):
            return cells.no_label(path, line, label_field)
    return ValueError(
        f"{path} has no header with `{label_field or 'label'}` and either `row`, `col` or `x`, `y` or "
        "`longitude`, `latitude` or `WKT`"
    )


def line_table(
    path: Path,
    source: str,
    header: list[str],
    columns: dict[str, int],
    lines: Iterable[NumberedLine],
    encoding: str | None,
) -> AnswerTable:
    """Of lines as wide as the header. A .prj file beside the sheet gives the system of its WKT."""
    rows = []
    headings = header[::-1]  # Of two columns with one heading, the first counts.
    for number, line in lines:
        known = {name: line[index] for name, index in columns.items()}
        attributes = dict(zip(headings, reversed(line), strict=True))
        rows.append(
            AnswerRow(f"{source} line {number}", number, known.get("label", ""), None, known, attributes)
        )
    projection = path.with_suffix(".prj")
    system = read_text(projection, encoding) if "wkt" in columns and projection.is_file() else None
    value_column = header[columns["label"]] if "label" in columns else None
    crs = partial(parse_crs, system) if system else None
    return AnswerTable(path, rows, header, value_column, crs, has_geometry=False)


def _lines(text: str, delimiter: str) -> Iterator[NumberedLine]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    for line in reader:
        yield number, line
        number = reader.line_num + 1


def _body(lines: Iterator[NumberedLine], delimiter: str, width: int) -> list[NumberedLine]:
    """A stray quote swallows the lines after it, up to the next quote or through the end mark."""
    filled = [(number, line) for number, line in lines if any(map(str.strip, line))]
    for number, line in filled:
        for part in (part for cell in line if "\n" in cell for part in cell.split("\n")[1:]):
            if part == _END or (re.search(r"\d", part) and part.count(delimiter) >= width - 1):
                raise ValueError(f"a quote on line {number} never closes")
    return filled[:-1]


def parse_sheet(path: Path, text: str, options: ReadOptions) -> CsvSheet:
    """The header is the first line that, under some delimiter, names a label and a place."""
    tried = []
    limit = csv.field_size_limit(max(MOST_BYTES, csv.field_size_limit()))  # A polygon's WKT is one cell.
    try:
        for delimiter in ",;\t|":
            lines = _lines(f"{text}\n{_END}", delimiter)
            titled = False
            for _, header in islice(lines, MOST_TITLE_LINES):
                columns = cells.find_columns(header, options.label_field)
                if is_header(columns, options):
                    return CsvSheet(header, columns, _body(lines, delimiter, len(header)), delimiter, titled)
                titled = titled or any(map(str.strip, header))
                tried.append(header)
    except (csv.Error, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error
    finally:
        csv.field_size_limit(limit)
    raise no_header(path, tried, options.label_field)


def sheet_table(path: Path, sheet: CsvSheet, encoding: str | None) -> AnswerTable:
    lines = []
    problems = []
    width = len(sheet.header)
    for number, line in sheet.lines:
        if line == sheet.header or (line[0].startswith("#") and len(line) == 1):
            continue
        if any(map(str.strip, line[width:])):
            problems.append(
                f"{path} line {number}: there are {len(line)} cells under {width} headings; put quotes "
                f"around a cell that holds {sheet.delimiter!r}"
            )
        elif len(line) == 1 < width and any(line[0].count(other) >= 2 for other in ",;\t"):
            problems.append(
                f"{path} line {number}: its cells are not separated by {sheet.delimiter!r} as the "
                "header's are"
            )
        else:
            lines.append((number, line[:width] + [""] * (width - len(line))))
    table = line_table(path, str(path), sheet.header, sheet.columns, lines, encoding)
    return table._replace(decimal_point=sheet.delimiter == ",", problems=problems)


def read_sheet(path: Path, options: ReadOptions) -> list[AnswerTable]:
    sheet = parse_sheet(path, read_text(path, options.encoding), options)
    return [sheet_table(path, sheet, options.encoding)]


def is_blank_sheet(path: Path) -> bool:
    text = decode(path.read_bytes(), path, quiet=True)
    if not text.strip():
        return True
    sheet = parse_sheet(path, text, ReadOptions())
    places = {index for name, index in sheet.columns.items() if name in cells.COLUMNS and name != "label"}
    places |= {index for index, name in enumerate(sheet.header) if name in (cells.STOP, cells.ARRIVAL)}
    return not sheet.titled and not any(
        len(line) < 2 or any(cell.strip() for index, cell in enumerate(line) if index not in places)
        for _, line in sheet.lines
    )


def csv_bytes(lines: Iterable[Iterable[object]], delimiter: str) -> bytes:
    """A byte-order mark tells Excel, and a reader that was given another encoding, that it is UTF-8."""
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(lines)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def sheet_queries(path: Path, columns: list[str], lines: list[QueryLine], track: Track) -> bytes:
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    return csv_bytes([columns, *(line.values() for line in lines)], delimiter)
