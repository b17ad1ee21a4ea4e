"""Approximate neighbours through pynndescent."""

import threading

import numpy as np

from .._kernels.jit import Floats
from .._runtime.threads import Threads
from .search import Neighbors, build_tree, exact_neighbors, search_tree

# pynndescent runs on Numba's threading layer, which may abort the process if two threads enter it.
_ONE_AT_A_TIME = threading.Lock()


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
