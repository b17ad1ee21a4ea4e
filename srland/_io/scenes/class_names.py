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
from ..gdal import opened, rasterio
from ..text import decode, from_cell, tidy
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
        return [float(it) for it in cells]
    return None


def _values(
    path: Path, columns: dict[str, Sequence[Any]], count: int, binning: Sequence[float]
) -> tuple[list[range], bool]:
    """The values that each row is about: by its columns, or else by its number; and if that is sure."""
    numeric = {name.lower(): it for name, cells in columns.items() if (it := _numbers(cells))}
    if "value" in numeric:
        return [range(int(it), int(it) + 1) for it in numeric["value"]], True
    if {"min", "max"} <= set(numeric):
        # A range that ends where the next starts does not hold its end.
        lows, highs = numeric["min"], numeric["max"]
        is_open = all(low < high for low, high in zip(lows, highs, strict=True)) and set(lows) & set(highs)
        ends = (math.ceil(it) if is_open else math.floor(it) + 1 for it in highs)
        return [
            range(math.ceil(low), end)[:_MOST_SPANNED] for low, end in zip(lows, ends, strict=True)
        ], not is_open
    fitting = {
        name: it
        for name, it in numeric.items()
        if len(set(it)) == count and all(map(float.is_integer, it)) and not re.fullmatch(_OTHER, name)
    }
    named = sorted(
        (it for it in fitting if re.fullmatch(_VALUE, it)), key=lambda it: ("val" not in it, it == "id")
    )
    if named:
        return [range(int(it), int(it) + 1) for it in fitting[named[0]]], True
    start, step = binning
    edges = [math.ceil(start + step * at) for at in range(count + 1)]
    if unknown := [name for name, it in fitting.items() if it != edges[:-1]]:
        warn(
            f"the class names of {path} are left out: its table does not say whether `{unknown[0]}` holds "
            "the classes' values; if it does, rename it `value`"
        )
        return [range(0)] * count, True
    return [range(*it)[:_MOST_SPANNED] for it in pairwise(edges)], False


class _AttributeTable(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    binning: Sequence[float] = (0, 1)  # the first row's value and the step, if no column has the values


def _from_table(path: Path, table: _AttributeTable, has_zero: Callable[[], bool]) -> dict[int, str]:
    columns = dict[str, Sequence[Any]]()
    for name, cells in zip(table.header, zip(*table.rows, strict=False), strict=False):
        columns.setdefault(name, cells)
    texts = [
        name
        for name, cells in columns.items()
        if any(not re.fullmatch(r"[\d.]*", str(it or "")) for it in cells)
    ]
    if not (found := [it for pattern in (_NAME, _PERHAPS_NAME) for it in texts if re.fullmatch(pattern, it)]):
        return {}
    spans, is_sure = _values(path, columns, len(columns[found[0]]), table.binning)
    names = {
        value: str(it or "") for span, it in zip(spans, columns[found[0]], strict=True) for value in span
    }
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
    if names := [it.text or "" for it in root.iterfind("VRTRasterBand/CategoryNames/Category")]:
        return _AttributeTable(["value", "name"], list(enumerate(names)))
    if (table := root.find("VRTRasterBand/GDALRasterAttributeTable")) is None:
        return None
    header = [
        _FIELD_USES.get(it.findtext("Usage", ""), it.findtext("Name", "")) for it in table.iter("FieldDefn")
    ]
    binning = float(table.get("Row0Min", 0)), float(table.get("BinSize", 1))
    return _AttributeTable(header, ([cell.text for cell in row] for row in table.iter("Row")), binning)


def _from_beside(path: Path) -> _AttributeTable | None:
    """ArcGIS's attribute table, QGIS's style, or the list that goes with a .npy map."""
    if (table := Path(f"{path}.vat.dbf")).is_file():
        with damage(table):
            notes, _, _, fields = require("pyogrio.raw", "geo", "reading attribute tables").read(table)
            return _AttributeTable(list(notes["fields"]), zip(*fields, strict=True))
    if (style := path.with_suffix(".qml")).is_file():
        with damage(style):
            entries = [it.attrib for it in ElementTree.parse(style).iter("paletteEntry")]
            return _AttributeTable(["value", "name"], [(it["value"], it.get("label")) for it in entries])
    if path.suffix.lower() == ".npy" and (listed := path.with_suffix(".classes.csv")).is_file():
        with damage(listed):
            header, *rows = csv.reader(decode(listed.read_bytes(), listed).splitlines())
            return _AttributeTable(header, [(value, from_cell(name)) for value, name in rows])
    return None


def category_names(path: Path, is_gdals: bool, has_zero: Callable[[], bool]) -> dict[int, str]:
    """`has_zero` says whether the raster holds any 0."""
    tables = (read(path) for read in [_from_gdal] * is_gdals + [_from_beside])
    names = next(filter(None, (_from_table(path, it, has_zero) for it in tables if it)), {})
    return {value: tidy(name) for value, name in names.items() if tidy(name) not in ("", str(value))}
