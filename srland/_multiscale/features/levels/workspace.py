"""One tile of one level in the making: its states, the views recorded so far, and what it passes up."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._kernels.edges import MARGIN
from ...._kernels.jit import Floats
from ...._kernels.surroundings import MEASURES
from ...._runtime.arena import Arena
from ...._runtime.runner import Tile
from ...._stages.arrays import aligned_empty, padded
from ..pyramid import MEANS
from ..quantisation import Float16s, encode, to_float16
from ..surroundings import MIXTURE
from ..views import Kind
from .grid import Grid
from .level import Level
from .links import STRIP, average, link_to_cells

Transform = Callable[[Floats], Floats]  # of a strip of a state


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
        self.core = tile.core.within(self.window)

        self.texture_start = level.components
        if level.number:
            self.texture_start = self.columns.passed(level.number)[Kind.WIDE_SHAPE].stop
        n_measures = MEASURES * (level.number + 1) if level.surroundings else 0
        self.walked = self.grid.state(self.texture_start + n_measures)
        self.guide = self.grid.state(padded(level.walks.guide.shape[1]))
        self.others = {kind: self.grid.state(width) for kind, width in other_widths.items() if width}

        dtype = np.float16 if level.knees is None else np.int8
        self.views = np.empty((*tile.core.shape, self.columns.n_stored(level.number)), dtype)
        self.piece: dict[str, NDArray[Any]] = {"views": self.views}

    def record_strip(self, span: slice, strip: Floats, start: int) -> None:
        """Store the first columns of these rows of a state as this span of the views."""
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
        start = 0
        for view in self.columns.views(number):
            n_joined = min(view.joined, self.level.components)
            self.views[:, :, start : start + n_joined] = self.views[:, :, :n_joined]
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
