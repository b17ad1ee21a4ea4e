"""Answers whose class, or value, the other answers contradict."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.jit import Doubles
from ..._learner.answers import Answers
from ..._runtime.threads import Threads
from ..._stages.arrays import places_in_groups
from ..fit import MultiscaleFit
from ..heads.classes import ClassHead
from ..inference import head_of, held_out, observe
from ..regression import Regression

_MOST_AT_ONCE = 2048  # sampled pixels, so a region of over about 40,000 pixels is left out in parts
_LEAST_FOR_REGION = 1.0  # Nothing near a region is left to vouch for it, so mild doubt is usual.
_LEAST_DEVIATIONS = 4.5


class Suspect(NamedTuple):
    """An answer that the others contradict. For a class, `doubt` is the logarithm of the odds against it.

    For a quantity it is the distance in deviations, and `label` is the measured value, or a tuple of them.
    """

    row: int
    col: int
    label: Any
    suggestion: Any
    doubt: float


class SceneSuspect(NamedTuple):
    """The same in a collection, after the position of its scene."""

    scene: int
    row: int
    col: int
    label: Any
    suggestion: Any
    doubt: float


def find_suspects(fit: MultiscaleFit, told: Answers, threads: Threads) -> list[Any]:
    """Each region is left out whole, and its doubt is the mean of its sampled pixels'."""
    if not len(told.pixels):
        return []
    head = head_of(fit, told, ClassHead.of)
    classes = head.classes
    codes = np.searchsorted(classes, told.labels)
    # Joined to a polygon that is merely near it, a mislabelled one would go unseen.
    unjoined = replace(fit, views=fit.views._replace(joins_fragments=False))
    regions, sampled, observed = observe(unjoined, told, head.targets)
    region = regions.number[sampled]
    part = places_in_groups(region, np.lexsort((told.pixels[sampled], region))) // _MOST_AT_ONCE
    group = np.unique(region + part * len(told.pixels), return_inverse=True)[1]
    scores, variance = held_out(fit, told, ClassHead.of, observed, group, threads)

    logits = scores * head.sharpness(variance)[:, None]
    margin = np.zeros(len(codes))
    margin[sampled] = logits.max(axis=1) - logits[np.arange(len(logits)), codes[sampled]]
    doubt = (np.bincount(region, margin[sampled]) / np.bincount(region))[regions.number]
    # A region that is most of its class is unlike the other answers for that reason alone.
    worth = observed.precision
    share = np.bincount(region, worth)[regions.number] / np.bincount(codes[sampled], worth)[codes]
    is_lone = regions.size == 1
    doubt *= np.where(is_lone, 1, np.sqrt(np.maximum(1 - share, 0)))

    region_scores = np.zeros((region.max() + 1, len(classes)))
    np.add.at(region_scores, region, scores)
    likeliest = region_scores.argmax(axis=1)[regions.number]
    likeliest[sampled] = scores.argmax(axis=1)
    is_suspect = (likeliest != codes) & (is_lone | (doubt > _LEAST_FOR_REGION))
    order = np.lexsort((-margin, regions.number, -doubt))
    order = order[is_suspect[order]]
    fields = (*fit.layout.places(told.pixels).T, told.labels, classes[likeliest], doubt)
    kind = SceneSuspect if fit.layout.is_collection else Suspect
    return list(map(kind, *(values[order].tolist() for values in fields)))


def _trimmed_size(sizes: Doubles) -> Doubles:
    """The root mean square of each column, with its largest few cut down."""
    return np.sqrt(
        np.nanmean(np.minimum(sizes, np.nanquantile(sizes, 0.95, axis=0, method="lower")) ** 2, axis=0)
    )


def find_odd_plots(
    fit: MultiscaleFit, regression: Regression, names: list[str] | None, threads: Threads
) -> list[Any]:
    """A value that would fit with its decimal point moved counts as half as far again."""
    errors, deviations = regression.held_out(None, threads)
    pixels, values, _ = regression.plots
    others = np.nan_to_num(regression.standardisation.targets(values) - errors)
    sizes = np.abs(errors / deviations)
    # The median is safe from a few slips, but too small where most of the ground is 0.
    usual = np.maximum(1.48 * np.nanmedian(sizes, axis=0), _trimmed_size(sizes)).clip(min=1e-6) * deviations
    moved = [
        np.abs(regression.standardisation.targets(values * factor) - others)
        for factor in (0.01, 0.1, 10, 100)
    ]
    is_slip = (np.min(moved, axis=0) < np.abs(errors) / 3) & (values != 0)
    doubt = np.nanmax(np.abs(errors) / usual * np.where(is_slip, 1.5, 1), axis=1)
    doubt[pixels < 0] = 0  # They are a prior's.
    order = np.argsort(-doubt, kind="stable")[: np.count_nonzero(doubt > _LEAST_DEVIATIONS)]
    suggestions = regression.head(names, errors, deviations).conclude("value", others[order], None)
    said = [values[order, 0] if names is None else values[order], suggestions]
    labels = [array.tolist() if names is None else list(map(tuple, array.tolist())) for array in said]
    kind = SceneSuspect if fit.layout.is_collection else Suspect
    return list(map(kind, *fit.layout.places(pixels[order]).T.tolist(), *labels, doubt[order].tolist()))
