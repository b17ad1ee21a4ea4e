"""How well a learner predicts the answers at hand, when the ground around each is left out."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ._checks import check_choice
from ._errors import AnswerError, failing_as
from ._learner.base import Learner
from ._learner.campaign import Campaign
from ._score import Score, score

BLOCKS = 10
_CAVEAT = (
    "This is not the map's accuracy: on the benchmarks it lay a mean of 37 points below that for queries, "
    "which are the hard places, and 12 for random answers. To measure the map, use `srland sample` and "
    "`srland assess`."
)


def _blocks(centres: NDArray[np.float64], count: int) -> list[NDArray[np.intp]]:
    """So many groups of points, as equal as can be. Each cut is across the longer side."""
    if min(count, len(centres)) == 1:
        return [np.arange(len(centres))]
    count = min(count, len(centres))
    order = np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")
    halves = np.split(order, [len(order) * (count // 2) // count])
    shares = count // 2, count - count // 2
    return [
        half[block]
        for half, share in zip(halves, shares, strict=True)
        for block in _blocks(centres[half], share)
    ]


def folds_of(campaign: Campaign, by: str | None) -> tuple[NDArray[np.intp], str]:
    """The fold of each answer that names a class, and what the folds are."""
    places, labels = campaign.answers()
    areas = np.unique(campaign.areas()[labels > 0], return_inverse=True)[1]
    pixels = campaign.layout.pixels(places[labels > 0])
    scenes = campaign.layout.split(pixels[np.unique(areas, return_index=True)[1]])[0]
    if by == "scenes" or (by is None and len(set(scenes)) > 1):
        return np.unique(scenes, return_inverse=True)[1][areas], "scenes"
    centres = [
        np.bincount(areas, side) / np.bincount(areas) for side in np.divmod(pixels, campaign.layout.columns)
    ]
    folds = np.zeros(len(scenes), np.intp)
    for number, block in enumerate(_blocks(np.column_stack(centres), BLOCKS) if len(scenes) else ()):
        folds[block] = number
    return folds[areas], "blocks"


@failing_as(AnswerError)
def cross_validate(learner: Learner, *, by: Literal["blocks", "scenes"] | None = None) -> Score:
    """Score each answer by the map that the learner makes without that answer's block, or its scene.

    A polygon is never split. The learner is not changed. Answers that srland chose are the hard places, so
    the result is mostly below the map's accuracy.

    Args:
        by: What to leave out: each of ten spatial blocks, or each scene of a collection. None is scenes if
            several have answers.
    """
    if not isinstance(learner, Learner):
        raise TypeError(f"learner is {learner!r} but must be a taught learner")
    check_choice("by", by, (None, "blocks", "scenes"))
    campaign = Campaign(learner)
    folds, kind = folds_of(campaign, by)
    if (count := folds.max(initial=-1) + 1) < 2:
        where = "in two scenes" if kind == "scenes" else "at two places"
        raise ValueError(f"cross-validation needs answers {where} or more, so that one can be left out")
    places, labels = campaign.answers()
    pixels = campaign.layout.pixels(places[labels > 0])
    mapped = np.zeros(len(pixels), np.int64)
    for fold in range(count):
        without = Campaign(campaign.branch())
        without.forget(pixels[folds == fold])
        mapped[folds == fold] = without.map_source().sample("label", pixels[folds == fold])
    note = f"from {len(pixels):,} answered pixels, with each of {count} {kind} left out in turn. {_CAVEAT}"
    return replace(score(mapped, labels[labels > 0]), _note=note)
