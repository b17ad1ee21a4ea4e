"""Choose the pixels whose answers would most reduce the doubt about the rest of the scene."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import sger

from ..._kernels.jit import Doubles, Floats
from ..._runtime.threads import Threads
from ..._stages.arrays import smallest
from ..gp.covariance import Covariance, as_panels
from ..gp.posterior import Posterior, mean_function
from ..inference import Beliefs

UNCLEAR_POWER = 0.25  # More would shun the classes that resemble a place that could not be told.
OWN_SHARE = 1e-4  # of the scene, that a candidate stands for as its own target
_BLOCK = 320


class Pool(NamedTuple):
    """Points, and what the answers so far say of them."""

    points: Floats
    doubt: Floats
    explained: Floats  # (points, basis): the covariance falls by explained @ explained.T

    def take(self, rows: NDArray[np.intp]) -> "Pool":
        return Pool(*(part[rows] for part in self))


def _evaluate(posterior: Posterior, points: Floats, threads: Threads) -> tuple[Floats, Floats]:
    """The mean, and `Pool.explained`."""
    panels = as_panels(posterior.basis)
    size = len(posterior.basis)
    width = size + len(posterior.prior_mean)
    factors = np.empty((size, width), np.float32, order="F" if size > _BLOCK else "C")
    factors[:, :size] = posterior.reduction
    factors[:, size:] = posterior.coefficients
    out = np.empty((len(points), width), np.float32)
    # An exact posterior's reduction is a triangle, whose zeros are skipped a block of columns at a time.
    cuts = [cut for cut in range(_BLOCK, size, _BLOCK // 2) if not factors[cut:, :cut].any()]

    @np.errstate(under="ignore")
    def fill(start: int, stop: int) -> None:
        near = posterior.covariance.against(points[start:stop], panels)[:, :size]
        for first, last in pairwise([0, *cuts, width]):
            np.matmul(near[:, :last], factors[:last, first:last], out=out[start:stop, first:last])

    threads.map(fill, len(points), 512)
    before = mean_function(points, posterior.prior_mean, posterior.slopes).astype(np.float32)
    return out[:, size:] + before, out[:, :size]


def _variance(covariance: Covariance, explained: Floats) -> Floats:
    return np.maximum(covariance.variance - np.einsum("ij,ij->i", explained, explained), 1e-6)


@np.errstate(under="ignore")
def appraise(points: Floats, beliefs: Beliefs, threads: Threads) -> Pool:
    """A place that could not be told is not asked about again, and places like it count for less."""
    doubt = np.ones(len(points), np.float32)
    explained = np.zeros((len(points), 0), np.float32)
    if beliefs.posterior is not None:
        scores, explained = _evaluate(beliefs.posterior, points, threads)
        doubt = beliefs.doubt(scores, _variance(beliefs.covariance, explained))
    if beliefs.unclear is not None:
        chance, explained = _evaluate(beliefs.unclear, points, threads)
        doubt = doubt * np.clip(1 - chance[:, 0], 0.02, 1) ** UNCLEAR_POWER
    return Pool(points, doubt, explained)


def draw_by_doubt(doubt: Floats, chances: Doubles, count: int) -> tuple[NDArray[np.intp], Floats]:
    """Priority sampling, from uniform `chances`: the rows, and weights that sum as the doubt of all does."""
    priority = doubt / chances
    rows = smallest(-priority, count + 1)
    threshold = priority[rows[count]] if len(rows) > count else 0
    return rows[:count], np.maximum(doubt[rows[:count]], threshold).astype(np.float32)


class VarianceReduction:
    """What an answer at each candidate j would be worth: w_j Σ_i u_i C_ij² / (C_jj + noise), over targets i.

    C is the posterior covariance and u the doubt, which for a target includes the share of the scene that it
    stands for. C needs no labels, so each choice updates it at once and a batch spreads out. w is `worth`.
    """

    @np.errstate(under="ignore")
    def __init__(
        self, covariance: Covariance, candidates: Pool, targets: Pool, threads: Threads, worth: Floats
    ) -> None:
        self._covariance = covariance
        self._candidates = candidates
        self._targets = targets
        self._worth = worth
        points, _, explained = candidates
        self._across = covariance.between(targets.points, points, threads) - targets.explained @ explained.T
        self._variance = _variance(covariance, explained)
        self._panels = as_panels(points)
        self._updates = np.empty((0, len(points)), np.float32)

    @np.errstate(under="ignore")
    def scores(self) -> Floats:
        # A candidate is a target too, or one that is like nothing else would never be worth asking about.
        as_target = OWN_SHARE * self._candidates.doubt * self._variance**2
        reach = self._targets.doubt @ np.square(self._across) + as_target
        return self._worth * reach / (self._variance + self._covariance.noise)

    @np.errstate(under="ignore", invalid="ignore")  # OpenBLAS sometimes flags a product of finite values.
    def take(self, place: int) -> None:
        points, _, explained = self._candidates
        column = self._covariance.against(points[place : place + 1], self._panels)[0, : len(points)]
        column = column - explained @ explained[place] - self._updates[:, place] @ self._updates
        deviation = np.sqrt(self._variance[place] + self._covariance.noise, dtype=np.float32)
        update = column / deviation
        sger(-1.0, update, self._across[:, place] / deviation, a=self._across.T, overwrite_a=True)
        self._updates = np.vstack([self._updates, update])
        self._variance = np.maximum(self._variance - update**2, 1e-6)


def choose(
    covariance: Covariance, candidates: Pool, targets: Pool, reserved: Sequence[int | None], threads: Threads
) -> NDArray[np.intp]:
    """Greedily, by the reduction of variance, times each candidate's own doubt.

    `reserved` has an entry for each choice: the candidate that it must be if that is still free, or None.
    """
    reduction = VarianceReduction(covariance, candidates, targets, threads, candidates.doubt)
    is_free = np.ones(len(candidates.points), bool)
    chosen = np.empty(len(reserved), np.intp)
    for step, best in enumerate(reserved):
        if best is None or not is_free[best]:
            best = int(np.argmax(np.where(is_free, reduction.scores(), -1)))
        chosen[step] = best
        is_free[best] = False
        reduction.take(best)
    return chosen
