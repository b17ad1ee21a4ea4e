"""One tile of one level in the making: its states, the views recorded so far, and what it passes up."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._kernels.edges import MARGIN
from ...._kernels.jit import Floats, Offsets
from ...._kernels.pyramid import Links, average_children, link_children
from ...._kernels.surroundings import MEASURES
from ...._runtime.arena import Arena
from ...._runtime.runner import Tile
from ...._stages.arrays import aligned_empty, aligned_zeros, padded
from ..pyramid import MEANS
from ..quantisation import Float16s, encode, to_float16
from ..surroundings import MIXTURE
from ..views import Kind
from .grid import Grid
from .level import Level

SHIFT_COST = 0.2  # A child leaves the cell straight above it only for one that is clearly more like it.
STRIP = 16  # rows, each strip of which reads two more on either side
Transform = Callable[[Floats], Floats]  # of a strip of a state


def average(
    grid: Grid,
    state: Floats,
    links: Links,
    start: int,
    stop: int,
    transform: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """The mean of each cell's children, or of what `transform` makes of them, and NaN over no-data.

    It is of the cells over these even rows, with two more rows on either side that are incomplete.
    """
    rows = slice(start - 2, stop + 2)
    values = transform(state[rows]) if transform else state[rows]
    means = aligned_zeros(len(values) // 2 + 2, values.shape[1] // 2, values.shape[2])
    average_children(values, grid.inside[rows], links[rows], np.zeros(means[..., 0].size, np.float32), means)
    return means


def link_to_cells(grid: Grid, guide: Floats) -> Links:
    """Each child's likest cell of the four nearest, so that cells follow the edges in the scene."""
    links, straight = np.zeros((2, *grid.shape), np.uint8)

    def link(start: int, stop: int) -> None:
        stop += stop % 2
        rows = slice(start - 2, stop + 2)
        means = average(grid, guide, straight, start, stop)
        scratch = aligned_zeros(grid.shape[1], 4)
        link_children(
            guide[rows], grid.inside[rows], means, SHIFT_COST, scratch, links[rows], 2, 2 + stop - start
        )

    grid.by_strip(link, 4 * guide.shape[2], least=STRIP)
    return links


class Workspace:
    """States are 0 on no-data, and each is dropped once it has served.

    What takes the same walks lies side by side in one state, `walked`: Neighbourhood's columns, above the
    scene Wide shape's, and then Texture's. `others` are by the view that each is for.
    """

    def __init__(self, level: Level, tile: Tile, arena: Arena, other_widths: Mapping[Kind, int]) -> None:
        self.level = level
        self.tile = tile
        self.columns = level.columns
        self.spans = self.columns.stored(level.number)
        self.grid = Grid(tile.outer.shape, tile.threads, arena)
        self.window = tile.outer._replace(top=tile.outer.top - MARGIN, left=tile.outer.left - MARGIN)
        self.canvas_rows: Offsets = np.arange(tile.outer.top, tile.outer.bottom)
        self.core = tile.core.within(self.window)

        self.texture_start = level.components
        if level.number:
            self.texture_start = self.columns.passed(level.number)[Kind.WIDE_SHAPE].stop
        n_measures = MEASURES * (level.number + 1) if level.surroundings else 0
        self.walked = self.grid.state(max(self.texture_start + n_measures, padded(level.components)))
        self.guide = self.grid.state(padded(level.walks.guide.shape[1]))
        self.others = {kind: self.grid.state(width) for kind, width in other_widths.items() if width}

        dtype = np.float16 if level.knees is None else np.int8
        self.views = np.empty((*tile.core.shape, self.columns.n_stored(level.number)), dtype)
        self.piece: dict[str, NDArray[Any]] = {"views": self.views}

    def record_strip(self, span: slice, strip: Floats, start: int) -> None:
        """Store the first columns of these rows of a state as this span of the views."""
        if self.level.only_passes:
            return
        rows, columns = self.core
        strip = strip[max(rows.start - start, 0) : max(rows.stop - start, 0)]
        out = self.views[max(start - rows.start, 0) :][: len(strip)]
        if self.level.knees is None:
            out[:, :, span] = to_float16(strip)[:, columns, : span.stop - span.start]
        else:
            encode(strip, columns.start, self.level.knees[span], out, span.start)

    def record(self, span: slice, state: Floats, transform: Transform | None = None) -> None:
        def record(start: int, stop: int) -> None:
            strip = state[start:stop]
            self.record_strip(span, transform(strip) if transform else strip, start)

        self.grid.by_strip(record, 4 * state.shape[2], self.core[0])

    def take_extras(self, measures: Floats) -> None:
        """Record the measures that are views as they are. Any others start on their way up."""
        grid = self.grid
        number = self.level.number
        span = self.columns.measured(number)
        n_carried = 0 if number else self.columns.n_carried(0)
        width = padded(measures.shape[2])

        def take(start: int, stop: int) -> None:
            values = measures[start - MARGIN : stop - MARGIN]
            strip = aligned_empty(stop - start, grid.shape[1], width)
            strip[...] = 0
            strip[:, grid.columns, : values.shape[2]] = values
            self.record_strip(span, strip, start)
            if n_carried:
                grid.put(start, values[:, :, -n_carried:], self.others[Kind.CARRIED])

        grid.by_strip(take, 8 * width)

    def join_views(self) -> None:
        """Give each joined view its partner's columns, once those are recorded."""
        start = 0
        for view in self.columns.views(self.level.number):
            if n_joined := min(view.joined, self.level.components):
                first = self.spans[view.kind.partner].start
                self.views[:, :, start : start + n_joined] = self.views[:, :, first : first + n_joined]
            start += view.width

    def pass_up(self) -> None:
        """Link the cells by their smoothed guide, and average all that the next level needs."""
        grid = self.grid
        rows, columns = self.core
        links = link_to_cells(grid, self.guide)
        spans = self.columns.passed(self.level.number + 1)
        n_passed = self.columns.n_passed(self.level.number + 1)
        means = np.empty((*self.tile.core.shrunk(1).shape, n_passed), np.float16)
        self.piece |= {"links": links[self.core].copy(), MEANS: means}
        level = self.level
        starts = {Kind.NEIGHBOURHOOD: 0, Kind.WIDE_SHAPE: level.components, Kind.TEXTURE: self.texture_start}

        def mean(state: Floats, start: int, stop: int, transform: Transform | None = None) -> Float16s:
            averaged = average(grid, state, links, start, stop + stop % 2, transform)
            return to_float16(averaged[2:-2])[:, columns.start // 2 :]

        def pass_up(start: int, stop: int) -> None:
            walked = mean(self.walked, start, stop)
            out = means[(start - rows.start) // 2 :][: len(walked)]
            for kind, span in spans.items():
                if kind in self.others:
                    values = mean(self.others[kind], start, stop)
                elif kind is Kind.MIXTURE and level.surroundings:  # It starts from the pixels' components.
                    values = mean(self.walked, start, stop, level.surroundings.mixture)
                else:
                    values = walked[:, :, starts[kind] :]
                out[:, :, span] = values[:, : out.shape[1], : span.stop - span.start]

        grid.by_strip(pass_up, 4 * MIXTURE, rows, STRIP)
