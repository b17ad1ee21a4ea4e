"""The views themselves as a layer, for users' own models. They take the place of a head's scores."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Floats
from ..._learner.answers import Answers, Pixels
from ..._learner.map_source import Axis, LayerName, PixelForm
from ..features.description import Description
from ..features.fitted_views import FittedViews
from ..features.pyramid import follow
from ..features.quantisation import decoded
from ..features.views import View
from .maps import Prediction
from .scorers import Lookups


def _name(view: View) -> str:
    name = f"{view.kind.name.lower()}{view.level or ''}"
    if view.kind.is_of_extra:
        name = f"{view.topic}_{name}"
    return f"{name}_with_{view.kind.partner.name.lower()}" if view.joined else name


class _Decoder:
    def __init__(self, views: FittedViews, lookups: Lookups) -> None:
        self._gains = [views.gains[views.columns(level)] for level in range(len(lookups.views))]
        self._lookups = lookups

    def side(self, with_variance: bool) -> int:
        return 128

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[Floats, None]:
        parts = []
        for level, views in enumerate(self._lookups.views):
            table, cells = views(rows, columns)
            parts.append(table[cells])
            if level < len(self._lookups.links):
                rows, columns = follow(rows, columns, np.take(*self._lookups.links[level](rows, columns)))
        return decoded(parts, self._gains), None


class AsScored(NamedTuple):
    """In place of a head, for a scorer that gives a layer's values itself."""

    layers: Sequence[LayerName]
    form: PixelForm

    def pixel_form(self, layer: LayerName) -> PixelForm:
        return self.form

    def needs_variance(self, layer: LayerName) -> bool:
        return False

    def conclude(self, layer: LayerName, scores: Floats, variance: Any, seen: NDArray[Any]) -> NDArray[Any]:
        return scores

    def at_answers(self, layer: LayerName, labels: NDArray[Any]) -> None:
        return None


def feature_layer(description: Description, travelling: FittedViews) -> Prediction:
    """Of the views that travel, scaled as a saved predictor compares them."""
    views = [view for level in description.travelling_levels() for view in level.columns.views(level.number)]
    view_names = [_name(view) for view in views for _ in range(view.width)]
    names = [f"{_name(view)}_{column}" for view in views for column in range(view.width)]
    form = PixelForm(np.dtype(np.float32), np.nan, Axis("feature", names, {"view": view_names}))
    return Prediction(AsScored(["features"], form), partial(_Decoder, travelling), Answers.none())
