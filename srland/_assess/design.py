"""Strata for a map, and how many points each gets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles

Counts = NDArray[np.int64]

BINS = 256  # of the square root of a pixel's doubt, which is 1 − confidence
FEWEST = 2  # points, for a stratum to have a variance
_MOST_LEVELS = 4
_POINTS_A_LEVEL = 3
_ERROR_FLOOR = 0.15  # Even the surest pixel is taken to be wrong this share as often as the average one.
# Even a rare class gets this much of an equal share of the points.
_LEAST_SHARE, _LEAST_SHARE_WITH_CONFIDENCE = 1 / 3, 1 / 10


class Design(NamedTuple):
    """Strata are numbered from 0, by class and then by falling confidence."""

    stratum: Counts  # by class and bin
    sizes: Counts
    points: Counts


def doubt_bins(confidence: NDArray[np.floating]) -> NDArray[np.intp]:
    return np.minimum(np.sqrt(1 - confidence) * BINS, BINS - 1).astype(np.intp)


def share_out(total: int, weights: Doubles, least: Counts, most: Counts) -> Counts:
    """Whole numbers within their bounds, that add up to `total` and are otherwise in proportion."""
    low, high = 0.0, float((most / weights).max())
    for _ in range(100):
        middle = (low + high) / 2
        if np.clip(middle * weights, least, most).sum() < total:
            low = middle
        else:
            high = middle
    exact = np.clip(low * weights, least, most)
    counts = np.floor(exact).astype(np.int64)
    order = np.argsort(np.where(counts < most, counts - exact, 1), kind="stable")
    counts[order[: total - counts.sum()]] += 1
    return counts


def _levels(counts: Counts, needs: Doubles, points: int) -> Counts:
    """One class's bins in runs of about equal need, each with pixels enough."""
    wanted = int(np.clip(points // _POINTS_A_LEVEL, 1, _MOST_LEVELS))
    while True:
        level = ((np.cumsum(needs) - needs / 2) / needs.sum() * wanted).astype(np.int64)
        level = np.searchsorted(np.unique(level[counts > 0]), level).clip(max=len(set(level[counts > 0])) - 1)
        if wanted == 1 or np.bincount(level, counts).min() >= FEWEST:
            return level
        wanted -= 1


def plan_sample(counts: Counts, n: int) -> Design:
    """From the pixels of each class in each bin of doubt, or in one bin if there is no confidence.

    A pixel's need for points is the deviation of its being wrong, which is Neyman's allocation.
    """
    totals = counts.sum(axis=1)
    least = np.minimum(totals, FEWEST)
    if n < least.sum():
        raise ValueError(
            f"{n} points are too few for the map's {len(totals)} classes, which need {FEWEST} each; "
            f"ask for at least {least.sum()}, or merge classes"
        )
    if n > totals.sum():
        raise ValueError(f"asked for {n} points but the map has only {totals.sum()} pixels that can be drawn")
    needs = counts.astype(np.float64)
    has_confidence = counts.shape[1] > 1
    least_share = _LEAST_SHARE_WITH_CONFIDENCE if has_confidence else _LEAST_SHARE
    least = np.minimum(totals, max(FEWEST, int(least_share * n / len(totals))))
    if has_confidence:
        doubt = np.minimum(((np.arange(BINS) + 0.5) / BINS) ** 2, 0.5)
        doubt = np.minimum(doubt + _ERROR_FLOOR * np.average(doubt, weights=counts.sum(axis=0)), 0.5)
        needs *= np.sqrt(doubt * (1 - doubt))
    budgets = share_out(n, needs.sum(axis=1), least, totals)
    strata = []
    sizes: list[int] = []
    points: list[int] = []
    for class_counts, need, budget in zip(counts, needs, budgets, strict=True):
        level = _levels(class_counts, need, budget)
        size = np.bincount(level, class_counts).astype(np.int64)
        strata.append(level + len(sizes))
        sizes.extend(size)
        level_needs = np.bincount(level, need).astype(float)
        points.extend(share_out(budget, level_needs, np.minimum(size, FEWEST), size))
    return Design(np.array(strata), np.array(sizes), np.array(points))
