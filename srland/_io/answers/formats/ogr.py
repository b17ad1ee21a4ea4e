"""Shapefile, GeoPackage and GDAL's other vector formats, through pyogrio."""

import re
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...._checks import warn
from ...._optional import require
from ...._scene.geo.crs import parse_crs
from ...scenes.bundles import Bundle
from ...scenes.damage import check_length, damage
from ...text import decode, xml_as_utf8
from .. import cells, sample_keys
from ..cells import ROUTE, STOP
from ..entries import Entry, Reading, check_answer_bytes
from ..polygons import shapely
from ..records import Line, Record, Track, all_columns, are_blank_queries, query_point, read_records

OGR_SUFFIXES = (".shp", ".gpkg", ".fgb", ".gml", ".gdb", ".tab")
_ZIPPED = r".*\.(shp|gpkg)"
_BETWEEN_CELLS = "\x1f\x1e"
LAYER = "layer"  # the label field that stands for the name of each feature's layer


class Layer(NamedTuple):
    name: str
    records: list[Record]
    crs: str | None


@contextmanager
def ogr(path: Path) -> Iterator[Any]:
    """pyogrio, with errors that name the file. Its warnings are of matters that do not bear on labels."""
    library = require("pyogrio", "geo", f"reading and writing {path.suffix.lower()} files")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield library
    except UnicodeError as error:
        raise ValueError(
            f"{path} is not in the encoding that it claims ({error}); give its encoding"
        ) from error
    except (RuntimeError, LookupError) as error:
        raise ValueError(f"{path} cannot be read, and may be damaged or lack a part: {error}") from error


def as_texts(values: Any) -> list[str]:
    return ["" if value is None or value != value else str(value) for value in values.tolist()]


def _decoded(texts: list[str], path: Path, quiet: bool) -> list[str]:
    """A Shapefile's column. Where GDAL knows no code page it gives each byte as a letter of Latin-1."""
    column = _BETWEEN_CELLS.join(texts)
    if column.isascii() or max(column) > "\xff":
        return texts
    return decode(column.encode("latin-1"), path, quiet=quiet).split(_BETWEEN_CELLS)


def _names_code_page(path: Path, source: str) -> bool:
    if path.suffix.lower() == ".zip":
        return bool(Bundle(path).find(rf"{re.escape(Path(source).stem)}\.cpg"))
    return any(path.with_suffix(it).exists() for it in (".cpg", ".CPG"))


def _read_layer(path: Path, source: str, name: str, where: str, encoding: str | None) -> Layer:
    is_shapefile = source.lower().endswith(".shp")
    with ogr(path) as library:
        options = {"encoding": encoding} if is_shapefile else {}
        notes, _, shapes, fields = library.raw.read(
            source, layer=name, force_2d=True, datetime_as_string=True, **options
        )
    texts = [as_texts(it) for it in (notes["fields"], *fields)]
    if is_shapefile and not encoding:
        texts = [_decoded(column, path, _names_code_page(path, source)) for column in texts]
    (names, *columns), shapes = texts, shapely().from_wkb(shapes, on_invalid="ignore")
    records = [
        Record(
            f"{where} feature {index}", dict(zip(names, row, strict=True)), shape and shape.__geo_interface__
        )
        for index, (shape, *row) in enumerate(zip(shapes, *columns, strict=True), 1)
    ]
    return Layer(name, records, notes["crs"])


def _check_sizes(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix in (".zip", ".kmz", ".xlsx", ".ods"):
        with damage(path), zipfile.ZipFile(path) as archive:
            tables = (
                it for it in archive.infolist() if re.search(r"(?i)\.(shp|dbf|gpkg|kml|xml)$", it.filename)
            )
            check_answer_bytes(path, sum(it.file_size for it in tables))
    parts = [path, path.with_suffix(".dbf")] if suffix == ".shp" else [path]
    check_answer_bytes(path, sum(it.stat().st_size for it in parts if it.exists()))
    if suffix == ".shp":  # GDAL would give the features that were cut off with no geometry.
        with open(path, "rb") as file:
            check_length(path, path.stat().st_size, 2 * int.from_bytes(file.read(28)[24:], "big"))


def _copy_xml(path: Path, folder: Path, encoding: str | None) -> Path:
    """In UTF-8, as GDAL knows few code pages; and out of the way, as it leaves a .gfs beside a GML."""
    if path.suffix.lower() == ".kmz":
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(folder / path.name, "w") as new:
            for name in (it for it in old.namelist() if it.lower().endswith(".kml")):
                with damage(path):
                    raw = old.read(name)
                new.writestr(name, xml_as_utf8(raw, path, encoding))
    else:
        (folder / path.name).write_bytes(xml_as_utf8(path.read_bytes(), path, encoding))
    if path.suffix.lower() == ".gml" and (schema := path.with_suffix(".xsd")).is_file():
        shutil.copy(schema, folder)
    return folder / path.name


@contextmanager
def _sources(path: Path, encoding: str | None) -> Iterator[list[str]]:
    """GDAL's names for the vector files at a path."""
    _check_sizes(path)
    if path.suffix.lower() in (".gpx", ".kml", ".kmz", ".gml"):
        with tempfile.TemporaryDirectory(prefix="srland-") as folder:
            yield [str(_copy_xml(path, Path(folder), encoding))]
    elif path.suffix.lower() == ".zip":
        bundle = Bundle(path)
        yield [bundle.gdal_name(member) for member in bundle.find(_ZIPPED)]
    else:
        yield [str(path.absolute())]


@contextmanager
def listed_layers(
    path: Path, wanted: str | None, spatial: bool = True, encoding: str | None = None
) -> Iterator[list[tuple[str, str]]]:
    """The source and name of the layer that is wanted, or of all. The sources last as long as the block."""
    with _sources(path, encoding) as sources:
        with ogr(path) as library:
            listed = [(source, *layer) for source in sources for layer in library.list_layers(source)]
        layers = [(source, name) for source, name, kind in listed if kind is not None or not spatial]
        if wanted is not None and wanted not in [name for _, name in layers]:
            raise ValueError(
                f"{path} has no layer {wanted!r}; it has {', '.join(name for _, name in layers)}"
            )
        yield [layer for layer in layers if wanted in (None, layer[1])]


def read_layers(path: Path, reading: Reading | None = None) -> list[Layer]:
    """Those that hold any feature."""
    wanted, encoding = (reading.layer, reading.encoding) if reading else (None, None)
    with listed_layers(path, wanted, encoding=encoding) as listed:
        layers = [
            _read_layer(
                path, source, name, f"{path} layer {name}" if len(listed) > 1 else str(path), encoding
            )
            for source, name in listed
        ]
    for layer in layers if reading and reading.label_field == LAYER else ():
        name = re.sub(r" \(#\d+\)$", "", layer.name)  # GDAL numbers the KML folders that share a name.
        for record in layer.records:
            record.properties.setdefault(LAYER, name)
    return [layer for layer in layers if layer.records]


def is_ogr(path: Path) -> bool:
    """A zip or a GeoPackage may hold a raster instead."""
    suffix = path.suffix.lower()
    if suffix == ".zip":
        return bool(Bundle(path).find(_ZIPPED))
    return suffix in OGR_SUFFIXES and not (suffix == ".gpkg" and _holds_only_tiles(path))


def _holds_only_tiles(path: Path) -> bool:
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as file,
    ):
        kinds = {kind for (kind,) in file.execute("SELECT data_type FROM gpkg_contents")}
        return "features" not in kinds and bool(kinds - {"attributes"})
    return False


def layer_crs(stated: str | None) -> Any:
    """A GeoPackage has names for having none."""
    crs = None if stated is None or "undefined" in stated[:40].lower() else parse_crs(stated)
    return crs if crs and (crs.is_geographic or crs.is_projected) else None


def read_ogr(path: Path, reading: Reading) -> Iterator[Entry]:
    layers = read_layers(path, reading)
    if reading.areas is None:
        labelled = [it for it in layers if "label" in it.records[0].known(reading.label_field)]
        if layers and not labelled:
            raise cells.no_label(path, all_columns([it.records[0] for it in layers]), reading.label_field)
        layers = labelled
    if len(layers) > 1 and reading.label_field != LAYER:
        names = [layer.name for layer in layers]
        warn(f"{path} has the layers {', '.join(names)}, and all are read; for one, give {path}:{names[0]}")
    for layer in layers:
        yield from read_records(path, layer.records, layer_crs(layer.crs), reading)


def is_blank_geopackage(path: Path) -> bool:
    """While a GIS has it open, edits lie in a log beside it."""
    if Path(f"{path}-wal").exists():
        return False
    with listed_layers(path, None, False) as listed:
        if {name for _, name in listed} - {ROUTE} != {"queries"}:
            return False
    return all(are_blank_queries(layer.records) for layer in read_layers(path))


def geopackage_queries(path: Path, columns: list[str], lines: list[Line], track: Track) -> bytes:
    points = [query_point(line) for line in lines]
    shapes = np.array([point and shapely().Point(point).wkb for point in points], object)
    types = {
        "scene": object,
        "row": np.int32,
        "col": np.int32,
        "label": object,
        sample_keys.COLUMN: object,
        STOP: np.int32,
    }
    fields = [
        np.array([None if line[name] == "" else line[name] for line in lines], types.get(name, float))
        for name in columns
    ]
    with tempfile.TemporaryDirectory() as folder, ogr(path) as library:
        draft = Path(folder, "queries.gpkg")
        crs = "EPSG:4326" if "longitude" in columns else None
        # Version 1.2 opens in older GIS releases with no warning.
        options = {
            "layer": "queries",
            "geometry_type": "Point",
            "crs": crs,
            "dataset_options": {"VERSION": "1.2"},
        }
        library.raw.write(draft, shapes, fields, columns, **options)
        if track:
            way = np.array([shapely().LineString(track).wkb], object)
            options = {"layer": ROUTE, "geometry_type": "LineString", "crs": crs}
            library.raw.write(draft, way, [np.array([ROUTE], object)], ["name"], **options)
        return draft.read_bytes()
