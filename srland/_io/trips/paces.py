"""The minutes to cross each cell of a trip's area, from files of roads, barriers and elevation."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._checks import warn
from ..._extras import require
from ..._kernels.jit import Flags, Floats
from ..._runtime.tiling import Window
from ..._scene.overlay import Overlay
from ..._scene.places import LON_LAT, Values, is_geographic, is_placed, own_crs, reproject
from ..._trips.slopes import slowing
from ..answers.formats.ogr import is_ogr, layer_crs, ogr
from ..answers.geometries import are_degrees
from ..answers.polygons import shapely
from ..footprints import outline
from ..scenes.extras import open_extra
from ..scenes.listing import split_layer
from .area import Area

_VECTORS = (".geojson", ".json", ".gpx", ".kml", ".kmz")
_BRIDGE = 3  # cells, around a road's true crossing, in which it opens a barrier


class Drawn(NamedTuple):
    cells: Flags  # all that it touches
    shapes: NDArray[Any] | None  # in the grid's coordinates, unless it is a raster


def _cell(area: Area) -> float:
    return abs(area.grid.transform.determinant) ** 0.5


def _burnt(shapes: Any, area: Area, all_touched: bool = True) -> Flags:
    if not len(shapes := [it for it in shapes if not it.is_empty]):
        return np.zeros(area.grid.shape[:2], bool)
    options = {"transform": area.grid.transform, "all_touched": all_touched, "dtype": "uint8"}
    return (
        require("rasterio.features", "geo", "a trip")
        .rasterize(shapes, area.grid.shape[:2], **options)
        .view(bool)
    )


def _layer_shapes(path: Path, layer: str, area: Area) -> NDArray[Any]:
    """Only those near the area are read, so the file may be a whole country's."""
    library, source, lead = shapely(), str(path.absolute()), next(iter(area.scenes.values()))
    with ogr(path) as reader:
        about = reader.read_info(source, layer=layer, force_total_bounds=True)
        corners = np.reshape(about["total_bounds"] or [0] * 4, (2, 2))
        crs, in_degrees = layer_crs(about["crs"]), are_degrees(corners).all()
        if crs is None or (is_geographic(crs) and not in_degrees):
            crs = LON_LAT if in_degrees else own_crs(lead)
        xs, ys = reproject(area.grid.crs, crs, *outline(area.grid).T)
        if not np.isfinite([xs, ys]).all():
            return np.empty(0, object)
        room = 0.05 * max(np.ptp(xs), np.ptp(ys))
        box = xs.min() - room, ys.min() - room, xs.max() + room, ys.max() + room
        found = reader.raw.read(source, layer=layer, columns=[], bbox=box, force_2d=True)[2]
    shapes = library.from_wkb(found, on_invalid="ignore")
    shapes = library.intersection(library.make_valid(shapes[~library.is_missing(shapes)]), library.box(*box))
    # A long edge is bent in another coordinate system.
    shapes = library.segmentize(library.get_parts(shapes), room / 4)
    return library.transform(shapes, lambda it: np.transpose(reproject(crs, area.grid.crs, *it.T)))


def _shapes(path: Path, wanted: str | None, area: Area) -> Iterator[Any]:
    with ogr(path) as reader:
        layers = [name for name, kind in reader.list_layers(str(path.absolute())) if kind is not None]
    if wanted is not None and wanted not in layers:
        raise ValueError(f"{path} has no layer {wanted!r}; it has {', '.join(layers)}")
    if wanted is None and len(layers) > 1 and path.suffix.lower() not in _VECTORS:
        warn(f"{path} has the layers {', '.join(layers)}, and all are read; for one, give {path}:{layers[0]}")
    for layer in [wanted] if wanted else layers:
        yield from (it for it in _layer_shapes(path, layer, area) if shapely().get_dimensions(it) > 0)


def _warped(path: Path, area: Area, reduce: Any) -> Floats:
    """A raster's one band. If it has no place of its own, it may be pixel for pixel the scene's."""
    raster, (scene, *others) = open_extra([path]), area.scenes.values()
    if raster.shape[2] > 1:
        raise ValueError(f"{path} has {raster.shape[2]} bands but must have one")
    if not is_placed(raster):
        if others or raster.shape[:2] != scene.shape[:2]:
            raise ValueError(f"{path} has no map coordinates, and is not the size of the scene")
        raster = replace(raster, crs=scene.crs, transform=scene.transform, _swath=scene._swath)
    overlay = Overlay(raster if own_crs(raster) else replace(raster, crs=scene.crs), area.grid, None)
    return overlay.warped(Window(0, area.grid.shape[0], 0, area.grid.shape[1]), reduce, 1)[:, :, 0]


def read_drawn(paths: list[Path], area: Area) -> Drawn:
    """Lines and polygons, or rasters that are not 0 there."""
    cells, shapes, has_raster = np.zeros(area.grid.shape[:2], bool), list[Any](), False
    for given in paths:
        path, layer = split_layer(given)
        if path.exists() and (is_ogr(path) or path.suffix.lower() in _VECTORS):
            shapes += (own := list(_shapes(path, layer, area)))
            found = _burnt(own, area)
        else:
            found, has_raster = _warped(given, area, lambda it: np.nan_to_num(it) != 0) > 0, True
        if not found.any():
            warn(f"{given} has no line or area where the trip can go; check its extent and coordinate system")
        cells |= found
    return Drawn(cells, None if has_raster else np.array(shapes, object))


def _bridges(roads: Drawn, barriers: Drawn, area: Area) -> Flags:
    """A road beside a river shares cells with it too, so lines and polygons must truly meet."""
    if roads.shapes is None or barriers.shapes is None:
        return roads.cells
    library = shapely()
    road, barrier = library.STRtree(barriers.shapes).query(roads.shapes, "intersects")
    crossings = library.intersection(roads.shapes[road], barriers.shapes[barrier])
    return roads.cells & _burnt(library.buffer(crossings, _BRIDGE * _cell(area), 2), area)


def _joined(cells: Flags) -> Flags:
    """With a cell beside each diagonal step, or a road could not pass between a barrier's cells."""
    more = cells.copy()
    for left, right in ((slice(-1), slice(1, None)), (slice(1, None), slice(-1))):
        more[1:, left] |= cells[:-1, left] & cells[1:, right] & ~cells[:-1, right]
    return more


class Ground(NamedTuple):
    pace: Floats
    roads: Flags
    barriers: Flags


def read_ground(
    area: Area,
    walking: float,
    driving: float,
    roads: list[Path],
    barriers: list[Path],
    elevation: Path | None,
) -> Ground:
    """`walking` and `driving` are the minutes to cross a level cell. Slopes do not slow a road."""
    pace = np.full(area.grid.shape[:2], walking, np.float32)
    if elevation:
        if np.isnan(heights := _warped(elevation, area, lambda it: it)).all():
            raise ValueError(
                f"{elevation} has no data where the trip can go; check its extent and coordinate system"
            )
        pace *= slowing(heights, area.metres)
    walkable = _burnt([area.walkable()], area, all_touched=False)
    walkable[tuple(np.floor(area.ends + 0.5).astype(int).T)] = True
    pace[~walkable] = np.inf
    ways, blocked = read_drawn(roads, area), read_drawn(barriers, area)
    ways = ways._replace(cells=_joined(ways.cells))
    np.minimum(pace, np.float32(driving), out=pace, where=ways.cells)
    if barriers:
        pace[blocked.cells & ~_bridges(ways, blocked, area)] = np.inf
    return Ground(pace, ways.cells, blocked.cells)


def on_open_ground(name: str, place: Values, pace: Floats) -> Values:
    """A barrier takes every cell that it touches, so a place beside one may have to move to the next cell."""
    cell = np.floor(place + 0.5).astype(int)
    if np.isfinite(pace[tuple(cell)]):
        return place
    cells = cell + np.argwhere(ndimage.generate_binary_structure(2, 2)) - 1
    cells = cells[((cells >= 0) & (cells < pace.shape)).all(axis=1)]
    if not len(cells := cells[np.isfinite(pace[tuple(cells.T)])]):
        raise ValueError(f"nothing is in reach: {name} lies within a barrier")
    return cells[np.hypot(*(cells - place).T).argmin()].astype(np.float64)
