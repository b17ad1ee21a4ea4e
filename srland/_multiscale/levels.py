"""One tile of one level: its views, its links to the next level, and that level's values."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Flags, Floats
from .._kernels.pyramid import Links, average_children, link_children
from .._kernels.surroundings import MEASURES
from .._runtime.layer import Piece
from .._runtime.runner import Tile
from .._runtime.threads import Threads
from .._runtime.tiling import Window
from .._scene.block import Block
from .._stages.arrays import aligned_zeros, as_rows, project
from .._stages.census import strip_rows
from .._stages.embedding import diffuse_state, sketch_start, smooth_state
from .._stages.spectra import clean_spectra, is_usable
from .codes import coded
from .columns import (
    MIXTURE_BLURS,
    SKETCH,
    Kind,
    View,
    carried_columns,
    count_columns,
    passed_columns,
    view_columns,
)
from .extras import ExtraLens, extra_views
from .gaps import Filling
from .halves import Halves, narrowed, widened
from .lenses import Lenses, normalise
from .surroundings import MIXTURE, Surroundings, blurred, texture_view
from .walks import FIELD_STEPS, FIELD_TIME, FINE_STEPS, WIDE_RADIUS, WIDE_STEPS, Walks, layout

TOLL = 0.2  # A child leaves the cell straight above it only for one that is clearly more like it.


class Level(NamedTuple):
    """What every tile of a level needs to know of the whole."""

    number: int
    components: int
    walks: Walks
    surroundings: Surroundings | None  # See `Description` for when these two are None.
    knees: Floats | None
    seed: int | None  # of Field's random signs; None leaves that view out
    is_top: bool
    extras: list[ExtraLens]

    @property
    def extra_views(self) -> list[View]:
        return extra_views(self.extras)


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
    grid: Floats, window: tuple[slice, slice], out: NDArray[Any], store: Callable[[Floats], NDArray[Any]],
    threads: Threads,
) -> None:  # fmt: skip
    """Fill `out` from the first columns of what `store` makes of a row for each cell of a grid's window."""
    rows, columns = window

    def keep(start: int, stop: int) -> None:
        stored = store(grid[rows][start:stop].reshape(-1, grid.shape[2]))
        out[start:stop] = stored.reshape(stop - start, grid.shape[1], -1)[:, columns, : out.shape[2]]

    threads.map(keep, len(out), 2**18 // grid[0].size)


def _unit(rows: Floats) -> Floats:
    normalise(rows)
    return rows


class _Work:
    """A tile's piece in the making. Values are states of the walks, and so 0 on no-data.

    `states` are by the view that each is for, and each is dropped once it has served.
    """

    def __init__(self, level: Level, tile: Tile, widths: dict[Kind, int]) -> None:
        self.level, self.tile, self.threads = level, tile, tile.threads
        self.stencil, has_more = layout(tile.outer.shape), level.surroundings is not None
        self.columns = view_columns(
            level.number, level.components, level.seed is not None, has_more, level.extra_views
        )
        self.passed = passed_columns(level.number + 1, level.components, has_more, level.extra_views)
        self.usable = np.empty(tile.outer.shape, bool)
        self.grid = tile.outer._replace(top=tile.outer.top - WIDE_RADIUS, left=tile.outer.left - WIDE_RADIUS)
        self.guide = self.stencil.zeros(level.walks.guide.shape[1])
        widths = widths | ({Kind.TEXTURE: MEASURES * (level.number + 1)} if has_more else {})
        self.states = {kind: self.stencil.zeros(width) for kind, width in widths.items()}
        self.piece: dict[str, NDArray[np.generic]] = {}
        self.views = self.piece["views"] = np.empty(
            (*tile.core.shape, count_columns(self.columns)), np.float16 if level.knees is None else np.int8
        )

    @cached_property
    def inside(self) -> Flags:
        """`usable`, in the layout of a state."""
        inside = np.zeros(self.stencil.grid_shape, bool)
        inside[self.stencil.inner] = self.usable
        return inside

    def put(self, rows: slice, values: Floats, state: Floats) -> None:
        """Write a row of values for each cell in these rows of the outer window."""
        out, usable = state[self.stencil.inner][rows, :, : values.shape[1]], self.usable[rows]
        out[...] = values.reshape(out.shape)
        if not usable.all():
            out[~usable] = 0

    def record(
        self,
        kind: Kind,
        state: Floats,
        stop: Kind | None = None,
        finish: Callable[[Floats], Floats] | None = None,
        grid: Window | None = None,
    ) -> None:
        """The state's first columns, after any `finish`, are the views from `kind` to `stop`."""
        span, knees = slice(self.columns[kind].start, self.columns[stop or kind].stop), self.level.knees

        def store(rows: Floats) -> NDArray[Any]:
            rows = finish(rows) if finish else rows
            return narrowed(rows) if knees is None else coded(rows, knees[span])

        _keep(state, self.tile.core.within(grid or self.grid), self.views[:, :, span], store, self.threads)

    def take_extras(self, measured: Floats) -> None:
        """Record the measures that are views as they are. Any others start on their way up."""
        self.record(Kind.GIVEN, measured, grid=self.tile.outer)
        start = self.columns[Kind.GIVEN].start
        for view in (it for it in self.level.extra_views if it.level == self.level.number):
            count = min(view.joined, self.level.components)
            self.views[:, :, start : start + count] = self.views[:, :, :count]
            start += view.width
        if Kind.CARRIED in self.states and not self.level.number:
            carried = measured[:, :, -carried_columns(self.level.extra_views, 0) :]
            self.states[Kind.CARRIED][self.stencil.inner][:, :, : carried.shape[2]] = (
                carried * self.usable[:, :, None]
            )

    def pass_up(self) -> None:
        """Link the cells by their smoothed guide, and average each state that the next level needs."""
        if self.level.is_top:
            return
        links, core = link_to_cells(self.guide, self.inside, self.threads), self.tile.core
        means = self.piece["means"] = np.empty(
            (*core.shrunk(1).shape, count_columns(self.passed)), np.float16
        )
        self.piece["links"] = links[core.within(self.grid)].copy()
        own = core.shrunk(1).within(self.grid.shrunk(1))
        starts = {span.start: self.states[kind] for kind, span in self.passed.items() if kind in self.states}
        for (start, state), stop in zip(starts.items(), [*list(starts)[1:], None], strict=True):
            found = average(state, self.inside, links, self.threads)
            _keep(found, own, means[:, :, start:stop], narrowed, self.threads)


def _climb(work: _Work) -> Piece:
    """Above the scene, Neighbourhood's state holds Wide shape's columns too."""
    (number, _, walks, around, _, seed, *_), states, threads = work.level, work.states, work.threads
    if around:
        around.measure(
            states[Kind.NEIGHBOURHOOD], work.inside, states[Kind.TEXTURE], MEASURES * number, threads
        )
        if not number:
            states[Kind.MIXTURE] = around.mixture(states[Kind.NEIGHBOURHOOD], work.inside, threads)
    walk = walks.fine(work.guide, work.usable, threads)
    work.guide = diffuse_state(walk, work.guide, FINE_STEPS)
    work.pass_up()
    if Kind.MIXTURE in work.columns:  # It is to tell what an object stands among, so it crosses edges.
        work.record(
            Kind.MIXTURE,
            blurred(states.pop(Kind.MIXTURE), work.inside, MIXTURE, threads, MIXTURE_BLURS[number]),
        )
    if Kind.CARRIED in work.columns:
        work.record(Kind.CARRIED, diffuse_state(walk, states.pop(Kind.CARRIED), FINE_STEPS))
    for kind in list(states):
        if kind in (Kind.NEIGHBOURHOOD, Kind.TEXTURE):
            states[kind] = diffuse_state(walk, states[kind], FINE_STEPS)
        else:
            del states[kind]
    if not number:
        work.record(Kind.PATCH, states[Kind.NEIGHBOURHOOD])
    del walk
    walk = walks.wide(work.guide, work.usable, threads)
    del work.guide

    def widen(kind: Kind) -> Floats:
        return diffuse_state(walk, states.pop(kind), WIDE_STEPS)

    if around:
        work.record(Kind.TEXTURE, widen(Kind.TEXTURE), finish=partial(texture_view, number + 1))
    work.record(Kind.NEIGHBOURHOOD, widen(Kind.NEIGHBOURHOOD), Kind.WIDE_SHAPE if number else None)
    if number and seed is not None:
        cells = work.tile.outer.pixels(work.tile.columns)[work.usable] + (number << 48)
        signs = sketch_start(walk, cells, SKETCH, seed)
        work.record(Kind.FIELD, smooth_state(walk, signs, FIELD_TIME, FIELD_STEPS), finish=_unit)
    return work.piece


def scene_tile(lenses: Lenses, level: Level, tile: Tile, block: Block, *measured: Floats) -> Piece:
    """Level 0. Views are side by side, and still to be scaled by their gains."""
    widths = dict.fromkeys((Kind.NEIGHBOURHOOD, Kind.WIDE_SHAPE), level.components)
    carried = carried_columns(level.extra_views, 0)
    work = _Work(level, tile, widths | ({Kind.CARRIED: carried} if carried else {}))
    guide, principal, serial = as_rows(level.walks.guide), as_rows(lenses.principal), Threads(1)

    (kept, _, _, filling), trust = lenses.scaling.bands, np.empty(block.shape, np.uint8)

    def look(start: int, stop: int) -> None:
        rows = slice(start, stop)
        if isinstance(filling, Filling):
            trust[rows] = filling.trust(block.doubles(start, stop, kept)).reshape(-1, block.shape[1])
        spectra = clean_spectra(block.rows(rows), lenses.scaling, serial)
        work.usable[rows] = is_usable(spectra)
        spectra = spectra.reshape(-1, spectra.shape[2])
        work.put(rows, project(spectra, guide, serial), work.guide)
        work.put(rows, project(spectra, principal, serial), work.states[Kind.NEIGHBOURHOOD])
        work.put(rows, lenses.shapes(spectra), work.states[Kind.WIDE_SHAPE])

    tile.threads.map(look, block.shape[0], 2 * strip_rows(block))
    work.record(Kind.SPECTRUM, work.states[Kind.NEIGHBOURHOOD])
    if measured:
        work.take_extras(*measured)
    work.record(Kind.SHAPE, work.states[Kind.WIDE_SHAPE])
    if level.surroundings:
        level.surroundings.hold(work.states[Kind.NEIGHBOURHOOD], tile.threads)
    more = {"trust": (trust.clip(min=1) * work.usable)[tile.inner].copy()} if filling else {}
    return {**_climb(work), "usable": work.usable[tile.inner].copy(), **more}


def coarse_tile(level: Level, tile: Tile, means: Halves, *measured: Floats) -> Piece:
    """Any higher level, from the means of what the level below passed up."""
    spans = passed_columns(level.number, level.components, level.surroundings is not None, level.extra_views)
    spans[Kind.NEIGHBOURHOOD] = slice(0, spans.pop(Kind.WIDE_SHAPE).stop)
    work = _Work(level, tile, {kind: span.stop - span.start for kind, span in spans.items()})

    def look(start: int, stop: int) -> None:
        rows, values = slice(start, stop), widened(means[start:stop])
        work.usable[rows] = is_usable(values)
        values = values.reshape(-1, values.shape[2])
        work.put(rows, project(values, level.walks.guide, Threads(1)), work.guide)
        for kind, span in spans.items():
            work.put(rows, values[:, span], work.states[kind])

    tile.threads.map(look, len(means), 2**18 // means[0].size)
    if measured:
        work.take_extras(*measured)
    return _climb(work)
