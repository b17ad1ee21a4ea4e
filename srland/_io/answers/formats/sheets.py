"""Answers in CSV, as spreadsheets save it, and the header of any sheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ...._runtime.locks import GlobalLock
from ...._scene.geo.crs import parse_crs
from ...text import decode
from .. import cells
from ..table import MOST_BYTES, AnswerRow, AnswerTable, ReadOptions, read_text
from .features import QueryLine, Track
from .forms import form_columns

_MOST_TITLE_LINES = 1000  # above the header
_END = "\x04"
_FIELD_LIMIT_LOCK = GlobalLock()
NumberedLine = tuple[int, list[str]]


class CsvSheet(NamedTuple):
    header: list[str]
    columns: dict[str, int]
    lines: list[NumberedLine]  # those below the header that hold anything
    delimiter: str  # empty for a workbook's sheet
    titled: bool  # whether anything stands above the header


def _has_place(columns: dict[str, int]) -> bool:
    return "wkt" in columns or any(set(pair) <= set(columns) for pair in cells.PLACE_PAIRS)


def below_header(
    lines: Iterator[NumberedLine], delimiter: str, options: ReadOptions, tried: list[list[str]]
) -> CsvSheet | None:
    """The header is the first line that names a label and a place. Those above it are added to `tried`."""
    titled = False
    top = list(islice(lines, _MOST_TITLE_LINES))
    has_plain_header = cache(lambda: any(_has_place(cells.find_columns(line, "")) for _, line in top))
    for count, (_, header) in enumerate(top, 1):
        columns = cells.find_columns(header, options.label_field)
        is_labelled = "label" in columns or not options.needs_values
        if is_labelled and not (_has_place(columns) or has_plain_header()):
            columns |= form_columns(header, [] if titled else [line for _, line in top[count:]])
        if is_labelled and _has_place(columns):
            below = chain(top[count:], lines)
            filled = [(number, line) for number, line in below if any(map(str.strip, line))]
            return CsvSheet(header, columns, filled, delimiter, titled)
        titled = titled or any(map(str.strip, header))
        tried.append(header)
    return None


def no_header(path: Path, lines: Sequence[list[str]], label_field: cells.Field) -> ValueError:
    """`lines` are the first of the file, under each way to split them."""
    for line in lines:
        if _has_place(cells.find_columns(line)) or form_columns(line, []):
            return cells.no_label(path, line, label_field)
    return ValueError(
        f"{path} has no header with {cells.spelt(label_field)} and either `row`, `col` or `x`, `y` or "
        "`longitude`, `latitude` or `WKT`"
    )


def _lines(text: str, delimiter: str) -> Iterator[NumberedLine]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    for line in reader:
        yield number, line
        number = reader.line_num + 1


def _check_quotes(sheet: CsvSheet) -> None:
    """A stray quote swallows the lines after it, up to the next quote or through the end mark."""
    width = len(sheet.header)
    for number, line in sheet.lines:
        for part in (part for cell in line if "\n" in cell for part in cell.split("\n")[1:]):
            if part == _END or (re.search(r"\d", part) and part.count(sheet.delimiter) >= width - 1):
                raise ValueError(f"a quote on line {number} never closes")


@contextmanager
def _long_cells() -> Iterator[None]:
    """A polygon's WKT is one cell. The limit belongs to all threads."""
    with _FIELD_LIMIT_LOCK:
        limit = csv.field_size_limit(max(MOST_BYTES, csv.field_size_limit()))
        try:
            yield
        finally:
            csv.field_size_limit(limit)


def parse_sheet(path: Path, text: str, options: ReadOptions) -> CsvSheet:
    """By the first delimiter under which it has a header."""
    tried = list[list[str]]()
    try:
        with _long_cells():
            for delimiter in ",;\t|":
                if sheet := below_header(_lines(f"{text}\n{_END}", delimiter), delimiter, options, tried):
                    _check_quotes(sheet)
                    return sheet._replace(lines=sheet.lines[:-1])
    except (csv.Error, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error
    raise no_header(path, tried, options.label_field)


def sheet_table(path: Path, sheet: CsvSheet, encoding: str | None, name: str | None = None) -> AnswerTable:
    """`name` tells it from a workbook's other sheets. A .prj file beside it gives the system of its WKT."""
    header, columns, lines, delimiter, _ = sheet
    source = str(path) if name is None else f"{path} sheet {name}"
    width = len(header)
    headings = header[::-1]  # Of two columns with one heading, the first counts.
    rows = []
    problems = []
    for number, line in lines:
        if line == header or (delimiter and line[0].startswith("#") and len(line) == 1):
            continue
        where = f"{source} line {number}"
        if any(map(str.strip, line[width:])):
            problems.append(
                f"{where}: there are {len(line)} cells under {width} headings; put quotes around a cell "
                f"that holds {delimiter!r}"
            )
        elif len(line) == 1 < width and any(line[0].count(other) >= 2 for other in ",;\t"):
            problems.append(f"{where}: its cells are not separated by {delimiter!r} as the header's are")
        else:
            whole = line[:width] + [""] * (width - len(line))
            known = {column: whole[index] for column, index in columns.items()}
            attributes = dict(zip(headings, reversed(whole), strict=True))
            rows.append(AnswerRow(where, number, known.get("label", ""), None, known, attributes))
    projection = path.with_suffix(".prj")
    system = read_text(projection, encoding) if "wkt" in columns and projection.is_file() else None
    value_column = header[columns["label"]] if "label" in columns else None
    crs = partial(parse_crs, system) if system else None
    table = AnswerTable(path, rows, header, value_column, crs, has_geometry=False, problems=problems)
    return table._replace(decimal_point=delimiter in (",", ""))


def read_sheet(path: Path, options: ReadOptions) -> list[AnswerTable]:
    sheet = parse_sheet(path, read_text(path, options.encoding), options)
    return [sheet_table(path, sheet, options.encoding)]


def is_blank_sheet(path: Path) -> bool:
    text = decode(path.read_bytes(), path, quiet=True)
    if not text.strip():
        return True
    sheet = parse_sheet(path, text, ReadOptions(needs_values=False))
    places = {index for name, index in sheet.columns.items() if name in cells.COLUMNS and name != "label"}
    places |= {index for index, name in enumerate(sheet.header) if name in cells.written(sheet.header)}
    is_for_answers = "label" in sheet.columns or ("row" in sheet.columns and len(places) < len(sheet.header))
    return (
        is_for_answers
        and not sheet.titled
        and not any(
            len(line) < 2 or any(cell.strip() for index, cell in enumerate(line) if index not in places)
            for _, line in sheet.lines
        )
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
