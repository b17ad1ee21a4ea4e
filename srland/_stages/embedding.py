"""Coordinates whose Euclidean distances are the diffusion distance D_t, up to the factor √(Σ degree)."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._kernels.jit import Doubles, Floats
from .arrays import aligned_zeros
from .graph import Walk
from .randomness import random_signs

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


def _scale(values: Floats, factor: np.float32, out: Floats, start: int, stop: int) -> None:
    np.multiply(values[start:stop], factor, out=out[start:stop])


def diffuse(walk: Walk, values: Floats, time: int, exact: bool = False) -> Floats:
    """P^time · values in about √time steps, by Clenshaw's recurrence.

    The first step is exact. It removes the huge values that D^-½ gives an outlier, which would otherwise
    come through the series' error.
    """
    current = walk.to_state(values)
    start, previous = aligned_zeros(*current.shape), aligned_zeros(*current.shape)
    walk.step(current, current, start, 1.0, 0.0, 0.0)
    series = power_series(time - 1, 1e-9 if exact else SERIES_TOLERANCE)
    last = np.float32(series[-1])
    walk.threads.map(partial(_scale, start, last, current), len(start), 2**19 // start[0].size)
    for order in reversed(range(len(series) - 1)):
        walk.step(current, start, previous, 2.0 if order else 1.0, float(series[order]), -1.0)
        current, previous = previous, current
    del start, previous
    return walk.from_state(current)[:, : values.shape[1]]


def sketch_diffusion(
    walk: Walk, pixels: NDArray[np.integer], time: int, count: int, seed: int, exact: bool = False
) -> Floats:
    """D^-½ S^t G / √m, which equals P^t D^-½ G / √m, for random signs G."""
    signs = aligned_zeros(len(pixels), count)

    def draw(start: int, stop: int) -> None:
        scale = ((walk.degree[start:stop] * count) ** -0.5).astype(np.float32)
        np.multiply(random_signs(seed, pixels[start:stop], count), scale[:, None], out=signs[start:stop])

    walk.threads.map(draw, len(pixels), 16384)
    return diffuse(walk, signs, time, exact)
