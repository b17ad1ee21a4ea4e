"""The names of a label raster's classes, wherever a GIS has put them."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ..._checks import warn
from ..._optional import require
from ..._wording import tidy
from ..gdal import opened, rasterio
from ..stand_ins import ogr_name
from ..text import decode, from_cell
from .damage import damage

_NAME = r"(?i)(class|category|label|cover|land_?cover)_?(names?)?|names?"
_PERHAPS_NAME = r"(?i).*(class|cover|categ|label|legend).*"
# What programs call the value 0 when it is no class.
NO_CLASS = (
    r"(?i)un(class|label|known|defined|annot|assigned)\w*|no[ _-]?(data|class|label)|none|background|fill"
)
_VALUE = r"(?i)(pixel|cell|raster|grid|class|category|cover)?[ _]?(values?|val|code|id|number|no)|dn|min|max"
# Numbers that are surely not the classes' values.
_OTHER = (
    r"(?i)oid_?|objectid|fid|rowid|.*(count|histogram|pixels|area).*|r(ed)?|g(reen)?|b(lue)?|a(lpha)?|opacity"
)
_FIELD_USES = {"2": "name", "3": "min", "4": "max", "5": "value"}  # GDAL's codes for a table's columns
_MOST_SPANNED = 2**16  # values, by one row


def _numbers(cells: Sequence[Any]) -> list[float] | None:
    with suppress(TypeError, ValueError):
        return list(map(float, cells))
    return None


def _single(values: list[float]) -> list[range]:
    return [range(int(value), int(value) + 1) for value in values]


def _values(
    path: Path, columns: dict[str, Sequence[Any]], count: int, binning: Sequence[float]
) -> tuple[list[range], bool]:
    """The values that each row is about: by its columns, or else by its number; and if that is sure."""
    numeric = {name.lower(): numbers for name, cells in columns.items() if (numbers := _numbers(cells))}
    if "value" in numeric:
        return _single(numeric["value"]), True
    if {"min", "max"} <= set(numeric):
        # A range that ends where the next starts does not hold its end.
        lows, highs = numeric["min"], numeric["max"]
        is_open = all(low < high for low, high in zip(lows, highs, strict=True)) and set(lows) & set(highs)
        ends = (math.ceil(high) if is_open else math.floor(high) + 1 for high in highs)
        return list(map(range, map(math.ceil, lows), ends)), not is_open
    fitting = [
        name
        for name, numbers in numeric.items()
        if len(set(numbers)) == count
        and all(map(float.is_integer, numbers))
        and not re.fullmatch(_OTHER, name)
    ]
    if named := [name for name in fitting if re.fullmatch(_VALUE, name)]:
        return _single(numeric[min(named, key=lambda name: ("val" not in name, name == "id"))]), True
    start, step = binning
    edges = [math.ceil(start + step * row) for row in range(count + 1)]
    if unknown := [name for name in fitting if numeric[name] != edges[:-1]]:
        warn(
            f"the class names of {path} are left out: its table does not say whether `{unknown[0]}` holds "
            "the classes' values; if it does, rename it `value`"
        )
        return [range(0)] * count, True
    return [range(low, high) for low, high in pairwise(edges)], False


class _AttributeTable(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    binning: Sequence[float] = (0, 1)  # the first row's value and the step, if no column has the values


def _from_table(path: Path, table: _AttributeTable, has_zero: Callable[[], bool]) -> dict[int, str]:
    columns = dict[str, Sequence[Any]]()
    for name, cells in zip(table.header, zip(*table.rows, strict=False), strict=False):
        columns.setdefault(name, cells)
    titles = [name for pattern in (_NAME, _PERHAPS_NAME) for name in columns if re.fullmatch(pattern, name)]
    candidates = ([str(cell or "") for cell in columns[title]] for title in titles)
    texts = next((texts for texts in candidates if re.search(r"[^\d.]", "".join(texts))), None)
    if texts is None:
        return {}
    spans, is_sure = _values(path, columns, len(texts), table.binning)
    names = {value: text for span, text in zip(spans, texts, strict=True) for value in span[:_MOST_SPANNED]}
    if not is_sure and names.get(0) and not re.fullmatch(NO_CLASS, names[0]) and not has_zero():
        warn(
            f"the class names of {path} are left out: by its table 0 would be {names[0]!r}, but it has no "
            "0, so they may be shifted; give the table a `value` column"
        )
        return {}
    return names


def _from_gdal(path: Path) -> _AttributeTable | None:
    """rasterio has no call for category names or attribute tables, but a VRT spells them out."""
    try:
        with opened(path.absolute()) as dataset, rasterio().MemoryFile(ext=".vrt") as memory:
            require("rasterio.shutil", "geo", "reading class names").copy(dataset, memory.name, driver="VRT")
            text = bytes(memory.getbuffer())
    except OSError:
        return None
    root = ElementTree.fromstring(decode(text, path, quiet=True))
    if names := [element.text or "" for element in root.iterfind("VRTRasterBand/CategoryNames/Category")]:
        return _AttributeTable(["value", "name"], list(enumerate(names)))
    if (table := root.find("VRTRasterBand/GDALRasterAttributeTable")) is None:
        return None
    fields = table.iter("FieldDefn")
    header = [_FIELD_USES.get(field.findtext("Usage", ""), field.findtext("Name", "")) for field in fields]
    binning = float(table.get("Row0Min", 0)), float(table.get("BinSize", 1))
    return _AttributeTable(header, ([cell.text for cell in row] for row in table.iter("Row")), binning)


def _from_beside(path: Path) -> _AttributeTable | None:
    """ArcGIS's attribute table, QGIS's style, or the list that goes with a .npy map."""
    if (table := Path(f"{path}.vat.dbf")).is_file():
        with damage(table), ogr_name(table) as name:
            notes, _, _, fields = require("pyogrio.raw", "geo", "reading attribute tables").read(name)
            return _AttributeTable(list(notes["fields"]), zip(*fields, strict=True))
    if (style := path.with_suffix(".qml")).is_file():
        with damage(style):
            entries = ElementTree.parse(style).iter("paletteEntry")
            pairs = [(entry.attrib["value"], entry.get("label")) for entry in entries]
            return _AttributeTable(["value", "name"], pairs)
    if path.suffix.lower() == ".npy" and (listed := path.with_suffix(".classes.csv")).is_file():
        with damage(listed):
            header, *rows = csv.reader(decode(listed.read_bytes(), listed).splitlines())
            return _AttributeTable(header, [(value, from_cell(name)) for value, name in rows])
    return None


def category_names(path: Path, is_gdals: bool, has_zero: Callable[[], bool]) -> dict[int, str]:
    """`has_zero` says whether the raster holds any 0."""
    readers = (_from_gdal, _from_beside) if is_gdals else (_from_beside,)
    tables = filter(None, (read(path) for read in readers))
    names = next(filter(None, (_from_table(path, table, has_zero) for table in tables)), {})
    return {value: tidy(name) for value, name in names.items() if tidy(name) not in ("", str(value))}
