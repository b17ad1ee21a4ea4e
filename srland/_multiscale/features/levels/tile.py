"""One tile of one level: its views, its links to the next level, and that level's values."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._kernels.edges import MARGIN
from ...._kernels.jit import Floats
from ...._kernels.products import multiply
from ...._kernels.surroundings import MEASURES
from ...._runtime.arena import Arena
from ...._runtime.layer import Piece
from ...._runtime.runner import Tile
from ...._runtime.threads import Threads
from ...._scene.block import Block
from ...._stages.arrays import aligned_empty, as_rows, padded
from ...._stages.spectra import clean_spectra, is_usable
from ..auxiliary.extras import FittedExtra, extra_views
from ..columns import (
    MIXTURE_BLURS,
    SKETCH,
    Kind,
    View,
    carried_columns,
    count_columns,
    passed_columns,
    view_columns,
)
from ..float16 import Halves, narrowed, widened
from ..gaps import Filling
from ..projections import Projections
from ..pyramid import MEANS
from ..quantisation import encode
from ..surroundings import MIXTURE, Surroundings, blurred, texture_view
from .grid import Grid, flat
from .linking import STRIP, average, link_to_cells
from .walks import FIELD_STEPS, FIELD_TIME, FINE_STEPS, WIDE_STEPS, Walks

Change = Callable[[Floats], Floats]


class Level(NamedTuple):
    """What every tile of a level needs to know of the whole."""

    number: int
    components: int
    walks: Walks
    surroundings: Surroundings | None  # See `Description` for when these two are None.
    knees: Floats | None
    seed: int | None  # of Field's random signs; None leaves that view out
    is_top: bool
    extras: list[FittedExtra]

    @property
    def extra_views(self) -> list[View]:
        return extra_views(self.extras)


def _unit(strip: Floats) -> Floats:
    strip *= 1 / np.sqrt(np.einsum("ijk,ijk->ij", strip, strip) + np.float32(1e-30))[:, :, None]
    return strip


class _Work:
    """A tile's piece in the making. States are 0 on no-data, and each is dropped once it has served.

    What takes the same walks lies side by side in one state, `walked`: Neighbourhood's columns, above the
    scene Wide shape's, and then Texture's. `others` are by the view that each is for.
    """

    def __init__(self, level: Level, tile: Tile, arena: Arena, others: dict[Kind, int]) -> None:
        self.level, self.tile, self.grid = level, tile, Grid(tile.outer.shape, tile.threads, arena)
        number, has_more = level.number, level.surroundings is not None
        self.columns = view_columns(
            number, level.components, level.seed is not None, has_more, level.extra_views
        )
        self.passed = passed_columns(number + 1, level.components, has_more, level.extra_views)
        self.texture = self.passed[Kind.WIDE_SHAPE].stop if number else level.components  # its first column
        self.walked = self.grid.state(self.texture + has_more * MEASURES * (number + 1))
        self.guide = self.grid.state(padded(level.walks.guide.shape[1]))
        self.others = {kind: self.grid.state(width) for kind, width in others.items()}
        self.window = tile.outer._replace(top=tile.outer.top - MARGIN, left=tile.outer.left - MARGIN)
        self.core = tile.core.within(self.window)
        self.views = np.empty(
            (*tile.core.shape, count_columns(self.columns)), np.float16 if level.knees is None else np.int8
        )
        self.piece: dict[str, NDArray[Any]] = {"views": self.views}

    def record_strip(self, kind: Kind, strip: Floats, start: int, last: Kind | None = None) -> None:
        """The first columns of these rows of a state are the views from `kind` to `last`."""
        (rows, columns), span = self.core, slice(self.columns[kind].start, self.columns[last or kind].stop)
        strip = strip[max(rows.start - start, 0) : max(rows.stop - start, 0)]
        out = self.views[max(start - rows.start, 0) :][: len(strip)]
        if self.level.knees is None:
            out[:, :, span] = narrowed(strip)[:, columns, : span.stop - span.start]
        else:
            encode(strip, columns.start, self.level.knees[span], out, span.start)

    def record(
        self, kind: Kind, state: Floats, last: Kind | None = None, change: Change | None = None
    ) -> None:
        def record(start: int, stop: int) -> None:
            self.record_strip(kind, change(state[start:stop]) if change else state[start:stop], start, last)

        self.grid.by_strip(record, 4 * state.shape[2], self.core[0])

    def take_extras(self, measured: Floats) -> None:
        """Record the measures that are views as they are. Any others start on their way up."""
        grid, carried = self.grid, carried_columns(self.level.extra_views, 0) * (not self.level.number)

        def take(start: int, stop: int) -> None:
            own, strip = (
                measured[start - MARGIN : stop - MARGIN],
                aligned_empty(stop - start, grid.shape[1], padded(measured.shape[2])),
            )
            strip[...] = 0
            strip[:, grid.columns, : own.shape[2]] = own
            self.record_strip(Kind.GIVEN, strip, start)
            if carried:
                grid.put(start, own[:, :, -carried:], self.others[Kind.CARRIED])

        grid.by_strip(take, 8 * padded(measured.shape[2]))
        start = self.columns[Kind.GIVEN].start
        for view in (it for it in self.level.extra_views if it.level == self.level.number):
            count = min(view.joined, self.level.components)
            self.views[:, :, start : start + count] = self.views[:, :, :count]
            start += view.width

    def pass_up(self) -> None:
        """Link the cells by their smoothed guide, and average all that the next level needs."""
        grid, (rows, columns), around = self.grid, self.core, self.level.surroundings
        links = link_to_cells(grid, self.guide)
        self.piece["links"] = links[self.core].copy()
        means = self.piece[MEANS] = np.empty(
            (*self.tile.core.shrunk(1).shape, count_columns(self.passed)), np.float16
        )
        firsts = {Kind.NEIGHBOURHOOD: 0, Kind.WIDE_SHAPE: self.level.components, Kind.TEXTURE: self.texture}

        def mean(state: Floats, start: int, stop: int, change: Change | None = None) -> Halves:
            return narrowed(average(grid, state, links, start, stop + stop % 2, change)[2:-2])[
                :, columns.start // 2 :
            ]

        def pass_up(start: int, stop: int) -> None:
            walked = mean(self.walked, start, stop)
            out = means[(start - rows.start) // 2 :][: len(walked)]
            for kind, span in self.passed.items():
                if kind in self.others:
                    own = mean(self.others[kind], start, stop)
                elif kind in firsts:
                    own = walked[:, :, firsts[kind] :]
                else:
                    own = mean(self.walked, start, stop, around and around.mixture)
                out[:, :, span] = own[:, : out.shape[1], : span.stop - span.start]

        grid.by_strip(pass_up, 4 * MIXTURE, rows, STRIP)


def _climb(work: _Work) -> Piece:
    (number, _, walks, around, _, seed, is_top, _), grid = work.level, work.grid
    if around:
        around.measure(grid, work.walked, work.texture + MEASURES * number)
    walk = walks.fine(grid, work.guide)
    work.guide = walk.diffuse(work.guide, FINE_STEPS)
    if not is_top:
        work.pass_up()
    if Kind.MIXTURE in work.columns:  # It is to tell what an object stands among, so it crosses edges.
        work.record(Kind.MIXTURE, blurred(grid, work.others.pop(Kind.MIXTURE), MIXTURE_BLURS[number]))
    if Kind.CARRIED in work.columns:
        work.record(Kind.CARRIED, walk.diffuse(work.others.pop(Kind.CARRIED), FINE_STEPS))
    work.others.clear()
    fine, walk = walk, walks.wide(grid, work.guide)
    del work.guide
    work.walked = fine.diffuse(work.walked, FINE_STEPS)
    if not number:
        work.record(Kind.PATCH, work.walked)
    work.walked = walk.diffuse(work.walked, WIDE_STEPS)
    work.record(Kind.NEIGHBOURHOOD, work.walked, Kind.WIDE_SHAPE if number else None)
    if around:
        work.record(Kind.TEXTURE, work.walked, change=partial(texture_view, number + 1, work.texture))
    del work.walked, fine
    if number and seed is not None:
        rows, columns = grid.shape
        window = work.window._replace(bottom=work.window.top + rows, right=work.window.left + columns)
        signs = walk.sketch(window.pixels(work.tile.columns) + (number << 48), SKETCH, seed)
        work.record(Kind.FIELD, walk.smooth(signs, FIELD_TIME, FIELD_STEPS), change=_unit)
    return work.piece


def scene_tile(
    projections: Projections, level: Level, arena: Arena, tile: Tile, block: Block, *measured: Floats
) -> Piece:
    """Level 0. Views are side by side, and still to be scaled by their gains."""
    carried = carried_columns(level.extra_views, 0)
    work = _Work(
        level,
        tile,
        arena,
        {Kind.WIDE_SHAPE: padded(level.components)} | ({Kind.CARRIED: carried} if carried else {}),
    )
    guide, principal, axes = map(as_rows, (level.walks.guide, projections.principal, projections.shape_axes))
    grid, (kept, _, _, filling), bands = (
        work.grid,
        projections.scaling.bands,
        padded(len(projections.principal)),
    )
    trust = np.empty(block.shape, np.uint8)

    def look(start: int, stop: int) -> None:
        rows, spectra = (
            slice(start - MARGIN, stop - MARGIN),
            aligned_empty(stop - start, grid.shape[1], bands),
        )
        if isinstance(filling, Filling):
            trust[rows] = filling.trust(block.doubles(rows.start, rows.stop, kept)).reshape(
                -1, block.shape[1]
            )
        spectra[:, :MARGIN] = spectra[:, grid.columns.stop :] = np.nan
        clean_spectra(block.rows(rows), projections.scaling, Threads(1), spectra[:, grid.columns])
        grid.inside[start:stop] = is_usable(spectra)
        walked, shapes = work.walked[start:stop], work.others[Kind.WIDE_SHAPE][start:stop]
        multiply(projections.shading.remove(flat(spectra), projections.shape_mean), axes, flat(shapes))
        multiply(flat(spectra), guide, flat(work.guide[start:stop]))
        if walked.shape[2] > principal.shape[1]:
            walked[...] = 0
        multiply(flat(spectra), principal, flat(walked))
        work.record_strip(Kind.SPECTRUM, walked, start)
        work.record_strip(Kind.SHAPE, shapes, start)
        if level.surroundings:
            level.surroundings.hold(flat(walked))

    grid.by_strip(look, 2 * bands + 100)
    if measured:
        work.take_extras(*measured)
    usable = grid.inside[work.core] > 0
    more = {"trust": trust[tile.inner].clip(min=1) * usable} if filling else {}
    return {**_climb(work), "usable": usable, **more}


def coarse_tile(level: Level, arena: Arena, tile: Tile, means: Halves, *measured: Floats) -> Piece:
    """Any higher level, from the means of what the level below passed up."""
    spans = passed_columns(level.number, level.components, level.surroundings is not None, level.extra_views)
    others = {kind: spans[kind] for kind in (Kind.MIXTURE, Kind.CARRIED) if kind in spans}
    work = _Work(level, tile, arena, {kind: span.stop - span.start for kind, span in others.items()})
    grid, count = work.grid, min((it.start for it in others.values()), default=means.shape[2])

    def look(start: int, stop: int) -> None:
        values = widened(means[start - MARGIN : stop - MARGIN])
        grid.inside[start:stop, grid.columns] = is_usable(values)
        grid.put(start, values[:, :, :count], work.walked)
        multiply(flat(work.walked[start:stop]), guide, flat(work.guide[start:stop]))
        for kind, span in others.items():
            grid.put(start, values[:, :, span], work.others[kind])

    guide = as_rows(level.walks.guide)
    grid.by_strip(look, 4 * means.shape[2])
    if measured:
        work.take_extras(*measured)
    return _climb(work)
