"""SR LAND's density, modes and labels."""

from collections import Counter

import numpy as np

from .search import neighbor_distances


def density(spectra, k):
    near = neighbor_distances(spectra, k)
    sums = np.exp(-(near**2) / (near.mean() / 2) ** 2).sum(axis=1)
    return sums / sums.sum()


def falling(values):
    return sorted(range(len(values)), key=lambda index: (-values[index], index))


def parents(distance, density):
    """Each point's nearest denser point, and ρ."""
    order = falling(density)
    parent = np.full(len(order), -1)
    rho = np.zeros(len(order))
    rho[order[0]] = distance[order[0]].max()
    for place, point in enumerate(order[1:], 1):
        parent[point] = order[np.argmin(distance[point, order[:place]])]
        rho[point] = distance[point, parent[point]]
    return parent, rho / (rho.max() or 1)


def nearest_denser(distance, child_ranks, ranks):
    """For each row of (children, points), the first of the nearest points of lower rank, and its distance."""
    to_denser = np.where(ranks < child_ranks[:, None], distance, np.inf)
    return to_denser.argmin(axis=1), to_denser.min(axis=1)


def peaks(distance, density, candidates):
    """Points with no denser one among their nearest."""
    rank = np.argsort(falling(density))
    nearest = np.argsort(distance + np.diag(np.full(len(rank), np.inf)), axis=1)[:, :candidates]
    return ~(rank[nearest] < rank[:, None]).any(axis=1)


def propagate(distance, density, usable, answers, radius):
    """The two passes. `answers` maps a usable pixel's position among the usable ones to its label."""
    places = np.argwhere(usable)
    parent, _ = parents(distance, density)
    labels = dict(answers)
    tentative = dict(answers)

    def consensus(point):
        near = np.flatnonzero(np.abs(places - places[point]).max(axis=1) <= radius)
        votes = Counter(labels[other] for other in near if other != point and other in labels)
        return next((label for label, count in votes.items() if 2 * count > votes.total()), None)

    for point in falling(density):
        if point not in labels:
            source = parent[point]
            if source < 0:
                source = min(answers, key=lambda answered: distance[point, answered])
            tentative[point] = tentative[source]
            if consensus(point) in (None, tentative[point]):
                labels[point] = tentative[point]
    for point in falling(density):
        if point not in labels:
            labels[point] = consensus(point) or tentative[point]
    class_map = np.zeros(usable.shape, int)
    class_map[usable] = [labels[point] for point in range(len(places))]
    return class_map
