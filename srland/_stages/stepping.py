"""Several steps of a walk on a grid, in an order that keeps its weights in the cache.

A step reads only within `lag` blocks. So a band of rows can take many steps alone, if it gives up `lag` rows
at each side with each one, and the wedges left between the bands are filled in afterwards. The result is that
of whole steps.
"""

from itertools import pairwise

import numpy as np

from .._kernels.diffusion import Graph, step_stencil
from .._kernels.jit import Doubles, Floats
from .._runtime.threads import Threads
from .arrays import aligned_zeros

_DEPTH = 18  # blocks, that the last step of a run may lag by
_MOST_LAG = 2  # A wider walk does so much with each weight that memory keeps up.


def _run(graph: Graph, states: tuple[Floats, Floats, Floats], steps: Doubles, threads: Threads) -> None:
    rows, loss = len(graph.weights), graph.lag * np.arange(len(steps))
    count = max(1, rows // (2 * graph.lag * len(steps) + 4))
    count -= count % threads.count if count > threads.count else 0
    cuts = [rows * at // count for at in range(count + 1)]

    def cross(spans: list[tuple[np.ndarray, np.ndarray]]) -> None:
        def one(at: int, _: int) -> None:
            scratch = aligned_zeros(8 * len(graph.sources))
            step_stencil(graph, scratch, *states, steps, np.stack(spans[at], axis=1))

        threads.map(one, len(spans), 1)

    cross([(top + loss * (top > 0), bottom - loss * (bottom < rows)) for top, bottom in pairwise(cuts)])
    if len(steps) > 1:
        cross([(cut - loss, cut + loss) for cut in cuts[1:-1]])


def take_steps(
    graph: Graph, state: Floats, other: Floats, extra: Floats, steps: Doubles, threads: Threads
) -> tuple[Floats, Floats]:
    """As `Walk.take`."""
    depth = min(_DEPTH, len(graph.weights) // threads.count // 2 - 2)  # Every thread gets a band.
    longest = max(1, depth // graph.lag) if graph.lag <= _MOST_LAG else 1
    for run in np.array_split(steps, -(-len(steps) // longest)):
        _run(graph, (state, other, extra), run, threads)
        if len(run) % 2:
            state, other = other, state
    return state, other
