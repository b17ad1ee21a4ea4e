"""One step of the random walk P = D⁻¹W, fused with the update of a three-term recurrence.

Both kernels compute  out = walk × P·state + add × extra + keep × out,  on columns padded to 16.
"""

from .jit import Doubles, Floats, Indices, Offsets, helper, kernel
from .lanes import WIDTH, Lanes, fma, load, load_one, splat, store

STRIP = 32  # blocks across, so that the sources of one row are still in cache for the next


@helper
def _update(out: Floats, extra: Floats, at: int, sums: Lanes, walk: float, add: float, keep: float) -> None:
    rest = fma(load(extra, at), splat(add), load(out, at) * splat(keep))
    store(out, at, fma(sums, splat(walk), rest))


@kernel
def step_stencil(
    weights: Floats,
    degree: Doubles,
    sources: Offsets,
    corner: int,
    state: Floats,
    extra: Floats,
    out: Floats,
    walk: float,
    add: float,
    keep: float,
    start: int,
    stop: int,
) -> None:
    """Step the rows of blocks from `start` to `stop`. See `graph` for the layout."""
    width = state.shape[2]
    down = state.shape[1] * width
    for left in range(0, weights.shape[1], STRIP):
        for row in range(start, stop):
            for block in range(left, min(left + STRIP, weights.shape[1])):
                first = (row * weights.shape[1] + block) * len(sources) * 4
                pixel = corner * width + 2 * (row * down + block * width)
                for at in range(pixel, pixel + width, WIDTH):
                    a = b = c = d = splat(0.0)
                    for source in range(len(sources)):
                        value = load(state, at + sources[source] * width)
                        a = fma(load_one(weights, first + 4 * source), value, a)
                        b = fma(load_one(weights, first + 4 * source + 1), value, b)
                        c = fma(load_one(weights, first + 4 * source + 2), value, c)
                        d = fma(load_one(weights, first + 4 * source + 3), value, d)
                    _update(out, extra, at, a, walk / degree[row, block, 0], add, keep)
                    _update(out, extra, at + width, b, walk / degree[row, block, 1], add, keep)
                    _update(out, extra, at + down, c, walk / degree[row, block, 2], add, keep)
                    _update(out, extra, at + down + width, d, walk / degree[row, block, 3], add, keep)


@kernel
def step_sparse(
    weights: Floats,
    degree: Doubles,
    starts: Offsets,
    columns: Indices,
    state: Floats,
    extra: Floats,
    out: Floats,
    walk: float,
    add: float,
    keep: float,
    start: int,
    stop: int,
) -> None:
    """Step the pixels from `start` to `stop` of a graph in compressed sparse rows."""
    width = state.shape[1]
    for pixel in range(start, stop):
        for column in range(0, width, WIDTH):
            sums = splat(0.0)
            for edge in range(starts[pixel], starts[pixel + 1]):
                sums = fma(load_one(weights, edge), load(state, columns[edge] * width + column), sums)
            _update(out, extra, pixel * width + column, sums, walk / degree[pixel], add, keep)
