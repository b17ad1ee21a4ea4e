"""The one list of formats for answers and queries."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .entries import Entry, Reading
from .geojson import geojson_text, is_blank_geojson, read_geojson
from .rasters import read_raster
from .sheets import is_blank_sheet, read_sheet, sheet_text


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    read: Callable[[Path, Reading], Iterator[Entry]]
    queries: Callable[[Path, list[str], list[dict[str, Any]]], str]  # the text, from columns and lines
    is_blank: Callable[[Path, str], bool]  # whether a text holds nothing but places


FORMATS = (
    Format((".csv", ".tsv", ".txt"), read_sheet, sheet_text, is_blank_sheet),
    Format((".geojson", ".json"), read_geojson, geojson_text, is_blank_geojson),
)
_UNREAD = (".xlsx", ".xls", ".ods", ".shp", ".gpkg", ".kml", ".kmz")


def format_of(path: Path) -> Format | None:
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)


def read_entries(path: Path, reading: Reading) -> Iterator[Entry]:
    """A file of no listed format is taken for a raster."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    if path.suffix.lower() in _UNREAD:
        raise ValueError(f"{path} is a {path.suffix.lower()} file; save it as CSV or GeoJSON")
    known = format_of(path)
    return (read_raster if known is None else known.read)(path, reading)
