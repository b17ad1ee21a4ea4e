"""Means over boxes and sums along lines, by cutting them into small parts."""

from itertools import pairwise

import numpy as np


def box_means(values, places, box, parts=20):
    """Each cell is cut into small squares, and those within a box are averaged."""
    fine = values.repeat(parts, axis=0).repeat(parts, axis=1).astype(np.float64)
    means = np.full((len(places), values.shape[2]), np.nan)
    half = np.divide(box, 2)
    for mean, place in zip(means, places, strict=True):
        top, left = np.rint((place - half) * parts).astype(int).clip(0)
        bottom, right = np.rint((place + half) * parts).astype(int).clip(0)
        inside = fine[top:bottom, left:right].reshape(-1, values.shape[2])
        inside = inside[~np.isnan(inside[:, 0])]
        if len(inside):
            mean[:] = inside.mean(axis=0)
    return means


def path_minutes(pace, path, steps=4001):
    """The pace at many points along each straight line."""
    shares = (np.arange(steps)[:, None] + 0.5) / steps
    total = 0.0
    for start, end in pairwise(np.asarray(path)):
        cells = np.floor(start + shares * (end - start) + 0.5).astype(int).clip(0, np.subtract(pace.shape, 1))
        total += pace[tuple(cells.T)].mean(dtype=np.float64) * np.hypot(*(end - start))
    return total
