"""Coordinates whose Euclidean distances are the diffusion distance D_t, up to the factor √(Σ degree)."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._kernels.jit import Doubles, Floats
from .._stages.arrays import aligned_zeros, padded
from .._stages.randomness import random_signs
from .graph import RandomWalk, WalkStep

SERIES_TOLERANCE = 1e-3


def walk_reach(radius: float, time: int) -> int:
    """A halo that the walk seldom crosses: it spreads about radius·√t/2 pixels in each direction."""
    return min(math.ceil(1.25 * radius * math.sqrt(time)), math.floor(radius) * (time + 1)) + 1


def power_series(power: int, tolerance: float) -> Doubles:
    """Chebyshev coefficients of x^power, cut where the rest sum to under `tolerance`, and exact at x = 1."""
    orders = np.arange(power % 2, power + 1, 2)
    below = (power - orders) // 2
    logs = special.gammaln(power + 1) - special.gammaln(below + 1) - special.gammaln(power - below + 1)
    series = np.zeros(power + 1)
    series[orders] = np.exp(np.maximum(logs - power * math.log(2), -700)) * np.where(orders, 2, 1)
    series = series[np.cumsum(series[::-1])[::-1] > tolerance]
    return series / series.sum()


def diffuse_state(walk: RandomWalk, current: Floats, time: int, exact: bool = False) -> Floats:
    """P^time · a state, which it uses up, in about √time steps by Clenshaw's recurrence.

    The first step is exact. It removes the huge values that D^-½ gives an outlier, which would otherwise
    come through the series' error.
    """
    series = power_series(time - 1, 1e-9 if exact else SERIES_TOLERANCE)
    if len(series) == time:  # The series would save no step.
        return walk.take([WalkStep()] * time, current, aligned_zeros(*current.shape))[0]
    start, current = walk.take([WalkStep()], current, aligned_zeros(*current.shape))

    def scale(top: int, bottom: int) -> None:
        np.multiply(start[top:bottom], np.float32(series[-1]), out=current[top:bottom])

    walk.threads.map(scale, len(start), 2**19 // start[0].size)
    orders = reversed(range(len(series) - 1))
    steps = [WalkStep(2.0 if order else 1.0, series[order], -1.0) for order in orders]
    return walk.take(steps, current, aligned_zeros(*current.shape), start)[0]


def diffuse(walk: RandomWalk, values: Floats, time: int, exact: bool = False) -> Floats:
    """The same, of a row for each usable pixel."""
    return walk.from_state(diffuse_state(walk, walk.to_state(values), time, exact))[:, : values.shape[1]]


def sketch_start(walk: RandomWalk, pixels: NDArray[np.integer], count: int, seed: int) -> Floats:
    """D^-½ G / √m for random signs G, which P^t turns into D^-½ S^t G / √m. `pixels` are the usable ones."""
    pixels = walk.spread(pixels, 0)
    degree = walk.spread(walk.degree, np.inf).ravel()
    signs = aligned_zeros(*pixels.shape, padded(count))
    pixels = pixels.ravel()
    rows = signs.reshape(pixels.size, -1)

    def draw(start: int, stop: int) -> None:
        sizes = (1 / np.sqrt(degree[start:stop] * count)).astype(np.float32)
        random_signs(seed, pixels[start:stop], sizes, count, rows[start:stop])

    walk.threads.map(draw, len(pixels), 16384)
    return signs
