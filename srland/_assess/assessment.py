"""A map's accuracies and its classes' areas, from the answers at a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import check_labels, check_whole, warn
from .._kernels.jit import Doubles
from .design import FEWEST
from .ratios import BY_CLASS, OVERALL, SOUGHT, Estimate, Outcomes, Points, estimate_ratios


@dataclass(frozen=True, eq=False)
class Assessment:
    """Each estimate has a `value`, a `standard_error`, and a 95% interval from `low` to `high`.

    Attributes:
        users_accuracy: By class, the share of what is mapped as it that really is it.
        producers_accuracy: By class, the share of what really is it that is mapped as it.
        area: By class, how many pixels really are it.
        error_matrix: [i, j] is the share of the whole that is mapped as `classes[i]` but is `classes[j]`.
        answered: The points that were used.
    """

    overall_accuracy: Estimate
    users_accuracy: dict[int, Estimate]
    producers_accuracy: dict[int, Estimate]
    area: dict[int, Estimate]
    classes: NDArray[np.int64]
    error_matrix: Doubles
    answered: int

    def __str__(self) -> str:
        value, _, low, high = self.overall_accuracy
        return f"overall accuracy {value:.3f} (95%: {low:.3f} to {high:.3f}), from {self.answered} points"


def _warn_of_thin(points: Points) -> None:
    thin = points.is_thin
    if thin.all():
        raise ValueError(
            f"no stratum has {FEWEST} answers, so nothing can be estimated; answer more points of the sample"
        )
    if thin.any():
        warn(
            f"{thin.sum()} of the {len(thin)} strata, with "
            f"{points.sizes[thin].sum() / points.sizes.sum():.1%} of the map, have under {FEWEST} answers, "
            "so the intervals allow for anything there, and the values may be off by as much; answer more "
            "points"
        )


def assess_points(
    mapped: NDArray[np.int64],
    reference: NDArray[np.int64],
    points: Points,
    total: float,
    more: Sequence[int] = (),
) -> Assessment:
    """Areas add up to `total`. `more` are classes to list though no point has them."""
    _warn_of_thin(points)
    classes = np.union1d(np.union1d(mapped, reference), np.array(more, np.int64))
    shown, found, right = (
        mapped == classes[:, None],
        reference == classes[:, None],
        (mapped == reference)[None],
    )
    never = np.zeros_like(shown)
    kinds = (
        Outcomes(shown & found, shown & ~found, shown, shown, never),
        Outcomes(shown & found, found & ~shown, shown, ~shown, found),
        Outcomes(found, ~found, ~found, found, never),
    )
    caution = SOUGHT if len(points.sizes) > shown.any(axis=1).sum() else OVERALL
    (overall,) = estimate_ratios(points, Outcomes(right, ~right, ~right, right, never[:1]), caution)
    rest = estimate_ratios(points, Outcomes(*map(np.concatenate, zip(*kinds, strict=True))), BY_CLASS)
    users, producers, shares = (
        {value: it for value, it in zip(classes.tolist(), rest[start:], strict=False) if value}
        for start in range(0, len(rest), len(classes))
    )
    area = {value: Estimate(*(total * part for part in share)) for value, share in shares.items()}
    matrix = (shown * points.weights) @ found.T / points.weights.sum()
    return Assessment(overall, users, producers, area, classes, matrix, len(mapped))


def assess_census(areas: Mapping[tuple[int, int], float], pixels: int) -> Assessment:
    """From the area of each pair of a mapped and a true class. No interval has any width."""
    classes = np.unique(list(areas))
    matrix = np.zeros((len(classes), len(classes)))
    matrix[tuple(np.searchsorted(classes, list(areas)).T)] = list(areas.values())

    def exact(values: Doubles) -> dict[int, Estimate]:
        return {
            value: Estimate(it, 0 * it, it, it)
            for value, it in zip(classes.tolist(), values.tolist(), strict=True)
        }

    with np.errstate(invalid="ignore"):
        users, producers = (exact(matrix.diagonal() / matrix.sum(axis=it)) for it in (1, 0))
    right = float(matrix.trace() / matrix.sum())
    return Assessment(
        Estimate(right, 0.0, right, right),
        users,
        producers,
        exact(matrix.sum(axis=0)),
        classes,
        matrix / matrix.sum(),
        pixels,
    )


def assess(
    mapped: ArrayLike, reference: ArrayLike, strata: ArrayLike, sizes: Mapping[int, int]
) -> Assessment:
    """Accuracy and areas from a stratified random sample, such as `draw_sample`'s. Never teach that sample.

    Args:
        mapped: The map's class at each point. It may be a later map than the one sampled. 0 is wrong.
        reference: The true class at each. 0 is no answer: it is left out, with a warning.
        strata: The stratum of each.
        sizes: The pixels in each stratum.
    """
    shown, found = check_labels("mapped's values", mapped), check_labels("reference's values", reference)
    names = np.asarray(strata)
    if not (shown.ndim == 1 and shown.shape == found.shape == names.shape):
        raise ValueError(
            f"mapped, reference and strata have shapes {shown.shape}, {found.shape} and {names.shape}, but "
            "each must have one entry for each sampled pixel; for a map, pass "
            "class_map[tuple(sample.pixels.T)]"
        )
    if not hasattr(sizes, "items"):
        raise TypeError(f"sizes is a {type(sizes).__name__} but must be a mapping from stratum to pixels")
    pixels = dict(
        zip(sizes.keys(), check_whole("sizes", [it for _, it in sizes.items()]).tolist(), strict=True)
    )
    for name in dict.fromkeys([*names.tolist(), *pixels]):
        if (count := np.count_nonzero(names == name)) > pixels.get(name, 0):
            raise ValueError(
                f"stratum {name!r} has {count} points, but sizes gives it {pixels.get(name, 'no')} pixels"
            )
    places = {name: at for at, name in enumerate(name for name in pixels if pixels[name])}
    told = found > 0
    if not told.any():
        raise ValueError("no point has an answer: reference must hold classes from 1")
    if not told.all():
        warn(
            f"{np.count_nonzero(~told)} of {len(told)} points have no answer; the others in their strata "
            "stand for them"
            + "; if 0 is a class, add 1 to every class"
            * (shown.max() == 1 or not shown.all())
        )
    stratum = np.array([places[name] for name in names[told].tolist()])
    points = Points(stratum, np.ones(len(stratum)), np.array([pixels[name] for name in places], np.float64))
    return assess_points(shown[told], found[told], points, float(points.sizes.sum()))
