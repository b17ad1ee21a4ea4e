"""Shapefile, GeoPackage and GDAL's other vector formats, through pyogrio."""

import re
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...._checks import warn
from ...._optional import require
from ...._scene.geo.crs import parse_crs
from ...._scene.geo.polygons import shapely
from ...scenes.bundles import Bundle
from ...scenes.damage import check_length, damage
from ...stand_ins import has_log, ogr_name, stand_in
from ...text import decode, xml_as_utf8
from .. import cells, sample_keys
from ..cells import REVISION, ROUTE, STOP
from ..table import AnswerTable, ReadOptions, check_answer_bytes
from .features import QueryLine, Track, VectorFeature, all_columns, feature_table, is_blank_query, query_point

_SUFFIXES = (".shp", ".gpkg", ".fgb", ".gml", ".gdb", ".tab")
_ZIPPED = r".*\.(shp|gpkg)"
_BETWEEN_CELLS = "\x1f\x1e"
_IS_QUIET = ContextVar("is_quiet", default=False)
LAYER = "layer"  # the label field that stands for the name of each feature's layer


class VectorLayer(NamedTuple):
    name: str
    features: list[VectorFeature]
    crs: str | None


def _warn_elsewhere(message: Any, category: Any = None, stacklevel: int = 1, **options: Any) -> None:
    if not _IS_QUIET.get():
        warnings.warn(message, category, stacklevel + 1, **options)


@contextmanager
def ogr(path: Path) -> Iterator[Any]:
    """pyogrio, with errors that name the file. Its warnings are of matters that do not bear on labels."""
    library = require("pyogrio", "geo", f"reading and writing {path.suffix.lower()} files")
    for module in list(vars(library).values()):  # A filter on warnings would silence every thread.
        if getattr(module, "warnings", None) is warnings:
            module.warnings = SimpleNamespace(**vars(warnings) | {"warn": _warn_elsewhere})
    token = _IS_QUIET.set(True)
    try:
        yield library
    except UnicodeError as error:
        raise ValueError(
            f"{path} is not in the encoding that it claims ({error}); give its encoding"
        ) from error
    except (RuntimeError, LookupError) as error:
        raise ValueError(f"{path} cannot be read, and may be damaged or lack a part: {error}") from error
    finally:
        _IS_QUIET.reset(token)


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
    return any(path.with_suffix(suffix).exists() for suffix in (".cpg", ".CPG"))


def _read_layer(path: Path, source: str, name: str, where: str, encoding: str | None) -> VectorLayer:
    is_shapefile = source.lower().endswith(".shp")
    with ogr(path) as library:
        options = {"encoding": encoding} if is_shapefile else {}
        notes, _, shapes, fields = library.raw.read(
            source, layer=name, force_2d=True, datetime_as_string=True, **options
        )
    texts = list(map(as_texts, (notes["fields"], *fields)))
    if is_shapefile and not encoding:
        quiet = _names_code_page(path, source)
        texts = [_decoded(column, path, quiet) for column in texts]
    names, *columns = texts
    parsed = shapely().from_wkb(shapes, on_invalid="ignore")
    geometries = (shape and shape.__geo_interface__ for shape in parsed)
    features = [
        VectorFeature(f"{where} feature {number}", dict(zip(names, row, strict=True)), geometry)
        for number, (geometry, *row) in enumerate(zip(geometries, *columns, strict=True), 1)
    ]
    is_named_after_file = name == Path(source).stem and path.suffix.lower() != ".zip"  # It may be a stand-in.
    return VectorLayer(path.stem if is_named_after_file else name, features, notes["crs"])


def _check_sizes(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix in (".zip", ".kmz", ".xlsx", ".ods"):
        with damage(path), zipfile.ZipFile(path) as archive:
            members = archive.infolist()
        tables = r"(?i)\.(shp|dbf|gpkg|gpkg-wal|kml|xml)$"
        sizes = (member.file_size for member in members if re.search(tables, member.filename))
        check_answer_bytes(path, sum(sizes))
    parts = [path, path.with_suffix(".dbf")] if suffix == ".shp" else [path]
    check_answer_bytes(path, sum(part.stat().st_size for part in parts if part.exists()))
    if suffix == ".shp":  # GDAL would give the features that were cut off with no geometry.
        with open(path, "rb") as file:
            check_length(path, path.stat().st_size, 2 * int.from_bytes(file.read(28)[24:], "big"))


def _copy_xml(path: Path, folder: Path, encoding: str | None) -> Path:
    """In UTF-8, as GDAL knows few code pages; and out of the way, as it leaves a .gfs beside a GML."""
    if path.suffix.lower() == ".kmz":
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(folder / path.name, "w") as new:
            for name in (name for name in old.namelist() if name.lower().endswith(".kml")):
                with damage(path):
                    raw = old.read(name)
                new.writestr(name, xml_as_utf8(raw, path, encoding))
    else:
        (folder / path.name).write_bytes(xml_as_utf8(path.read_bytes(), path, encoding))
    if path.suffix.lower() == ".gml" and (schema := path.with_suffix(".xsd")).is_file():
        shutil.copy(schema, folder)
    return folder / path.name


def _unzipped(path: Path, folder: Path, stack: ExitStack) -> Iterator[str]:
    """GDAL's names for the vector files in an archive. It reads no log there, so those are unpacked."""
    bundle = Bundle(path)
    for member in bundle.find(_ZIPPED):
        if f"{member}-wal" in bundle.sizes:
            with damage(path), zipfile.ZipFile(path) as archive:
                archive.extract(f"{member}-wal", folder)
                yield stack.enter_context(ogr_name(Path(archive.extract(member, folder))))
        else:
            yield bundle.gdal_name(member)


def layers_of(path: Path, sources: list[str], wanted: str | None, spatial: bool) -> list[tuple[str, str]]:
    """The source and name of the layer that is wanted, or of all."""
    with ogr(path) as library:
        listed = [(source, *layer) for source in sources for layer in library.list_layers(source)]
    layers = [(source, name) for source, name, kind in listed if kind is not None or not spatial]
    names = [name for _, name in layers]
    if wanted not in (None, *names):
        raise ValueError(f"{path} has no layer {wanted!r}; it has {', '.join(names)}")
    return [layer for layer in layers if wanted in (None, layer[1])]


@contextmanager
def listed_layers(
    path: Path, wanted: str | None, spatial: bool = True, encoding: str | None = None
) -> Iterator[list[tuple[str, str]]]:
    """Those of a file of answers. Their sources last as long as the block."""
    _check_sizes(path)
    with tempfile.TemporaryDirectory(prefix="srland-") as folder, ExitStack() as stack:
        if path.suffix.lower() == ".zip":
            sources = list(_unzipped(path, Path(folder), stack))
        else:
            is_xml = path.suffix.lower() in (".gpx", ".kml", ".kmz", ".gml")
            file = _copy_xml(path, Path(folder), encoding) if is_xml else path
            sources = [stack.enter_context(ogr_name(file))]
        yield layers_of(path, sources, wanted, spatial)


def read_layers(path: Path, options: ReadOptions) -> list[VectorLayer]:
    """Those that hold any feature."""
    layers = []
    with listed_layers(path, options.layer, encoding=options.encoding) as listed:
        for source, name in listed:
            where = f"{path} layer {name}" if len(listed) > 1 else str(path)
            layers.append(_read_layer(path, source, name, where, options.encoding))
    if options.label_field == LAYER:
        for layer in layers:
            name = re.sub(r" \(#\d+\)$", "", layer.name)  # GDAL numbers the KML folders that share a name.
            for feature in layer.features:
                feature.properties.setdefault(LAYER, name)
    return [layer for layer in layers if layer.features]


def is_ogr(path: Path) -> bool:
    """A zip or a GeoPackage may hold a raster instead."""
    suffix = path.suffix.lower()
    if suffix == ".zip":
        return bool(Bundle(path).find(_ZIPPED))
    return suffix in _SUFFIXES and not (suffix == ".gpkg" and _holds_only_tiles(path))


def _holds_only_tiles(path: Path) -> bool:
    with stand_in(path) if has_log(path) else nullcontext(path) as twin, suppress(sqlite3.Error):
        with closing(sqlite3.connect(f"{twin.absolute().as_uri()}?mode=ro", uri=True)) as file:
            kinds = {kind for (kind,) in file.execute("SELECT data_type FROM gpkg_contents")}
        return "features" not in kinds and bool(kinds - {"attributes"})
    return False


def layer_crs(stated: str | None) -> Any:
    """A GeoPackage has names for having none."""
    crs = None if stated is None or "undefined" in stated[:40].lower() else parse_crs(stated)
    return crs if crs and (crs.is_geographic or crs.is_projected) else None


def warn_of_several(path: Path, kind: str, names: list[str], example: str) -> None:
    if len(names) > 1:
        warn(f"{path} has the {kind} {', '.join(names)}, and all are read; for one, give {path}:{example}")


def read_ogr(path: Path, options: ReadOptions) -> list[AnswerTable]:
    layers = read_layers(path, options)
    if layers and options.needs_values:
        columns = all_columns([layer.features[0] for layer in layers])
        layers = [layer for layer in layers if "label" in layer.features[0].known(options.label_field)]
        if not layers:
            raise cells.no_label(path, columns, options.label_field)
    if layers and options.label_field != LAYER:
        warn_of_several(path, "layers", [layer.name for layer in layers], layers[0].name)
    return [feature_table(path, layer.features, layer_crs(layer.crs), options) for layer in layers]


def is_blank_geopackage(path: Path) -> bool:
    """While a GIS has it open, edits lie in a log beside it."""
    if Path(f"{path}-wal").exists():
        return False
    with listed_layers(path, None, False) as listed:
        if {name for _, name in listed} - {ROUTE} != {"queries"}:
            return False
    layers = read_layers(path, ReadOptions())
    return all(is_blank_query(feature) for layer in layers for feature in layer.features)


def write_layer(path: Path, shapes: list[Any], fields: dict[str, Any], **options: Any) -> None:
    """`fields` are arrays by name, and `options` are pyogrio's."""
    with ogr(path) as library, ogr_name(path, is_written=True) as name:
        library.raw.write(
            name, shapely().to_wkb(np.array(shapes, object)), [*fields.values()], [*fields], **options
        )


def geopackage_queries(path: Path, columns: list[str], lines: list[QueryLine], track: Track) -> bytes:
    points = [point and shapely().Point(point) for point in map(query_point, lines)]
    types = dict.fromkeys(("scene", "label", "given", "suggested", sample_keys.COLUMN), "object")
    types |= dict.fromkeys(("row", "col", STOP, REVISION), "int32")
    fields = {
        name: np.array([None if line[name] == "" else line[name] for line in lines], types.get(name, "float"))
        for name in columns
    }
    crs = "EPSG:4326" if "longitude" in columns else None
    version = {"VERSION": "1.2"}  # It opens in older GIS releases with no warning.
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "queries.gpkg")
        write = partial(write_layer, draft, crs=crs)
        write(points, fields, layer="queries", geometry_type="Point", dataset_options=version)
        if track:
            name = {"name": np.array([ROUTE], object)}
            write([shapely().LineString(track)], name, layer=ROUTE, geometry_type="LineString")
        return draft.read_bytes()
