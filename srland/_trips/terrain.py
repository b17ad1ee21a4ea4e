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


def _traced(before: NDArray[np.int32], last: int) -> list[int]:
    found = [last]
    while before[found[-1]] >= 0:
        found.append(int(before[found[-1]]))
    return found[::-1]


def cheapest_cells(pace: Floats, cells: Cells, start: Cells, end: Cells) -> Cells:
    """The least-cost path, of steps to any of the 8 neighbours, among these open (count, 2) cells."""
    corner = cells.min(axis=0) - 1
    rows, columns = (cells - corner).T
    numbers = np.zeros((rows.max() + 2, columns.max() + 2), np.int32)
    numbers[rows, columns] = np.arange(1, len(cells) + 1)
    paces, ends = np.append(0.0, pace[tuple(cells.T)]), np.zeros((len(cells) + 1, len(STEPS)), np.int32)
    for at, (down, across) in enumerate(STEPS):
        is_clear = (numbers[rows + down, columns] > 0) & (numbers[rows, columns + across] > 0)
        ends[1:, at] = numbers[rows + down, columns + across] * is_clear
    minutes = (paces[:, None] + paces[ends]) * (np.hypot(*np.transpose(STEPS)) / 2)
    is_edge = ends > 0
    starts = np.append(0, np.cumsum(is_edge.sum(axis=1)))
    graph = sparse.csr_matrix((minutes[is_edge], ends[is_edge], starts), shape=(len(ends),) * 2)
    first, last = (int(numbers[tuple(it - corner)]) for it in (start, end))
    return cells[np.array(_traced(dijkstra(graph, False, first, True)[1], last)) - 1]


def _straight_minutes(pace: Floats, start: Doubles, end: Doubles) -> float:
    """Infinite if the line so much as grazes a barrier."""
    (row, column), (down, across) = start.tolist(), (end - start).tolist()
    aside = _CLEARANCE / max(np.hypot(down, across), 1e-9)
    beside = (
        integrate_line(pace, row - it * across, column + it * down, down, across) for it in (aside, -aside)
    )
    return integrate_line(pace, row, column, down, across) if max(beside) < np.inf else np.inf


def straightened(pace: Floats, path: Doubles) -> Way:
    """With straight lines wherever they are no slower. Steps on a grid are up to 8% too long."""
    steps = np.hstack([path[:-1], np.diff(path, axis=0)]).tolist()
    elapsed = np.cumsum([0, *(integrate_line(pace, *it) for it in steps)])
    kept, total, pending = [0], 0.0, [(0, len(path) - 1)]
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
        self.pace, self.corner = np.ascontiguousarray(pace, np.float32), np.array(corner)
        self.blocks, self._searches = make_blocks(self.pace), dict[int, tuple[Doubles, NDArray[np.int32]]]()

    def is_open(self, places: Doubles) -> NDArray[np.bool_]:
        return self._nodes(places) > 0

    def estimate(self, place: Doubles, places: Doubles) -> Doubles:
        node, nodes = int(self._nodes(place[None])[0]), self._nodes(places)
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
        cells = cheapest_cells(
            self.pace, self._corridor(_traced(before, last)), *self._cells(ends).astype(np.int64)
        )
        path = np.vstack([start - self.corner, cells, end - self.corner])
        is_new = np.append(True, np.count_nonzero(np.diff(path, axis=0), axis=1) > 0)
        way = straightened(self.pace, path[is_new] if is_new[1:].any() else path[:2])
        return way._replace(path=way.path + self.corner)

    def bounds(self, start: Doubles, end: Doubles, minutes: float) -> Doubles:
        out, back = (self._search(it)[0] for it in self._nodes(np.array([start, end])).tolist())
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
        found = self._searches.pop(node, None) or dijkstra(self.blocks.graph, True, node, True)
        self._searches[node] = found
        if len(self._searches) > _MOST_KEPT:
            del self._searches[next(iter(self._searches))]
        return found

    def _corridor(self, nodes: list[int]) -> Cells:
        """The open cells in the blocks of these nodes, and in the blocks around those."""
        side, around = self.blocks.side, np.indices((3, 3)).reshape(2, -1).T - 1
        blocks = (self.blocks.centres[nodes] // side).astype(np.int64)[:, None] + around
        cells = (
            np.unique(blocks.reshape(-1, 2), axis=0)[:, None] * side
            + np.indices((side, side)).reshape(2, -1).T
        )
        rows, columns = cells.reshape(-1, 2).T
        inside = (rows >= 0) & (rows < self.pace.shape[0]) & (columns >= 0) & (columns < self.pace.shape[1])
        inside[inside] = np.isfinite(self.pace[rows[inside], columns[inside]])
        return cells.reshape(-1, 2)[inside]
