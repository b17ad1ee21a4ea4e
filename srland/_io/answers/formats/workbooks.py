"""Answers in Excel's .xlsx and LibreOffice's .ods."""

import re
from collections.abc import Iterator
from pathlib import Path

from ...._checks import warn
from .. import cells
from ..entries import Entry, Reading
from ..tables import MOST_TITLE_LINES, Table, is_header, no_header, read_table
from .ogr import as_texts, listed_layers, ogr


def _rows(path: Path, source: str, sheet: str) -> list[tuple[int, list[str]]]:
    """Those that hold anything, by number, as text. GDAL would take only the first row for a header."""
    with ogr(path) as library:
        notes, numbers, _, fields = library.raw.read(
            source,
            layer=sheet,
            return_fids=True,
            read_geometry=False,
            HEADERS="DISABLE",
            FIELD_TYPES="STRING",
        )
    # In some sheets GDAL takes the first row for the columns' names even so.
    taken = ["" if re.fullmatch(r"Field\d+", it) else it for it in as_texts(notes["fields"])]
    rows = [(1, *taken), *zip(numbers.tolist(), *map(as_texts, fields), strict=True)]
    return [(number, row) for number, *row in rows if any(map(str.strip, row))]


def read_workbook(path: Path, reading: Reading) -> Iterator[Entry]:
    with listed_layers(path, reading.layer, spatial=False) as listed:
        sheets, tables, tried = {sheet: _rows(path, source, sheet) for source, sheet in listed}, {}, []
    for sheet, rows in sheets.items():
        for at, (_, header) in enumerate(rows[:MOST_TITLE_LINES]):
            if is_header(columns := cells.find_columns(header, reading.label_field), reading):
                name = f"{path} sheet {sheet}" if len(sheets) > 1 else str(path)
                tables[sheet] = Table(
                    name, header, columns, [it for it in rows[at:] if it[1] != header], True
                )
                break
            tried.append(header)
    if not tables:
        raise no_header(path, tried, reading.label_field)
    if len(tables) > 1:
        warn(
            f"{path} has the sheets {', '.join(tables)}, and all are read; for one, give {path}:{min(tables)}"
        )
    for table in tables.values():
        yield from read_table(path, table, reading)
