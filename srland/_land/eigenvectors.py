"""The paper's embedding: the walk's leading eigenvectors."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .._checks import warn
from .._kernels.jit import Doubles, Floats
from .._stages.arrays import aligned_zeros, padded
from .embedding import diffuse
from .graph import RandomWalk, WalkStep

RESIDUAL_TOLERANCE = 1e-5
MOST_ROUNDS = 40


def _apply_filter(walk: RandomWalk, vectors: Floats, cutoff: float) -> Floats:
    """Damp the eigenvalues in [−1, cutoff] with a Chebyshev polynomial that float32 can bear."""
    centre = (cutoff - 1) / 2
    half = (cutoff + 1) / 2
    steps = int(np.clip(math.acosh(1e4) / math.acosh((1 - centre) / half), 2, 60))
    start = walk.to_state(vectors)
    current, previous = walk.take([WalkStep(1 / half, -centre / half)], start, aligned_zeros(*start.shape))
    for _ in range(steps - 1):
        current, previous = walk.take([WalkStep(2 / half, -2 * centre / half, -1.0)], current, previous)
    return walk.from_state(current)[:, : vectors.shape[1]]


def _orthonormal(vectors: Doubles) -> Doubles:
    with suppress(linalg.LinAlgError):
        factor = linalg.cholesky(vectors.T @ vectors, check_finite=False)
        if np.linalg.cond(factor) < 1e5:
            return vectors @ np.linalg.inv(factor)
    return np.linalg.qr(vectors)[0]


def eigenpairs(walk: RandomWalk, count: int, time: int, seed: int) -> tuple[Doubles, Floats]:
    """The walk's largest eigenvalues λ, and λψ for right eigenvectors with Σ degree × ψ² = 1.

    Chebyshev-filtered subspace iteration, with a bounded number of rounds. A pair has the weight λ^t in
    D_t, so a light one may keep a residual up to 100 times larger.
    """
    size = len(walk.degree)
    count = min(count, size)
    width = min(padded(count + max(12, count // 4)), size)
    root = np.sqrt(walk.degree)[:, None]
    basis: NDArray[Any] = np.random.default_rng(seed).standard_normal((size, width))
    for _ in range(MOST_ROUNDS):
        basis = _orthonormal(basis)
        stepped = diffuse(walk, (basis / root).astype(np.float32), 1) * root
        projected = basis.T @ stepped
        values, rotation = np.linalg.eigh((projected + projected.T) / 2)
        values = values[::-1].clip(-1, 1)
        basis = basis @ rotation[:, ::-1]
        stepped = stepped @ rotation[:, ::-1]
        residual = np.linalg.norm(stepped - basis * values, axis=0)
        error = (residual * np.maximum(np.abs(values) ** time, 0.01))[:count].max()
        if error < RESIDUAL_TOLERANCE:
            break
        cutoff = float(np.clip(values[-1], -0.5, 1 - 1e-3))
        basis = _apply_filter(walk, (basis / root).astype(np.float32), cutoff) * root
    else:
        if error > 100 * RESIDUAL_TOLERANCE:
            warn(f'the eigenvectors stopped at a residual of {error:.0e}; embedding="sketch" needs no solver')
    # Pψ = λψ, and Pψ stays accurate at pixels of tiny degree, where dividing by √degree magnifies rounding.
    return values[:count], (stepped[:, :count] / root).astype(np.float32)


def eigen_diffusion(walk: RandomWalk, time: int, count: int, seed: int) -> Floats:
    """λ^t ψ for the largest eigenpairs."""
    values, stepped = eigenpairs(walk, count, time, seed)
    with np.errstate(under="ignore"):
        weights = values ** (time - 1)
    return stepped * np.where(np.abs(weights) < 1e-12, 0, weights).astype(np.float32)
