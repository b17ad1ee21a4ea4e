"""The Gaussian process, and a map from its scores."""

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from .storage import float16_values


def product(rows, matrix):
    return rows[:, : len(matrix)].astype(float) @ matrix


def squared_lengths(rows):
    return np.square(rows, dtype=float).sum(axis=1)


def covariance(first, second, bounds, decay, weights, offset):
    total = offset
    for view, (weight, (a, b, c)) in enumerate(zip(weights, decay, strict=True)):
        columns = slice(bounds[view], bounds[view + 1])
        apart = cdist(first[:, columns], second[:, columns])
        total = total + weight * (1 + a * apart) * np.exp(-b * apart - c * apart**2)
    return total


def regress(prior, noise, known, targets, others):
    """A Gaussian process's posterior mean and covariance at `others`."""
    gain = np.linalg.solve(prior(known, known) + noise * np.eye(len(known)), prior(known, others)).T
    return gain @ targets, prior(others, others) - gain @ prior(known, others)


def level_sums(near, coefficients, parent_mean, parent_near):
    """The mean and the covariance with the basis from one level up, given that level's own covariance."""
    return parent_mean + near @ coefficients.T, parent_near + near


def summed_scores(bits, parent_scores):
    return parent_scores + float16_values(bits)


def best_classes(scores):
    """The first of the highest in each row."""
    return [row.index(max(row)) for row in scores.tolist()]


def probabilities(scores, sharpness):
    return special.softmax(scores.astype(float) * sharpness[:, None], axis=1)


def close_calls(scores, swings):
    """Whether any other class could pass the best."""
    best = scores.argmax(axis=1)
    return [
        any(row[other] + swings[lead, other] > row[lead] for other in range(len(row)) if other != lead)
        for row, lead in zip(scores, best, strict=True)
    ]
