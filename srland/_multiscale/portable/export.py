"""From a fit and its answers to a classifier's scorer, and how well that does on unseen scenes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._learner.answers import Answers
from ..._runtime.threads import Threads
from ..features.description import Description
from ..fit import MultiscaleFit
from ..gp.posterior import hold_out
from ..heads.regression import class_posterior, gather_evidence, learnt_covariance
from ..predict.mapping import CLASSES_POWER
from ..predict.scoring import Scorer

SHARPNESS = 2.5  # for the least calibration error on unseen scenes
_MOST_LEFT_OUT = 512  # of one scene's answers


class LeftOut(NamedTuple):
    """A scene's answers, and the share of them that the other scenes' answers get right."""

    answers: int
    accuracy: float


def _leave_scenes_out(fit: MultiscaleFit, told: Answers, threads: Threads) -> dict[str, LeftOut]:
    """By name, if two scenes or more have answers. A polygon's pixels count for what they are worth."""
    positions = fit.layout.split(told.pixels)[0]
    scenes, groups, counts = np.unique(positions, return_inverse=True, return_counts=True)
    if len(scenes) < 2:
        return {}
    _, sampled, evidence = gather_evidence(fit, told, (groups, _MOST_LEFT_OUT))
    mean = hold_out(learnt_covariance(fit, told), evidence, groups[sampled], threads)[0]
    is_right = mean.argmax(axis=1) == evidence.targets.argmax(axis=1)
    shares = np.bincount(groups[sampled], is_right * evidence.worth) / np.bincount(
        groups[sampled], evidence.worth
    )
    found = zip(scenes.tolist(), counts.tolist(), shares.tolist(), strict=True)
    return dict(sorted((fit.layout.names[at], LeftOut(count, share)) for at, count, share in found))


def distil(
    description: Description, fit: MultiscaleFit, told: Answers, threads: Threads
) -> tuple[Scorer, dict[str, LeftOut]]:
    """Field is left out, and the other views' weights are learnt again."""
    fit = replace(fit, views=fit.views.travelling(), cache={})
    (covariance, basis, level, coefficients, _), classes = (
        class_posterior(fit, told, threads=threads),
        told.encoded()[0],
    )
    sharpness = SHARPNESS * len(classes) ** CLASSES_POWER
    return Scorer(description, covariance, basis, level, coefficients, sharpness, classes), _leave_scenes_out(
        fit, told, threads
    )
