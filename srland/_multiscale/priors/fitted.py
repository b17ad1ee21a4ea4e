"""A prior as a fit keeps it."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._learner.legend import Legend
from ..features.fitted_views import FittedViews
from ..gp.posterior import Observations
from ..heads.quantities import Limits

_PREFIX = "prior/"
MOST_WEAK_BASIS = 300  # Each slows every map and query. Beyond so many, the first stand for the rest.
_SAME = 1e-4  # Any less is rounding.
_FAR = 100.0  # No view has any similarity left at this distance.


class FittedPrior(NamedTuple):
    """Its answers. An old map has none, but a layer of the pyramid."""

    kind: str  # "classifier", "predictor", "class map", "points" or "library"
    digest: str  # of what was given
    legend: Legend  # A predictor's has the names of its quantities, counted from 1.
    stored: Floats  # (answers, columns): their views before the gains, with NaN for those that they lack
    labels: NDArray[Any]  # positions among the legend's classes, or rows of values
    worth: Doubles  # of each, if the prior is right; a lone answer has 1
    has_chosen_ids: bool = False  # as `Prior` has it
    limits: Limits = Limits()  # of a predictor's values
    is_trusted: bool = False  # whether they keep that worth, whatever the real answers say

    @property
    def is_portable(self) -> bool:
        """Whether it holds real answers from other scenes, and has given the fit its description."""
        return self.kind in ("classifier", "predictor")

    @property
    def class_ids(self) -> NDArray[np.int64]:
        """Of each answer."""
        return np.array(self.legend.classes, np.int64)[self.labels]

    def renumbered(self, ids: list[int]) -> Self:
        """With one of these ids for each class."""
        classes, names, colors = self.legend
        new = dict(zip(classes, ids, strict=True))
        names = {new[label]: name for label, name in names.items()}
        return self._replace(
            legend=Legend(ids, names, {new[label]: color for label, color in colors.items()})
        )

    def travelling(self, views: FittedViews) -> Self:
        """Old answers hold in their own scenes, however little they tell of these."""
        return self._replace(stored=self.stored[:, views.travelling_columns], is_trusted=self.is_portable)

    def without(self, points: Floats, views: FittedViews) -> Self:
        """Less those at these points, so that a campaign which is run again does not count twice."""
        from scipy.spatial import KDTree  # It is slow to import.

        columns = views.columns(0)
        gaps = KDTree(points[:, columns]).query(self.points(views)[:, columns], distance_upper_bound=_SAME)[0]
        kept = np.isinf(gaps)
        return self._replace(stored=self.stored[kept], labels=self.labels[kept], worth=self.worth[kept])

    def rows(self, views: FittedViews, targets: Doubles) -> Observations:
        basis = np.arange(len(targets))[: None if self.is_portable else MOST_WEAK_BASIS]
        return Observations(self.points(views), targets, self.worth, np.zeros(targets.shape[1]), basis)

    def points(self, views: FittedViews) -> Floats:
        """In a view that it lacks, an answer lies far from all else. So only its other views tell."""
        points = np.multiply(self.stored, views.gains, order="C")
        starts = views.bounds[:-1]
        distances = _FAR * np.arange(2, len(points) + 2, dtype=np.float32)[:, None]
        points[:, starts] = np.where(np.isnan(points[:, starts]), distances, points[:, starts])
        return np.nan_to_num(points)

    def as_arrays(self) -> dict[str, NDArray[Any]]:
        classes, names, colors = self.legend
        legend = json.dumps([classes, list(names.items()), list(colors.items())])
        fields = self._asdict() | {"legend": legend}
        del fields["is_trusted"]
        return {_PREFIX + name: np.asarray(value) for name, value in fields.items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self | None:
        if f"{_PREFIX}kind" not in arrays:
            return None
        kind, digest, text, stored, labels, worth = (arrays[_PREFIX + name] for name in cls._fields[:6])
        classes, names, colors = json.loads(text.item())
        legend = Legend(classes, dict(names), {label: tuple(color) for label, color in colors})
        has_chosen_ids = bool(arrays.get(f"{_PREFIX}has_chosen_ids"))
        low, high, are_fractions = map(float, arrays.get(f"{_PREFIX}limits", Limits()))
        limits = Limits(low, high, bool(are_fractions))
        return cls(kind.item(), digest.item(), legend, stored, labels, worth, has_chosen_ids, limits)
