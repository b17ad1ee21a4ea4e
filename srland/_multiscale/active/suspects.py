"""Answers that the other answers contradict."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._learner.answers import Answers
from ..._runtime.threads import Threads
from ..._stages.arrays import places_in_groups
from ..fit import MultiscaleFit
from ..gp.posterior import hold_out
from ..heads.regression import gather_evidence, learnt_covariance
from ..predict.mapping import sharpness

_MOST_AT_ONCE = 2048  # sampled pixels, so a clump of over about 40,000 pixels is left out in parts
_LEAST_FOR_CLUMP = 1.0  # Nothing near a clump is left to vouch for it, so mild doubt is usual.


class Suspect(NamedTuple):
    """An answer that the others contradict. `doubt` is the logarithm of the odds against it."""

    row: int
    col: int
    label: int
    suggestion: int
    doubt: float


class SceneSuspect(NamedTuple):
    """The same in a collection, after the position of its scene."""

    scene: int
    row: int
    col: int
    label: int
    suggestion: int
    doubt: float


def find_suspects(fit: MultiscaleFit, told: Answers, threads: Threads) -> list[Any]:
    """Each clump is left out whole, and its doubt is the mean of its sampled pixels'."""
    # Joined to a polygon that is merely near it, a mislabelled one would go unseen.
    apart = replace(fit, views=fit.views._replace(joins_fragments=False))
    clumps, sampled, evidence = gather_evidence(apart, told)
    (classes, codes), clump = told.encoded(), clumps.number[sampled]
    part = places_in_groups(clump, np.lexsort((told.pixels[sampled], clump))) // _MOST_AT_ONCE
    group = np.unique(clump + part * len(told.pixels), return_inverse=True)[1]
    mean, variance = hold_out(learnt_covariance(fit, told), evidence, group, threads)

    odds = mean * sharpness(len(classes), variance)[:, None]
    margin = odds.max(axis=1) - odds[np.arange(len(odds)), codes[sampled]]
    doubt = (np.bincount(clump, margin) / np.bincount(clump))[clumps.number]
    # A clump that is most of its class is unlike the other answers for that reason alone.
    worth, lone = evidence.worth, clumps.size == 1
    share = np.bincount(clump, worth)[clumps.number] / np.bincount(codes[sampled], worth)[codes]
    doubt *= np.where(lone, 1, np.sqrt(np.maximum(1 - share, 0)))
    verdicts = np.zeros((clump.max() + 1, len(classes)))
    np.add.at(verdicts, clump, mean)
    likeliest = verdicts.argmax(axis=1)[clumps.number]
    likeliest[sampled] = mean.argmax(axis=1)
    own = np.zeros(len(codes))
    own[sampled] = margin
    order = np.lexsort((-own, clumps.number, -doubt))
    order = order[((likeliest != codes) & (lone | (doubt > _LEAST_FOR_CLUMP)))[order]]
    found = (*fit.layout.places(told.pixels).T, told.labels, classes[likeliest], doubt)
    kind = SceneSuspect if fit.layout.is_collection else Suspect
    return list(map(kind, *(values[order].tolist() for values in found)))
