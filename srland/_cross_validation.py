"""How well a learner predicts the answers at hand, when the ground around each is left out."""

from dataclasses import replace
from typing import Literal, overload

import numpy as np
from numpy.typing import NDArray

from ._checks import check_choice
from ._errors import AnswerError, failing_as
from ._learner.base import Learner
from ._learner.campaign import Campaign
from ._learner.class_learner import ClassLearner
from ._multiscale.regressor import MultiscaleRegressor
from ._scene.layout import by_position
from ._score import QuantityScore, Score, score, score_values

Folds = Literal["blocks", "scenes"] | None
BLOCKS = 10
_CAVEAT = (
    "This is not the map's accuracy: on the benchmarks it lay a mean of 37 points below that for queries, "
    "which are the hard places, and 12 for random answers. To measure the map, use `srland sample` and "
    "`srland assess`."
)
_QUANTITY_CAVEAT = (
    "This is not the map's accuracy, since queries are not a random sample. To measure the map, use "
    "`srland sample` and `srland assess`."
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
    """The fold of each answer that tells something, and what the folds are."""
    pixels = campaign.told().pixels
    areas = campaign.told().components(campaign.layout.columns, by_area=True)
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


@overload
def cross_validate(learner: ClassLearner, *, by: Folds = None) -> Score: ...
@overload
def cross_validate(learner: MultiscaleRegressor, *, by: Folds = None) -> QuantityScore: ...
@failing_as(AnswerError)
def cross_validate(learner: Learner, *, by: Folds = None) -> Score | QuantityScore:
    """Score each answer by the map that the learner makes without that answer's block, or its scene.

    A polygon is never split. The learner is not changed. Answers that srland chose are the hard places, so
    the result is mostly below the map's accuracy.

    Args:
        by: What to leave out: each of ten spatial blocks, or each scene of a collection. None is scenes if
            several have answers.
    """
    if not isinstance(learner, Learner):
        raise TypeError(f"learner is {learner!r} but must be a taught learner")
    with failing_as():
        check_choice("by", by, (None, "blocks", "scenes"))
    campaign = Campaign(learner)
    folds, kind = folds_of(campaign, by)
    if (count := folds.max(initial=-1) + 1) < 2:
        where = "in two scenes" if kind == "scenes" else "at two places"
        raise ValueError(f"cross-validation needs answers {where} or more, so that one can be left out")
    told = campaign.told()
    for column, values in enumerate(told.rows().T if told.are_measured else ()):
        if len(set(folds[np.isfinite(values)])) == 1:
            name = campaign.names().get(column + 1, f"quantity {column} (counted from 0)")
            raise ValueError(f"{name} is measured in only one of the {count} {kind}, but needs two or more")
    mapped = np.zeros_like(told.labels)
    for fold in range(count):
        without = Campaign(campaign.branch())
        without.forget(told.pixels[folds == fold])
        mapped[folds == fold] = without.map_source().sample(campaign.layers[0], told.pixels[folds == fold])
    how = f"with each of {count} {kind} left out in turn."
    if not told.are_measured:
        return replace(
            score(mapped, told.labels), _note=f"from {len(mapped):,} answered pixels, {how} {_CAVEAT}"
        )
    plots = [rows for _, rows in by_position(told.area_numbers())]
    result = score_values(
        np.array([mapped[rows].mean(axis=0) for rows in plots]), told.labels[[rows[0] for rows in plots]]
    )
    return replace(result, _note=f"from {len(plots):,} measurements, {how} {_QUANTITY_CAVEAT}")
