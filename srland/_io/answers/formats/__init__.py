"""The formats of answers and queries: a file for each, and the lists of them."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..entries import Entry, Reading
from ..records import Line, Track
from .envi_roi import is_roi_text, is_roi_xml, read_roi_text, read_roi_xml
from .geojson import geojson_queries, is_blank_geojson, read_geojson
from .ogr import geopackage_queries, is_blank_geopackage, is_ogr, read_ogr
from .rasters import read_raster
from .sheets import is_blank_sheet, read_sheet, sheet_queries
from .waypoints import gpx_queries, is_blank_waypoints, kml_queries, read_waypoints
from .workbooks import read_workbook

_SHEETS, _GEOJSON = (".csv", ".tsv", ".txt"), (".geojson", ".json")


class Reader(NamedTuple):
    applies: Callable[[Path], bool]
    read: Callable[[Path, Reading], Iterator[Entry]]


class Writer(NamedTuple):
    suffixes: tuple[str, ...]
    queries: Callable[[Path, list[str], list[Line], Track], bytes]  # from the columns, the lines and the way
    is_blank: Callable[[Path], bool]  # whether a file holds nothing but places
    needs_earth: bool = False


def _ends_in(*suffixes: str) -> Callable[[Path], bool]:
    return lambda path: path.suffix.lower() in suffixes


# The first that applies reads the file.
READERS = (
    Reader(is_roi_text, read_roi_text),
    Reader(is_roi_xml, read_roi_xml),
    Reader(_ends_in(*_SHEETS), read_sheet),
    Reader(_ends_in(*_GEOJSON), read_geojson),
    Reader(_ends_in(".xlsx", ".ods"), read_workbook),
    Reader(_ends_in(".gpx", ".kml", ".kmz"), read_waypoints),
    Reader(is_ogr, read_ogr),
    Reader(lambda _: True, read_raster),
)
WRITERS = (
    Writer(_SHEETS, sheet_queries, is_blank_sheet),
    Writer(_GEOJSON, geojson_queries, is_blank_geojson),
    Writer((".gpkg",), geopackage_queries, is_blank_geopackage),
    Writer((".gpx",), gpx_queries, is_blank_waypoints, needs_earth=True),
    Writer((".kml",), kml_queries, is_blank_waypoints, needs_earth=True),
)
