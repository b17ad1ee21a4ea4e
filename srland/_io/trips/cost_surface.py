"""The minutes to cross each cell of a trip's area: slower on slopes, quicker on roads, and barred."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Flags, Floats
from ..._scene.geo.coordinates import Values
from ..._scene.geo.polygons import shapely
from ..._trips.terrain import open_cells, square_of_cells
from .area import Area
from .rasterisation import Rasterised, burn, rasterise, read_band

_BRIDGE = 3  # cells, around a road's crossing, in which it opens a barrier
_TOLERANCE = 1e-3  # cells, within which a road touches a barrier
_MOST_MOVED = 2  # cells, that a start beside a barrier may move
_STRIDE = 5.0  # metres. Finer relief is stepped over.
_BRISK_WALK = 120  # metres a minute. At a road speed up to this, the roads are walked.


def _crossings(roads: NDArray[Any], barriers: NDArray[Any], tolerance: float) -> NDArray[Any]:
    """The places where a road comes out on another side of a barrier. A dead end or a shore road does not."""
    library = shapely()
    near_roads, near_barriers = library.STRtree(barriers).query(roads, "dwithin", tolerance)
    road = library.union_all(roads[np.unique(near_roads)])
    barrier = library.union_all(barriers[np.unique(near_barriers)]).buffer(tolerance, quad_segs=2)
    road_parts = library.STRtree(library.get_parts(road))
    barrier_parts = library.STRtree(library.get_parts(barrier))
    crossings = []
    for place in library.get_parts(road.intersection(barrier).buffer(10 * tolerance, quad_segs=2)):
        near = library.union_all(barrier_parts.geometries[barrier_parts.query(place)])
        sides = library.get_parts(place.difference(near))
        if len(set(road_parts.query(sides, "intersects")[0])) > 1:
            crossings.append(place)
    return np.array(crossings, object)


def _bridges(roads: Rasterised, barriers: Rasterised, area: Area) -> Flags:
    """The cells where a road opens a barrier's shape. A road beside a river shares cells with it too."""
    crossings = _crossings(roads.shapes, barriers.shapes, _TOLERANCE * area.cell)
    if not len(crossings):
        return np.zeros_like(roads.shape_cells)
    library = shapely()
    reach = _BRIDGE * area.cell
    zones = library.buffer(crossings, reach, quad_segs=2)
    zone, barrier = library.STRtree(barriers.shapes).query(zones, "intersects")
    # Another barrier may pass close by, with no bridge of its own.
    near = library.intersection(barriers.shapes[barrier], library.buffer(zones[zone], reach, quad_segs=2))
    unbridged = np.delete(near, library.STRtree(crossings).query(near, "intersects")[0])
    return roads.shape_cells & burn(zones, area) & ~burn(unbridged, area)


def _joined(cells: Flags) -> Flags:
    """With a cell beside each diagonal step, or a road could not pass between a barrier's cells."""
    more = cells.copy()
    for left, right in ((slice(-1), slice(1, None)), (slice(1, None), slice(-1))):
        more[1:, left] |= cells[:-1, left] & cells[1:, right] & ~cells[:-1, right]
    return more


class CostSurface(NamedTuple):
    pace: Floats
    roads: Rasterised
    barriers: Rasterised


def slowing(heights: Floats, metres: float) -> Floats:
    """For cells of this side, against level ground: the mean of going up and down the steepest way.

    So a way takes as long in both directions, and a steep hillside is slow even along its contours. Where
    the height is NaN, the ground counts as level. It is Tobler's hiking function: speed goes as
    exp(−3.5 |slope + 0.05|).
    """
    width = round(_STRIDE / metres)
    if width > 1:
        is_seen = np.isfinite(heights)
        share = np.where(is_seen, scipy.ndimage.uniform_filter(is_seen.astype(np.float32), width), np.nan)
        heights = scipy.ndimage.uniform_filter(np.nan_to_num(heights), width) / share
    slope = np.nan_to_num(np.hypot(*np.gradient(heights, np.float32(metres)))).clip(max=10)
    return (np.exp(3.5 * slope) + np.exp(3.5 * (np.abs(slope - 0.05) - 0.05))) / 2


def _read_slowing(path: Path, area: Area, walkable: Flags) -> Floats:
    heights = read_band(path, area, lambda values: values)
    share = np.isfinite(heights)[walkable].mean()
    if not share:
        raise ValueError(f"{path} has no data where the trip can go; check its extent and coordinate system")
    if share < 0.9:
        warn(f"{path} covers only {share:.0%} of the ground, and the rest counts as level")
    return slowing(heights, area.metres)


def read_cost_surface(
    area: Area, walking: float, driving: float, roads: list[Path], barriers: list[Path], heights: Path | None
) -> CostSurface:
    """`walking` and `driving` are the minutes to cross a level cell. Slopes do not slow a road."""
    walkable = burn([area.walkable()], area, all_touched=False)
    walkable[tuple(np.floor(area.ends + 0.5).astype(int).T)] = True
    pace = np.where(walkable, np.float32(walking), np.float32(np.inf))
    if heights:
        pace *= _read_slowing(heights, area, walkable)
    ways = rasterise(roads, area, are_roads=True, on_foot=area.metres / driving <= _BRISK_WALK)
    ways = ways._replace(raster_cells=_joined(ways.raster_cells), shape_cells=_joined(ways.shape_cells))
    blocked = rasterise(barriers, area)
    np.minimum(pace, np.float32(driving), out=pace, where=ways.cells)
    with_footpaths = ways._replace(
        shapes=np.concatenate([ways.shapes, ways.footpaths]),
        shape_cells=ways.shape_cells | _joined(burn(ways.footpaths, area)),
    )
    pace[blocked.raster_cells & ~with_footpaths.cells] = np.inf
    pace[blocked.shape_cells & ~ways.raster_cells & ~_bridges(with_footpaths, blocked, area)] = np.inf
    return CostSurface(pace, ways, blocked)


def on_open_ground(name: str, place: Values, area: Area, surface: CostSurface) -> Values:
    """A barrier takes every cell that it touches, so a place beside one moves to a cell on its own side."""
    cell = np.floor(place + 0.5).astype(int)
    if np.isfinite(surface.pace[tuple(cell)]):
        return place
    cells = open_cells(surface.pace, cell + square_of_cells(2 * _MOST_MOVED + 1) - _MOST_MOVED)
    moves = shapely().shortest_line(area.points(place[None]), area.points(cells.astype(np.float64)))
    cells = np.delete(cells, shapely().STRtree(surface.barriers.shapes).query(moves, "intersects")[0], axis=0)
    if not len(cells):
        raise ValueError(f"nothing is in reach: {name} lies within a barrier")
    if surface.barriers.raster_cells[tuple(cell)]:
        warn(
            f"{name} lies on a barrier's raster, so it moves to the nearest open cell; check that its side "
            "is right"
        )
    return cells[np.hypot(*(cells - place).T).argmin()].astype(np.float64)
