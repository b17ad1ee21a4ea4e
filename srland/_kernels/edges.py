"""The weights of a walk of small radius, worked out along the rows, 16 cells at a time.

A *state* is (rows, cols, columns), with a margin of `MARGIN` cells. `inside` is 1 on its usable cells, and
0 on no-data and the margin. Each edge is weighed once, from the earlier of its cells, and `offsets` has the
rows and columns to the later one. `planes` is scratch of (radius + 1, guide's columns, cols or more). It is
a ring of the latest rows, in which each column lies along the row, and no-data and the margin are NaN.
"""

import numpy as np

from .jit import Doubles, Floats, Offsets, Shorts, helper, kernel
from .lanes import (
    LOG2_E,
    WIDTH,
    Lanes,
    add_square,
    if_above,
    larger,
    load,
    load_across,
    prefetch,
    rough_exp2,
    splat,
    sqrt,
    store,
    store_short,
    total,
)

MARGIN = 4
WEIGHT_FLOOR = 1e-12
_LEAST_POWER = float(np.log2(WEIGHT_FLOOR))


@helper
def last_start(inside: Floats) -> int:
    """The cells from `MARGIN` up to this come in whole vectors, which stay clear of the far margin."""
    return inside.shape[1] - MARGIN - WIDTH + 1


@helper
def _transpose_row(guide: Floats, inside: Floats, row: int, planes: Floats) -> None:
    ring, count, pitch = planes.shape
    width = guide.shape[2]
    for column in range(MARGIN, last_start(inside), WIDTH):
        cell = row * inside.shape[1] + column
        index = row % ring * count * pitch + column
        for ahead in range(0, WIDTH * width, WIDTH):
            prefetch(guide, (cell + inside.shape[1]) * width + ahead)
        gaps = if_above(splat(0.5), load(inside, cell), splat(np.nan))
        for plane in range(count):
            store(planes, index + plane * pitch, load_across(guide, cell * width + plane, width) + gaps)


@helper
def _three_lengths(planes: Floats, origin: int, a: int, b: int, c: int) -> tuple[Lanes, Lanes, Lanes]:
    """Squared, from the cells at `own` to those so far on."""
    first = second = third = splat(0.0)
    for plane in range(planes.shape[1]):
        index = origin + plane * planes.shape[2]
        values = load(planes, index)
        first = add_square(first, values, load(planes, index + a))
        second = add_square(second, values, load(planes, index + b))
        third = add_square(third, values, load(planes, index + c))
    return first, second, third


@helper
def _reach(planes: Floats, row: int, offsets: Offsets, edge: int) -> int:
    ring, count, pitch = planes.shape
    return ((row + offsets[edge, 0]) % ring - row % ring) * count * pitch + offsets[edge, 1]


@helper
def _weight(squared: Lanes, rate: Lanes) -> Lanes:
    return if_above(squared, splat(-1.0), rough_exp2(larger(squared * rate, splat(_LEAST_POWER))))


@kernel
def weigh_rows(
    guide: Floats, inside: Floats, offsets: Offsets, sigma: float, planes: Floats, weights: Shorts,
    totals: Doubles, start: int, stop: int,
) -> None:  # fmt: skip
    """`weights` is (rows, edges, cols or more), and the edges are a multiple of three.

    With a `sigma` of 0 it is left alone, and the edges' lengths and their count are added to `totals`.
    """
    ring, count, pitch = planes.shape
    rate = splat(-min(LOG2_E / (sigma * sigma), 1e30))
    for row in range(start - ring + 1, stop):
        _transpose_row(guide, inside, row + ring - 1, planes)
        for edge in range(0, len(offsets) if row >= start else 0, 3):
            a = _reach(planes, row, offsets, edge)
            b = _reach(planes, row, offsets, edge + 1)
            c = _reach(planes, row, offsets, edge + 2)
            step = weights.shape[2]
            origin = row % ring * count * pitch
            index = (row * len(offsets) + edge) * step
            lengths = edges = splat(0.0)
            for column in range(MARGIN, last_start(inside), WIDTH):
                first, second, third = _three_lengths(planes, origin + column, a, b, c)
                if sigma:
                    store_short(weights, index + column, _weight(first, rate))
                    store_short(weights, index + column + step, _weight(second, rate))
                    store_short(weights, index + column + 2 * step, _weight(third, rate))
                    continue
                for squared in (first, second, third):
                    lengths = lengths + if_above(squared, splat(-1.0), sqrt(squared))
                    edges = edges + if_above(squared, splat(-1.0), splat(1.0))
            totals[0] += total(lengths)
            totals[1] += total(edges)
