"""Steps of a walk whose edges lie within a radius of 4, on the states and weights of `edges`.

A step is  out = walk × P·state + keep × out.  Cells go in blocks of four, one above another, so that four
sums are under way at once. The weights of 16 such blocks are unpacked at a time, into a scratch of
(neighbours + 2, 4, 16) whose last two parts hold the factors of P·state and of out.
"""

from typing import NamedTuple

from numba import uint64

from .edges import MARGIN, last_start
from .jit import Doubles, Floats, Offsets, Shorts, helper, kernel
from .lanes import HAS_AVX512, WIDTH, Lanes, if_above, larger, load_short, prefetch, splat, store
from .spans import Span, add_scaled, load_span, store_span, zeros

BLOCK = 4
STRIP = 64  # cells across, so that what one row of blocks reads is still in cache for the next
_STEP = BLOCK * WIDTH


class DiscGraph(NamedTuple):
    weights: Shorts
    behind: Offsets  # for each edge, from where a cell has its weight to where the cell behind has
    neighbours: Offsets  # in cells: back along each edge from the last, the cell itself, and on along each
    loop: float  # the weight of staying put, unless a cell has no edge


@helper
def _unpack(graph: DiscGraph, row: int, column: int, scratch: Floats, first: int) -> Lanes:
    """The weights of 16 cells of a row, into the scratch from `first`. Gives their degrees."""
    weights = graph.weights
    _, count, pitch = weights.shape
    index = row * count * pitch + column
    middle = first + count * _STEP
    ahead = behind = splat(0.0)
    for edge in range(count):
        prefetch(weights, index + BLOCK * count * pitch)
        onward = load_short(weights, index)
        back = load_short(weights, index + graph.behind[uint64(edge)])
        store(scratch, middle + (edge + 1) * _STEP, onward)
        store(scratch, middle - (edge + 1) * _STEP, back)
        index += pitch
        ahead = ahead + onward
        behind = behind + back
    loop = larger(splat(graph.loop), if_above(splat(1e-30), ahead + behind, splat(1.0)))
    store(scratch, middle, loop)
    return ahead + behind + loop


@helper
def _finish(scratch: Floats, last: int, sums: Span, out: Floats, index: int, keeps: bool, zero: Span) -> None:
    kept = add_scaled(scratch, last + _STEP, load_span(out, index, zero), zero) if keeps else zero
    store_span(out, index, add_scaled(scratch, last, sums, kept))


@helper
def _step_blocks(
    neighbours: Offsets, scratch: Floats, state: Floats, first: int, out: Floats, keeps: bool, zero: Span
) -> None:
    """16 blocks side by side, in so many columns from `first` as `zero` has."""
    width = state.shape[2]
    down = state.shape[1] * width
    for lane in range(WIDTH):
        index = first + lane * width
        a = b = c = d = zero
        weight = lane
        for neighbour in range(len(neighbours)):
            source = index + neighbours[uint64(neighbour)] * width
            a = add_scaled(scratch, weight, load_span(state, source, zero), a)
            b = add_scaled(scratch, weight + WIDTH, load_span(state, source + down, zero), b)
            c = add_scaled(scratch, weight + 2 * WIDTH, load_span(state, source + 2 * down, zero), c)
            d = add_scaled(scratch, weight + 3 * WIDTH, load_span(state, source + 3 * down, zero), d)
            weight += _STEP
        _finish(scratch, weight, a, out, index, keeps, zero)
        _finish(scratch, weight + WIDTH, b, out, index + down, keeps, zero)
        _finish(scratch, weight + 2 * WIDTH, c, out, index + 2 * down, keeps, zero)
        _finish(scratch, weight + 3 * WIDTH, d, out, index + 3 * down, keeps, zero)
        for row in range(BLOCK, 2 * BLOCK):
            prefetch(state, index + (row + MARGIN) * down)
            prefetch(out, index + row * down)


@helper
def _step_vector(
    graph: DiscGraph,
    row: int,
    column: int,
    scratch: Floats,
    state: Floats,
    out: Floats,
    walk: float,
    keep: float,
) -> None:
    last = (len(scratch) - 2) * _STEP
    todo = state.shape[2]
    for cell in range(BLOCK):
        degree = _unpack(graph, row + cell, column, scratch, cell * WIDTH)
        store(scratch, last + cell * WIDTH, splat(walk) / degree)
        store(scratch, last + _STEP + cell * WIDTH, splat(keep))
    end = (row * state.shape[1] + column + 1) * todo
    while todo:
        if HAS_AVX512 and todo >= 32 and todo != 40:
            _step_blocks(graph.neighbours, scratch, state, end - todo, out, keep != 0, zeros(32))
            todo -= 32
        elif todo >= 24 and todo != 32:
            _step_blocks(graph.neighbours, scratch, state, end - todo, out, keep != 0, zeros(24))
            todo -= 24
        elif todo >= 16:
            _step_blocks(graph.neighbours, scratch, state, end - todo, out, keep != 0, zeros(16))
            todo -= 16
        else:
            _step_blocks(graph.neighbours, scratch, state, end - todo, out, keep != 0, zeros(8))
            todo -= 8


@kernel
def step_rows(
    graph: DiscGraph, scratch: Floats, first: Floats, second: Floats, steps: Doubles, spans: Offsets
) -> None:
    """Step from the first state to the second and back in turn, each time on a span of rows of blocks.

    A row of `steps` is (walk, keep). They cross the columns together, each one vector behind the last.
    """
    blocks = (len(first) - 2 * MARGIN) // BLOCK
    end = last_start(first)
    for left in range(MARGIN, end + WIDTH * (len(steps) - 1), STRIP):
        state, out = first, second
        for step in range(len(steps)):
            begin = left - step * WIDTH
            walk, keep = steps[step, 0], steps[step, 1]
            for block in range(max(spans[step, 0], 0), min(spans[step, 1], blocks)):
                for column in range(max(begin, MARGIN), min(begin + STRIP, end), WIDTH):
                    _step_vector(graph, MARGIN + BLOCK * block, column, scratch, state, out, walk, keep)
            state, out = out, state


@kernel
def find_degrees(graph: DiscGraph, scratch: Floats, out: Floats, start: int, stop: int) -> None:
    """Of the cells in these rows."""
    for row in range(start, stop):
        for column in range(MARGIN, last_start(out), WIDTH):
            store(out, row * out.shape[1] + column, _unpack(graph, row, column, scratch, 0))
