"""Accuracy of a class map."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._checks import check_labels
from ._errors import failing_as
from ._scene.alignment import aligned_to
from ._scene.cf.objects import is_data_array
from ._scene.collection import about
from ._scene.layout import is_collection
from ._wording import some_names


@dataclass(frozen=True, eq=False)
class Score:
    """`confusion_matrix[i, j]` counts the pixels of true class `classes[i]` mapped as `classes[j]`."""

    overall_accuracy: float
    average_accuracy: float
    kappa: float
    per_class_accuracy: dict[int, float]
    classes: NDArray[np.int64]
    confusion_matrix: NDArray[np.int64]
    _note: str = field(default="", kw_only=True)  # on how it was measured

    @property
    def mean_iou(self) -> float:
        """The mean, over the true classes, of each one's intersection over union with the map's."""
        both = np.diag(self.confusion_matrix)
        true = self.confusion_matrix.sum(axis=1)
        return float(np.mean(both[true > 0] / (true + self.confusion_matrix.sum(axis=0) - both)[true > 0]))

    def __str__(self) -> str:
        return (
            f"overall accuracy {self.overall_accuracy:.4f}, average accuracy {self.average_accuracy:.4f}, "
            f"kappa {self.kappa:.4f}"
        ) + (self._note and f"\n{self._note}")


@dataclass(frozen=True, eq=False)
class QuantityScore:
    """Of mapped against measured values. Several quantities' squared errors and variances are pooled."""

    r2: float
    rmse: float
    bias: float  # the mean of mapped less measured
    mapped: NDArray[np.float64] = field(repr=False)  # for each measurement
    measured: NDArray[np.float64] = field(repr=False)
    _note: str = field(default="", kw_only=True, repr=False)

    def __str__(self) -> str:
        return f"R² {self.r2:.4f}, RMSE {self.rmse:.4g}, bias {self.bias:+.4g}" + (
            self._note and f"\n{self._note}"
        )


def score_values(mapped: NDArray[Any], measured: NDArray[Any]) -> QuantityScore:
    """(count,) or (count, quantities). NaN in `measured` is left out."""
    errors = (mapped - measured)[np.isfinite(measured)]
    variation = np.nansum(np.square(measured - np.nanmean(measured, axis=0)))
    r2 = 1 - np.sum(errors**2) / variation if variation else np.nan
    return QuantityScore(
        float(r2), float(np.sqrt(np.mean(errors**2))), float(errors.mean()), mapped, measured
    )


def _pairs(class_map: Any, truth: Any) -> dict[tuple[int, int], int]:
    """The annotated pixels of each true and mapped class."""
    if is_data_array(truth):  # Either may have an axis for its one band.
        class_map = aligned_to("class_map", class_map, class_map, "itself")
    mapped = check_labels("class_map's values", class_map)
    true = check_labels("truth's values", aligned_to("truth", truth, class_map, "class_map"))
    if mapped.shape != true.shape:
        hint = "; one may be transposed" if mapped.shape == true.shape[::-1] else ""
        raise ValueError(f"class_map has shape {mapped.shape} but truth has shape {true.shape}{hint}")
    mapped, true = mapped[true > 0], true[true > 0]
    classes = np.union1d(np.unique(true), np.unique(mapped))
    counts = np.bincount(np.searchsorted(classes, true) * len(classes) + np.searchsorted(classes, mapped))
    ids = classes.tolist()
    return {
        (ids[pair // len(ids)], ids[pair % len(ids)]): int(counts[pair]) for pair in np.flatnonzero(counts)
    }


@failing_as()
def score(class_map: Any, truth: Any) -> Score:
    """Compare a map with the truth wherever the truth is not 0. An unmapped pixel there counts as wrong.

    For a collection both are mappings by name, and the pixels of the scenes that have a truth are pooled.
    """
    if is_collection(class_map) != is_collection(truth):
        raise TypeError("class_map and truth must both be arrays, or both be mappings by the scenes' names")
    maps, truths = (class_map, truth) if is_collection(truth) else ({None: class_map}, {None: truth})
    if unknown := [name for name in truths if name not in maps]:
        raise ValueError(f"truth has {some_names(unknown)}, but the maps are {some_names(maps)}")
    pairs = Counter[tuple[int, int]]()
    for name, scene_truth in truths.items():
        mapped = maps[name]
        with about(name):
            pairs.update(_pairs(mapped, scene_truth))
    if not pairs:
        raise ValueError("truth is 0 everywhere, so there is nothing to score against")
    classes = np.unique(list(pairs))
    total = pairs.total()
    confusion = np.zeros((len(classes),) * 2, np.int64)
    confusion[tuple(np.searchsorted(classes, list(pairs)).T)] = list(pairs.values())
    sizes = confusion.sum(axis=1)
    per_class = {int(classes[row]): float(confusion[row, row] / sizes[row]) for row in np.flatnonzero(sizes)}
    overall = float(np.trace(confusion) / total)
    chance = float((sizes / total) @ (confusion.sum(axis=0) / total))
    kappa = 1.0 if overall == 1 else (overall - chance) / (1 - chance)
    return Score(overall, float(np.mean(list(per_class.values()))), kappa, per_class, classes, confusion)
