"""From one level of the pyramid to the next, whose cells stand over 2 × 2 of its own.

A child is linked to its own cell, or to the adjacent one on its side of that cell. Bit 1 of its link means
the adjacent row, and bit 0 the adjacent column. Rasters are (rows, cols, whole vectors).
"""

import numpy as np
from numpy.typing import NDArray

from .jit import Flags, Floats, helper, kernel
from .lanes import WIDTH, add_square, load, splat, store, total

Links = NDArray[np.uint8]


@helper
def _above(index: int, adjacent: int) -> int:
    return (index >> 1) + adjacent * (2 * (index & 1) - 1)


@kernel
def link_children(
    guide: Floats, usable: Flags, means: Floats, toll: float, links: Links, start: int, stop: int
) -> None:
    """Link each usable child in these rows to the cell whose mean is nearest. `means` is NaN on no-data.

    Each step away from its own cell adds the share `toll` to the squared distance.
    """
    width = guide.shape[2]
    for row in range(start, stop):
        for column in range(guide.shape[1]):
            least, here = np.inf, (row * guide.shape[1] + column) * width
            links[row, column] = 0
            for link in range(4 if usable[row, column] else 0):
                down, across = _above(row, link >> 1), _above(column, link & 1)
                if 0 <= down < means.shape[0] and 0 <= across < means.shape[1]:
                    sums, there = splat(0.0), (down * means.shape[1] + across) * width
                    for at in range(0, width, WIDTH):
                        sums = add_square(sums, load(guide, here + at), load(means, there + at))
                    cost = total(sums) * (1 + toll * ((link >> 1) + (link & 1)))
                    if cost < least:
                        least, links[row, column] = cost, link


@helper
def _add_children(
    values: Floats, usable: Flags, links: Links, means: Floats, down: int, across: int, reach: int
) -> int:
    """Add up the cell's linked children if `reach` is 1, or those under it if 0, and count them."""
    width, count = values.shape[2], 0
    there = (down * means.shape[1] + across) * width
    for row in range(max(2 * down - reach, 0), min(2 * down + 2 + reach, values.shape[0])):
        for column in range(max(2 * across - reach, 0), min(2 * across + 2 + reach, values.shape[1])):
            link = links[row, column] * reach
            if usable[row, column] and _above(row, link >> 1) == down and _above(column, link & 1) == across:
                here = (row * values.shape[1] + column) * width
                for at in range(0, width, WIDTH):
                    store(means, there + at, load(means, there + at) + load(values, here + at))
                count += 1
    return count


@kernel
def average_children(
    values: Floats, usable: Flags, links: Links, means: Floats, start: int, stop: int
) -> None:
    """Turn these rows of `means` from 0 into the mean of each cell's children.

    A cell that all have left takes the mean of those under it, so it is NaN only over no-data.
    """
    width = values.shape[2]
    for down in range(start, stop):
        for across in range(means.shape[1]):
            count = _add_children(values, usable, links, means, down, across, 1)
            if count == 0:
                count = _add_children(values, usable, links, means, down, across, 0)
            there, scale = (down * means.shape[1] + across) * width, splat(1 / count if count else np.nan)
            for at in range(there, there + width, WIDTH):
                store(means, at, load(means, at) * scale)
