"""Build each level of the pyramid, as a tiled pass over its own rasters.

A fit learns each level from all of the one below, so it finishes them in turn. For a new scene they are all
known, so a row of tiles is made as soon as it can be, and few means are held at once.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ...._runtime.arena import Arenas
from ...._runtime.layer import Layer, Piece
from ...._runtime.progress import silent
from ...._runtime.runner import Batched, Runner, Tile
from ...._runtime.tile_index import TileIndex
from ...._scene.extras import Extra
from ...._scene.source import Source
from ..auxiliary.extras import MeasuredExtras
from ..plan import coarse_tiles, work_bytes
from ..projections import Projections
from ..pyramid import COMPLETENESS, MEANS, Pyramid
from .grid import grid_shape
from .level import Level
from .stacks import stacked_pieces
from .tile_views import coarse_tile, scene_tile
from .walks import HALO

Finish = Callable[[Tile, Piece], Piece]  # from a tile's piece to what is kept of it


def make_piece(
    projections: Projections,
    finish: Finish | None,
    arenas: Arenas,
    level: Level,
    tile: Tile,
    *inputs: Any,
    **options: Any,
) -> Piece:
    make = coarse_tile if level.number else partial(scene_tile, projections)
    cell_bytes = work_bytes(level.number, level.components, level.columns.n_carried(level.number))
    with arenas.lend(cell_bytes * math.prod(grid_shape(tile.outer.shape))) as arena:
        piece = make(level, arena, tile, *inputs, **options)
    return finish(tile, piece) if finish else piece


def measured_extras(level: Level, tile_index: TileIndex, extras: Sequence[Extra]) -> list[MeasuredExtras]:
    """The input of those that are measured on this level, if any are."""
    by_name = {extra.form.name: extra for extra in extras}
    pairs = [(fitted, by_name[fitted.form.name]) for fitted in level.extras if fitted.level == level.number]
    return [MeasuredExtras(tile_index, pairs)] if pairs else []


@dataclass
class _Pass:
    """Over one level's tiles, in order. What no later tile reads is let go."""

    runner: Runner
    level: Level
    function: Callable[..., Piece]
    inputs: list[Any]  # The first is the source, or the means of the level below.
    below: "_Pass | None"
    pieces: list[Piece] = field(default_factory=list)

    def __post_init__(self) -> None:
        tile_index = self.runner.tile_index
        self._last_readers = {
            index_below: index
            for index, core in enumerate(tile_index.windows if self.below else ())
            for index_below, _ in self.inputs[0].tile_index.meeting(tile_index.grown(core, HALO))
        }
        self._held = sorted(self._last_readers, key=self._last_readers.__getitem__, reverse=True)

    def run(self, stop: int) -> None:
        """The tiles that are left before this one."""
        stage = f"level{self.level.number}" if self.level.number else "diffusion"
        part = range(len(self.pieces), stop)
        self.pieces += self.runner.keep(
            stage, self.function, *self.inputs, halo=HALO, part=part, after=self._let_go
        )

    def stream(self, bottom: float = math.inf) -> None:
        """The rows of tiles that start above this row of cells, each after those below that it reads."""
        windows = self.runner.tile_index.windows
        while len(self.pieces) < len(windows) and windows[len(self.pieces)].top < bottom:
            first = windows[len(self.pieces)]
            if self.below:
                self.below.stream(2 * (first.bottom + HALO))
            self.run(sum(window.top <= first.top for window in windows))

    def layer(self, name: str) -> Layer:
        return self.runner.layer(self.pieces, name)

    def means(self) -> Layer:
        return self.runner.retiled(self.runner.tile_index.halved()).layer(self.pieces, MEANS)

    def _let_go(self, index: int) -> None:
        core = self.runner.tile_index.windows[index]
        frame = self.runner.tile_index.frame_of(core)
        if self.below:
            while self._held and self._last_readers[self._held[-1]] <= index:
                self.runner.store.drop(self.below.pieces[self._held.pop()], MEANS)
        elif core.right == frame.right:
            bottom = core.bottom if core.bottom == frame.bottom else max(frame.top, core.bottom - HALO)
            self.inputs[0].release(frame._replace(bottom=bottom))


def _coarse_runner(runner: Runner, means: Layer, streams: bool) -> Runner:
    """A cell takes about twice a pixel's memory, so half as many are worked on at once."""
    tile_index = coarse_tiles(means.tile_index, runner.tile_index)
    report = silent if streams else runner.report
    return replace(runner, tile_index=tile_index, room=runner.room / 2, report=report)


def build_levels(
    runner: Runner,
    source: Source,
    extras: Sequence[Extra],
    projections: Projections,
    level_of: Callable[[int, Layer | None], Level],
    finishes: Sequence[Finish] = (),
) -> Pyramid:
    """The source cannot be read afterwards.

    `level_of` gives a level from its number and, above the scene, its cells' means. A new scene has one of
    the `finishes` for each level, and must not look at the means.
    """
    streams = bool(finishes) and not source.is_dask
    arenas = Arenas()
    passes = list[_Pass]()
    while not (passes and passes[-1].level.is_top):
        below = passes[-1] if passes else None
        means = below.means() if below else None
        level = level_of(len(passes), means)
        level_runner = _coarse_runner(runner, means, streams) if means else runner
        inputs = [means or source, *measured_extras(level, level_runner.tile_index, extras)]
        finish = finishes[level.number] if finishes else None
        function: Callable[..., Piece] = partial(make_piece, projections, finish, arenas, level)
        if below and not finish:
            function = Batched(function, partial(stacked_pieces, function))
        passes.append(_Pass(level_runner, level, function, inputs, below))
        if not streams:
            passes[-1].run(len(level_runner.tile_index.windows))
    passes[-1].stream()
    return Pyramid(
        usable=passes[0].layer("usable"),
        completeness=passes[0].layer(COMPLETENESS) if source.fills_gaps else None,
        views=[level_pass.layer("views") for level_pass in passes],
        links=[level_pass.layer("links") for level_pass in passes[:-1]],
    )
