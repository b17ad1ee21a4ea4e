"""A map's accuracies and its classes' areas, from the answers at a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import check_labels, check_whole, warn
from .._errors import failing_as
from .._kernels.jit import Doubles
from .design import FEWEST, Counts
from .ratios import BY_CLASS, OVERALL, OVERALL_WITH_CONFIDENCE, Estimate, Outcomes, Points, estimate_ratios


@dataclass(frozen=True, eq=False)
class Assessment:
    """Each estimate has a `value`, a `standard_error`, and a 95% interval from `low` to `high`.

    Attributes:
        users_accuracy: By class, the share of the area mapped as that class that truly is that class.
        producers_accuracy: By class, the share of its true area that is mapped as that class.
        area: By class, its true area, in pixels.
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


def _warn_of_undersampling(points: Points) -> None:
    is_short = points.is_undersampled
    if is_short.all():
        raise ValueError(
            f"no stratum has {FEWEST} answers, so nothing can be estimated; answer more points of the sample"
        )
    if is_short.any():
        share = points.sizes[is_short].sum() / points.sizes.sum()
        warn(
            f"{is_short.sum()} of the {len(is_short)} strata, with {share:.1%} of the map, have under "
            f"{FEWEST} answers, so the intervals allow for anything there, and the values may be off by as "
            "much; answer more points"
        )


def _by_class(classes: Counts, estimates: list[Estimate]) -> dict[int, Estimate]:
    """Without 0, which is no class."""
    return {value: estimate for value, estimate in zip(classes.tolist(), estimates, strict=True) if value}


def assess_points(
    mapped: Counts, reference: Counts, points: Points, total: float, more: Sequence[int] = ()
) -> Assessment:
    """Areas add up to `total`. `more` are classes to list though no point has them."""
    _warn_of_undersampling(points)
    classes = np.union1d(np.union1d(mapped, reference), np.array(more, np.int64))
    is_mapped = mapped == classes[:, None]
    is_true = reference == classes[:, None]
    is_right = (mapped == reference)[None]
    never = np.zeros_like(is_mapped)
    is_split_by_confidence = len(points.sizes) > is_mapped.any(axis=1).sum()
    prior = OVERALL_WITH_CONFIDENCE if is_split_by_confidence else OVERALL
    (overall,) = estimate_ratios(points, Outcomes(is_right, ~is_right, ~is_right, is_right, never[:1]), prior)
    kinds = (  # user's accuracy, producer's accuracy and share of the area, estimated in one pass
        Outcomes(is_mapped & is_true, is_mapped & ~is_true, is_mapped, is_mapped, never),
        Outcomes(is_mapped & is_true, is_true & ~is_mapped, is_mapped, ~is_mapped, is_true),
        Outcomes(is_true, ~is_true, ~is_true, is_true, never),
    )
    estimates = estimate_ratios(points, Outcomes(*np.concatenate(kinds, axis=1)), BY_CLASS)
    count = len(classes)
    users, producers, shares = (_by_class(classes, estimates[kind * count :][:count]) for kind in range(3))
    area = {value: Estimate(*(total * part for part in share)) for value, share in shares.items()}
    matrix = (is_mapped * points.weights) @ is_true.T / points.weights.sum()
    return Assessment(overall, users, producers, area, classes, matrix, len(mapped))


def assess_census(areas: Mapping[tuple[int, int], float], pixels: int) -> Assessment:
    """From the area of each pair of a mapped and a true class. No interval has any width."""
    classes = np.unique(list(areas))
    matrix = np.zeros((len(classes), len(classes)))
    matrix[tuple(np.searchsorted(classes, list(areas)).T)] = list(areas.values())

    def exact(values: Doubles) -> dict[int, Estimate]:
        estimates = [Estimate(value, 0 * value, value, value) for value in values.tolist()]
        return dict(zip(classes.tolist(), estimates, strict=True))

    with np.errstate(invalid="ignore"):
        users = exact(matrix.diagonal() / matrix.sum(axis=1))
        producers = exact(matrix.diagonal() / matrix.sum(axis=0))
    right = float(matrix.trace() / matrix.sum())
    overall = Estimate(right, 0.0, right, right)
    area = exact(matrix.sum(axis=0))
    return Assessment(overall, users, producers, area, classes, matrix / matrix.sum(), pixels)


@failing_as()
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
    mapped = check_labels("mapped's values", mapped)
    reference = check_labels("reference's values", reference)
    strata = np.asarray(strata)
    if not (mapped.ndim == 1 and mapped.shape == reference.shape == strata.shape):
        raise ValueError(
            f"mapped, reference and strata have shapes {mapped.shape}, {reference.shape} and {strata.shape}, "
            "but each must have one entry for each sampled pixel; for a map, pass "
            "class_map[tuple(sample.pixels.T)]"
        )
    if not hasattr(sizes, "items"):
        raise TypeError(f"sizes is a {type(sizes).__name__} but must be a mapping from stratum to pixels")
    whole_sizes = check_whole("sizes", [size for _, size in sizes.items()])
    pixels = dict(zip(sizes.keys(), whole_sizes.tolist(), strict=True))
    for name in dict.fromkeys([*strata.tolist(), *pixels]):
        count = np.count_nonzero(strata == name)
        if count > pixels.get(name, 0):
            raise ValueError(
                f"stratum {name!r} has {count} points, but sizes gives it {pixels.get(name, 'no')} pixels"
            )
    is_answered = reference > 0
    if not is_answered.any():
        raise ValueError("no point has an answer: reference must hold classes from 1")
    if not is_answered.all():
        hint = "; if 0 is a class, add 1 to every class" if mapped.max() == 1 or not mapped.all() else ""
        warn(
            f"{np.count_nonzero(~is_answered)} of {len(is_answered)} points have no answer; the others in "
            f"their strata stand for them{hint}"
        )
    numbers = {name: number for number, name in enumerate(filter(pixels.get, pixels))}
    stratum = np.array([numbers[name] for name in strata[is_answered].tolist()])
    points = Points(stratum, np.ones(len(stratum)), np.array([pixels[name] for name in numbers], np.float64))
    return assess_points(mapped[is_answered], reference[is_answered], points, float(points.sizes.sum()))
