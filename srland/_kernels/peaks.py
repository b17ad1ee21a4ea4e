"""Each pixel's nearest denser pixel. Density is given as a rank, and rank 0 is the densest."""

from typing import Any, NamedTuple

import numpy as np

from .jit import Flags, Floats, Indices, helper, kernel
from .lanes import WIDTH, add_square, below, fma, larger, load, load_one, lowest_bit, splat, store, total
from .neighbors import replace_largest
from .products import four_from
from .tree import LEAF, Tree


class Ranks(NamedTuple):
    point: Indices  # by row
    slot: Indices  # in the order of the tree's panels
    node: Indices  # the best in each node


class LinkScratch(NamedTuple):
    heap: Floats  # one entry for each candidate
    heap_ids: Indices
    sums: Floats  # (32)
    stack: Indices  # (64)


@helper
def _box_distance(tree: Tree, node: int, points: Floats, row: int) -> float:
    dimensions = points.shape[1]
    zero = sums = splat(0.0)
    for axis in range(0, dimensions, WIDTH):
        value = load(points, row * dimensions + axis)
        low, high = load(tree.low, node * dimensions + axis), load(tree.high, node * dimensions + axis)
        gap = larger(larger(low - value, value - high), zero)
        sums = fma(gap, gap, sums)
    return total(sums)


@helper
def _scan_panel(panels: Floats, leaf: int, points: Floats, row: int, reach: Any, sums: Floats) -> int:
    """Squared distances from one point to a panel, and a bit for each under `reach`."""
    dimensions = points.shape[1]
    front = back = splat(0.0)
    for axis in range(dimensions):
        value = load_one(points, row * dimensions + axis)
        index = (leaf * dimensions + axis) * LEAF
        front = add_square(front, value, load(panels, index))
        back = add_square(back, value, load(panels, index + WIDTH))
    store(sums, 0, front)
    store(sums, WIDTH, back)
    return below(front, splat(reach)) | below(back, splat(reach)) << WIDTH


@kernel
def link_points(
    tree: Tree,
    ranks: Ranks,
    points: Floats,
    rows: Indices,
    parent: Indices,
    squared: Floats,
    is_peak: Flags,
    scratch: LinkScratch,
) -> None:
    """Link each of `rows` to its nearest denser point, exactly; −1 and inf where there is none.

    The first search looks among the point's nearest candidates, as many as the heap holds. A point with no
    denser candidate is a peak. Its second search skips every node that holds nothing denser.
    """
    for row in rows:
        rank = ranks.point[row]
        best = np.float32(np.inf)
        nearest = -1
        peak = False
        for index in range(len(scratch.heap)):
            scratch.heap[index] = np.inf
        for _ in range(2):
            scratch.stack[0] = 1
            depth = 1
            while depth:
                depth -= 1
                node = scratch.stack[depth]
                reach = best if peak else min(best, scratch.heap[0])
                if (peak and ranks.node[node] >= rank) or _box_distance(tree, node, points, row) >= reach:
                    continue
                if node < len(tree.axis):
                    side = 1 if points[row, tree.axis[node]] >= tree.cut[node] else 0
                    scratch.stack[depth], scratch.stack[depth + 1] = 2 * node + 1 - side, 2 * node + side
                    depth += 2
                    continue
                leaf = tree.leaf_of[node - len(tree.axis)]
                hits = _scan_panel(tree.panels, leaf, points, row, reach, scratch.sums)
                rest = hits
                while hits:
                    slot = lowest_bit(hits)
                    hits &= hits - 1
                    if ranks.slot[leaf * LEAF + slot] < rank and scratch.sums[slot] < best:
                        best, nearest = scratch.sums[slot], tree.ids[leaf * LEAF + slot]
                while rest and not peak:
                    slot = lowest_bit(rest)
                    rest &= rest - 1
                    nearer = scratch.sums[slot] < min(best, scratch.heap[0])
                    if nearer and ranks.slot[leaf * LEAF + slot] > rank:
                        replace_largest(scratch.heap, scratch.heap_ids, scratch.sums[slot], slot)
            if peak or best < scratch.heap[0]:
                break
            peak = True
        parent[row] = nearest
        squared[row] = best
        is_peak[row] = peak


@helper
def _scan_four(panels: Floats, leaf: int, points: Floats, rows: tuple[int, ...], sums: Floats) -> None:
    """As `_scan_panel` from four points at once, whose sums need not wait for each other."""
    dimensions = points.shape[1]
    zero = splat(0.0)
    a = b = c = d = e = f = g = h = zero
    for axis in range(dimensions):
        index = (leaf * dimensions + axis) * LEAF
        front, back = load(panels, index), load(panels, index + WIDTH)
        value = load_one(points, rows[0] * dimensions + axis)
        a, b = add_square(a, value, front), add_square(b, value, back)
        value = load_one(points, rows[1] * dimensions + axis)
        c, d = add_square(c, value, front), add_square(d, value, back)
        value = load_one(points, rows[2] * dimensions + axis)
        e, f = add_square(e, value, front), add_square(f, value, back)
        value = load_one(points, rows[3] * dimensions + axis)
        g, h = add_square(g, value, front), add_square(h, value, back)
    for place, vector in enumerate((a, b, c, d, e, f, g, h)):
        store(sums, place * WIDTH, vector)


@kernel
def scan_for_parents(
    panels: Floats, panel_ranks: Indices, points: Floats, ranks: Indices, parent: Indices, squared: Floats,
    sums: Floats, offered: Indices,
) -> None:  # fmt: skip
    """Offer every point as a parent to the children in `panels`, which are sorted by rising density.

    `squared` holds each child's best distance so far. Where a point beats it, `parent` takes its row. `sums`
    is (4, 32), and `offered` has room for as many points as stay in the cache.
    """
    for top in range(0, len(points), len(offered)):
        for leaf in range(len(panels)):
            first = leaf * LEAF
            last = -1
            for row in range(top, min(top + len(offered), len(points))):
                offered[last + 1] = row
                last += panel_ranks[first] > ranks[row]
            if last < 0:
                break
            for index in range(0, last + 1, 4):
                a, b, c, d = four_from(index, last)
                rows = offered[a], offered[b], offered[c], offered[d]
                _scan_four(panels, leaf, points, rows, sums)
                for which in range(4):
                    hits = below(load(sums, which * LEAF), load(squared, first))
                    hits |= below(load(sums, which * LEAF + WIDTH), load(squared, first + WIDTH)) << WIDTH
                    while hits:
                        slot = lowest_bit(hits)
                        hits &= hits - 1
                        if panel_ranks[first + slot] > ranks[rows[which]]:
                            parent[first + slot], squared[first + slot] = rows[which], sums[which, slot]
