"""Answers in Excel's .xlsx and LibreOffice's .ods."""

import re
from pathlib import Path

from .. import cells
from ..table import AnswerTable, ReadOptions
from .ogr import as_texts, listed_layers, ogr, warn_of_several
from .sheets import MOST_TITLE_LINES, NumberedLine, is_header, line_table, no_header


def _lines(path: Path, source: str, sheet: str) -> list[NumberedLine]:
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
    taken = ["" if re.fullmatch(r"Field\d+", name) else name for name in as_texts(notes["fields"])]
    rows = [(1, *taken), *zip(numbers.tolist(), *map(as_texts, fields), strict=True)]
    return [(number, row) for number, *row in rows if any(map(str.strip, row))]


def read_workbook(path: Path, options: ReadOptions) -> list[AnswerTable]:
    with listed_layers(path, options.layer, spatial=False) as listed:
        sheets = {sheet: _lines(path, source, sheet) for source, sheet in listed}
    tables = {}
    tried = []
    for sheet, lines in sheets.items():
        for index, (_, header) in enumerate(lines[:MOST_TITLE_LINES]):
            columns = cells.find_columns(header, options.label_field)
            if is_header(columns, options):
                source = f"{path} sheet {sheet}" if len(sheets) > 1 else str(path)
                body = [(number, line) for number, line in lines[index:] if line != header]
                tables[sheet] = line_table(path, source, header, columns, body, options.encoding)
                break
            tried.append(header)
    if not tables:
        raise no_header(path, tried, options.label_field)
    warn_of_several(path, "sheets", list(tables), min(tables))
    return list(tables.values())
