"""Link a level's cells to those of the next, and average them there."""

from collections.abc import Callable

import numpy as np

from ...._kernels.jit import Floats
from ...._kernels.pyramid import Links, average_children, link_children
from ...._stages.arrays import aligned_zeros
from .grid import Grid

SHIFT_COST = 0.2  # A child leaves the cell straight above it only for one that is clearly more like it.
STRIP = 16  # rows, each strip of which reads two more on either side


def average(
    grid: Grid,
    state: Floats,
    links: Links,
    start: int,
    stop: int,
    transform: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """The mean of each cell's children, or of what `transform` makes of them, and NaN over no-data.

    It is of the cells over these even rows, with two more rows on either side that are incomplete.
    """
    rows = slice(start - 2, stop + 2)
    values = transform(state[rows]) if transform else state[rows]
    means = aligned_zeros(len(values) // 2 + 2, values.shape[1] // 2, values.shape[2])
    average_children(values, grid.inside[rows], links[rows], np.zeros(means[..., 0].size, np.float32), means)
    return means


def link_to_cells(grid: Grid, guide: Floats) -> Links:
    """Each child's likest cell of the four nearest, so that cells follow the edges in the scene."""
    links, straight = np.zeros((2, *grid.shape), np.uint8)

    def link(start: int, stop: int) -> None:
        stop += stop % 2
        rows = slice(start - 2, stop + 2)
        means = average(grid, guide, straight, start, stop)
        scratch = aligned_zeros(grid.shape[1], 4)
        link_children(
            guide[rows], grid.inside[rows], means, SHIFT_COST, scratch, links[rows], 2, 2 + stop - start
        )

    grid.by_strip(link, 4 * guide.shape[2], least=STRIP)
    return links
