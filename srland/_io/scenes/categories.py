"""The names of a label raster's classes, wherever a GIS has put them."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..._extras import require
from ..gdal import opened, rasterio
from ..text import decode, from_cell, tidy
from .lazy import damage

_NAME = r"(?i)(class|category|label|cover|land_?cover)_?(names?)?|names?"
_FIELD_USES = {"name": "2", "value": "5"}  # GDAL's codes for the columns of an attribute table


def _from_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> dict[int, str]:
    """Without a column of values, a row's number is its value."""
    value = next((at for at, name in enumerate(columns) if name.lower() == "value"), None)
    table = list(rows)
    for at, name in enumerate(columns):
        if re.fullmatch(_NAME, name) and any(
            not re.fullmatch(r"[\d.]*", str(row[at] or "")) for row in table
        ):
            return {
                number if value is None else int(float(row[value])): str(row[at] or "")
                for number, row in enumerate(table)
            }
    return {}


def _from_gdal(path: Path) -> dict[int, str]:
    """rasterio has no call for category names or attribute tables, but a VRT spells them out."""
    try:
        with opened(path.absolute()) as dataset, rasterio().MemoryFile(ext=".vrt") as memory:
            require("rasterio.shutil", "geo", "reading class names").copy(dataset, memory.name, driver="VRT")
            text = bytes(memory.getbuffer())
    except OSError:
        return {}
    root = ElementTree.fromstring(decode(text, path, quiet=True))
    if names := [it.text or "" for it in root.iterfind("VRTRasterBand/CategoryNames/Category")]:
        return dict(enumerate(names))
    uses = {code: name for name, code in _FIELD_USES.items()}
    columns = [uses.get(it.findtext("Usage", ""), it.findtext("Name", "")) for it in root.iter("FieldDefn")]
    return _from_table(columns, ([cell.text for cell in row] for row in root.iter("Row")))


def _from_beside(path: Path) -> dict[int, str]:
    """ArcGIS's attribute table, QGIS's style, or the list that goes with a .npy map."""
    if (table := Path(f"{path}.vat.dbf")).is_file():
        with damage(table):
            notes, _, _, fields = require("pyogrio.raw", "geo", "reading attribute tables").read(table)
            return _from_table(list(notes["fields"]), zip(*fields, strict=True))
    if (style := path.with_suffix(".qml")).is_file():
        with damage(style):
            entries = [it.attrib for it in ElementTree.parse(style).iter("paletteEntry")]
            return _from_table(["value", "name"], ((it["value"], it.get("label")) for it in entries))
    if path.suffix.lower() == ".npy" and (listed := path.with_suffix(".classes.csv")).is_file():
        with damage(listed):
            header, *rows = csv.reader(decode(listed.read_bytes(), listed).splitlines())
            return _from_table(header, ((value, from_cell(name)) for value, name in rows))
    return {}


def category_names(path: Path, is_gdals: bool) -> dict[int, str]:
    names = (_from_gdal(path) if is_gdals else {}) or _from_beside(path)
    return {value: tidy(name) for value, name in names.items() if tidy(name) not in ("", str(value))}
