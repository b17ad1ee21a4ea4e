"""One step of the random walk P = D⁻¹W, fused with the update of a three-term recurrence.

Both kernels compute  out = walk × P·state + add × extra + keep × out,  on columns padded to 16.
"""

from typing import NamedTuple

from numba import uint64

from .jit import Doubles, Floats, Indices, Offsets, Shorts, helper, kernel
from .lanes import HAS_AVX512, WIDTH, Four, Lanes, fma, load, load_one, load_short, prefetch, splat, store

STRIP = 32  # blocks across, so that the sources of one row are still in cache for the next
AHEAD = 512  # weights, that are on their way from memory


class StencilGraph(NamedTuple):
    """See `graph` for the layout."""

    weights: Shorts
    degree: Doubles
    sources: Offsets
    served: Offsets  # for each source, a bit for each pixel that it reaches
    shared: int  # So many of the first sources reach all four.
    corner: int
    lag: int  # the farthest block that a block reads


@helper
def _update(
    out: Floats, extra: Floats, index: int, sums: Lanes, walk: float, add: float, keep: float
) -> None:
    rest = fma(load(extra, index), splat(add), load(out, index) * splat(keep))
    store(out, index, fma(sums, splat(walk), rest))


@helper
def _gather(sums: Four, weights: Floats, first: int, value: Lanes) -> Four:
    return (
        fma(load_one(weights, first), value, sums[0]),
        fma(load_one(weights, first + 1), value, sums[1]),
        fma(load_one(weights, first + 2), value, sums[2]),
        fma(load_one(weights, first + 3), value, sums[3]),
    )


@helper
def _weigh_two(
    weight: Lanes, values: tuple[Lanes, Lanes], first: Lanes, second: Lanes
) -> tuple[Lanes, Lanes]:
    return fma(weight, values[0], first), fma(weight, values[1], second)


@helper
def _gather_two(
    front: Four, back: Four, weights: Floats, first: int, values: tuple[Lanes, Lanes], served: int
) -> tuple[Four, Four]:
    """One load of a weight serves two vectors."""
    a, b, c, d = front
    e, f, g, h = back
    if served & 1:
        a, e = _weigh_two(load_one(weights, first), values, a, e)
    if served & 2:
        b, f = _weigh_two(load_one(weights, first + 1), values, b, f)
    if served & 4:
        c, g = _weigh_two(load_one(weights, first + 2), values, c, g)
    if served & 8:
        d, h = _weigh_two(load_one(weights, first + 3), values, d, h)
    return (a, b, c, d), (e, f, g, h)


@helper
def _update_block(
    out: Floats, extra: Floats, index: int, sums: Four, walk: float, degree: Doubles, add: float, keep: float
) -> None:
    width = out.shape[2]
    down = out.shape[1] * out.shape[2]
    for pixel, place in enumerate((index, index + width, index + down, index + down + width)):
        prefetch(out, place + 8 * width)
        prefetch(extra, place + 8 * width)
        _update(out, extra, place, sums[pixel], walk / degree[pixel], add, keep)


@helper
def _unpack(graph: StencilGraph, block: int, source: int, scratch: Floats) -> None:
    """Put a block's weights to four sources in its half of the scratch. Blocks are counted by row."""
    size = 4 * len(graph.sources)
    index = min(block * size, graph.weights.size - size) + 4 * source
    prefetch(graph.weights, index + AHEAD)
    store(scratch, (block & 1) * size + 4 * source, load_short(graph.weights, index))


@helper
def _sum_two(
    graph: StencilGraph, block: int, scratch: Floats, state: Floats, index: int
) -> tuple[Four, Four]:
    """As `_sum_one`, of two vectors."""
    zero = splat(0.0)
    first = (block & 1) * 4 * len(graph.sources)
    front = back = zero, zero, zero, zero
    for four in range(0, len(graph.sources), 4):
        _unpack(graph, block + 1, four, scratch)
        is_shared = four + 4 <= graph.shared
        for more in range(4):
            source = four + more
            neighbor = index + graph.sources[uint64(source)] * state.shape[2]
            served = 15 if is_shared else graph.served[uint64(source)]
            values = load(state, neighbor), load(state, neighbor + WIDTH)
            front, back = _gather_two(front, back, scratch, first + 4 * source, values, served)
    return front, back


@helper
def _sum_one(graph: StencilGraph, block: int, scratch: Floats, state: Floats, index: int) -> Four:
    """The weighted sums of a block's sources. The next block is unpacked meanwhile, so that none waits."""
    zero = splat(0.0)
    first = (block & 1) * 4 * len(graph.sources)
    sums = zero, zero, zero, zero
    for four in range(0, len(graph.sources), 4):
        _unpack(graph, block + 1, four, scratch)
        for more in range(4):
            neighbor = index + graph.sources[uint64(four + more)] * state.shape[2]
            sums = _gather(sums, scratch, first + 4 * (four + more), load(state, neighbor))
    return sums


@helper
def _step_row(
    graph: StencilGraph, row: int, begin: int, end: int, scratch: Floats, state: Floats, extra: Floats,
    out: Floats, step: Doubles,
) -> None:  # fmt: skip
    width = state.shape[2]
    walk, add, keep = step[0], step[1], step[2]
    for source in range(0, len(graph.sources), 4):
        _unpack(graph, row * graph.weights.shape[1] + begin, source, scratch)
    for column in range(begin, end):
        block = row * graph.weights.shape[1] + column
        degree = graph.degree[row, column]
        index = (graph.corner + 2 * (row * state.shape[1] + column)) * width
        last = index + width
        while index < last:
            if HAS_AVX512 and index + WIDTH < last:
                front, back = _sum_two(graph, block, scratch, state, index)
                _update_block(out, extra, index, front, walk, degree, add, keep)
                index += WIDTH
            else:
                back = _sum_one(graph, block, scratch, state, index)
            _update_block(out, extra, index, back, walk, degree, add, keep)
            index += WIDTH


@kernel
def step_stencil(
    graph: StencilGraph,
    scratch: Floats,
    first: Floats,
    second: Floats,
    extra: Floats,
    steps: Doubles,
    spans: Offsets,
) -> None:
    """Take steps from the first state to the second and back in turn, each on its own span of rows of blocks.

    A row of `steps` is (walk, add, keep). They cross the columns together, each `lag` behind the last.
    `scratch` holds the weights of two blocks.
    """
    down, across = graph.weights.shape[:2]
    for left in range(0, across + graph.lag * (len(steps) - 1), STRIP):
        state, out = first, second
        for step in range(len(steps)):
            begin = max(left - step * graph.lag, 0)
            end = min(left - step * graph.lag + STRIP, across)
            added = extra if steps[step, 1] else state  # A term of 0 need not come from memory.
            for row in range(max(spans[step, 0], 0), min(spans[step, 1], down)):
                _step_row(graph, row, begin, end, scratch, state, added, out, steps[step])
            state, out = out, state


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
