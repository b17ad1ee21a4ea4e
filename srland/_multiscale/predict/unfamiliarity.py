"""How unlike every answer a pixel is, after Meyer and Pebesma's area of applicability.

A pixel's dissimilarity is its distance to the nearest answer, lessened as far as the answers of one class
explain it. Its unfamiliarity is that, over the threshold at which the answers' held-out dissimilarities end.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Answers, Pixels
from ..._learner.map_source import PixelForm
from ..features.fitted_views import NOISE, FittedViews
from ..gp.covariance import Covariance, as_panels
from .features import AsScored
from .maps import Prediction
from .scorers import Lookups, level_part, prior_sums

_EXPONENTIAL = (0.0, 1.0, 0.0)  # the decay of every view
_SAME_PLACE = 0.7  # Answers whose widest views are more alike than this are held out together.
_MOST_HELD_OUT = 128
_LEAST_THRESHOLD = 1e-3  # Any less is rounding.


class _Calibration(NamedTuple):
    covariance: Covariance
    coefficients: Doubles  # of the classes' scores, which fall to 0 far from every answer
    threshold: float


def _dissimilarity(similarities: NDArray[Any], scores: NDArray[Any]) -> NDArray[Any]:
    distance = np.maximum(1 - similarities.max(axis=-1, initial=0), 0)
    return distance * np.exp(-scores.max(axis=-1, initial=0))


@dataclass(frozen=True, eq=False)
class AnswerPoints:
    """The answers that pixels are compared with. Nothing is worked out until one is."""

    views: FittedViews  # those that travel
    weights: Doubles  # of the views, at any scale
    points: Floats
    classes: NDArray[Any] | None  # of each point, or None for measurements

    @cached_property
    def calibration(self) -> _Calibration:
        count = len(self.points)
        covariance = self._covariance(self.weights)
        similarities = self._similarities(covariance)
        targets = np.zeros((count, 1))  # Without classes, the distance alone counts.
        if self.classes is not None:
            targets = (self.classes[:, None] == np.unique(self.classes)).astype(np.float64)
        precision = np.linalg.inv(similarities + NOISE * np.eye(count))
        coefficients = precision @ targets

        # Neighbours, such as a polygon's pixels, would vouch for each other.
        is_widest = self.views.level >= self.views.level.max() - 1
        is_same_place = self._similarities(self._covariance(is_widest)) > _SAME_PLACE
        held_out = []
        for row in range(0, count, -(-count // _MOST_HELD_OUT)):
            place = is_same_place[row]
            errors = np.linalg.solve(precision[np.ix_(place, place)], coefficients[place])
            scores = targets[row] - errors[place[:row].sum()]
            held_out.append(_dissimilarity(similarities[row, ~place], scores))
        lower, upper = np.quantile(held_out, [0.25, 0.75])
        whisker = min(np.max(held_out), upper + 1.5 * (upper - lower))
        return _Calibration(covariance, coefficients, max(float(whisker), _LEAST_THRESHOLD))

    def _covariance(self, weights: NDArray[Any]) -> Covariance:
        return Covariance(self.views.with_decay(_EXPONENTIAL), weights / weights.sum(), NOISE, offset=0.0)

    def _similarities(self, covariance: Covariance) -> Doubles:
        padded = covariance.against(self.points, as_panels(self.points))
        return padded[:, : len(self.points)].astype(np.float64)


class _UnfamiliarityScorer:
    def __init__(self, answers: AnswerPoints, lookups: Lookups) -> None:
        self._answers = answers
        self._lookups = lookups
        if len(answers.points):
            covariance, coefficients, _ = answers.calibration
            levels = range(len(lookups.views))
            self._parts = [level_part(covariance, answers.points, coefficients, level) for level in levels]

    def side(self, with_variance: bool) -> int:
        return 48

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[Floats, None]:
        if not len(self._answers.points):
            return np.full(len(rows), np.nan, np.float32), None
        _, coefficients, threshold = self._answers.calibration
        n_answers, n_classes = coefficients.shape
        prior = prior_sums(np.zeros(n_classes), n_answers)
        scores, similarities = self._lookups.sums(self._parts, prior, rows, columns)
        return _dissimilarity(similarities[:, :n_answers], scores[:, :n_classes]) / threshold, None


def unfamiliar_layer(answers: AnswerPoints) -> Prediction:
    """For a pyramid that keeps its views."""
    head = AsScored(["unfamiliar"], PixelForm(np.dtype(np.float32), np.nan))
    return Prediction(head, partial(_UnfamiliarityScorer, answers), Answers.none())
