"""Exact nearest neighbours: a blocked distance product with a fused top-k, pruned by a tree.

Thirty-two similar queries walk the tree together. At a leaf, those it may serve are compared four at a time
with a panel of 16 points, and a comparison stops once every partial sum is too large. Pruning is strongest
when the leading dimensions hold most of the variance, but the result is exact for any points.
"""

from typing import NamedTuple

import numpy as np

from .jit import Floats, Indices, helper, kernel
from .lanes import WIDTH, add_square, below, fma, larger, load, load_one, lowest_bit, splat, store
from .tree import LEAF, Tree

GROUP = 32
BOX_DIMENSIONS = 16


class SearchScratch(NamedTuple):
    leading: Floats  # (16, 32), the group's first dimensions, transposed
    worst: Floats  # (32), each query's k-th squared distance so far
    active: Indices  # (36), the queries that a leaf may serve
    sums: Floats  # (4, 16)
    stack: Indices  # (64)


@helper
def replace_largest(heap: Floats, ids: Indices, value: float, index: int) -> None:
    """Put a smaller value in place of the top of a max-heap."""
    node = 0
    size = len(heap)
    while True:
        child = 2 * node + 1
        if child >= size:
            break
        child += heap[min(child + 1, size - 1)] > heap[child]
        if heap[child] <= value:
            break
        heap[node], ids[node] = heap[child], ids[child]
        node = child
    heap[node], ids[node] = value, index


@helper
def _reaching(tree: Tree, node: int, scratch: SearchScratch) -> int:
    """A bit for each query whose k-th distance reaches into the node's box."""
    first = node * tree.low.shape[1]
    zero = front = back = splat(0.0)
    for axis in range(BOX_DIMENSIONS):
        low, high = load_one(tree.low, first + axis), load_one(tree.high, first + axis)
        value = load(scratch.leading, axis * GROUP)
        gap = larger(larger(low - value, value - high), zero)
        front = fma(gap, gap, front)
        value = load(scratch.leading, axis * GROUP + WIDTH)
        gap = larger(larger(low - value, value - high), zero)
        back = fma(gap, gap, back)
    return below(front, load(scratch.worst, 0)) | below(back, load(scratch.worst, WIDTH)) << WIDTH


@helper
def _compare(
    tree: Tree, panel: int, queries: Floats, rows: Indices, four: int, scratch: SearchScratch
) -> int:
    """Distances from four active queries to 16 points, and a bit for each that beats its query's worst."""
    dimensions = queries.shape[1]
    active = scratch.active
    p, q, r, s = active[four], active[four + 1], active[four + 2], active[four + 3]
    first, second = rows[p] * dimensions, rows[q] * dimensions
    third, fourth = rows[r] * dimensions, rows[s] * dimensions
    a = b = c = d = splat(0.0)
    start, stop = 0, WIDTH
    hits = 0
    while start < dimensions:
        for axis in range(start, stop):
            value = load(tree.panels, panel + axis * LEAF)
            a = add_square(a, value, load_one(queries, first + axis))
            b = add_square(b, value, load_one(queries, second + axis))
            c = add_square(c, value, load_one(queries, third + axis))
            d = add_square(d, value, load_one(queries, fourth + axis))
        hits = (
            below(a, load_one(scratch.worst, p))
            | below(b, load_one(scratch.worst, q)) << 16
            | below(c, load_one(scratch.worst, r)) << 32
            | below(d, load_one(scratch.worst, s)) << 48
        )
        if hits == 0:
            return 0
        start, stop = stop, min(stop + 2 * WIDTH, dimensions)
    store(scratch.sums, 0, a)
    store(scratch.sums, WIDTH, b)
    store(scratch.sums, 2 * WIDTH, c)
    store(scratch.sums, 3 * WIDTH, d)
    return hits


@kernel
def search_group(
    tree: Tree,
    queries: Floats,
    rows: Indices,
    skip: Indices,
    squared: Floats,
    ids: Indices,
    scratch: SearchScratch,
) -> None:
    """Find the neighbours of `queries[rows]`, 32 at a time, leaving out the point `skip[row]`.

    Each row of `squared` must start as inf. It ends as a max-heap, with the matching ids in `found`.
    """
    for begin in range(0, len(rows), GROUP):
        group = rows[begin : begin + GROUP]
        for member in range(GROUP):
            scratch.worst[member] = np.inf if member < len(group) else 0.0
            for axis in range(BOX_DIMENSIONS):
                scratch.leading[axis, member] = queries[group[min(member, len(group) - 1)], axis]
        scratch.stack[0] = 1
        depth = 1
        while depth:
            depth -= 1
            node = scratch.stack[depth]
            reaching = _reaching(tree, node, scratch)
            if reaching == 0:
                continue
            if node < len(tree.axis):
                side = 1 if queries[group[len(group) // 2], tree.axis[node]] >= tree.cut[node] else 0
                scratch.stack[depth], scratch.stack[depth + 1] = 2 * node + 1 - side, 2 * node + side
                depth += 2
                continue
            count = 0
            while reaching:
                scratch.active[count] = lowest_bit(reaching)
                reaching &= reaching - 1
                count += 1
            for spare in range(count, count + 3):
                scratch.active[spare] = scratch.active[count - 1]
            leaf = tree.leaf_of[node - len(tree.axis)]
            for half in range(0, LEAF, WIDTH):
                panel = leaf * queries.shape[1] * LEAF + half
                for four in range(0, count, 4):
                    hits = _compare(tree, panel, queries, group, four, scratch)
                    while hits:
                        bit = lowest_bit(hits)
                        hits &= hits - 1
                        if four + (bit >> 4) >= count:
                            break
                        member = scratch.active[four + (bit >> 4)]
                        row = group[member]
                        value = scratch.sums[bit >> 4, bit & 15]
                        point = tree.ids[leaf * LEAF + half + (bit & 15)]
                        if value < scratch.worst[member] and point != skip[row]:
                            replace_largest(squared[row], ids[row], value, point)
                            scratch.worst[member] = squared[row, 0]
