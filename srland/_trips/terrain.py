"""Least-cost ways over a raster of paces: found on its blocks, and then cell by cell along those."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._kernels.jit import Doubles, Floats
from .._kernels.line_integrals import integrate_line
from .blocks import STEPS, make_blocks
from .travel import Way

_CLEARANCE = 0.02  # cells, between a straight line and the corner of a barrier
_MOST_KEPT = 64  # searches
Cells = NDArray[np.int64]


def square_of_cells(side: int) -> Cells:
    """(side², 2) rows and columns from 0."""
    return np.indices((side, side)).reshape(2, -1).T


def open_cells(pace: Floats, cells: Cells) -> Cells:
    """Those of the (count, 2) cells that are on the raster, and where one can go."""
    rows, columns = cells.T
    is_open = (rows >= 0) & (rows < pace.shape[0]) & (columns >= 0) & (columns < pace.shape[1])
    is_open[is_open] = np.isfinite(pace[rows[is_open], columns[is_open]])
    return cells[is_open]


def _traced(before: NDArray[np.int32], last: int) -> list[int]:
    nodes = [last]
    while before[nodes[-1]] >= 0:
        nodes.append(int(before[nodes[-1]]))
    return nodes[::-1]


def cheapest_cells(pace: Floats, cells: Cells, start: Cells, end: Cells) -> Cells:
    """The least-cost path, of steps to any of the 8 neighbours, among these open (count, 2) cells."""
    corner = cells.min(axis=0) - 1
    rows, columns = (cells - corner).T
    numbers = np.zeros((rows.max() + 2, columns.max() + 2), np.int32)
    numbers[rows, columns] = np.arange(1, len(cells) + 1)
    paces = np.append(0.0, pace[tuple(cells.T)])
    ends = np.zeros((len(cells) + 1, len(STEPS)), np.int32)
    for direction, (down, across) in enumerate(STEPS):
        is_clear = (numbers[rows + down, columns] > 0) & (numbers[rows, columns + across] > 0)
        ends[1:, direction] = numbers[rows + down, columns + across] * is_clear
    minutes = (paces[:, None] + paces[ends]) * (np.hypot(*np.transpose(STEPS)) / 2)
    is_edge = ends > 0
    starts = np.append(0, np.cumsum(is_edge.sum(axis=1)))
    graph = sparse.csr_matrix((minutes[is_edge], ends[is_edge], starts), shape=(len(ends),) * 2)
    first, last = (int(numbers[tuple(cell - corner)]) for cell in (start, end))
    return cells[np.array(_traced(dijkstra(graph, False, first, True)[1], last)) - 1]


def _straight_minutes(pace: Floats, start: Doubles, end: Doubles) -> float:
    """Infinite if the line so much as grazes a barrier."""
    row, column = start.tolist()
    down, across = (end - start).tolist()
    aside = _CLEARANCE / max(np.hypot(down, across), 1e-9)
    for shift in (aside, -aside):
        if integrate_line(pace, row - shift * across, column + shift * down, down, across) == np.inf:
            return np.inf
    return integrate_line(pace, row, column, down, across)


def straightened(pace: Floats, path: Doubles) -> Way:
    """With straight lines wherever they are no slower. Steps on a grid are up to 8% too long."""
    steps = np.hstack([path[:-1], np.diff(path, axis=0)]).tolist()
    elapsed = np.cumsum([0, *(integrate_line(pace, *step) for step in steps)])
    kept = [0]
    total = 0.0
    pending = [(0, len(path) - 1)]
    while pending:
        first, last = pending.pop()
        minutes = by_steps = elapsed[last] - elapsed[first]
        if last > first + 1:
            minutes = _straight_minutes(pace, path[first], path[last])
        if minutes <= by_steps * (1 + 1e-6):
            kept.append(last)
            total += minutes
            continue
        down, across = path[last] - path[first]
        offsets = np.abs((path[first + 1 : last] - path[first]) @ np.array([across, -down]))
        middle = first + 1 + int(offsets.argmax()) if offsets.max() > 1e-9 else (first + last) // 2
        pending += [(middle, last), (first, middle)]
    return Way(path[kept], float(total))


class Terrain:
    """`pace` is the minutes to cross each cell, or infinity. `corner` is the place of its first cell."""

    def __init__(self, pace: Floats, corner: tuple[int, int] = (0, 0)) -> None:
        self.pace = np.ascontiguousarray(pace, np.float32)
        self.corner = np.array(corner)
        self.blocks = make_blocks(self.pace)
        self._searches = dict[int, tuple[Doubles, NDArray[np.int32]]]()

    def is_open(self, places: Doubles) -> NDArray[np.bool_]:
        return self._nodes(places) > 0

    def estimate(self, place: Doubles, places: Doubles) -> Doubles:
        node = int(self._nodes(place[None])[0])
        nodes = self._nodes(places)
        minutes = np.where(nodes > 0, self._search(node)[0][nodes], np.inf)
        near = (nodes == node) & (nodes > 0)
        minutes[near] = np.hypot(*(places[near] - place).T) * self.blocks.paces[node]
        return minutes

    def way(self, start: Doubles, end: Doubles) -> Way:
        ends = np.array([start, end])
        first, last = self._nodes(ends).tolist()
        if last in self._searches and first not in self._searches:
            first, last = last, first
        minutes, before = self._search(first)
        if not last or np.isinf(minutes[last]):
            return Way(ends, np.inf)
        corridor = self._corridor(_traced(before, last))
        cells = cheapest_cells(self.pace, corridor, *self._cells(ends).astype(np.int64))
        path = np.vstack([start - self.corner, cells, end - self.corner])
        is_new = np.append(True, np.count_nonzero(np.diff(path, axis=0), axis=1) > 0)
        way = straightened(self.pace, path[is_new] if is_new[1:].any() else path[:2])
        return way._replace(path=way.path + self.corner)

    def bounds(self, start: Doubles, end: Doubles, minutes: float) -> Doubles:
        out, back = (self._search(node)[0] for node in self._nodes(np.array([start, end])).tolist())
        passed = np.vstack([start, self.blocks.centres[out + back <= minutes] + self.corner])
        return np.array([passed.min(axis=0) - self.blocks.side, passed.max(axis=0) + self.blocks.side])

    def _cells(self, places: Doubles) -> Doubles:
        return np.floor(places - self.corner + 0.5)

    def _nodes(self, places: Doubles) -> NDArray[np.int32]:
        cells = self._cells(places)
        inside = ((cells >= 0) & (cells < self.pace.shape)).min(axis=1)
        return self.blocks.nodes[tuple(np.where(inside[:, None], cells, 0).astype(np.intp).T)] * inside

    def _search(self, node: int) -> tuple[Doubles, NDArray[np.int32]]:
        """The minutes to every node, and the node before it on the way."""
        search = self._searches.pop(node, None) or dijkstra(self.blocks.graph, True, node, True)
        self._searches[node] = search
        if len(self._searches) > _MOST_KEPT:
            del self._searches[next(iter(self._searches))]
        return search

    def _corridor(self, nodes: list[int]) -> Cells:
        """The open cells in the blocks of these nodes, and in the blocks around those."""
        side = self.blocks.side
        blocks = (self.blocks.centres[nodes] // side).astype(np.int64)[:, None] + square_of_cells(3) - 1
        corners = np.unique(blocks.reshape(-1, 2), axis=0) * side
        return open_cells(self.pace, (corners[:, None] + square_of_cells(side)).reshape(-1, 2))
