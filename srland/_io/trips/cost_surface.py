"""The minutes to cross each cell of a trip's area: slower on slopes, quicker on roads, and barred."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Flags, Floats
from ..._scene.geo.coordinates import Values
from ..._trips.slopes import slowing
from ..answers.polygons import shapely
from .area import Area
from .rasterisation import Rasterised, burn, rasterise, read_band

_BRIDGE = 3  # cells, around a road's crossing, in which it opens a barrier
_HAIR = 1e-3  # cells
_MOST_MOVED = 2  # cells, that a start beside a barrier may move


def _crossings(roads: NDArray[Any], barriers: NDArray[Any], hair: float) -> NDArray[Any]:
    """The places where a road comes out on another side of a barrier. A dead end or a shore road does not."""
    library = shapely()
    pairs = library.STRtree(barriers).query(roads, "dwithin", hair)
    road, barrier = (
        library.union_all(it[np.unique(own)]) for it, own in zip((roads, barriers), pairs, strict=True)
    )
    barrier, found = barrier.buffer(hair, quad_segs=2), []
    road_parts, barrier_parts = (library.STRtree(library.get_parts(it)) for it in (road, barrier))
    for place in library.get_parts(road.intersection(barrier).buffer(10 * hair, quad_segs=2)):
        if not place.is_empty:
            near = library.union_all(barrier_parts.geometries[barrier_parts.query(place)])
            sides = library.get_parts(place.difference(near))
            found += [place] * (len(set(road_parts.query(sides, "intersects")[0])) > 1)
    return np.array(found, object)


def _bridges(roads: Rasterised, barriers: Rasterised, area: Area) -> Flags:
    """The cells of lines and polygons that a road opens. One beside a river shares cells with it too."""
    library, reach = shapely(), _BRIDGE * area.cell
    if not len(crossings := _crossings(roads.shapes, barriers.shapes, _HAIR * area.cell)):
        return np.zeros_like(roads.burnt)
    zones, tree = library.buffer(crossings, reach, quad_segs=2), library.STRtree(crossings)
    zone, barrier = library.STRtree(barriers.shapes).query(zones, "intersects")
    # Another barrier may pass close by, with no bridge of its own.
    near = library.intersection(barriers.shapes[barrier], library.buffer(zones[zone], reach, quad_segs=2))
    unbridged = np.delete(near, tree.query(near, "intersects")[0])
    return roads.burnt & burn(zones, area) & ~burn(unbridged, area)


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


def _slowing(path: Path, area: Area, walkable: Flags) -> Floats:
    heights = read_band(path, area, lambda it: it)
    if not (share := np.isfinite(heights)[walkable].mean()):
        raise ValueError(f"{path} has no data where the trip can go; check its extent and coordinate system")
    if share < 0.9:
        warn(f"{path} covers only {share:.0%} of the ground, and the rest counts as level")
    return slowing(heights, area.metres)


def read_cost_surface(
    area: Area,
    walking: float,
    driving: float,
    roads: list[Path],
    barriers: list[Path],
    elevation: Path | None,
) -> CostSurface:
    """`walking` and `driving` are the minutes to cross a level cell. Slopes do not slow a road."""
    walkable = burn([area.walkable()], area, all_touched=False)
    walkable[tuple(np.floor(area.ends + 0.5).astype(int).T)] = True
    pace = np.where(walkable, np.float32(walking), np.float32(np.inf))
    if elevation:
        pace *= _slowing(elevation, area, walkable)
    ways, blocked = rasterise(roads, area), rasterise(barriers, area)
    ways = ways._replace(painted=_joined(ways.painted), burnt=_joined(ways.burnt))
    np.minimum(pace, np.float32(driving), out=pace, where=ways.cells)
    pace[blocked.painted & ~ways.cells] = np.inf
    pace[blocked.burnt & ~ways.painted & ~_bridges(ways, blocked, area)] = np.inf
    return CostSurface(pace, ways, blocked)


def on_open_ground(name: str, place: Values, area: Area, ground: CostSurface) -> Values:
    """A barrier takes every cell that it touches, so a place beside one moves to a cell on its own side."""
    cell, pace, library = np.floor(place + 0.5).astype(int), ground.pace, shapely()
    if np.isfinite(pace[tuple(cell)]):
        return place
    cells = cell + np.indices((2 * _MOST_MOVED + 1,) * 2).reshape(2, -1).T - _MOST_MOVED
    cells = cells[((cells >= 0) & (cells < pace.shape)).all(axis=1)]
    cells = cells[np.isfinite(pace[tuple(cells.T)])]
    moves = library.shortest_line(area.points(place[None]), area.points(cells))
    cells = np.delete(cells, library.STRtree(ground.barriers.shapes).query(moves, "intersects")[0], axis=0)
    if not len(cells):
        raise ValueError(f"nothing is in reach: {name} lies within a barrier")
    if ground.barriers.painted[tuple(cell)]:
        warn(
            f"{name} lies on a barrier's raster, so it moves to the nearest open cell; check that its side "
            "is right"
        )
    return cells[np.hypot(*(cells - place).T).argmin()].astype(np.float64)
