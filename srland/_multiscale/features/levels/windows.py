"""The pyramid over one window of a new scene, with the very values that the whole pyramid has there.

The top level sees about 700 pixels around a window. But of that ground it needs only the means that the
levels pass up, which take a fraction of the work of their views. Those of one level, the *context*, are made
apart, so that neighbouring windows can share them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ...._runtime.arena import Arenas
from ...._runtime.layer import Piece
from ...._runtime.runner import Tile
from ...._runtime.threads import Threads
from ...._runtime.tiling import Window, bounding
from ...._scene.extras import Extra
from ...._scene.source import Source
from ..description import Description
from ..pyramid import MEANS, cover
from .builder import Finish, make_piece, measured_extras
from .level import Level
from .walks import HALO, PASSING_HALO

CONTEXT_LEVEL = 2


class Patch(NamedTuple):
    """Some of a raster, read by the windows of all of it."""

    window: Window
    values: NDArray[Any]

    def read(self, window: Window) -> NDArray[Any]:
        return self.values[window.within(self.window)]


class WindowedPyramid:
    """`frame` is all of the scene. The scene's values come with each call, so that it can go to a cluster."""

    def __init__(self, description: Description, frame: Window) -> None:
        self._projections = description.projections
        self._levels = description.travelling_levels()
        self.arenas = Arenas()
        self._frames = [frame.shrunk(level.number) for level in self._levels]

    def context_cells(self, window: Window) -> Window | None:
        """Those that a window needs. None if the pyramid is too low to have a context."""
        return self._reads(range(CONTEXT_LEVEL, len(self._levels)), window).get(CONTEXT_LEVEL)

    def pixels_for_context(self, cells: Window) -> Window:
        return self._reads(range(CONTEXT_LEVEL), None, cells)[0]

    def pixels_for_views(self, window: Window) -> Window:
        return self._reads(range(CONTEXT_LEVEL)[: len(self._levels)], window)[0]

    def pixels_under(self, number: int, window: Window) -> Window:
        """Those under the cells of a level that its views read."""
        cells = self.core(number, window).grown_within(HALO, self._frames[number])
        return Window(*(side << number for side in cells)).overlap(self._frames[0])

    def core(self, number: int, window: Window) -> Window:
        """The cells of a level whose views a window needs, to whole cells of the next."""
        return self._below(number, cover(window, number, self._frames[0]).shrunk(1))

    def context(self, source: Source, cells: Window, threads: Threads) -> Patch:
        reads = self._reads(range(CONTEXT_LEVEL), None, cells)
        values: Any = source
        for level in self._levels[:CONTEXT_LEVEL]:
            values = self._means(level, reads[level.number + 1], values, source, threads)
        return values

    def pieces(
        self,
        source: Source,
        extras: Sequence[Extra],
        window: Window,
        context: Patch | None,
        finishes: Sequence[Finish],
        threads: Threads,
    ) -> list[dict[str, NDArray[Any]]]:
        """Each level's arrays, over the cells that `cover` gives."""
        numbers = range(len(self._levels))
        reads = self._reads(numbers[:CONTEXT_LEVEL], window) | self._reads(numbers[CONTEXT_LEVEL:], window)
        pieces = []
        values: Any = source
        for number, level in enumerate(self._levels):
            core = self.core(number, window)
            inputs = [values, *measured_extras(level, source.layout.tile_index, extras)]
            piece = self._piece(level, core, HALO, inputs, finishes[number] if finishes else None, threads)
            wanted = cover(window, number, self._frames[0]).within(core)
            pieces.append({name: array[wanted] for name, array in piece.items() if name != MEANS})
            if number + 1 == CONTEXT_LEVEL:
                values = context
            elif not level.is_top:
                values = self._means(level, reads[number + 1], values, source, threads)
        return pieces

    def _below(self, number: int, cells_above: Window) -> Window:
        return Window(*(2 * side for side in cells_above)).overlap(self._frames[number])

    def _reads(self, numbers: range, window: Window | None, above: Window | None = None) -> dict[int, Window]:
        """What each of these levels reads, for a window's views and for the cells `above` the last."""
        reads = {} if above is None else {numbers.stop: above}
        for number in reversed(numbers):
            parts = []
            if window:
                parts.append(self.core(number, window).grown_within(HALO, self._frames[number]))
            if number + 1 in reads:
                below = self._below(number, reads[number + 1])
                parts.append(below.grown_within(PASSING_HALO, self._frames[number]))
            reads[number] = bounding(parts)
        return reads

    def _means(self, level: Level, cells: Window, values: Any, source: Source, threads: Threads) -> Patch:
        """That a level passes up to these cells of the next. Only a pixel's extras go up with it."""
        extras = [] if level.number else measured_extras(level, source.layout.tile_index, source.extras)
        core = self._below(level.number, cells)
        passing = level._replace(only_passes=True)
        return Patch(cells, self._piece(passing, core, PASSING_HALO, [values, *extras], None, threads)[MEANS])

    def _piece(
        self,
        level: Level,
        core: Window,
        halo: int,
        inputs: list[Any],
        finish: Finish | None,
        threads: Threads,
    ) -> Piece:
        frame = self._frames[level.number]
        tile = Tile(core, core.grown_within(halo, frame), frame, frame.right, threads)
        values = (source.read(tile.outer) for source in inputs)
        return make_piece(self._projections, finish, self.arenas, level, tile, *values)
