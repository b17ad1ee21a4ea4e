"""Nearest neighbours among the rows of an array: exact by a tree, or approximate by pynndescent."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Floats, Indices
from .._kernels.neighbors import BOX_DIMENSIONS, GROUP, SearchScratch, search_group
from .._kernels.tree import LEAF, Tree, fill_leaves, locate, split_nodes
from .._runtime.layer import Layer
from .._runtime.locks import GlobalLock
from .._runtime.threads import Threads
from .._stages.arrays import aligned_zeros, as_rows

# pynndescent runs on Numba's threading layer, which may abort the process if two threads enter it.
_ONE_AT_A_TIME = GlobalLock()


class Neighbors(NamedTuple):
    """Both are (queries, k), in no particular order along k."""

    ids: Indices
    squared: Floats


def build_tree(points: Floats, threads: Threads) -> Tree:
    count, dimensions = points.shape
    leaves = -(-count // LEAF)
    depth = (leaves - 1).bit_length()
    bottom = 1 << depth
    ids = np.arange(leaves * LEAF, dtype=np.int32)
    ids[count:] = -1
    tree = Tree(
        panels=aligned_zeros(leaves, dimensions, LEAF),
        ids=ids,
        leaf_of=np.arange(bottom + 1, dtype=np.int64) * leaves // bottom,
        low=aligned_zeros(2 * bottom, dimensions),
        high=aligned_zeros(2 * bottom, dimensions),
        axis=np.zeros(bottom, np.int32),
        cut=np.zeros(bottom, np.float32),
    )
    keys = np.empty(count, np.float32)

    def split_level(nodes: int) -> None:
        bounds = np.minimum(tree.leaf_of[:: bottom // (2 * nodes)] * LEAF, count)
        grain = nodes * 8192 // count
        threads.map(lambda start, stop: split_nodes(points, tree, bounds, keys, start, stop), nodes, grain)

    for level in range(depth):
        split_level(1 << level)
    threads.map(lambda start, stop: fill_leaves(points, tree, start, stop), bottom, 256)
    for level in reversed(range(depth)):
        first = 1 << level
        for corner, merge in ((tree.low, np.minimum), (tree.high, np.maximum)):
            children = corner[2 * first : 4 * first]
            corner[first : 2 * first] = merge(children[::2], children[1::2])
    return tree


def search_tree(
    tree: Tree, queries: Floats, k: int, threads: Threads, skip: Indices | None = None
) -> Neighbors:
    """Each query's k nearest points, exactly, leaving out the point `skip[query]`."""
    count = len(queries)
    left_out = np.full(count, -1, np.int32) if skip is None else skip
    nodes = np.empty(count, np.int32)
    threads.map(lambda start, stop: locate(tree, queries[start:stop], nodes[start:stop]), count, 16384)
    rows = np.argsort(nodes.astype(np.min_scalar_type(len(tree.low))), kind="stable").astype(np.int32)
    result = Neighbors(np.zeros((count, k), np.int32), np.full((count, k), np.inf, np.float32))

    def search(start: int, stop: int) -> None:
        scratch = SearchScratch(
            leading=aligned_zeros(BOX_DIMENSIONS, GROUP),
            worst=aligned_zeros(GROUP),
            active=np.zeros(GROUP + 4, np.int32),
            sums=aligned_zeros(4, 16),
            stack=np.zeros(64, np.int32),
        )
        search_group(tree, queries, rows[start:stop], left_out, result.squared, result.ids, scratch)

    threads.map(search, count, 512)
    return result


def search_layer(
    layer: Layer, targets: NDArray[np.integer], pixels: NDArray[np.integer], k: int, threads: Threads
) -> Iterator[Neighbors]:
    """The k of the `targets` that are nearest to each pixel in a layer, for some of the pixels at a time."""
    tree = build_tree(as_rows(layer.gather(targets)), threads)
    for part in np.array_split(pixels, -(-len(pixels) // 2**18)):
        yield search_tree(tree, as_rows(layer.gather(part)), k, threads)


def exact_neighbors(points: Floats, k: int, threads: Threads) -> Neighbors:
    """Each point's k nearest other points."""
    themselves = np.arange(len(points), dtype=np.int32)
    return search_tree(build_tree(points, threads), points, k, threads, themselves)


def descent_neighbors(points: Floats, k: int, seed: int, threads: Threads) -> Neighbors:
    """Each point's k nearest other points, approximately. Rows that it leaves short are searched exactly."""
    count = len(points)
    if count <= 4 * (k + 1):  # Too few to descend on.
        return exact_neighbors(points, k, threads)
    with _ONE_AT_A_TIME:
        # Imported here because the import is slow and changes Numba's threading layer.
        from pynndescent import NNDescent

        # Its random streams are per thread, so only one thread gives the same result everywhere.
        index = NNDescent(points, n_neighbors=k + 1, random_state=seed % 2**32, n_jobs=1)
        ids, distances = index.neighbor_graph
    is_self = ids == np.arange(count)[:, None]
    is_self[~is_self.any(axis=1), -1] = True
    others = np.argsort(is_self, axis=1, kind="stable")[:, :k]
    ids = np.take_along_axis(ids, others, axis=1).astype(np.int32)
    squared = np.take_along_axis(distances, others, axis=1).astype(np.float32) ** 2
    short = np.flatnonzero((ids < 0).any(axis=1)).astype(np.int32)
    if len(short):
        tree = build_tree(points, threads)
        ids[short], squared[short] = search_tree(tree, points[short], k, threads, short)
    return Neighbors(ids, squared)
