"""Slow, obvious definitions in float64. They share no code with the library."""

from collections import Counter

import numpy as np
from scipy.spatial.distance import cdist


def clean(cube, mask=None, standardize=True):
    """The usable pixels' spectra, and where they are."""
    cube = np.ma.filled(np.ma.asarray(cube).astype(float), np.nan).copy()
    cube[~np.isfinite(cube)] = np.nan
    if mask is not None:
        cube[~mask] = np.nan
    live = [band for band in np.moveaxis(cube, 2, 0) if len(np.unique(band[~np.isnan(band)])) > 1]
    cube = np.stack(live, axis=2)
    usable = ~np.isnan(cube).any(axis=2)
    spectra = cube[usable] - cube[usable].mean(axis=0)
    return (spectra / spectra.std(axis=0) if standardize else spectra), usable


def _weights(distance, joined, sigma):
    weights = np.where(joined, np.maximum(np.exp(-(distance**2) / sigma**2), 1e-12), 0)
    return weights + np.diag(~joined.any(axis=1))


def spatial_weights(spectra, usable, radius, sigma=None, share=0.5):
    places = np.argwhere(usable)
    apart = cdist(places, places)
    joined = (apart > 0) & (apart <= radius)
    distance = cdist(spectra, spectra)
    return _weights(distance, joined, sigma or share * distance[joined].mean())


def neighbor_distances(spectra, k):
    distance = cdist(spectra, spectra)
    np.fill_diagonal(distance, np.inf)
    return np.sort(distance, axis=1)[:, : min(k, len(spectra) - 1)]


def spectral_weights(spectra, k):
    near = neighbor_distances(spectra, k)
    distance = cdist(spectra, spectra)
    joined = (distance <= near[:, -1:]) & ~np.eye(len(spectra), dtype=bool)
    return _weights(distance, joined | joined.T, 5 * near[:, :10].mean())


def transition(weights):
    return weights / weights.sum(axis=1, keepdims=True)


def diffusion_distances(weights, time):
    stationary = weights.sum(axis=1) / weights.sum()
    profiles = np.linalg.matrix_power(transition(weights), time) / np.sqrt(stationary)
    return cdist(profiles, profiles)


def truncated_distances(weights, time, count):
    degree = weights.sum(axis=1)
    values, vectors = np.linalg.eigh(weights / np.sqrt(np.outer(degree, degree)))
    coordinates = (vectors * np.sqrt(degree.sum() / degree)[:, None] * values**time)[:, -count:]
    return cdist(coordinates, coordinates)


def density(spectra, k):
    near = neighbor_distances(spectra, k)
    sums = np.exp(-(near**2) / (near.mean() / 2) ** 2).sum(axis=1)
    return sums / sums.sum()


def falling(values):
    return sorted(range(len(values)), key=lambda at: (-values[at], at))


def parents(distance, density):
    """Each point's nearest denser point, and ρ."""
    order = falling(density)
    parent, rho = np.full(len(order), -1), np.zeros(len(order))
    rho[order[0]] = distance[order[0]].max()
    for place, point in enumerate(order[1:], 1):
        parent[point] = order[np.argmin(distance[point, order[:place]])]
        rho[point] = distance[point, parent[point]]
    return parent, rho / (rho.max() or 1)


def peaks(distance, density, candidates):
    """Points with no denser one among their nearest."""
    rank = np.argsort(falling(density))
    nearest = np.argsort(distance + np.diag(np.full(len(rank), np.inf)), axis=1)[:, :candidates]
    return ~(rank[nearest] < rank[:, None]).any(axis=1)


def propagate(distance, density, usable, answers, radius):
    """The two passes. `answers` maps a usable pixel's position among the usable ones to its label."""
    places = np.argwhere(usable)
    parent, _ = parents(distance, density)
    labels, tentative = dict(answers), dict(answers)

    def consensus(point):
        near = np.flatnonzero(np.abs(places - places[point]).max(axis=1) <= radius)
        votes = Counter(labels[other] for other in near if other != point and other in labels)
        return next((label for label, count in votes.items() if 2 * count > votes.total()), None)

    for point in falling(density):
        if point not in labels:
            source = parent[point] if parent[point] >= 0 else min(answers, key=lambda at: distance[point, at])
            tentative[point] = tentative[source]
            if consensus(point) in (None, tentative[point]):
                labels[point] = tentative[point]
    for point in falling(density):
        if point not in labels:
            labels[point] = consensus(point) or tentative[point]
    class_map = np.zeros(usable.shape, int)
    class_map[usable] = [labels[point] for point in range(len(places))]
    return class_map


def covariance(first, second, bounds, decay, weights, offset):
    total = offset
    for view, (weight, (a, b, c)) in enumerate(zip(weights, decay, strict=True)):
        apart = cdist(first[:, bounds[view] : bounds[view + 1]], second[:, bounds[view] : bounds[view + 1]])
        total = total + weight * (1 + a * apart) * np.exp(-b * apart - c * apart**2)
    return total


def regress(prior, noise, known, targets, others):
    """A Gaussian process's posterior mean and covariance at `others`."""
    gain = np.linalg.solve(prior(known, known) + noise * np.eye(len(known)), prior(known, others)).T
    return gain @ targets, prior(others, others) - gain @ prior(known, others)


def cell_means(values, usable, cells):
    """`cells` holds each child's (row, column) on the next level."""
    means = np.full((-(-len(usable) // 2), -(-usable.shape[1] // 2), values.shape[2]), np.nan)
    above = np.moveaxis(np.indices(usable.shape) // 2, 0, 2)
    for cell in np.ndindex(means.shape[:2]):
        for choice in (above, cells):
            if (children := usable & (choice == cell).all(axis=2)).any():
                means[cell] = values[children].mean(axis=0)
    return means


def likest_cells(guide, usable, toll):
    """For each child, the cheapest of the four cells whose centres are nearest to it."""
    cells = np.moveaxis(np.indices(usable.shape) // 2, 0, 2)
    means = cell_means(guide, usable, cells)
    for child in np.argwhere(usable):
        costs = {
            cell: ((guide[*child] - means[cell]) ** 2).sum() * (1 + toll * np.abs(cell - child // 2).sum())
            for cell in np.ndindex(means.shape[:2])
            if np.abs(2 * np.array(cell) + 0.5 - child).max() < 2 and not np.isnan(means[cell][0])
        }
        cells[*child] = min(costs, key=costs.get)
    return cells


def blur(values, usable, sigma, reach):
    """The Gaussian mean of the usable cells along each row, and then of those down each column."""
    for step in ((0, 1), (1, 0)):
        out = np.zeros(values.shape)
        for cell in np.argwhere(usable):
            near = [it for it in range(-reach, reach + 1) if usable[tuple(cell + np.multiply(it, step))]]
            found = [values[tuple(cell + np.multiply(it, step))] for it in near]
            out[tuple(cell)] = np.average(found, 0, np.exp(-np.square(near) / (2 * sigma**2)))
        values = out
    return values


def conditional_means(values, mean, covariance):
    out = values.copy()
    for row in out:
        if (seen := np.isfinite(row)).any():
            weights = np.linalg.solve(covariance[np.ix_(seen, seen)], (row - mean)[seen])
            row[~seen] = mean[~seen] + covariance[np.ix_(~seen, seen)] @ weights
    return out


def texture_measures(values, smooth, usable):
    out = np.zeros((*usable.shape, 10))
    for cell in np.argwhere(usable):
        detail, slopes = (values - smooth)[tuple(cell)], []
        for step in ((1, 0), (0, 1)):
            line = [values[at][0] for it in (-1, 0, 1) if usable[at := tuple(cell + np.multiply(it, step))]]
            slopes.append((line[-1] - line[0]) / max(len(line) - 1, 1))
        size, angle = np.hypot(*slopes), np.arctan2(*slopes)
        turned = [size * wave(fold * angle) for fold in (2, 4) for wave in (np.cos, np.sin)]
        out[tuple(cell)] = [*np.abs(detail), detail[0] * abs(detail[0]), detail[0] ** 2, size, *turned]
    return out


def box_means(values, places, box, parts=20):
    """Each cell is cut into small squares, and those within a box are averaged."""
    fine = values.repeat(parts, axis=0).repeat(parts, axis=1).astype(np.float64)
    out = np.full((len(places), values.shape[2]), np.nan)
    for at, place in enumerate(places):
        (top, left), (bottom, right) = (
            np.rint((place + np.multiply(box, it)) * parts).astype(int).clip(0) for it in (-0.5, 0.5)
        )
        inside = fine[top:bottom, left:right].reshape(-1, values.shape[2])
        if len(inside := inside[~np.isnan(inside[:, 0])]):
            out[at] = inside.mean(axis=0)
    return out


def path_minutes(pace, path, steps=4001):
    """The pace at many points along each straight line."""
    total, shares = 0.0, (np.arange(steps)[:, None] + 0.5) / steps
    for start, end in zip(np.asarray(path)[:-1], np.asarray(path)[1:], strict=True):
        cells = np.floor(start + shares * (end - start) + 0.5).astype(int).clip(0, np.subtract(pace.shape, 1))
        total += pace[tuple(cells.T)].mean(dtype=np.float64) * np.hypot(*(end - start))
    return total
