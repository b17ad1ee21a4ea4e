"""How large the pyramid's tiles may be, and what they leave behind."""

from functools import partial
from typing import Any

from ..._kernels.surroundings import MEASURES
from ..._learner.fitting import FitPlan
from ..._runtime.budget import tile_room, tiles_within
from ..._runtime.tile_index import TileIndex
from ..._runtime.tiling import Shape, Tiling
from ..._scene.source import Source
from ..._stages.arrays import padded
from .auxiliary.backbone import KEPT_BYTES
from .auxiliary.measures import most_measures
from .columns import SHAPES, count_columns, passed_columns, view_columns
from .levels.grid import state_width
from .levels.walks import FINE_RADIUS, HALO, WIDE_RADIUS, weight_bytes
from .projections import COMPONENTS
from .pyramid import MEANS
from .surroundings import MIXTURE

_LARGEST = 5 * 2**18  # pixels of a tile. A larger one would spare little of its halo, and take more memory.
_MOST_USED_ONCE = 3 * 2**28  # bytes of a tile that is over a quarter of its scene
_MOST_ABREAST = 2**21  # pixels of small scenes that are worked on side by side
_STRIPS = 100  # bytes a pixel for the strips that threads are working on, if a tile is small
_ROWS_PASSING = 6  # rows of tiles that a classifier holds the means of at once, with the levels above


def work_bytes(level: int, components: int, carried: int) -> int:
    """The most that a cell's states and weights take at once."""
    walked = state_width(components + min(components, SHAPES) * (level > 0) + MEASURES * (level + 1))
    guide, other = padded(components), MIXTURE if level else padded(components)
    columns = 1 + walked + guide + other + max(guide, other) + 2 * state_width(carried) * bool(carried)
    return 4 * max(columns, 1 + 2 * walked + guide) + weight_bytes(FINE_RADIUS) + weight_bytes(WIDE_RADIUS)


def _tiling(limit: Any, cost: int, shape: Shape) -> Tiling:
    """Fresh memory is slow to touch. So a scene that needs much is cut into tiles, which use it in turn."""
    most = min(_LARGEST, max(_MOST_USED_ONCE // cost, shape[0] * shape[1] // 4))
    # One more pixel of halo leaves room to round the tiles up.
    return tiles_within(limit, shape, HALO + 1, cost, most).halvable()


def plan_pyramid(
    source: Source, limit: int | str, has_backbone: bool, n_scores: int | None = None
) -> FitPlan:
    """With `n_scores`, it is for a classifier, whose cells keep so many numbers in place of their views."""
    components, measures = min(source.bands, COMPONENTS), most_measures([it.form for it in source.extras])
    stored = [count_columns(view_columns(level, components)) for level in range(2)]
    own, above = stored if n_scores is None else [2 * n_scores] * 2
    means = 2 * count_columns(passed_columns(1, components))
    cost = work_bytes(0, components, measures) + _STRIPS + source.pixel_bytes + stored[0] + means // 4
    cost += 12 * measures + 2 * (n_scores or 0)
    tile_index = source.layout.tiled(partial(_tiling, limit, cost))
    # The levels above the scene add a third as many cells, each with its means, its views and its link.
    kept = own + 2 + source.fills_gaps + -(-(means + above + 1) // 3) + measures + has_backbone * KEPT_BYTES
    if n_scores is None:
        freed = min(means, above) // 4
    else:
        freed = (
            means
            * max(0, source.shape[0] - _ROWS_PASSING * tile_index.tilings[0].tile[0])
            // (3 * source.shape[0])
        )
    return FitPlan(tile_index, kept, min(tile_room(limit, cost), _MOST_ABREAST), freed, MEANS)


def coarse_tiles(cells: TileIndex, pixels: TileIndex) -> TileIndex:
    """For a level above the scene. Its cells take about twice a pixel's memory, so its tiles hold fewer."""
    tilings = (
        Tiling.even(it.shape, *(-(-2 * side // 3) for side in first.tile)).halvable()
        for it, first in zip(cells.tilings, pixels.tilings, strict=True)
    )
    return TileIndex(list(tilings), cells.tops)
