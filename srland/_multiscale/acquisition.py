"""Choose the pixels whose answers would most reduce the doubt about the rest of the scene."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import sger

from .._kernels.jit import Flags, Floats
from .._runtime.threads import Threads
from .gaussian_process import Posterior

SHARPNESS = 1.75
UNCLEAR_POWER = 0.5


class Pool(NamedTuple):
    """Candidates to ask about, then targets that stand for the scene."""

    points: Floats
    candidates: int
    prior: Floats  # (points, candidates)


class _Belief(NamedTuple):
    mean: Floats
    explained: Floats  # (points, basis): the covariance falls by explained @ explained.T
    variance: Floats


def _believe(posterior: Posterior, points: Floats, threads: Threads) -> _Belief:
    near = posterior.covariance.between(points, posterior.basis, threads)
    explained = near @ posterior.reduction.astype(np.float32)
    variance = np.maximum(posterior.covariance.variance - np.einsum("ij,ij->i", explained, explained), 1e-6)
    return _Belief((near @ posterior.coefficients + posterior.level).astype(np.float32), explained, variance)


@np.errstate(under="ignore")
def choose(
    pool: Pool,
    open_: Flags,
    count: int,
    prior_variance: float,
    noise: float,
    classes: Posterior | None,
    unclear: Posterior | None,
    threads: Threads,
) -> NDArray[np.intp]:
    """Greedily, the open candidate j with the largest u_j Σ_i u_i C_ij² / (C_jj + noise), over targets i.

    C is the posterior covariance and u the doubt between the two likeliest classes. C needs no labels, so
    each choice updates it at once and a batch spreads out. `unclear` regresses "could not tell" on every
    answer: such a place is not asked about again, and places like it count for less.
    """
    size = pool.candidates
    doubt = np.ones(len(pool.points), np.float32)
    belief = _Belief(doubt, np.zeros((len(doubt), 0), np.float32), doubt * np.float32(prior_variance))
    if classes is not None:
        belief = _believe(classes, pool.points, threads)
        if belief.mean.shape[1] > 1:
            top = np.partition(belief.mean, -2, axis=1)
            doubt = np.exp(-np.minimum(SHARPNESS * (top[:, -1] - top[:, -2]) / np.sqrt(belief.variance), 25))
    if unclear is not None:
        belief = _believe(unclear, pool.points, threads)
        doubt = doubt * np.clip(1 - belief.mean[:, 0], 0.02, 1) ** UNCLEAR_POWER

    explained, variance, open_ = belief.explained, belief.variance[:size].copy(), open_.copy()
    across = np.empty_like(pool.prior[size:])
    update = None

    @np.errstate(under="ignore")
    def gains(start: int, stop: int) -> Floats:
        block, rows = across[start:stop], slice(size + start, size + stop)
        if update is None:
            np.matmul(explained[rows], explained[:size].T, out=block)
            np.subtract(pool.prior[rows], block, out=block)
        else:
            sger(-1.0, update[:size], update[rows], a=block.T, overwrite_a=True)
        return doubt[rows] @ np.square(block)

    chosen = np.empty(count, np.intp)
    updates = np.empty((count, len(doubt)), np.float32)
    for step in range(count):
        # A candidate is a target too, or one that is like nothing else would never be worth asking about.
        reach = np.sum(threads.map(gains, len(across), 128), axis=0) + doubt[:size] * variance**2
        gain = doubt[:size] * reach / (variance + noise)
        best = chosen[step] = np.argmax(np.where(open_, gain, -1))
        open_[best] = False
        column = pool.prior[:, best] - explained @ explained[best] - updates[:step, best] @ updates[:step]
        update = updates[step] = column / np.sqrt(variance[best] + noise, dtype=np.float32)
        variance = np.maximum(variance - update[:size] ** 2, 1e-6)
    return chosen
