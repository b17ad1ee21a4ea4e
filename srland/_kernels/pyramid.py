"""From one level of the pyramid to the next, whose cells stand over 2 × 2 of its own.

A child is linked to its own cell, or to the adjacent one on its side of that cell. Bit 1 of its link means
the adjacent row, and bit 0 the adjacent column.

These take a strip of a state (see `edges`) that starts on an even row. Its `means` have a spare row above and
below, so that every link leads somewhere.
"""

import numpy as np
from numpy.typing import NDArray

from .jit import Floats, helper, kernel
from .lanes import WIDTH, add_square, load, splat, store_totals
from .spans import GRAIN, add_scaled, load_span, store_span, zeros

Links = NDArray[np.uint8]


@helper
def _cell(means: Floats, row: int, column: int, link: int) -> int:
    down, across = (link >> 1) * (2 * (row & 1) - 1), (link & 1) * (2 * (column & 1) - 1)
    return ((row >> 1) + 1 + down) * means.shape[1] + (column >> 1) + across


@kernel
def link_children(
    guide: Floats,
    inside: Floats,
    means: Floats,
    toll: float,
    scratch: Floats,
    links: Links,
    start: int,
    stop: int,
) -> None:
    """Link each usable child in these rows to the cell whose mean is nearest. `means` is NaN on no-data.

    Each step away from its own cell adds the share `toll` to the squared distance. `scratch` is (cols, 4).
    """
    _, columns, width = guide.shape
    for row in range(start, stop):
        for column in range(2, columns - 2):
            here = (row * columns + column) * width
            above = _cell(means, row, column, 0) * width
            down, across = (2 * (row & 1) - 1) * means.shape[1] * width, (2 * (column & 1) - 1) * width
            a = b = c = d = splat(0.0)
            for index in range(0, width, WIDTH):
                values = load(guide, here + index)
                a = add_square(a, values, load(means, above + index))
                b = add_square(b, values, load(means, above + across + index))
                c = add_square(c, values, load(means, above + down + index))
                d = add_square(d, values, load(means, above + down + across + index))
            store_totals(scratch, 4 * column, a, b, c, d)
        for column in range(columns):
            least = scratch[column, 0] * np.float64(inside[row, column])
            best = 0
            for link in range(1, 4):
                cost = scratch[column, link] * (1 + toll * ((link >> 1) + (link & 1)))
                best, least = (link, cost) if cost < least else (best, least)
            links[row, column] = best


@helper
def _add(values: Floats, inside: Floats, child: int, means: Floats, cell: int) -> None:
    zero = zeros(GRAIN)
    width = means.shape[2]
    for index in range(0, width, GRAIN):
        span = load_span(values, child * values.shape[2] + index, zero)
        sums = load_span(means, cell * width + index, zero)
        store_span(means, cell * width + index, add_scaled(inside, child, span, sums))


@kernel
def average_children(values: Floats, inside: Floats, links: Links, counts: Floats, means: Floats) -> None:
    """Turn `means` from 0 into the mean of each cell's children. `counts` starts at 0 too.

    A cell that all have left takes the mean of those under it, so it is NaN only over no-data.
    """
    rows, columns = inside.shape
    zero = zeros(GRAIN)
    for row in range(rows):
        for column in range(columns):
            cell = _cell(means, row, column, links[row, column])
            _add(values, inside, row * columns + column, means, cell)
            counts[cell] += inside[row, column]
    for cell in range(len(counts)):
        down, across = divmod(cell, means.shape[1]) if counts[cell] == 0 else (0, 0)
        for child in range(4 if 0 < down <= rows // 2 else 0):
            row, column = 2 * down - 2 + (child >> 1), 2 * across + (child & 1)
            _add(values, inside, row * columns + column, means, cell)
            counts[cell] += inside[row, column]
        counts[cell] = np.float32(1) / counts[cell]  # 0 times infinity is NaN.
        for index in range(cell * means.shape[2], (cell + 1) * means.shape[2], GRAIN):
            store_span(means, index, add_scaled(counts, cell, load_span(means, index, zero), zero))
