"""The formats of answers and queries: a file for each, and the lists of them.

To add one, write a function from a path to tables (see `table.py`), and list it in `READERS`.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...scenes.labels import LabelRaster
from ..table import AnswerRow, AnswerTable, ReadOptions
from .envi_roi import is_roi_text, is_roi_xml, read_roi_text, read_roi_xml
from .features import QueryLine, Track
from .geojson import geojson_queries, is_blank_geojson, read_geojson
from .ogr import geopackage_queries, is_blank_geopackage, is_ogr, read_ogr
from .sheets import is_blank_sheet, read_sheet, sheet_queries
from .value_rasters import ValueRaster
from .waypoints import gpx_queries, is_blank_waypoints, kml_queries, read_waypoints
from .workbooks import read_workbook

_SHEETS = (".csv", ".tsv", ".txt")
_GEOJSON = (".geojson", ".json")
_UNREAD = {
    ".xls": "an old Excel file; save it as .xlsx or CSV",
    ".roi": "in ENVI Classic's own format; export the regions as text, XML or a Shapefile",
    **dict.fromkeys((".dbf", ".shx", ".prj"), "one part of a Shapefile; give the .shp"),
}
AnswerReader = Callable[[Path, ReadOptions], list[AnswerTable]]


class QueryWriter(NamedTuple):
    suffixes: tuple[str, ...]
    queries: Callable[[Path, list[str], list[QueryLine], Track], bytes]  # from the columns, lines and track
    is_blank: Callable[[Path], bool]  # whether a file holds nothing but places
    needs_earth: bool = False


def _ends_in(*suffixes: str) -> Callable[[Path], bool]:
    return lambda path: path.suffix.lower() in suffixes


def read_raster(path: Path, options: ReadOptions) -> list[AnswerTable]:
    """In any format that a scene may have."""
    variable = options.layer or options.variable
    raster = (
        ValueRaster(path, variable, options.quantities) if options.quantities else LabelRaster(path, variable)
    )
    return [AnswerTable(path, [AnswerRow(str(path), 0, None, raster)])]


# Each with the test of whether it applies. The first that does reads the file.
READERS: dict[AnswerReader, Callable[[Path], bool]] = {
    read_roi_text: is_roi_text,
    read_roi_xml: is_roi_xml,
    read_sheet: _ends_in(*_SHEETS),
    read_geojson: _ends_in(*_GEOJSON),
    read_workbook: _ends_in(".xlsx", ".ods"),
    read_waypoints: _ends_in(".gpx", ".kml", ".kmz"),
    read_ogr: is_ogr,
    read_raster: lambda path: path.suffix.lower() not in _UNREAD,
}
WRITERS = (
    QueryWriter(_SHEETS, sheet_queries, is_blank_sheet),
    QueryWriter(_GEOJSON, geojson_queries, is_blank_geojson),
    QueryWriter((".gpkg",), geopackage_queries, is_blank_geopackage),
    QueryWriter((".gpx",), gpx_queries, is_blank_waypoints, needs_earth=True),
    QueryWriter((".kml",), kml_queries, is_blank_waypoints, needs_earth=True),
)


def reader_of(path: Path) -> AnswerReader:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    for reader, applies in READERS.items():
        if applies(path):
            return reader
    raise ValueError(f"{path} is {_UNREAD[path.suffix.lower()]}")


def writer_of(path: Path) -> QueryWriter:
    for writer in WRITERS:
        if path.suffix.lower() in writer.suffixes:
            return writer
    endings = ".csv, .geojson, .gpkg, .gpx or .kml"
    raise ValueError(f"cannot write queries to {path}: its name must end in {endings}")
