"""From a fit and its answers to a classifier, and how well that does on unseen scenes."""

from dataclasses import replace

import numpy as np

from ..._learner.answers import Answers
from ..._learner.legend import Legend
from ..._runtime.threads import Threads
from ..fit import MultiscaleFit
from ..gp.posterior import hold_out
from ..heads.classes import ClassHead
from ..inference import learnt_covariance, observe, posterior_of
from .classifier_file import LeftOut, SavedClassifier
from .predictor import Predictor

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


def export_classifier(fit: MultiscaleFit, told: Answers, legend: Legend, threads: Threads) -> SavedClassifier:
    """With only the views that serve in new scenes, whose weights are learnt again."""
    assert fit.description is not None
    unseen = replace(fit, views=fit.views.travelling(), cache={})
    covariance, basis, prior_mean, coefficients, _ = posterior_of(unseen, told, ClassHead.of, threads=threads)
    predictor = Predictor(fit.description, covariance, basis, prior_mean, coefficients)
    head = ClassHead.of(told).for_new_scenes()
    return SavedClassifier(predictor, head, legend, _leave_scenes_out(unseen, told, threads))
