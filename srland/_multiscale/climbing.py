"""Each level of the pyramid in turn, as a tiled pass over its own rasters.

A fit and a classifier share it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._learner.fitting import Plan
from .._runtime.atlas import Atlas
from .._runtime.budget import tile_room, tiles_within
from .._runtime.layer import Layer, Piece
from .._runtime.runner import Runner, Tile
from .._runtime.tiling import Tiling
from .._scene.extras import Extra
from .._scene.source import Source
from .._stages.arrays import padded
from .._stages.graph import stencil_bytes
from .backbone import KEPT_BYTES
from .columns import SHAPES, SKETCH, count_columns, passed_columns, view_columns
from .extras import Measured
from .lenses import COMPONENTS, Lenses
from .levels import Level, coarse_tile, scene_tile
from .measures import most_measures
from .pyramid import layer_name
from .walks import HALO, WIDE_RADIUS

_MOST_ABREAST = 2**21  # pixels of small scenes that are worked on side by side


def plan_pyramid(source: Source, limit: int | str, has_backbone: bool, n_scores: int | None = None) -> Plan:
    """With `n_scores`, each cell keeps so many numbers in place of its views."""
    components = min(source.bands, COMPONENTS)
    stored = [count_columns(view_columns(level, components)) for level in range(2)]
    passed = count_columns(passed_columns(1, components))
    own, above = stored if n_scores is None else [2 * n_scores] * 2
    # The levels above the scene add a third as many cells, each with its means, its views and its link.
    kept = own + 2 + source.fills_gaps + -(-(2 * passed + above + 1) // 3)
    cost = stencil_bytes(WIDE_RADIUS, source.shape) + source.pixel_bytes + stored[0] + 2
    states = 5 * SKETCH + 3 * padded(components + min(components, SHAPES))
    cost += 4 * max(2 * padded(source.bands), states, 4 * padded(n_scores or 0))
    measures = most_measures([it.form for it in source.extras])
    kept += measures + has_backbone * KEPT_BYTES
    cost += 12 * measures + 4 * padded(measures) + 16 * bool(measures)
    # One more pixel of halo leaves room to round the tiles up.
    atlas = source.layout.tiled(lambda shape: tiles_within(limit, shape, HALO + 1, cost).halvable())
    return Plan(atlas, kept, min(tile_room(limit, cost), _MOST_ABREAST))


def _finished(
    finish: Callable[[Tile, Piece], Piece] | None, make: Callable[..., Piece], tile: Tile, *inputs: Any
) -> Piece:
    return make(tile, *inputs) if finish is None else finish(tile, make(tile, *inputs))


def climb(
    runner: Runner,
    source: Source,
    extras: Sequence[Extra],
    lenses: Lenses,
    level_of: Callable[[int, Layer | None], Level],
    finishes: list[Callable[[Tile, Piece], Piece]] | None = None,
) -> dict[str, Layer]:
    """The layers of the pyramid.

    `level_of` gives a level from its number and, above the scene, its cells' means. `finishes` has a function
    for each level, which turns a tile's piece into what is kept of it.
    """
    named = {it.form.name: it for it in extras}

    def keep(on: Runner, level: Level, make: Callable[..., Piece], values: Any) -> list[Piece]:
        stage, finish = (
            f"level{level.number}" if level.number else "diffusion",
            finishes[level.number] if finishes else None,
        )
        pairs = [(it, named[it.form.name]) for it in level.extras if it.level == level.number]
        inputs = [values, Measured(on.atlas, pairs)] if pairs else [values]
        pieces = on.keep(stage, partial(_finished, finish, partial(make, level)), *inputs, halo=HALO)
        layers[layer_name("views", level.number)] = on.layer(pieces, "views")
        return pieces

    layers, level, on_level = dict[str, Layer](), level_of(0, None), runner
    pieces = keep(runner, level, partial(scene_tile, lenses), source)
    for name in ("usable", "trust")[: 1 + source.fills_gaps]:
        layers[name] = runner.layer(pieces, name)
    while not level.is_top:
        layers[layer_name("links", level.number)] = on_level.layer(pieces, "links")
        means = runner.retiled(on_level.atlas.halved()).layer(pieces, "means")
        pairs = zip(means.atlas.tilings, runner.atlas.tilings, strict=True)
        on_level = runner.retiled(
            Atlas([Tiling.even(it.shape, *first.tile).halvable() for it, first in pairs], means.atlas.tops)
        )
        level = level_of(level.number + 1, means)
        pieces = keep(on_level, level, coarse_tile, means)
    return layers
