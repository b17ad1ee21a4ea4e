"""Where a fit, the answers and a head meet: the Gaussian process that they give, cached on the fit."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles, Floats
from .._learner.answers import Answers
from .._learner.fit import cached_on_fit
from .._runtime.threads import Threads
from .._stages.arrays import places_in_groups, smallest
from .._stages.randomness import TARGET, hash_pixels
from .fit import MultiscaleFit
from .gp.covariance import Covariance
from .gp.likelihood import learn_covariance
from .gp.posterior import MOST_BASIS, Observations, Posterior, condition
from .heads.head import MakeHead
from .regions import Regions

REFIT_EVERY = 5
MOST_REFIT = 300


def _regions(fit: MultiscaleFit, answers: Answers) -> Regions:
    return Regions.of(answers, fit.shape[1], fit.seed, fit.views.finds_regions, fit.views.joins_fragments)


def _representatives(seed: int, answers: Answers, rank: NDArray[np.int64], count: int) -> NDArray[np.intp]:
    """Up to `count` of the answers, at random, from each label in turn and within it from each region."""
    order = np.lexsort((hash_pixels(seed, TARGET, answers.pixels), rank, answers.labels))
    return np.sort(order[smallest(places_in_groups(answers.labels, order)[order], count)])


@cached_on_fit
def _far_apart(fit: MultiscaleFit, answers: Answers) -> tuple[Answers, float]:
    """Those to learn the weights from, and how far they stand for large regions, from 0 to 1."""
    regions = _regions(fit, answers)
    apart = regions.far_apart()
    chosen = apart[_representatives(fit.seed, answers.take(apart), regions.rank[apart], MOST_REFIT)]
    return answers.take(chosen), float(np.mean(1 - regions.size[chosen] ** -0.5))


@cached_on_fit
def _covariance(fit: MultiscaleFit, answers: Answers, in_regions: float, make_head: MakeHead) -> Covariance:
    targets = make_head(answers).targets(answers.labels)
    return learn_covariance(fit.views, fit.points(answers.pixels), targets, in_regions)


def learnt_covariance(fit: MultiscaleFit, told: Answers, make_head: MakeHead) -> Covariance:
    """Learnt from whole fives of answers, so it does not depend on how they were batched."""
    n_used = len(told.pixels) // REFIT_EVERY * REFIT_EVERY
    if not n_used:
        return Covariance.before_answers(fit.views)
    answers, in_regions = _far_apart(fit, told.take(np.arange(n_used)))
    return _covariance(fit, answers, in_regions, make_head)


def observe(
    fit: MultiscaleFit,
    answers: Answers,
    targets_of: Callable[[NDArray[Any]], Doubles],
    limit: tuple[NDArray[np.intp], int] | None = None,
) -> tuple[Regions, NDArray[np.intp], Observations]:
    """The answers' regions, which answers are sampled, and their rows. The prior mean is the targets'.

    `limit` is a group for each answer, and how many of a group may be sampled.
    """
    regions = _regions(fit, answers)
    sampled, worth = regions.sample()
    if limit is not None:
        groups = limit[0][sampled]
        order = np.lexsort((hash_pixels(fit.seed, TARGET, answers.pixels[sampled]), groups))
        kept = places_in_groups(groups, order) < limit[1]
        sampled = sampled[kept]
        worth = worth[kept]
    taken = answers.take(sampled)
    targets = targets_of(taken.labels)
    observations = Observations(
        points=fit.points(taken.pixels),
        targets=targets,
        precision=worth,
        prior_mean=np.average(targets, axis=0, weights=worth),
        basis=_representatives(fit.seed, taken, regions.rank[sampled], MOST_BASIS),
    )
    return regions, sampled, observations


@cached_on_fit
def posterior_of(fit: MultiscaleFit, told: Answers, make_head: MakeHead, *, threads: Threads) -> Posterior:
    *_, observations = observe(fit, told, make_head(told).targets)
    return condition(learnt_covariance(fit, told, make_head), observations, threads)


def _is_unclear(labels: NDArray[Any]) -> Doubles:
    return (labels == 0).astype(np.float64)[:, None]


class Beliefs(NamedTuple):
    """What the answers so far say, if anything."""

    fit: MultiscaleFit
    answers: Answers
    covariance: Covariance
    doubt: Callable[[Floats, Floats], Floats]  # as a head has it
    posterior: Posterior | None  # of the head's targets
    unclear: Posterior | None  # of the chance that the answer at a place is "could not tell"

    @classmethod
    def of(cls, fit: MultiscaleFit, answers: Answers, make_head: MakeHead, threads: Threads) -> Self:
        told = answers.told()
        covariance = learnt_covariance(fit, told, make_head)
        posterior = posterior_of(fit, told, make_head, threads=threads) if len(told.pixels) else None
        unclear = None
        if len(told.pixels) < len(answers.pixels):
            *_, observations = observe(fit, answers, _is_unclear)
            unclear = condition(covariance, observations._replace(prior_mean=np.zeros(1)), threads)
        return cls(fit, answers, covariance, make_head(told).doubt, posterior, unclear)
