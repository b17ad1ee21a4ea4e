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
from ..gp.posterior import Posterior

SHARPNESS = 2.0
UNCLEAR_POWER = 0.25  # More would shun the classes that resemble such a place.
OWN_SHARE = 1e-4  # of the scene, that a candidate stands for as its own target
_BLOCK = 320


class Pool(NamedTuple):
    """Points, and what the answers so far say of them."""

    points: Floats
    doubt: Floats
    explained: Floats  # (points, basis): the covariance falls by explained @ explained.T

    def take(self, rows: NDArray[np.intp]) -> "Pool":
        return Pool(*(part[rows] for part in self))


def _believe(posterior: Posterior, points: Floats, threads: Threads) -> tuple[Floats, Floats]:
    """The mean, and `Pool.explained`."""
    panels, size = as_panels(posterior.basis), len(posterior.basis)
    factors = np.empty((size, size + len(posterior.level)), np.float32, order="F" if size > _BLOCK else "C")
    factors[:, :size], factors[:, size:] = posterior.reduction, posterior.coefficients
    out = np.empty((len(points), factors.shape[1]), np.float32)
    # An exact posterior's reduction is a triangle, whose zeros are skipped a block of columns at a time.
    stops = [it for it in range(_BLOCK, size, _BLOCK // 2) if not factors[it:, :it].any()] + [
        factors.shape[1]
    ]

    @np.errstate(under="ignore")
    def fill(start: int, stop: int) -> None:
        near = posterior.covariance.against(points[start:stop], panels)[:, :size]
        for first, last in pairwise([0, *stops]):
            np.matmul(near[:, :last], factors[:last, first:last], out=out[start:stop, first:last])

    threads.map(fill, len(points), 512)
    return out[:, size:] + posterior.level.astype(np.float32), out[:, :size]


def _variance(covariance: Covariance, explained: Floats) -> Floats:
    return np.maximum(covariance.variance - np.einsum("ij,ij->i", explained, explained), 1e-6)


@np.errstate(under="ignore")
def appraise(points: Floats, classes: Posterior | None, unclear: Posterior | None, threads: Threads) -> Pool:
    """The doubt is between the two likeliest classes.

    `unclear` regresses "could not tell" on every answer: such a place is not asked about again, and places
    like it count for less.
    """
    doubt, explained = np.ones(len(points), np.float32), np.zeros((len(points), 0), np.float32)
    if classes is not None:
        mean, explained = _believe(classes, points, threads)
        if mean.shape[1] > 1:
            top = np.partition(mean, -2, axis=1)
            margin = (top[:, -1] - top[:, -2]) / np.sqrt(_variance(classes.covariance, explained))
            doubt = np.exp(-np.minimum(SHARPNESS * margin, 25))
    if unclear is not None:
        mean, explained = _believe(unclear, points, threads)
        doubt = doubt * np.clip(1 - mean[:, 0], 0.02, 1) ** UNCLEAR_POWER
    return Pool(points, doubt, explained)


def draw_by_doubt(doubt: Floats, chances: Doubles, count: int) -> tuple[NDArray[np.intp], Floats]:
    """Priority sampling, from uniform `chances`: the rows, and weights that sum as the doubt of all does."""
    priority = doubt / chances
    rows = smallest(-priority, count + 1)
    threshold = priority[rows[count]] if len(rows) > count else 0
    return rows[:count], np.maximum(doubt[rows[:count]], threshold).astype(np.float32)


class Gains:
    """What an answer at each candidate j would be worth: w_j Σ_i u_i C_ij² / (C_jj + noise), over targets i.

    C is the posterior covariance and u the doubt, which for a target includes the share of the scene that it
    stands for. C needs no labels, so each choice updates it at once and a batch spreads out. w is `worth`.
    """

    @np.errstate(under="ignore")
    def __init__(
        self, covariance: Covariance, candidates: Pool, targets: Pool, threads: Threads, worth: Floats
    ) -> None:
        self._covariance, self._candidates, self._targets, self._worth = (
            covariance,
            candidates,
            targets,
            worth,
        )
        points, _, explained = candidates
        self._across = covariance.between(targets.points, points, threads) - targets.explained @ explained.T
        self._variance, self._panels = _variance(covariance, explained), as_panels(points)
        self._updates = np.empty((0, len(points)), np.float32)

    @np.errstate(under="ignore")
    def scores(self) -> Floats:
        doubt, variance = self._candidates.doubt, self._variance
        # A candidate is a target too, or one that is like nothing else would never be worth asking about.
        reach = self._targets.doubt @ np.square(self._across) + OWN_SHARE * doubt * variance**2
        return self._worth * reach / (variance + self._covariance.noise)

    @np.errstate(under="ignore")
    def take(self, place: int) -> None:
        (points, _, explained), updates, across = self._candidates, self._updates, self._across
        column = self._covariance.against(points[place : place + 1], self._panels)[0, : len(points)]
        column = column - explained @ explained[place] - updates[:, place] @ updates
        deviation = np.sqrt(self._variance[place] + self._covariance.noise, dtype=np.float32)
        update = column / deviation
        sger(-1.0, update, across[:, place] / deviation, a=across.T, overwrite_a=True)
        self._updates, self._variance = (
            np.vstack([updates, update]),
            np.maximum(self._variance - update**2, 1e-6),
        )


def choose(
    covariance: Covariance, candidates: Pool, targets: Pool, given: Sequence[int | None], threads: Threads
) -> NDArray[np.intp]:
    """Greedily, by their gains, each times its own doubt.

    `given` has an entry for each choice: the candidate that it must be if that is still free, or None.
    """
    gains, is_open = (
        Gains(covariance, candidates, targets, threads, candidates.doubt),
        np.ones(len(candidates.points), bool),
    )
    chosen = np.empty(len(given), np.intp)
    for step, best in enumerate(given):
        if best is None or not is_open[best]:
            best = int(np.argmax(np.where(is_open, gains.scores(), -1)))
        chosen[step], is_open[best] = best, False
        gains.take(best)
    return chosen
