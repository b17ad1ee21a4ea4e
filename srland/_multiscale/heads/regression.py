"""MultiscaleLand's Gaussian process as a function of the fit and the answers, cached on the fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles
from ..._learner.answers import Answers
from ..._learner.fit import cached_on_fit
from ..._runtime.threads import Threads
from ..._stages.arrays import places_in_groups, smallest
from ..._stages.randomness import TARGET, hash_pixels
from ..fit import MultiscaleFit
from ..gp.covariance import Covariance, learn_covariance
from ..gp.posterior import MOST_BASIS, Evidence, Posterior, condition
from .regions import Clumps

_REFIT_EVERY = 5
_MOST_REFIT = 300


def _one_hot(labels: NDArray[np.int64]) -> Doubles:
    return (labels[:, None] == np.unique(labels)).astype(np.float64)


def _clumps(fit: MultiscaleFit, answers: Answers) -> Clumps:
    views = fit.views
    return Clumps.of(answers, fit.shape[1], fit.seed, bool(views.finds_regions), bool(views.joins_fragments))


def _representatives(
    fit: MultiscaleFit, answers: Answers, rank: NDArray[np.int64], count: int
) -> NDArray[np.intp]:
    """Up to `count` of the answers, at random, from each class in turn and within it from each clump."""
    order = np.lexsort((hash_pixels(fit.seed, TARGET, answers.pixels), rank, answers.labels))
    return np.sort(order[smallest(places_in_groups(answers.labels, order)[order], count)])


def learnt_covariance(fit: MultiscaleFit, told: Answers) -> Covariance:
    """Learnt from whole fives of answers, so it does not depend on how they were batched."""
    early = told.take(np.arange(len(told.pixels) // _REFIT_EVERY * _REFIT_EVERY))
    if not len(early.pixels):
        return Covariance.before_answers(fit.views)
    return _covariance(fit, *_teachers(fit, early))


@cached_on_fit
def _teachers(fit: MultiscaleFit, answers: Answers) -> tuple[Answers, float]:
    clumps = _clumps(fit, answers)
    apart = clumps.teachers()
    chosen = apart[_representatives(fit, answers.take(apart), clumps.rank[apart], _MOST_REFIT)]
    return answers.take(chosen), float(np.mean(1 - clumps.size[chosen] ** -0.5))


@cached_on_fit
def _covariance(fit: MultiscaleFit, used: Answers, clumped: float) -> Covariance:
    return learn_covariance(fit.views, fit.points(used.pixels), _one_hot(used.labels), clumped)


class Gathered(NamedTuple):
    """The answers as the Gaussian process takes them."""

    clumps: Clumps
    sampled: NDArray[np.intp]  # the answers that `evidence` holds
    evidence: Evidence


def gather_evidence(
    fit: MultiscaleFit, answers: Answers, most: tuple[NDArray[np.intp], int] | None = None
) -> Gathered:
    """Of one-hot labels, around their mean.

    `most` is a group for each answer, and how many of a group may be sampled.
    """
    clumps = _clumps(fit, answers)
    sampled, worth = clumps.sample()
    if most is not None:
        groups = most[0][sampled]
        order = np.lexsort((hash_pixels(fit.seed, TARGET, answers.pixels[sampled]), groups))
        kept = places_in_groups(groups, order) < most[1]
        sampled, worth = sampled[kept], worth[kept]
    taken = answers.take(sampled)
    basis, targets = _representatives(fit, taken, clumps.rank[sampled], MOST_BASIS), _one_hot(taken.labels)
    level = np.average(targets, axis=0, weights=worth)
    return Gathered(clumps, sampled, Evidence(fit.points(taken.pixels), targets, worth, level, basis))


@cached_on_fit
def class_posterior(fit: MultiscaleFit, told: Answers, *, threads: Threads) -> Posterior:
    return condition(learnt_covariance(fit, told), gather_evidence(fit, told).evidence, threads)


def unclear_posterior(
    fit: MultiscaleFit, answers: Answers, covariance: Covariance, threads: Threads
) -> Posterior:
    """Of the chance that a place cannot be told. Some answer must be 0."""
    evidence = gather_evidence(fit, answers).evidence
    return condition(
        covariance, evidence._replace(targets=evidence.targets[:, :1], level=np.zeros(1)), threads
    )
