"""A tile's cells in the layout that the pyramid's kernels work on: see `_kernels.edges`."""

from collections.abc import Callable
from typing import Any

from ...._kernels.disc_diffusion import BLOCK
from ...._kernels.edges import MARGIN
from ...._kernels.jit import Floats
from ...._kernels.spans import GRAIN
from ...._runtime.arena import Arena
from ...._runtime.threads import Threads
from ...._runtime.tiling import Shape
from ...._stages.arrays import padded

_STRIP_BYTES = 2**20  # that a thread works on at a time


def state_width(columns: int) -> int:
    return -(-columns // GRAIN) * GRAIN


def grid_shape(shape: Shape) -> Shape:
    """Rows are two cells longer than they need be, or they would all contend for one part of the cache."""
    return -(-shape[0] // BLOCK) * BLOCK + 2 * MARGIN, padded(shape[1]) + 2 * MARGIN + 2


class Grid:
    """Whoever takes a state must fill in all its `rows`. `inside` starts as 0, and is set with the first."""

    def __init__(self, shape: Shape, threads: Threads, arena: Arena | None = None) -> None:
        self.shape = grid_shape(shape)
        self.threads = threads
        self.arena = arena or Arena()
        self.rows = slice(MARGIN, MARGIN + shape[0])
        self.columns = slice(MARGIN, MARGIN + shape[1])
        self.inner = self.rows, self.columns
        self.inside: Floats = self.arena.empty(self.shape)
        self.inside[...] = 0

    def state(self, columns: int) -> Floats:
        """0 in the margins, and otherwise as the memory was left."""
        state = self.arena.empty((*self.shape, state_width(columns)))

        def clear(start: int, stop: int) -> None:
            state[start:stop, :MARGIN] = state[start:stop, self.columns.stop :] = 0

        # On all threads, since the first to touch fresh memory waits for the system to clear it.
        self.threads.map(clear, len(state), 2**24 // state[0].nbytes)
        state[:MARGIN] = state[self.rows.stop :] = 0
        return state

    def narrowed(self, state: Floats, columns: int) -> Floats:
        """With so many of its first columns, and as few more as can be."""
        if state_width(columns) == state.shape[2]:
            return state
        narrow = self.state(columns)

        def copy(start: int, stop: int) -> None:
            narrow[start:stop] = state[start:stop, :, : narrow.shape[2]]

        self.by_strip(copy, 4 * state.shape[2])
        return narrow

    def by_strip(
        self, work: Callable[[int, int], Any], cell_bytes: int, rows: slice | None = None, least: int = 1
    ) -> list[Any]:
        """`work(start, stop)` over these rows, or else the cells'. Strips come in multiples of `least`."""
        top, bottom, _ = (rows or self.rows).indices(self.shape[0])
        grain = least * max(1, _STRIP_BYTES // (cell_bytes * self.shape[1] * least))
        return self.threads.map(lambda start, stop: work(top + start, top + stop), bottom - top, grain)

    def put(self, start: int, values: Floats, state: Floats) -> None:
        """(rows, cols, columns) of the cells, as the rows of a state from `start`."""
        strip = state[start : start + len(values)]
        strip[...] = 0
        strip[:, self.columns, : values.shape[2]] = values
        inside = self.inside[start : start + len(values), self.columns]
        if not inside.all():
            strip[:, self.columns][inside == 0] = 0


def flat(strip: Floats) -> Floats:
    """A row for each cell."""
    return strip.reshape(-1, strip.shape[2])
