"""The order in which SR LAND asks about pixels."""

import numpy as np

from .._checks import check_choice
from .._kernels.jit import Floats, Indices
from .._learner.answers import Pixels
from .._learner.fit import cached_on_fit
from .._runtime.layer import Layer
from .._runtime.threads import Threads
from .._stages.arrays import places_in_groups
from .._stages.randomness import QUERY, hash_pixels
from .clusters import count_cores
from .fit import LandFit
from .search import search_layer
from .settings import STRATEGIES


def _two_nearest(
    cores: Indices, pixels: Indices, embedding: Layer, threads: Threads
) -> tuple[Indices, Floats]:
    """For each pixel, a number for its two D_t-nearest cores, and the gap between their distances."""
    pairs = []
    gaps = []
    for ids, squared in search_layer(embedding, cores, pixels, 2, threads):
        pairs.append(ids.min(axis=1) * len(cores) + ids.max(axis=1))
        gaps.append(np.ptp(np.sqrt(squared), axis=1))
    return np.concatenate(pairs), np.concatenate(gaps)


def boundary_order(modes: Indices, n_clusters: int, embedding: Layer, threads: Threads) -> Indices:
    """Pixels by how nearly equal their D_t to the two nearest of the top modes is."""
    pixels = np.sort(modes)
    _, gaps = _two_nearest(modes[:n_clusters], pixels, embedding, threads)
    return pixels[np.argsort(gaps, kind="stable")]


def spread_boundary_order(modes: Indices, n_clusters: int, embedding: Layer, threads: Threads) -> Indices:
    """The cores, and then one pixel from each boundary in turn.

    A boundary is the fifth of a pair's pixels with the smallest gap. Within it the strongest mode comes
    first, because an answer spreads only to the pixels that descend from it.
    """
    cores, rest = modes[:n_clusters], modes[n_clusters:]
    if not len(rest):
        return modes
    pairs, gaps = _two_nearest(cores, rest, embedding, threads)
    is_interior = 5 * places_in_groups(pairs, np.lexsort((gaps, pairs))) >= np.bincount(pairs)[pairs]
    turn = places_in_groups(pairs, np.lexsort((is_interior, pairs)))
    return np.concatenate([cores, rest[np.lexsort((turn, is_interior))]])


@cached_on_fit
def _queue(fit: LandFit, strategy: str, *, threads: Threads) -> Indices:
    """Every usable pixel, in the order of asking."""
    check_choice("strategy", strategy, STRATEGIES)
    modes = fit.modes
    if strategy == "core":
        return modes
    if strategy == "random":
        return modes[np.argsort(hash_pixels(fit.seed, QUERY, modes))]
    order = boundary_order if strategy == "boundary" else spread_boundary_order
    return order(modes, count_cores(fit), fit.embedding, threads)


def next_queries(
    fit: LandFit, strategy: str, taught: Pixels, n: int, allowed: Layer | None, threads: Threads
) -> Pixels:
    queue = _queue(fit, strategy, threads=threads)
    reach = n + len(taught)
    while True:
        head = queue[:reach].astype(np.int64)
        if allowed is not None:
            head = head[allowed.gather(head)]
        head = head[~np.isin(head, taught)]
        if len(head) >= n or reach >= len(queue):
            return head[:n]
        reach *= 4
