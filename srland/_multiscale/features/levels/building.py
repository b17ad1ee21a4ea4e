"""Each level of the pyramid, as a tiled pass over its own rasters. A fit and a classifier share it.

A fit learns each level from all of the one below, so it finishes them in turn. A classifier knows them all,
so it makes a row of tiles as soon as it can, and holds few means at once.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ...._runtime.arena import Arenas
from ...._runtime.layer import Layer, Piece
from ...._runtime.progress import silent
from ...._runtime.runner import Runner, Tile
from ...._scene.extras import Extra
from ...._scene.source import Source
from ..auxiliary.extras import Measured
from ..columns import carried_columns
from ..planning import coarse_tiles, work_bytes
from ..projections import Projections
from ..pyramid import MEANS, layer_name
from .grid import grid_shape
from .tile import Level, coarse_tile, scene_tile
from .walks import HALO

Finish = Callable[[Tile, Piece], Piece]  # from a tile's piece to what is kept of it


def _made(
    make: Callable[..., Piece], finish: Finish | None, arenas: Arenas, level: Level, tile: Tile, *inputs: Any
) -> Piece:
    size = work_bytes(level.number, level.components, carried_columns(level.extra_views, level.number))
    with arenas.lend(size * math.prod(grid_shape(tile.outer.shape))) as arena:
        piece = make(level, arena, tile, *inputs)
    return finish(tile, piece) if finish else piece


class _Pass:
    """Over one level's tiles, in order. What no later tile reads is let go."""

    def __init__(
        self,
        runner: Runner,
        level: Level,
        function: Callable[..., Piece],
        inputs: list[Any],
        below: "_Pass | None",
    ) -> None:
        self.runner, self.level, self.function, self.inputs, self.below = (
            runner,
            level,
            function,
            inputs,
            below,
        )
        self.pieces, tile_index = list[Piece](), runner.tile_index
        self._last_readers = {
            index: at
            for at, core in enumerate(tile_index.windows if below else ())
            for index, _ in inputs[0].tile_index.meeting(tile_index.grown(core, HALO))
        }
        self._spent = sorted(self._last_readers, key=self._last_readers.__getitem__, reverse=True)

    def run(self, stop: int) -> None:
        """The tiles that are left before this one."""
        stage = f"level{self.level.number}" if self.level.number else "diffusion"
        local: dict[str, Any] = {"part": range(len(self.pieces), stop), "after": self._let_go}
        self.pieces += self.runner.keep(stage, self.function, *self.inputs, halo=HALO, **local)

    def stream(self, bottom: float = math.inf) -> None:
        """The rows of tiles that start above this row of cells, each after those below that it reads."""
        windows = self.runner.tile_index.windows
        while len(self.pieces) < len(windows) and (first := windows[len(self.pieces)]).top < bottom:
            if self.below:
                self.below.stream(2 * (first.bottom + HALO))
            self.run(sum(it.top <= first.top for it in windows))

    def means(self) -> Layer:
        tile_index = self.runner.tile_index.halved()
        return self.runner.retiled(tile_index).layer(self.pieces, MEANS)

    def _let_go(self, at: int) -> None:
        core = self.runner.tile_index.windows[at]
        frame = self.runner.tile_index.frame_of(core)
        if self.below:
            while self._spent and self._last_readers[self._spent[-1]] <= at:
                self.runner.store.drop(self.below.pieces[self._spent.pop()], MEANS)
        elif core.right == frame.right:
            bottom = core.bottom if core.bottom == frame.bottom else max(frame.top, core.bottom - HALO)
            self.inputs[0].release(frame._replace(bottom=bottom))


def climb(
    runner: Runner,
    source: Source,
    extras: Sequence[Extra],
    projections: Projections,
    level_of: Callable[[int, Layer | None], Level],
    finishes: Sequence[Finish] = (),
) -> dict[str, Layer]:
    """The layers of the pyramid. The source cannot be read afterwards.

    `level_of` gives a level from its number and, above the scene, its cells' means. A classifier has one of
    the `finishes` for each level, and must not look at the means.
    """
    named, arenas, passes = {it.form.name: it for it in extras}, Arenas(), list[_Pass]()
    streams = bool(finishes) and not source.is_dask
    while not (passes and passes[-1].level.is_top):
        below = passes[-1] if passes else None
        means = below.means() if below else None
        level, on = (
            level_of(len(passes), means),
            runner.retiled(coarse_tiles(means.tile_index, runner.tile_index)) if means else runner,
        )
        if streams and below:
            on.report = silent
        make, finish = (
            coarse_tile if below else partial(scene_tile, projections),
            finishes[level.number] if finishes else None,
        )
        pairs = [(it, named[it.form.name]) for it in level.extras if it.level == level.number]
        inputs = [means or source, *([Measured(on.tile_index, pairs)] if pairs else [])]
        passes.append(_Pass(on, level, partial(_made, make, finish, arenas, level), inputs, below))
        if not streams:
            passes[-1].run(len(on.tile_index.windows))
    passes[-1].stream()
    layers = {
        name: runner.layer(passes[0].pieces, name) for name in ("usable", "trust")[: 1 + source.fills_gaps]
    }
    for number, each in enumerate(passes):
        for name in ("views", "links")[: 2 - each.level.is_top]:
            layers[layer_name(name, number)] = each.runner.layer(each.pieces, name)
    return layers
