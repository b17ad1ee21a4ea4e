"""One tile of one level: its views, its links to the next level, and that level's values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Flags, Floats
from .._kernels.pyramid import Links, average_children, link_children
from .._runtime.layer import Piece
from .._runtime.runner import Tile
from .._runtime.threads import Threads
from .._scene.block import Block
from .._stages.arrays import aligned_zeros, as_rows, project
from .._stages.census import strip_rows
from .._stages.embedding import diffuse_state, sketch_start, smooth_state
from .._stages.spectra import clean_spectra, is_usable
from .halves import Halves, narrowed, widened
from .lenses import Lenses, normalise
from .views import SHAPES, SKETCH, Kind, view_columns
from .walks import FIELD_STEPS, FIELD_TIME, FINE_STEPS, WIDE_RADIUS, WIDE_STEPS, Walks, layout

TOLL = 0.2  # A child leaves the cell straight above it only for one that is clearly more like it.


class Level(NamedTuple):
    """What every tile of a level needs to know of the whole."""

    number: int
    components: int
    walks: Walks
    seed: int | None  # of Field's random signs; None leaves that view out
    is_top: bool


def average(raster: Floats, usable: Flags, links: Links, threads: Threads) -> Floats:
    """The mean of each cell's children, and NaN over no-data."""
    means = aligned_zeros(-(-usable.shape[0] // 2), -(-usable.shape[1] // 2), raster.shape[2])
    threads.map(lambda *rows: average_children(raster, usable, links, means, *rows), len(means), 32)
    return means


def link_to_cells(guide: Floats, usable: Flags, threads: Threads) -> Links:
    """Each child's likest cell of the four nearest, so that cells follow the edges in the scene."""
    links = np.zeros(usable.shape, np.uint8)
    means = average(guide, usable, links, threads)
    threads.map(lambda *rows: link_children(guide, usable, means, TOLL, links, *rows), len(links), 64)
    return links


def _keep(
    grid: Floats, window: tuple[slice, slice], out: Halves, threads: Threads, unit: bool = False
) -> None:
    """Store the first columns of a grid's window. With `unit`, its rows are first scaled to length 1."""
    rows, columns = window

    def keep(start: int, stop: int) -> None:
        lines = grid[rows][start:stop]
        if unit:
            normalise(lines.reshape(-1, grid.shape[2]))
        out[start:stop] = narrowed(lines)[:, columns, : out.shape[2]]

    threads.map(keep, len(out), 2**18 // grid[0].size)


class _Work:
    """A tile's piece in the making. Values are states of the walks, and so 0 on no-data."""

    def __init__(self, level: Level, tile: Tile) -> None:
        self.level, self.tile, self.threads = level, tile, tile.threads
        self.stencil = layout(tile.outer.shape)
        self.columns = view_columns(level.number, level.components, level.seed is not None)
        self.usable = np.empty(tile.outer.shape, bool)
        self.grid = tile.outer._replace(top=tile.outer.top - WIDE_RADIUS, left=tile.outer.left - WIDE_RADIUS)
        width = max(span.stop for span in self.columns.values())
        self.piece: dict[str, NDArray[np.generic]] = {}
        self.views = self.piece["views"] = np.empty((*tile.core.shape, width), np.float16)

    def put(self, rows: slice, values: Floats, state: Floats) -> None:
        """Write a row of values for each cell in these rows of the outer window."""
        out, usable = state[self.stencil.inner][rows, :, : values.shape[1]], self.usable[rows]
        out[...] = values.reshape(out.shape)
        if not usable.all():
            out[~usable] = 0

    def record(self, kind: Kind, state: Floats, stop: Kind | None = None) -> None:
        """The state's first columns are the views from `kind` to `stop`."""
        out = self.views[:, :, self.columns[kind].start : self.columns[stop or kind].stop]
        _keep(state, self.tile.core.within(self.grid), out, self.threads, kind is Kind.FIELD)

    def pass_up(self, guide: Floats, *parts: tuple[Floats, int]) -> None:
        """Link the cells by their smoothed guide, and average so many columns of each state."""
        if self.level.is_top:
            return
        usable, core = np.zeros(self.stencil.grid_shape, bool), self.tile.core
        usable[self.stencil.inner] = self.usable
        links = link_to_cells(guide, usable, self.threads)
        bounds = np.cumsum([0, *(count for _, count in parts)])
        means = self.piece["means"] = np.empty((*core.shrunk(1).shape, bounds[-1]), np.float16)
        self.piece["links"] = links[core.within(self.grid)].copy()
        own = core.shrunk(1).within(self.grid.shrunk(1))
        for (state, _), start, stop in zip(parts, bounds, bounds[1:], strict=False):
            _keep(average(state, usable, links, self.threads), own, means[:, :, start:stop], self.threads)


def _climb(work: _Work, states: list[Floats], widths: list[int]) -> Piece:
    """`states` are the guide and then the values to pass up, of which the first goes through the walks.

    The list is emptied, so that each is freed once it has served.
    """
    guide, walks, is_scene = states.pop(0), work.level.walks, work.level.number == 0
    walk = walks.fine(guide, work.usable, work.threads)
    guide = diffuse_state(walk, guide, FINE_STEPS)
    work.pass_up(guide, *zip(states, widths, strict=True))
    del states[1:]
    values = diffuse_state(walk, states.pop(), FINE_STEPS)
    if is_scene:
        work.record(Kind.PATCH, values)
    del walk
    walk = walks.wide(guide, work.usable, work.threads)
    del guide
    values = diffuse_state(walk, values, WIDE_STEPS)
    work.record(Kind.NEIGHBOURHOOD, values, None if is_scene else Kind.WIDE_SHAPE)
    del values
    if work.level.seed is None:
        return work.piece
    cells = work.tile.outer.pixels(work.tile.columns)[work.usable] + (work.level.number << 48)
    signs = sketch_start(walk, cells, SKETCH, work.level.seed)
    work.record(Kind.FIELD, smooth_state(walk, signs, FIELD_TIME, FIELD_STEPS))
    return work.piece


def scene_tile(lenses: Lenses, level: Level, tile: Tile, block: Block) -> Piece:
    """Level 0. Views are side by side in float16, and still to be scaled by their gains."""
    work, count, serial = _Work(level, tile), level.components, Threads(1)
    states = [work.stencil.zeros(width) for width in (level.walks.guide.shape[1], count, count)]
    guide, principal = as_rows(level.walks.guide), as_rows(lenses.principal)

    def look(start: int, stop: int) -> None:
        rows = slice(start, stop)
        spectra = clean_spectra(block.rows(rows), lenses.scaling, serial)
        work.usable[rows] = is_usable(spectra)
        spectra = spectra.reshape(-1, spectra.shape[2])
        work.put(rows, project(spectra, guide, serial), states[0])
        work.put(rows, project(spectra, principal, serial), states[1])
        work.put(rows, lenses.shapes(spectra), states[2])

    tile.threads.map(look, block.shape[0], 2 * strip_rows(block))
    work.record(Kind.SPECTRUM, states[1])
    work.record(Kind.SHAPE, states[2])
    return {**_climb(work, states, [count, min(count, SHAPES)]), "usable": work.usable[tile.inner].copy()}


def coarse_tile(level: Level, tile: Tile, means: Halves) -> Piece:
    """Any higher level, from the means of the components and shapes below it."""
    work = _Work(level, tile)
    states = [work.stencil.zeros(width) for width in (level.walks.guide.shape[1], means.shape[2])]

    def look(start: int, stop: int) -> None:
        rows, values = slice(start, stop), widened(means[start:stop])
        work.usable[rows] = is_usable(values)
        values = values.reshape(-1, values.shape[2])
        work.put(rows, project(values, level.walks.guide, Threads(1)), states[0])
        work.put(rows, values, states[1])

    tile.threads.map(look, len(means), 2**18 // means[0].size)
    return _climb(work, states, [means.shape[2]])
