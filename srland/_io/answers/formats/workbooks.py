"""Answers in Excel's .xlsx and LibreOffice's .ods."""

import re
from pathlib import Path

from ..table import AnswerTable, ReadOptions
from .ogr import as_texts, listed_layers, ogr, warn_of_several
from .sheets import NumberedLine, below_header, no_header, sheet_table


def _lines(path: Path, source: str, sheet: str) -> list[NumberedLine]:
    """Those that hold anything, by number, as text. GDAL would take only the first row for a header."""
    as_text = {"HEADERS": "DISABLE", "FIELD_TYPES": "STRING"}
    with ogr(path) as library:
        notes, numbers, _, fields = library.raw.read(
            source, layer=sheet, return_fids=True, read_geometry=False, **as_text
        )
    # In some sheets GDAL takes the first row for the columns' names even so.
    taken = ["" if re.fullmatch(r"Field\d+", name) else name for name in as_texts(notes["fields"])]
    rows = [(1, *taken), *zip(numbers.tolist(), *map(as_texts, fields), strict=True)]
    return [(number, row) for number, *row in rows if any(map(str.strip, row))]


def read_workbook(path: Path, options: ReadOptions) -> list[AnswerTable]:
    with listed_layers(path, options.layer, spatial=False) as listed:
        sheets = {sheet: _lines(path, source, sheet) for source, sheet in listed}
    tables = {}
    tried = list[list[str]]()
    for name, lines in sheets.items():
        if sheet := below_header(iter(lines), "", options, tried):
            tables[name] = sheet_table(path, sheet, options.encoding, name if len(sheets) > 1 else None)
    if not tables:
        raise no_header(path, tried, options.label_field)
    warn_of_several(path, "sheets", list(tables), min(tables))
    return list(tables.values())
