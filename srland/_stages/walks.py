"""What walks on a grid share: their edges, and an order of steps that keeps the weights in the cache.

A step reads only within `lag` blocks. So a band of rows can take many steps alone, if it gives up `lag` rows
at each side with each one, and the wedges left between the bands are filled in afterwards. The result is that
of whole steps.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from .._kernels.jit import Doubles, Floats, Offsets
from .._runtime.threads import Threads
from .._runtime.tiling import Shape

_DEPTH = 18  # blocks, that the last step of a run may lag by
_MOST_LAG = 2  # A wider walk does so much with each weight that memory keeps up.

# Steps from one state to the other and back in turn, each on its own span of rows of blocks.
Sweep = Callable[[Floats, Floats, Doubles, Offsets], None]


def disc_offsets(radius: float, shape: Shape) -> Offsets:
    """Every (row, column) step of length up to `radius` that fits in the scene, but not (0, 0)."""
    down, across = (min(math.floor(radius), size - 1) for size in shape)
    offsets = np.mgrid[-down : down + 1, -across : across + 1].reshape(2, -1).T.astype(np.int64)
    squared = (offsets**2).sum(axis=1)
    return np.ascontiguousarray(offsets[(squared > 0) & (np.sqrt(squared) <= radius)])


def mean_length(totals: Doubles) -> float:
    """From the edges' total length and their count. If it is 0, any bandwidth gives the same weights."""
    return float(totals[0] / totals[1]) if totals[0] > 0 else 1.0


def _run(
    sweep: Sweep, rows: int, lag: int, states: tuple[Floats, Floats], steps: Doubles, threads: Threads
) -> None:
    loss = lag * np.arange(len(steps))
    count = max(1, rows // (2 * lag * len(steps) + 4))
    count -= count % threads.count if count > threads.count else 0
    cuts = [rows * band // count for band in range(count + 1)]
    bands = [(top + loss * (top > 0), bottom - loss * (bottom < rows)) for top, bottom in pairwise(cuts)]
    wedges = [(cut - loss, cut + loss) for cut in cuts[1:-1] if len(steps) > 1]

    def sweep_part(parts: list[tuple[Offsets, Offsets]], index: int, _: int) -> None:
        sweep(*states, steps, np.stack(parts[index], axis=1))

    for parts in (bands, wedges):
        threads.map(partial(sweep_part, parts), len(parts), 1)


def take_steps(
    sweep: Sweep, rows: int, lag: int, state: Floats, other: Floats, steps: Doubles, threads: Threads
) -> tuple[Floats, Floats]:
    """On so many `rows` of blocks. Returns both states, the latest first."""
    depth = min(_DEPTH, rows // threads.count // 2 - 2)  # Every thread gets a band.
    longest = max(1, depth // lag) if lag <= _MOST_LAG else 1
    for run in np.array_split(steps, -(-len(steps) // longest)):
        _run(sweep, rows, lag, (state, other), run, threads)
        if len(run) % 2:
            state, other = other, state
    return state, other
