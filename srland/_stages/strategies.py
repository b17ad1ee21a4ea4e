"""The order in which SR LAND asks about pixels."""

import numpy as np

from .._kernels.jit import Indices
from .._runtime.layer import Layer
from .._runtime.threads import Threads
from .arrays import as_rows
from .randomness import QUERY, hash_pixels
from .search import build_tree, search_tree


def random_order(modes: Indices, seed: int) -> Indices:
    return modes[np.argsort(hash_pixels(seed, QUERY, modes))]


def boundary_order(modes: Indices, n_clusters: int, embedding: Layer, threads: Threads) -> Indices:
    """Pixels by how nearly equal their D_t to the two nearest of the top modes is."""
    tree = build_tree(as_rows(embedding.gather(modes[:n_clusters])), threads)
    pixels = np.sort(modes)
    gaps = []
    for part in np.array_split(pixels, -(-len(pixels) // 2**18)):
        distances = np.sqrt(search_tree(tree, as_rows(embedding.gather(part)), 2, threads).squared)
        gaps.append(np.abs(distances[:, 0] - distances[:, 1]))
    return pixels[np.argsort(np.concatenate(gaps), kind="stable")]
