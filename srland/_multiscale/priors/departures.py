"""Where the map departs from an old one: the old class there, and 0 wherever the two agree."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learner.answers import Answers, Pixels
from ..._learner.map_source import LayerName
from ..fit import MultiscaleFit
from ..predict.features import AsScored
from ..predict.maps import Prediction
from ..predict.scorers import Lookups


def _departures(old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
    return np.where(old == new, 0, old)


class _DepartureScorer:
    def __init__(self, of_map: Prediction, old_ids: NDArray[Any], lookups: Lookups) -> None:
        self._head = of_map.head
        self._scorer = of_map.make_scorer(lookups)
        self._old_ids = old_ids
        self._lookups = lookups
        self.side = self._scorer.side

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[NDArray[Any], None]:
        new = self._head.conclude("label", *self._scorer(rows, columns, False), np.ones(len(rows), bool))
        return _departures(self._old_ids[self._lookups.old_map(rows, columns)[:, 0]], new), None


class _AsAnswered(AsScored):
    def at_answers(self, layer: LayerName, labels: NDArray[Any]) -> Any:
        return labels


def departure_layer(fit: MultiscaleFit, of_map: Prediction) -> Prediction:
    assert fit.prior is not None and fit.pyramid.prior is not None
    form = of_map.head.pixel_form("label")
    old_ids = np.array([0, *fit.prior.legend.classes], form.dtype)
    pixels, labels, _ = of_map.answers
    at_answers = _departures(old_ids[fit.pyramid.prior.gather(pixels)[:, 0]], labels)
    scorer = partial(_DepartureScorer, of_map, old_ids)
    return Prediction(_AsAnswered(["departure"], form), scorer, Answers(pixels, at_answers))
