"""Several steps of a walk on a grid, in an order that keeps its weights in the cache.

A step reads only within `lag` blocks. So a band of rows can take many steps alone, if it gives up `lag` rows
at each side with each one, and the wedges left between the bands are filled in afterwards. Within a band, the
steps cross the columns together, each `lag` behind the last. The result is that of whole steps.
"""

from collections.abc import Callable, Sequence
from functools import partial

from .._runtime.threads import Threads
from .._runtime.tiling import Shape

Sweep = Callable[[int, int, int, int], None]  # one step, on these rows and columns of blocks
_DEPTH = 18  # blocks, that the last step of a run may lag by
_COLUMNS = 32


def _cross(sweeps: Sequence[Sweep], shape: Shape, lag: int, spans: list[tuple[int, int]]) -> None:
    for left in range(0, shape[1] + lag * (len(sweeps) - 1), _COLUMNS):
        for behind, (sweep, (top, bottom)) in enumerate(zip(sweeps, spans, strict=True)):
            begin, end = max(left - behind * lag, 0), min(left - behind * lag + _COLUMNS, shape[1])
            if top < bottom and begin < end:
                sweep(max(top, 0), min(bottom, shape[0]), begin, end)


def _run(sweeps: Sequence[Sweep], shape: Shape, lag: int, threads: Threads) -> None:
    rows, losses = shape[0], range(0, lag * len(sweeps), lag)
    count = max(1, rows // (2 * lag * len(sweeps) + 4))
    count -= count % threads.count if count > threads.count else 0
    cuts, cross = [rows * at // count for at in range(count + 1)], partial(_cross, sweeps, shape, lag)

    def band(at: int, _: int) -> None:
        top, bottom = cuts[at : at + 2]
        cross([(top + loss * (top > 0), bottom - loss * (bottom < rows)) for loss in losses])

    threads.map(band, count, 1)
    threads.map(lambda at, _: cross([(cuts[at + 1] - it, cuts[at + 1] + it) for it in losses]), count - 1, 1)


def run_sweeps(sweeps: Sequence[Sweep], shape: Shape, lag: int, threads: Threads) -> None:
    depth = min(_DEPTH, shape[0] // threads.count // 2 - 2)  # Every thread gets a band.
    runs = -(-len(sweeps) // max(1, depth // lag))
    for run in range(runs):
        _run(sweeps[len(sweeps) * run // runs : len(sweeps) * (run + 1) // runs], shape, lag, threads)
