"""The links between the pyramid's levels."""

import numpy as np


def _cells_above(usable):
    return np.moveaxis(np.indices(usable.shape) // 2, 0, 2)


def linked_cells(children, links):
    """For each child's (row, column), the cell that its link leads to.

    Along each axis that is the cell whose centre is nearest, or if the link's bit is set, second nearest.
    """

    def along(child, is_second):
        by_distance = sorted(
            range(child // 2 - 1, child // 2 + 2), key=lambda cell: abs(2 * cell + 0.5 - child)
        )
        return by_distance[is_second]

    pairs = zip(children.tolist(), links.tolist(), strict=True)
    return np.array([(along(row, link // 2), along(column, link % 2)) for (row, column), link in pairs])


def cell_means(values, usable, cells):
    """`cells` holds each child's (row, column) on the next level."""
    means = np.full((-(-len(usable) // 2), -(-usable.shape[1] // 2), values.shape[2]), np.nan)
    for cell in np.ndindex(means.shape[:2]):
        for choice in (_cells_above(usable), cells):
            children = usable & (choice == cell).all(axis=2)
            if children.any():
                means[cell] = values[children].mean(axis=0)
    return means


def likest_cells(guide, usable, toll):
    """For each child, the cheapest of the four cells whose centres are nearest to it."""
    cells = _cells_above(usable)
    means = cell_means(guide, usable, cells)
    for child in np.argwhere(usable):
        costs = {
            cell: ((guide[*child] - means[cell]) ** 2).sum() * (1 + toll * np.abs(cell - child // 2).sum())
            for cell in np.ndindex(means.shape[:2])
            if np.abs(2 * np.array(cell) + 0.5 - child).max() < 2 and not np.isnan(means[cell][0])
        }
        cells[*child] = min(costs, key=costs.get)
    return cells
