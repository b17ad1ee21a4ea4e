"""A balanced k-d tree whose leaves are panels of 32 points, laid out for vector loads.

Node 1 is the root and node i has children 2i and 2i + 1. Every leaf but the last is full, so some bottom
nodes are empty: their boxes are inverted, which puts them infinitely far from everything.
"""

from typing import NamedTuple

import numpy as np

from .jit import Floats, Indices, Offsets, helper, kernel

LEAF = 32


class Tree(NamedTuple):
    panels: Floats  # (leaves, dimensions, 32), inf where there is no point
    ids: Indices  # (leaves × 32), the row of each point, or −1
    leaf_of: Offsets  # the leaf of each bottom node
    low: Floats  # (nodes, dimensions), the corners of each node's box
    high: Floats
    axis: Indices  # each inner node's split
    cut: Floats


@helper
def _select(keys: Floats, ids: Indices, left: int, right: int, middle: int) -> None:
    """Hoare's selection on the inclusive range, which stays linear when keys are equal."""
    while left < right:
        a, b, c = keys[left], keys[(left + right) // 2], keys[right]
        pivot = max(min(a, b), min(max(a, b), c))
        i, j = left, right
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                keys[i], keys[j] = keys[j], keys[i]
                ids[i], ids[j] = ids[j], ids[i]
                i += 1
                j -= 1
        if j < middle:
            left = i
        if middle < i:
            right = j


@kernel
def split_nodes(points: Floats, tree: Tree, bounds: Offsets, keys: Floats, start: int, stop: int) -> None:
    """Split nodes of one level along the axis on which a sample of their points spreads most.

    The level's j-th node holds `ids[bounds[2j]:bounds[2j + 2]]` and splits at `bounds[2j + 1]`. Its rows of
    `low` and `high` serve as scratch.
    """
    for j in range(start, stop):
        node = len(bounds) // 2 + j
        left, middle, right = bounds[2 * j], bounds[2 * j + 1], bounds[2 * j + 2]
        if not left < middle < right:
            tree.cut[node] = -np.inf if middle == left else np.inf
            continue
        sums = tree.low[node]
        squares = tree.high[node]
        origin = points[tree.ids[left]]
        count = 0
        for index in range(left, right, max(1, (right - left) // 32)):
            point = points[tree.ids[index]]
            count += 1
            for axis in range(len(point)):
                gap = point[axis] - origin[axis]
                sums[axis] += gap
                squares[axis] += gap * gap
        widest = 0
        most = -1.0
        for axis in range(len(origin)):
            spread = squares[axis] - sums[axis] * sums[axis] / count
            if spread > most:
                widest, most = axis, spread
        for index in range(left, right):
            keys[index] = points[tree.ids[index], widest]
        _select(keys, tree.ids, left, right - 1, middle)
        tree.axis[node] = widest
        tree.cut[node] = keys[middle]


@kernel
def fill_leaves(points: Floats, tree: Tree, start: int, stop: int) -> None:
    """Copy the points of these bottom nodes into their panels, and write their boxes."""
    for j in range(start, stop):
        leaf = tree.leaf_of[j]
        low, high = tree.low[len(tree.axis) + j], tree.high[len(tree.axis) + j]
        for axis in range(len(low)):
            low[axis], high[axis] = np.inf, -np.inf
        if leaf == tree.leaf_of[j + 1]:
            continue
        for slot in range(LEAF):
            row = tree.ids[leaf * LEAF + slot]
            for axis in range(len(low)):
                tree.panels[leaf, axis, slot] = points[row, axis] if row >= 0 else np.inf
            if row >= 0:
                for axis in range(len(low)):
                    low[axis] = min(low[axis], points[row, axis])
                    high[axis] = max(high[axis], points[row, axis])


@kernel
def locate(tree: Tree, points: Floats, nodes: Indices) -> None:
    """The bottom node that each point falls in."""
    for row in range(len(points)):
        node = 1
        while node < len(tree.axis):
            node = 2 * node + (1 if points[row, tree.axis[node]] >= tree.cut[node] else 0)
        nodes[row] = node
