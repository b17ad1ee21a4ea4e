"""The one list of formats for answers and queries."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .entries import Entry, Reading
from .envi_roi import is_roi_text, is_roi_xml, read_roi_text, read_roi_xml
from .geojson import geojson_queries, is_blank_geojson, read_geojson
from .ogr import geopackage_queries, is_blank_geopackage, is_ogr, read_ogr
from .pairing import paired_files
from .rasters import read_raster
from .records import Line
from .sheets import is_blank_sheet, read_sheet, sheet_queries
from .waypoints import gpx_queries, is_blank_waypoints, kml_queries, read_waypoints
from .workbooks import read_workbook

_SHEETS, _GEOJSON = (".csv", ".tsv", ".txt"), (".geojson", ".json")


class Reader(NamedTuple):
    applies: Callable[[Path], bool]
    read: Callable[[Path, Reading], Iterator[Entry]]


class Writer(NamedTuple):
    suffixes: tuple[str, ...]
    queries: Callable[[Path, list[str], list[Line]], bytes]  # from the columns and the lines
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
_UNREAD = {
    ".xls": "an old Excel file; save it as .xlsx or CSV",
    ".roi": "in ENVI Classic's own format; export the regions as text, XML or a Shapefile",
    **dict.fromkeys((".dbf", ".shx", ".prj"), "one part of a Shapefile; give the .shp"),
}


def split_layer(path: Path) -> tuple[Path, str | None]:
    """`fields.gpkg:training` is one layer of a file."""
    name, _, layer = path.name.partition(":")
    return (path.with_name(name), layer) if name and layer and not path.exists() else (path, None)


def _reader(path: Path) -> Reader:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    reader = next(reader for reader in READERS if reader.applies(path))
    if reader is READERS[-1] and path.suffix.lower() in _UNREAD:
        raise ValueError(f"{path} is {_UNREAD[path.suffix.lower()]}")
    return reader


def read_entries(path: Path, reading: Reading) -> Iterator[Entry]:
    """Of a file; for a collection, also of the files of a folder or a pattern."""
    path, layer = split_layer(path)
    # One scene's mask must not cut its neighbour when only the neighbour is mapped.
    pairs = paired_files(
        path, reading.survey, lambda it: _reader(it) is READERS[-1], by_name=reading.areas is not None
    )
    for file, position in pairs:
        reading.cover([] if position is None else [position])
        yield from _reader(file).read(file, replace(reading, file=file, layer=layer, position=position))
