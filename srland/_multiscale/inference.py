"""Where a fit, the answers and a head meet: the Gaussian process that they give, cached on the fit."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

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
from .gp.posterior import MOST_BASIS, Observations, Posterior, condition, hold_out, mean_function
from .heads.head import Head, MakeHead
from .priors.trust import likeliest_slopes, likeliest_trust
from .regions import Regions

REFIT_EVERY = 5
MOST_REFIT = 300
_ENOUGH_REFIT = 120  # answers. Old ones make up no more than this in a campaign, which refits often.
_NOISE_AFTER_MAP = 0.3  # as expected, since the queries then go to the edges between classes
# More noise, shared among the answers. Without it the first, which is at a hard place, shifts the whole map.
_FIRST_NOISE = 4.0
SomeHead = TypeVar("SomeHead", bound=Head)


def _regions(fit: MultiscaleFit, answers: Answers) -> Regions:
    return Regions.of(answers, fit.shape[1], fit.seed, fit.views.finds_regions, fit.views.joins_fragments)


def _representatives(seed: int, answers: Answers, rank: NDArray[np.int64], count: int) -> NDArray[np.intp]:
    """Up to `count` of the answers, at random, from each label in turn and within it from each region."""
    order = np.lexsort((hash_pixels(seed, TARGET, answers.pixels), rank, answers.labels))
    return np.sort(order[smallest(places_in_groups(answers.labels, order)[order], count)])


def _far_apart(fit: MultiscaleFit, answers: Answers) -> tuple[Answers, float]:
    """Those to learn the weights from, and how far they stand for large regions, from 0 to 1."""
    if not len(answers.pixels):
        return answers, 0.0
    regions = _regions(fit, answers)
    apart = regions.far_apart()
    chosen = apart[_representatives(fit.seed, answers.take(apart), regions.rank[apart], MOST_REFIT)]
    return answers.take(chosen), float(np.mean(1 - regions.size[chosen] ** -0.5))


def head_of(fit: MultiscaleFit, told: Answers, make_head: Callable[[Answers], SomeHead]) -> SomeHead:
    """It knows any prior's classes too."""
    if fit.prior is None:
        return make_head(told)
    labels = np.append(told.labels, fit.prior.legend.classes)
    return make_head(Answers(np.zeros_like(labels), labels))


def _slopes(fit: MultiscaleFit, covariance: Covariance, answers: Answers, head: Head) -> Doubles:
    assert fit.prior is not None
    matches = head.targets(np.array(fit.prior.legend.classes))
    return likeliest_slopes(covariance, fit.points(answers.pixels), head.targets(answers.labels), matches)


def _weak_rows(fit: MultiscaleFit, head: Head) -> Observations:
    assert fit.prior is not None
    return fit.prior.rows(fit.views, head.targets(fit.prior.class_ids))


@cached_on_fit
def _covariance(fit: MultiscaleFit, used: Answers, make_head: MakeHead) -> Covariance:
    """It is of what an old map leaves unexplained. A classifier's old answers count while there is room."""
    answers, in_regions = _far_apart(fit, used)
    head = head_of(fit, answers, make_head)
    points = fit.points(answers.pixels)
    targets = head.targets(answers.labels)
    if fit.pyramid.prior:
        expected = Covariance.before_answers(fit.views)._replace(noise=_NOISE_AFTER_MAP)
        targets -= mean_function(points, np.zeros(1), _slopes(fit, expected, answers, head))
    elif fit.prior and fit.prior.is_portable:
        old = _weak_rows(fit, head)
        count = MOST_REFIT if fit.prior.is_trusted else max(len(points), _ENOUGH_REFIT)
        points = np.concatenate([points, old.points])[:count]
        targets = np.concatenate([targets, old.targets])[:count]
    if not len(points):
        return Covariance.before_answers(fit.views)
    return learn_covariance(fit.views, points, targets, in_regions)


def _whole_fives(told: Answers) -> Answers:
    """What is learnt from these does not depend on how the answers were batched."""
    return told.take(np.arange(len(told.pixels) // REFIT_EVERY * REFIT_EVERY))


def learnt_covariance(fit: MultiscaleFit, told: Answers, make_head: MakeHead) -> Covariance:
    if len(told.pixels) < REFIT_EVERY and not fit.prior:
        return Covariance.before_answers(fit.views)
    return _covariance(fit, _whole_fives(told), make_head)


@cached_on_fit
def _trust(fit: MultiscaleFit, used: Answers, make_head: MakeHead) -> float:
    answers = _far_apart(fit, used)[0]
    head = head_of(fit, answers, make_head)
    covariance = learnt_covariance(fit, used, make_head)
    weak = _weak_rows(fit, head)
    return likeliest_trust(covariance, weak, fit.points(answers.pixels), head.targets(answers.labels))


def with_prior(
    fit: MultiscaleFit, told: Answers, make_head: MakeHead, observed: Observations
) -> Observations:
    """The rows of these answers, with an old map as their mean, or else followed by any prior's own."""
    if fit.prior is None:
        return observed
    head = head_of(fit, told, make_head)
    if fit.pyramid.prior is None:
        weak = _weak_rows(fit, head)
        if len(told.pixels) >= REFIT_EVERY and not fit.prior.is_trusted:
            weak = weak._replace(precision=weak.precision * _trust(fit, _whole_fives(told), make_head))
        return observed.joined(weak)
    covariance = learnt_covariance(fit, told, make_head)
    slopes = _slopes(fit, covariance, _far_apart(fit, told)[0], head)
    if len(told.pixels):
        noise = covariance.noise + _FIRST_NOISE / observed.precision.sum()
        observed = observed._replace(precision=observed.precision * (covariance.noise / noise))
    else:  # The kernels need a row. This one is worth nothing.
        point = np.zeros((1, observed.points.shape[1]), np.float32)
        observed = Observations(point, slopes[:1], np.array([1e-12]), slopes[0], np.arange(1))
    return observed._replace(prior_mean=np.zeros(slopes.shape[1]), slopes=slopes)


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
        prior_mean=np.average(targets, axis=0, weights=worth) if len(worth) else targets.sum(axis=0),
        basis=_representatives(fit.seed, taken, regions.rank[sampled], MOST_BASIS),
    )
    return regions, sampled, observations


@cached_on_fit
def posterior_of(fit: MultiscaleFit, told: Answers, make_head: MakeHead, *, threads: Threads) -> Posterior:
    *_, observations = observe(fit, told, head_of(fit, told, make_head).targets)
    observations = with_prior(fit, told, make_head, observations)
    return condition(learnt_covariance(fit, told, make_head), observations, threads)


def held_out(
    fit: MultiscaleFit,
    told: Answers,
    make_head: MakeHead,
    observed: Observations,
    groups: NDArray[np.intp],
    threads: Threads,
) -> tuple[Doubles, Doubles]:
    """As `hold_out`, for the rows of these answers. A prior is never left out."""
    observed = with_prior(fit, told, make_head, observed)
    of_prior = groups.max() + 1 + np.arange(len(observed.points) - len(groups))
    covariance = learnt_covariance(fit, told, make_head)
    scores, variance = hold_out(covariance, observed, np.append(groups, of_prior), threads)
    return scores[: len(groups)], variance[: len(groups)]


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
        posterior = unclear = None
        if len(told.pixels) or fit.prior:
            posterior = posterior_of(fit, told, make_head, threads=threads)
        if len(told.pixels) < len(answers.pixels):
            *_, observations = observe(fit, answers, _is_unclear)
            unclear = condition(covariance, observations._replace(prior_mean=np.zeros(1)), threads)
        return cls(fit, answers, covariance, head_of(fit, told, make_head).doubt, posterior, unclear)
