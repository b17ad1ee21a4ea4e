"""The head for classes: a target for each, which is 1 where an answer names it and 0 elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._kernels.prediction import argmax_rows, softmax_rows
from ..._learner.answers import Answers
from ..._learner.map_source import Axis, LayerName, PixelForm
from ..._stages.arrays import as_rows

DOUBT_DECAY = 2.0  # for each deviation between the two best scores
# One set for all scenes, chosen for the least calibration error.
SHARPNESS = 2.65
SHARPNESS_UNSEEN = 2.5
CLASSES_POWER = 0.4  # A softmax over more classes gives more away to the unlikely ones, so it is sharper.
LEAST_VARIANCE = 0.3


@dataclass(frozen=True, eq=False)
class ClassHead:
    layers: ClassVar[Sequence[LayerName]] = ("label", "confidence", "probability")

    classes: NDArray[np.integer]  # sorted, in the dtype of the map
    fixed_sharpness: float | None = None  # for new scenes, of which the variance tells little

    @classmethod
    def of(cls, answers: Answers) -> Self:
        return cls(answers.encoded()[0])

    def for_new_scenes(self) -> Self:
        return replace(self, fixed_sharpness=SHARPNESS_UNSEEN * len(self.classes) ** CLASSES_POWER)

    def sharpness(self, variance: Any) -> Any:
        """What makes logits of the scores, given their variance with the noise."""
        if self.fixed_sharpness is not None:
            return self.fixed_sharpness
        return SHARPNESS * len(self.classes) ** CLASSES_POWER / np.sqrt(variance + LEAST_VARIANCE)

    def targets(self, labels: NDArray[Any]) -> Doubles:
        return (labels[:, None] == self.classes).astype(np.float64)

    def doubt(self, scores: Floats, variance: Floats) -> Floats:
        """Between the two likeliest classes."""
        if len(self.classes) == 1:
            return np.ones(len(scores), np.float32)
        ranked = np.partition(scores, -2, axis=1)
        margin = (ranked[:, -1] - ranked[:, -2]) / np.sqrt(variance)
        return np.exp(-np.minimum(DOUBT_DECAY * margin, 25))

    def pixel_form(self, layer: LayerName) -> PixelForm:
        if layer == "label":
            return PixelForm(self.classes.dtype)
        axis = Axis("class", self.classes.tolist()) if layer == "probability" else None
        return PixelForm(np.dtype(np.float32), axis=axis)

    def needs_variance(self, layer: LayerName) -> bool:
        return layer != "label" and self.fixed_sharpness is None

    def conclude(self, layer: LayerName, scores: Floats, variance: Any, seen: NDArray[Any]) -> NDArray[Any]:
        """A pixel of which less was seen gets flatter probabilities."""
        n_classes = len(self.classes)
        best = np.empty(len(scores), np.int64)
        argmax_rows(scores, n_classes, best)
        if layer == "label":
            return self.classes[best]
        share_seen = seen if seen.dtype == bool else seen / np.float32(255)
        factors = (self.sharpness(variance) * share_seen).astype(np.float32)
        largest = np.empty(len(scores), np.float32)
        softmax_rows(scores, best, factors, as_rows(np.ones((1, n_classes)))[0], largest)
        return scores[:, :n_classes] if layer == "probability" else largest

    def at_answers(self, layer: LayerName, labels: NDArray[Any]) -> NDArray[Any]:
        """Every answer keeps its label."""
        if layer == "probability":
            return self.targets(labels)
        return labels if layer == "label" else np.ones(len(labels))
