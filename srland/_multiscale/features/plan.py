"""How large the pyramid's tiles may be, and what they leave behind."""

from functools import partial
from typing import Any

from ..._kernels.surroundings import MEASURES
from ..._learner.plan import FitPlan
from ..._runtime.budget import kept_room, passing_room, tile_room, tiles_within
from ..._runtime.tile_index import TileIndex
from ..._runtime.tiling import Shape, Tiling
from ..._scene.source import Source
from ..._stages.arrays import padded
from .auxiliary.backbone import KEPT_BYTES
from .auxiliary.measures import most_measures
from .columns import Columns
from .levels.grid import state_width
from .levels.walks import FINE_EDGES, HALO, WIDE_EDGES
from .projections import COMPONENTS
from .pyramid import MEANS
from .surroundings import MIXTURE
from .views import MOST_SMALL, SHAPES, Kind

_LARGEST = 2**29  # bytes of a tile. A larger one would spare little of its halo, and take more fresh memory.
_FEWEST = 2**18  # pixels that a tile may have all the same, if the limit allows
_MOST_SIDE_BY_SIDE = 2**21  # pixels of small scenes that are worked on at once
_STRIPS = 100  # bytes a pixel for the strips that threads are working on, if a tile is small
_ROWS_HELD = 6  # rows of tiles that a classifier holds the means of at once, with the levels above
_STREAMED_HEIGHT = 384  # pixels of such a row, in a wide scene. A lower one would be mostly halo.


def work_bytes(level: int, components: int, n_carried: int) -> int:
    """The most that a cell's states and weights take at once."""
    n_shapes = min(components, SHAPES) if level else 0
    walked = state_width(components + n_shapes + MEASURES * (level + 1))
    guide = padded(components)
    other = MIXTURE if level else padded(components)
    carried = 2 * state_width(n_carried) if n_carried else 0
    columns = max(walked + guide + other + max(guide, other) + carried, 2 * walked + guide)
    return 4 * (1 + columns) + 2 * (len(FINE_EDGES) + len(WIDE_EDGES))


def _tiling(limit: Any, cost: int, shape: Shape, streams: bool = False) -> Tiling:
    halo = HALO + 1  # One more pixel leaves room to round the tiles up.
    plan = partial(tiles_within, limit, shape, halo, cost, max(_LARGEST // cost, _FEWEST))
    tiling = plan()
    if streams and shape[1] > 4 * tiling.tile[1]:
        tiling = plan(most_rows=_STREAMED_HEIGHT)
    return tiling.halvable()


def plan_pyramid(source: Source, limit: int | str, n_pictures: int, n_scores: int = 0) -> FitPlan:
    """A backbone sees `n_pictures`.

    With `n_scores`, it is for a new scene, whose cells keep so many numbers in place of their views.
    """
    columns = Columns(min(source.bands, COMPONENTS))
    if n_scores or source.layout.tile_index.size > MOST_SMALL:
        columns = columns._replace(large=frozenset([Kind.FIELD]))
    n_measures = most_measures([extra.form for extra in source.extras])
    mean_bytes = 2 * columns.n_passed(1)
    score_bytes = 2 * n_scores
    cost = work_bytes(0, columns.components, n_measures) + _STRIPS + source.pixel_bytes
    cost += columns.n_stored(0) + mean_bytes // 4 + 12 * n_measures + score_bytes
    tile_index = source.layout.tiled(
        partial(_tiling, limit, cost, streams=bool(n_scores) and not source.is_dask)
    )

    pixel_bytes = score_bytes or columns.n_stored(0)
    cell_bytes = score_bytes or columns.n_stored(1)
    kept = pixel_bytes + 2 + source.fills_gaps + n_measures + n_pictures * KEPT_BYTES
    # The levels above the scene add a third as many cells, each with its means, its views and its link.
    kept += -(-(mean_bytes + cell_bytes + 1) // 3)
    if n_scores:
        rows = source.shape[0]
        freed = mean_bytes * max(0, rows - _ROWS_HELD * tile_index.tilings[0].tile[0]) // (3 * rows)
    else:
        freed = min(mean_bytes, cell_bytes) // 4
    room = min(tile_room(limit, cost), _MOST_SIDE_BY_SIDE)
    means_room = kept_room(limit) if n_scores else passing_room(limit)
    return FitPlan(tile_index, kept, room, freed, MEANS, means_room)


def coarse_tiles(cells: TileIndex, pixels: TileIndex) -> TileIndex:
    """For a level above the scene. Its cells take about twice a pixel's memory, so its tiles hold fewer."""
    tilings = [
        Tiling.even(of_cells.shape, *(-(-2 * side // 3) for side in of_pixels.tile)).halvable()
        for of_cells, of_pixels in zip(cells.tilings, pixels.tilings, strict=True)
    ]
    return TileIndex(tilings, cells.tops)
