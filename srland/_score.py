"""Accuracy of a class map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import check_labels


@dataclass(frozen=True, eq=False)
class Score:
    """`confusion_matrix[i, j]` counts the pixels of true class `classes[i]` mapped as `classes[j]`."""

    overall_accuracy: float
    average_accuracy: float
    kappa: float
    per_class_accuracy: dict[int, float]
    classes: NDArray[np.int64]
    confusion_matrix: NDArray[np.int64]

    def __str__(self) -> str:
        return (
            f"overall accuracy {self.overall_accuracy:.4f}, average accuracy {self.average_accuracy:.4f}, "
            f"kappa {self.kappa:.4f}"
        )


def score(class_map: ArrayLike, truth: ArrayLike) -> Score:
    """Compare a map with the truth wherever the truth is not 0. An unmapped pixel there counts as wrong."""
    mapped, true = check_labels("class_map's values", class_map), check_labels("truth's values", truth)
    if mapped.shape != true.shape:
        hint = "; one may be transposed" if mapped.shape == true.shape[::-1] else ""
        raise ValueError(f"class_map has shape {mapped.shape} but truth has shape {true.shape}{hint}")
    annotated = true > 0
    if not annotated.any():
        raise ValueError("truth is 0 everywhere, so there is nothing to score against")
    mapped, true = mapped[annotated], true[annotated]
    classes = np.union1d(np.unique(true), np.unique(mapped))
    cells = np.searchsorted(classes, true) * len(classes) + np.searchsorted(classes, mapped)
    confusion = np.bincount(cells, minlength=len(classes) ** 2).reshape(len(classes), -1)
    sizes = confusion.sum(axis=1)
    per_class = {int(classes[at]): float(confusion[at, at] / sizes[at]) for at in np.flatnonzero(sizes)}
    overall = float(np.trace(confusion) / len(true))
    chance = float((sizes / len(true)) @ (confusion.sum(axis=0) / len(true)))
    kappa = 1.0 if overall == 1 else (overall - chance) / (1 - chance)
    return Score(overall, float(np.mean(list(per_class.values()))), kappa, per_class, classes, confusion)
