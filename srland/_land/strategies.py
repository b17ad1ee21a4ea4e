"""The order in which SR LAND asks about pixels."""

import numpy as np

from .._kernels.jit import Floats, Indices
from .._runtime.layer import Layer
from .._runtime.threads import Threads
from .._stages.arrays import as_rows
from .._stages.randomness import QUERY, hash_pixels
from .._stages.search import build_tree, search_tree


def random_order(modes: Indices, seed: int) -> Indices:
    return modes[np.argsort(hash_pixels(seed, QUERY, modes))]


def _two_nearest(
    cores: Indices, pixels: Indices, embedding: Layer, threads: Threads
) -> tuple[Indices, Floats]:
    """For each pixel, a number for its two D_t-nearest cores, and the gap between their distances."""
    tree = build_tree(as_rows(embedding.gather(cores)), threads)
    pairs, gaps = [], []
    for part in np.array_split(pixels, -(-len(pixels) // 2**18)):
        ids, squared = search_tree(tree, as_rows(embedding.gather(part)), 2, threads)
        pairs.append(ids.min(axis=1) * len(cores) + ids.max(axis=1))
        gaps.append(np.ptp(np.sqrt(squared), axis=1))
    return np.concatenate(pairs), np.concatenate(gaps)


def boundary_order(modes: Indices, n_clusters: int, embedding: Layer, threads: Threads) -> Indices:
    """Pixels by how nearly equal their D_t to the two nearest of the top modes is."""
    pixels = np.sort(modes)
    return pixels[np.argsort(_two_nearest(modes[:n_clusters], pixels, embedding, threads)[1], kind="stable")]


def _places_in_groups(groups: Indices, order: np.ndarray) -> np.ndarray:
    """Each item's place within its group, given an order that sorts by group first."""
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return places


def spread_boundary_order(modes: Indices, n_clusters: int, embedding: Layer, threads: Threads) -> Indices:
    """The cores, and then one pixel from each boundary in turn.

    A boundary is the fifth of a pair's pixels with the smallest gap. Within it the strongest mode comes
    first, because an answer spreads only to the pixels that descend from it.
    """
    cores, rest = modes[:n_clusters], modes[n_clusters:]
    if not len(rest):
        return modes
    pairs, gaps = _two_nearest(cores, rest, embedding, threads)
    inland = 5 * _places_in_groups(pairs, np.lexsort((gaps, pairs))) >= np.bincount(pairs)[pairs]
    turn = _places_in_groups(pairs, np.lexsort((inland, pairs)))
    return np.concatenate([cores, rest[np.lexsort((turn, inland))]])
