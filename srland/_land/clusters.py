"""Clusters with no labels (LUND), chosen for how long they last as the walk goes on.

At the fit's own time the top modes are often small pockets. The graph is gone by now, so the longer walks run
between the basins of the leading modes, which are joined by how much their own walks overlap.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.spatial.distance import cdist

from .._kernels.jit import Doubles
from .._learner.answers import Answers, Pixels
from .._runtime.threads import Threads
from .fit import LandFit
from .labels import label_scene

BASINS = 256
_SAMPLE = 2**16  # pixels, that stand for the basins
_SHARPNESS = 4  # The power of an overlap. It damps the sketch's noise, which is about 1/√m.
_STEPS = 2 ** np.arange(1, 7, 0.5)  # between basins, from 2 to 90
_FADED = 0.01  # An eigenvector with less weight no longer parts two clusters.

Clustering = NDArray[np.intp]  # each basin's cluster, from 0


def count_clusters(strength: Doubles) -> int:
    """The k, from 2 to 32, after which the falling mode strengths drop by the largest factor."""
    if len(strength) < 3:
        return len(strength)
    # The floor keeps rounding noise from making a drop. The first strength is inflated by definition.
    strength = np.maximum(strength[:33], 1e-4 * strength[1] + 1e-300)
    return 2 + int(np.argmax(strength[1:-1] / strength[2:]))


class Basins(NamedTuple):
    """The pixels that descend from each leading mode, by the modes' falling density."""

    modes: Pixels
    density: Doubles
    shares: Doubles
    directions: Doubles  # in the embedding, from its centre


class Hierarchy(NamedTuple):
    """The basins' forest at one time."""

    parent: NDArray[np.intp]
    strength: Doubles
    most_clusters: int  # that the walk has not yet mixed

    def cut(self, n_clusters: int | None) -> Clustering:
        ranked = np.argsort(-self.strength, kind="stable")
        seeds = ranked[: n_clusters or count_clusters(self.strength[ranked])]
        clusters = np.full(len(ranked), -1)
        clusters[seeds] = np.arange(len(seeds))
        for basin in np.flatnonzero(clusters < 0):  # The first is the strongest, so it is a seed.
            clusters[basin] = clusters[self.parent[basin]]
        return clusters


def _unit(rows: Doubles) -> Doubles:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)


def find_basins(fit: LandFit, threads: Threads) -> Basins:
    modes = np.sort(fit.modes[:BASINS]).astype(np.int64)
    modes = modes[np.argsort(-fit.density[modes], kind="stable")]
    sample = np.union1d(modes, fit.forest.order[:: 1 + fit.n_usable // _SAMPLE])
    basin = label_scene(fit, Answers(modes, np.arange(1, len(modes) + 1)), 0, threads).ravel()[sample] - 1
    points = _unit(fit.embedding.gather(sample).astype(np.float64))
    counts = np.bincount(basin)
    sums = np.zeros((len(modes), points.shape[1]))
    np.add.at(sums, basin, points)
    directions = _unit(sums / counts[:, None] - points.mean(axis=0))
    return Basins(modes, fit.density[modes], counts / len(sample), directions)


def _hierarchy(vectors: Doubles, weights: Doubles, density: Doubles) -> Hierarchy:
    """Points are scaled to length 1, or a small pocket would lie far from everything."""
    points = _unit(vectors * weights)
    distance = cdist(points, points)
    to_denser = np.where(np.tri(len(points), k=-1, dtype=bool), distance, np.inf)
    rho = np.append(distance.max(), to_denser[1:].min(axis=1, initial=np.inf))
    return Hierarchy(to_denser.argmin(axis=1), density * rho, int(np.count_nonzero(weights >= _FADED)))


def longer_walks(basins: Basins) -> list[Hierarchy]:
    overlap = (basins.directions @ basins.directions.T).clip(0, 1) ** _SHARPNESS
    np.fill_diagonal(overlap, 1)
    weights = overlap * np.outer(basins.shares, basins.shares)
    degree = weights.sum(axis=1)
    values, vectors = np.linalg.eigh(weights / np.sqrt(np.outer(degree, degree)))
    with np.errstate(under="ignore"):
        return [_hierarchy(vectors, values.clip(0, 1) ** steps, basins.density) for steps in _STEPS]


def most_lasting(clusterings: list[Clustering], shares: Doubles) -> Clustering:
    """The one that differs least from all the others, in variation of information."""
    pairs = product(clusterings, repeat=2)
    entropies = [special.entr(np.bincount(first * BASINS + second, shares)).sum() for first, second in pairs]
    joint = np.reshape(entropies, (len(clusterings), -1))
    variation = (2 * joint - np.diag(joint)[:, None]).sum(axis=1)
    return clusterings[int(np.argmin(variation.round(9)))]


def cluster_seeds(fit: LandFit, n_clusters: int | None, threads: Threads) -> Answers:
    """Leading modes, each with its cluster from 1. If no longer walk leaves enough, the top modes serve."""
    fewest = n_clusters or 0
    if fewest <= BASINS // 4:
        basins = find_basins(fit, threads)
        cuts = [forest.cut(n_clusters) for forest in longer_walks(basins) if forest.most_clusters >= fewest]
        if cuts:
            return Answers(basins.modes, most_lasting(cuts, basins.shares).astype(np.int64) + 1)
    modes = fit.modes[:n_clusters].astype(np.int64)
    return Answers(modes, np.arange(1, len(modes) + 1))


def count_cores(fit: LandFit) -> int:
    """How many of the top modes stand out at the fit's own time."""
    top = fit.modes[:64]
    return count_clusters(fit.density[top] * fit.forest.rho[top])
