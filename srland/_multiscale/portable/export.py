"""From a fit and its answers to a classifier or a predictor, and how well that does on unseen scenes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Answers
from ..._learner.legend import Legend
from ..._runtime.threads import Threads
from ..._stages.arrays import places_in_groups
from ..fit import MultiscaleFit
from ..heads.classes import ClassHead
from ..heads.quantities import Limits, QuantityHead
from ..inference import head_of, held_out, observe, posterior_of, with_prior
from ..regression import plots_of, regression_of
from .answers import BasisAnswers, measured_answers
from .files import LeftOut, SavedPortable
from .frozen import FrozenProcess
from .taught_spectra import with_taught_spectra

_MOST_LEFT_OUT = 512  # of one scene's answers


def _leave_scenes_out(fit: MultiscaleFit, told: Answers, threads: Threads) -> dict[str, LeftOut]:
    """By name, if two scenes or more have answers. A polygon's pixels count for what they are worth."""
    positions, groups, counts = np.unique(
        fit.layout.split(told.pixels)[0], return_inverse=True, return_counts=True
    )
    if len(positions) < 2:
        return {}
    head = head_of(fit, told, ClassHead.of)
    _, sampled, observed = observe(fit, told, head.targets, (groups, _MOST_LEFT_OUT))
    groups = groups[sampled]
    scores = held_out(fit, told, ClassHead.of, observed, groups, threads)[0]
    is_right = scores.argmax(axis=1) == observed.targets.argmax(axis=1)
    shares = np.bincount(groups, is_right * observed.precision) / np.bincount(groups, observed.precision)
    names = [fit.layout.names[position] for position in positions]
    return dict(sorted(zip(names, map(LeftOut, counts.tolist(), shares.tolist()), strict=True)))


def _without_repeats(fit: MultiscaleFit, told: Answers, points: Callable[[], Floats]) -> MultiscaleFit:
    if not (fit.prior and len(told.pixels)):
        return fit
    return replace(fit, prior=fit.prior.without(points(), fit.views), cache={})


def basis_answers(fit: MultiscaleFit, told: Answers) -> tuple[Floats, NDArray[np.integer], Doubles]:
    """The points of the basis, with any prior's among them, and the class and the worth of each."""
    head = head_of(fit, told, ClassHead.of)
    observed = with_prior(fit, told, ClassHead.of, observe(fit, told, head.targets)[2])
    basis = observed.basis
    labels = head.classes[observed.targets[basis].argmax(axis=1)] if len(basis) else head.classes[:0]
    return observed.points[basis], labels, observed.precision[basis]


def export_classifier(
    fit: MultiscaleFit, told: Answers, legend: Legend, threads: Threads
) -> SavedPortable[ClassHead]:
    """`fit` has only the views that serve in new scenes, whose weights are learnt again."""
    fit = _without_repeats(fit, told, lambda: observe(fit, told, ClassHead.of(told).targets)[2].points)
    posterior = posterior_of(fit, told, ClassHead.of, threads=threads)
    frozen = with_taught_spectra(FrozenProcess.of(fit, posterior))
    head = head_of(fit, told, ClassHead.of).for_new_scenes()
    answers = BasisAnswers(*basis_answers(fit, told)[1:])
    return SavedPortable(frozen, head, legend, _leave_scenes_out(fit, told, threads), answers)


def export_predictor(
    fit: MultiscaleFit,
    told: Answers,
    limits: Limits,
    names: list[str] | None,
    legend: Legend,
    threads: Threads,
) -> SavedPortable[QuantityHead]:
    """The same. Its errors are those of whole scenes that were left out, if several have measurements."""
    fit = _without_repeats(fit, told, lambda: plots_of(fit, told).observed.points)
    regression = regression_of(fit, told, limits, threads=threads)
    pixels = regression.plots.pixels
    scenes = np.unique(np.where(pixels < 0, -1, fit.layout.split(pixels)[0]), return_inverse=True)[1]
    head = regression.head(names, regression.held_out(None, threads)[0], None)
    if scenes.any():
        parts = places_in_groups(scenes, np.argsort(scenes, kind="stable")) // (4 * _MOST_LEFT_OUT)
        head = replace(head, errors=regression.held_out(scenes + parts * (scenes.max() + 1), threads)[0])
    frozen = with_taught_spectra(FrozenProcess.of(fit, regression.posterior))
    return SavedPortable(frozen, head, legend, {}, measured_answers(frozen, regression))
