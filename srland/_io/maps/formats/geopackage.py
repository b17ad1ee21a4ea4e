"""Maps as polygons in a GeoPackage."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._optional import require
from ...._runtime.budget import require_memory, tile_room
from ...._runtime.locks import FEATURES_LOCK
from ...._runtime.tiling import strips
from ...._scene.geo.coordinates import apply
from ...._scene.geo.polygons import shapely
from ...._scene.scene import Scene
from ...answers.formats.ogr import ogr
from ...cell_areas import pixel_areas_of, polygon_hectares
from ...stand_ins import ogr_name
from ..raster import Raster, class_indices, scratch_array

_LAYER = "map"
_CORNER_BYTES = 1100  # that GDAL and Python take at most, for each upper left corner of a patch
_MOST_AT_ONCE = 20_000  # polygons


def _description(file: sqlite3.Connection) -> str:
    """With a digest of all its layers' names and of its polygons, so that any edit shows."""
    digest = hashlib.sha256(repr(file.execute("SELECT table_name FROM gpkg_contents").fetchall()).encode())
    for number, shape, *fields in file.execute(f"SELECT * FROM {_LAYER}"):
        digest.update(repr((number, fields)).encode() + (shape if isinstance(shape, bytes) else b""))
    return f"srland map {digest.hexdigest()[:16]}"


def polygons_digest(path: Path) -> str | None:
    """None unless the file is as srland wrote it. While a GIS has it open, edits lie in a log beside it."""
    address = f"{path.absolute().as_uri()}?immutable=1"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as file:
        noted = file.execute("SELECT description FROM gpkg_contents").fetchall()
        if not Path(f"{path}-wal").exists() and noted == [(_description(file),)]:
            return noted[0][0]
    return None


def geopackage_files(path: Path) -> list[Path]:
    require("pyogrio", "geo", "writing polygons")
    shapely()
    if path.is_file() and path.stat().st_size and not polygons_digest(path):
        raise FileExistsError(
            f"{path} holds edits or other work, or is open in a GIS, so it is not overwritten"
        )
    return [path]


def _batches(indices: NDArray[Any], count: int, memory_limit: int | str) -> NDArray[np.intp]:
    """Each class's batch, from 1. GDAL keeps all the polygons that it finds, so each batch must fit."""
    corners = np.zeros(count, np.int64)
    for window in strips(indices.shape, 16):
        block = indices[max(window.top - 1, 0) : window.bottom]
        here, left = block[1:, 1:], block[1:, :-1]
        above, above_left = block[:-1, 1:], block[:-1, :-1]
        is_corner = (here != left) & ((here != above) | (here == above_left))
        corners += np.bincount(here[is_corner], minlength=count)
    corners[0] = 0
    reason = "one class has that many outlines; or merge the small patches with --min-area"
    require_memory(memory_limit, corners.max() * _CORNER_BYTES, reason)
    batches = np.ones(count, np.intp)
    batches[0] = held = 0
    for index in range(1, count):
        if held and held + corners[index] > tile_room(memory_limit, _CORNER_BYTES):
            batches[index:] += 1
            held = 0
        held += corners[index]
    return batches


def _patches(raster: Raster) -> Iterator[tuple[Any, int]]:
    """Each one's rings, in columns and rows, and its class."""
    indices, values = class_indices(raster)
    features = require("rasterio.features", "geo", "writing polygons")
    batches = _batches(indices, len(values), raster.memory_limit)
    mask = scratch_array(raster, np.uint8)
    for number in range(1, batches.max() + 1):
        for window in strips(raster.shape, 16):
            mask[window.slices] = (batches == number)[indices[window.slices]]
        shapes = features.shapes(indices, mask)
        with FEATURES_LOCK:  # It traces them all as the first is asked for.
            first = list(islice(shapes, 1))
        for shape, index in chain(first, shapes):
            yield shape["coordinates"], int(values[int(index)])


def _polygons(patches: list[Any]) -> NDArray[Any]:
    """From the rings of each, all at once, which is many times faster."""
    if not patches:
        return np.empty(0, object)
    rings = list(chain.from_iterable(patches))
    corners = np.fromiter(chain.from_iterable(chain.from_iterable(rings)), np.float64).reshape(-1, 2)
    starts = tuple(np.cumsum([0, *map(len, parts)]) for parts in (rings, patches))
    return shapely().from_ragged_array(shapely().GeometryType.POLYGON, corners, starts)


def write_geopackage(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> None:
    """With no map coordinates, a corner is (column, −row), as QGIS shows such an image."""
    transform = (1, 0, 0, 0, -1, 0) if scene is None or scene.transform is None else scene.transform
    crs = scene.crs.to_wkt() if scene and scene.crs and scene.transform is not None else None
    layer = {"layer": _LAYER, "driver": "GPKG", "geometry_type": "Polygon", "crs": crs}
    areas = pixel_areas_of(scene)

    def write(patches: list[tuple[Any, int]], **options: Any) -> None:
        polygons = _polygons([rings for rings, _ in patches])
        classes = [value for _, value in patches]
        colors = {value: "#" + bytes(raster.color(value)).hex() for value in set(classes)}
        fields = {
            "class": np.array(classes, np.int64),
            "name": np.array([names.get(value) for value in classes], object),
            "color": np.array([colors[value] for value in classes], object),
            "pixels": shapely().area(polygons).round().astype(np.int64),
        }
        if areas:
            fields["area_ha"] = polygon_hectares(areas, polygons)
        placed = shapely().transform(polygons, lambda corners: np.column_stack(apply(transform, *corners.T)))
        wkb = shapely().to_wkb(placed)
        try:
            with ogr(draft) as writer, ogr_name(draft, is_written=True) as name:
                writer.raw.write(name, wkb, list(fields.values()), list(fields), **layer, **options)
        except ValueError as error:
            raise OSError(str(error.__cause__ or error)) from error

    remaining = _patches(raster)
    # Version 1.2 opens in older GIS releases with no warning.
    write(list(islice(remaining, _MOST_AT_ONCE)), dataset_options={"VERSION": "1.2"})
    while patches := list(islice(remaining, _MOST_AT_ONCE)):
        write(patches, append=True)
    try:
        with closing(sqlite3.connect(draft)) as file, file:
            file.execute("UPDATE gpkg_contents SET description = ?", (_description(file),))
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
