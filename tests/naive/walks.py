"""Graphs as dense matrices, and the walks on them."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from .search import neighbor_distances


def _within(usable, radius):
    """In place of a radius, it may be the steps of rows and columns along each edge."""
    if np.ndim(radius):
        steps = np.argwhere(usable)[None] - np.argwhere(usable)[:, None]
        joined = (steps[:, :, None] == radius).all(axis=3).any(axis=2)
        return joined | joined.T
    apart = cdist(np.argwhere(usable), np.argwhere(usable))
    return (apart > 0) & (apart <= radius)


def _weights(distance, joined, sigma):
    weights = np.where(joined, np.maximum(np.exp(-(distance**2) / sigma**2), 1e-12), 0)
    return weights + np.diag(~joined.any(axis=1))


def edge_lengths(spectra, usable, radius):
    """Of each edge once."""
    return cdist(spectra, spectra)[np.triu(_within(usable, radius))]


def spatial_weights(spectra, usable, radius, sigma=None, share=0.5):
    sigma = sigma or share * edge_lengths(spectra, usable, radius).mean()
    return _weights(cdist(spectra, spectra), _within(usable, radius), sigma)


def spectral_weights(spectra, k):
    near = neighbor_distances(spectra, k)
    distance = cdist(spectra, spectra)
    joined = (distance <= near[:, -1:]) & ~np.eye(len(spectra), dtype=bool)
    return _weights(distance, joined | joined.T, 5 * near[:, :10].mean())


def islands(usable, radius):
    """A number for the connected component of each usable pixel."""
    return connected_components(_within(usable, radius))[1]


def degrees(weights):
    return weights.sum(axis=1)


def transition(weights):
    return weights / degrees(weights)[:, None]


def diffusion_distances(weights, time):
    stationary = degrees(weights) / weights.sum()
    profiles = np.linalg.matrix_power(transition(weights), time) / np.sqrt(stationary)
    return cdist(profiles, profiles)


def truncated_distances(weights, time, count):
    degree = degrees(weights)
    values, vectors = np.linalg.eigh(weights / np.sqrt(np.outer(degree, degree)))
    coordinates = (vectors * np.sqrt(degree.sum() / degree)[:, None] * values**time)[:, -count:]
    return cdist(coordinates, coordinates)
