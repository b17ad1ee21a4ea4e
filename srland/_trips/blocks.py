"""A raster of paces (minutes a cell) as a small graph that keeps every barrier, gap and road however thin.

The raster is cut into square blocks. Each connected part of a block is a node, so a barrier through a block
still divides it. A part's fast cells, such as a road's, are a node of their own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from .._kernels.jit import Doubles, Floats, Indices

_MOST_BLOCKS = 2**15
_STRIP = 2**20  # cells at a time
_FAST = 0.5  # of the mean pace of its part
STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))  # A diagonal one needs both cells beside it to be open.
_WITHIN = np.zeros((3,) * 4, bool)
_WITHIN[1, :, 1, 1] = _WITHIN[1, 1, 1, :] = True


class Blocks(NamedTuple):
    side: int
    nodes: Indices  # of each cell; 0, which has no edge, where one cannot go
    centres: Doubles
    paces: Doubles
    graph: sparse.csr_matrix


def _strip_nodes(pace: Floats, side: int) -> tuple[NDArray[np.intp], Doubles]:
    """Each cell's node from 1; and each node's mean row, column and pace."""
    rows, columns = pace.shape
    is_open = np.pad(np.isfinite(pace), [(0, -rows % side), (0, -columns % side)])
    parts = ndimage.label(is_open.reshape(len(is_open) // side, side, -1, side), _WITHIN)[0]
    parts = parts.reshape(is_open.shape)[:rows, :columns].ravel().astype(np.intp)
    values = pace.ravel()
    means = np.bincount(parts, values) / np.maximum(np.bincount(parts), 1)
    nodes = 2 * parts + (values < _FAST * means[parts])
    is_used = np.bincount(nodes, minlength=2) > 0
    is_used[:2] = False
    nodes = (np.cumsum(is_used) * is_used)[nodes]
    sums = [np.bincount(nodes, plane.ravel())[1:] for plane in (*np.indices(pace.shape), values)]
    return nodes.reshape(pace.shape), np.transpose(sums) / np.bincount(nodes)[1:, None]


def _touching(nodes: Indices) -> Iterator[NDArray[np.int64]]:
    """Pairs of different nodes that a step joins, each pair as one number."""
    rows, columns = nodes.shape
    for down, across in STEPS:
        left, right = (slice(max(shift, 0), columns + min(shift, 0)) for shift in (-across, across))
        here = nodes[: rows - down, left]
        there = nodes[down:, right]
        is_clear = (nodes[down:, left] > 0) & (nodes[: rows - down, right] > 0)
        is_joined = (here != there) & (here > 0) & (there > 0) & is_clear
        here, there = here[is_joined].astype(np.int64), there[is_joined]
        yield np.unique(np.minimum(here, there) << 32 | np.maximum(here, there))


def make_blocks(pace: Floats) -> Blocks:
    side = int(np.ceil(np.sqrt(pace.size / _MOST_BLOCKS)))
    height = side * max(1, _STRIP // (side * pace.shape[1]))
    nodes = np.empty(pace.shape, np.int32)
    means = [np.array([[0, 0, np.inf]])]
    pairs = list[NDArray[np.int64]]()
    for top in range(0, len(pace), height):
        strip_nodes, strip_means = _strip_nodes(pace[top : top + height], side)
        nodes[top : top + height] = (strip_nodes + sum(map(len, means)) - 1) * (strip_nodes > 0)
        means.append(strip_means + np.array([top, 0, 0]))
        pairs += _touching(nodes[max(top - 1, 0) : top + height])
    first, second = np.divmod(np.unique(np.concatenate(pairs)), 2**32)
    all_means = np.concatenate(means)
    centres = all_means[:, :2]
    paces = all_means[:, 2]
    # A road's centre may be its block's, yet it takes a walk to reach it.
    lengths = np.maximum(np.hypot(*(centres[first] - centres[second]).T), side / 4)
    minutes = lengths * (paces[first] + paces[second]) / 2
    graph = sparse.csr_matrix((minutes, (first, second)), shape=(len(paces),) * 2)
    return Blocks(side, nodes, centres, paces, graph + graph.T)
