"""From a fit and its answers to a classifier or a predictor, and how well that does on unseen scenes."""

from dataclasses import replace

import numpy as np

from ..._learner.answers import Answers
from ..._learner.legend import Legend
from ..._runtime.threads import Threads
from ..._stages.arrays import places_in_groups
from ..fit import MultiscaleFit
from ..gp.posterior import hold_out
from ..heads.classes import ClassHead
from ..heads.quantities import Limits, QuantityHead
from ..inference import learnt_covariance, observe, posterior_of
from ..regression import regression_of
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
    _, sampled, observed = observe(fit, told, ClassHead.of(told).targets, (groups, _MOST_LEFT_OUT))
    groups = groups[sampled]
    scores = hold_out(learnt_covariance(fit, told, ClassHead.of), observed, groups, threads)[0]
    is_right = scores.argmax(axis=1) == observed.targets.argmax(axis=1)
    shares = np.bincount(groups, is_right * observed.precision) / np.bincount(groups, observed.precision)
    names = [fit.layout.names[position] for position in positions]
    return dict(sorted(zip(names, map(LeftOut, counts.tolist(), shares.tolist()), strict=True)))


def export_classifier(
    fit: MultiscaleFit, told: Answers, legend: Legend, threads: Threads
) -> SavedPortable[ClassHead]:
    """`fit` has only the views that serve in new scenes, whose weights are learnt again."""
    posterior = posterior_of(fit, told, ClassHead.of, threads=threads)
    frozen = with_taught_spectra(FrozenProcess.of(fit, posterior))
    head = ClassHead.of(told).for_new_scenes()
    _, sampled, observed = observe(fit, told, head.targets)
    labels = told.labels[sampled[observed.basis]].astype(head.classes.dtype)
    answers = BasisAnswers(labels, observed.precision[observed.basis])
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
    regression = regression_of(fit, told, limits, threads=threads)
    scenes = np.unique(fit.layout.split(regression.plots.pixels)[0], return_inverse=True)[1]
    head = regression.head(names, regression.held_out(None, threads)[0], None)
    if scenes.any():
        parts = places_in_groups(scenes, np.argsort(scenes, kind="stable")) // (4 * _MOST_LEFT_OUT)
        head = replace(head, errors=regression.held_out(scenes + parts * len(fit.layout), threads)[0])
    frozen = with_taught_spectra(FrozenProcess.of(fit, regression.posterior))
    return SavedPortable(frozen, head, legend, {}, measured_answers(frozen, regression))
