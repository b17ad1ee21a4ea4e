"""Nearest neighbours and k-d trees."""

import numpy as np
from scipy.spatial.distance import cdist


def neighbor_distances(spectra, k):
    distance = cdist(spectra, spectra)
    np.fill_diagonal(distance, np.inf)
    return np.sort(distance, axis=1)[:, : min(k, len(spectra) - 1)]


def split(points, count):
    """The axis of most variance, and the value along it that has `count` points before it."""
    axis = points.var(axis=0, dtype=float).argmax()
    return axis, np.sort(points[:, axis])[count]


def bounding_box(points):
    return points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)


def bottom_nodes(axes, cuts, points):
    """For each point, the one bottom node whose region holds it. Node i has the children 2i and 2i + 1."""
    holds = {1: np.ones(len(points), bool)}
    for node in range(1, len(axes)):
        is_before = points[:, axes[node]] < cuts[node]
        holds[2 * node] = holds[node] & is_before
        holds[2 * node + 1] = holds[node] & ~is_before
    return sum(node * holds[node] for node in range(len(axes), 2 * len(axes)))
