"""The views as a fit keeps them: each one's scale, its kernel, and the prior on its weight."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Flags, Floats, Offsets
from .auxiliary.extras import SampledExtra
from .columns import Columns
from .views import WIDE_WEIGHT, Kind, View

KNEE_DEVIATIONS = 2.0  # A knee that is not fixed is so many of its column's deviations.
NOISE = 0.04  # as expected before any answer
JOINT_SHARE = 0.8  # the weight of a view that is joined to another, beside the plain one's
MOST_EXTRA = 0.6  # expected of all the extras' views together
# The deviations of the prior on the logarithms.
OWN_SPREAD = 1.3  # of each weight
SHARED_SPREAD = 0.7  # shared by like views
EXTRA_SPREAD = 1.0  # shared by the views of one extra, which may tell all or nothing
NOISE_SPREAD = 2.0
LEVEL_CORRELATION = 0.6  # of the shared part, between adjacent levels
TRUST = 0.75  # Queries are the hard cases, not a fair sample, so the weights go only this far to fit them.
# One pixel of a region shows little of its spread, and its pixels at an edge are mixed with other ground.
REGION_TRUST = 0.1
REGION_NOISE = 0.3
# While each class has been seen in only one field, the likelihood gives the wide views nearly all the
# weight. Then nothing would carry an answer to a field, or an island, that has none.
MOST_WIDE = 0.85
MOST_WIDE_UNSEEN = 0.6  # New scenes have other surroundings.
LEAST_WEIGHT = 0.02  # in a large fit: see `pruned`
_FLAT_REACH = 1000.0  # In a view that reaches so far, all pixels are alike.

# Decays for quantities, with three times the reach: nearly Matérn 3/2, and well on the way to Matérn 1/2.
SMOOTH = (0.63, 2 / 3, 0.0)
ROUGH = (0.4, 2 / 3, 0.0)
SMOOTH_WHITENING = {0: 0.5, 2: 0.3}  # more of it, for Spectrum and Patch

_SAVED_AS = {
    "finds_regions": "finds_clumps",
    "joins_fragments": "joins_crumbs",
    "region_trust": "clump_trust",
    "region_noise": "clump_noise",
}


class FittedViews(NamedTuple):
    """A saved model holds all this, so that it means the same whatever the table of views becomes."""

    # For each view: see `ViewSpec`.
    level: Offsets  # rising
    bounds: Offsets  # View v is the columns from bounds[v] to bounds[v + 1] of a pixel's point.
    decay: Floats  # (views, 3)
    is_wide: Flags
    start: Doubles  # the weights and then the noise, as expected: see `expected`
    patience: Doubles
    topic: NDArray[np.str_]
    unseen_reach: Doubles
    precision: Doubles  # of the normal prior on the logarithms of `start`
    gains: Floats  # for each column, as it is decoded
    trust: float = TRUST
    most_wide: float = MOST_WIDE
    finds_regions: bool = True  # If not, every answer counts as a lone one.
    joins_fragments: bool = True  # See `regions`.
    region_trust: float = REGION_TRUST  # `trust`, and the least noise, if all answers are in large regions
    region_noise: float = REGION_NOISE
    least_weight: float = 0.0  # see `pruned`

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], prefix: str = "") -> Self:
        saved = [arrays[prefix + _SAVED_AS.get(name, name)] for name in cls._fields]
        return cls._make(array if array.ndim else array.item() for array in saved)

    def as_arrays(self, prefix: str = "") -> dict[str, NDArray[Any]]:
        names = (prefix + _SAVED_AS.get(name, name) for name in self._fields)
        return dict(zip(names, map(np.asarray, self), strict=True))

    def columns(self, level: int) -> slice:
        first, last = np.searchsorted(self.level, [level, level + 1])
        return slice(int(self.bounds[first]), int(self.bounds[last]))

    @property
    def travelling_columns(self) -> Flags:
        return np.repeat(self.unseen_reach > 0, np.diff(self.bounds))

    def expected(self, n_answers: int) -> Doubles:
        """`start`, with each weight cut to the share n_answers / (n_answers + patience)."""
        weights = self.start[:-1] * (1 - self.patience / np.maximum(self.patience + n_answers, 1))
        return np.append(weights / weights.sum(), self.start[-1])

    def pruned(self, weights: Doubles) -> Doubles:
        """With 0 for the scene's own views that are slow to map and count for almost nothing."""
        is_slow = np.isin(self.topic, ("texture", "context")) & (self.level <= 1)
        is_slow[(weights * self.is_wide).argmax()] = False  # A trip goes by the wide views.
        kept = np.where(is_slow & (weights < self.least_weight), 0, weights)
        return kept * (weights.sum() / kept.sum())

    def smooth(self) -> Self:
        """As they serve for a quantity, which changes gradually and may show in a faint component."""
        gains = self.gains.copy()
        for view, power in SMOOTH_WHITENING.items():
            own = gains[
                self.bounds[view] : self.bounds[view + 1]
            ]  # Each is about twice its column's deviation.
            if own.any():
                whitened = own * np.maximum(own, own.max() / 100) ** -power
                own[:] = whitened * (np.linalg.norm(own) / np.linalg.norm(whitened))
        return self._replace(gains=gains).with_decay(SMOOTH)

    def with_decay(self, decay: tuple[float, float, float]) -> Self:
        """But for Field's, which is Gaussian."""
        return self._replace(decay=np.where(self.decay[:, 2:], self.decay, np.array(decay, np.float32)))

    def travelling(self) -> Self:
        """Those that serve in new scenes, and as they serve there."""
        kept = self.unseen_reach > 0
        with_noise = np.append(kept, True)
        widths = np.diff(self.bounds)
        is_wide = self.is_wide[kept]
        start = self.start[with_noise]
        if is_wide.any():  # In a model of version 1, only Field is.
            start[:-1][is_wide] *= self.start[:-1][self.is_wide].sum() / start[:-1][is_wide].sum()
        reach = np.repeat(self.unseen_reach[kept], widths[kept]).astype(np.float32)
        return self._replace(
            level=self.level[kept],
            bounds=np.cumsum([0, *widths[kept]], dtype=np.int64),
            decay=self.decay[kept],
            is_wide=is_wide,
            start=start,
            patience=self.patience[kept],
            topic=self.topic[kept],
            unseen_reach=np.ones(kept.sum()),
            precision=np.linalg.inv(np.linalg.inv(self.precision)[np.ix_(with_noise, with_noise)]),
            gains=self.gains[self.travelling_columns] / reach,
            most_wide=MOST_WIDE_UNSEEN,
        )


def fit_knees(
    views: Sequence[View], components: Floats, shapes: Floats, extras: Mapping[str, SampledExtra]
) -> Floats:
    """For each column of one level's views, from samples of its cells' components and shapes."""
    kinds = [view.kind for view in views]
    knees: list[Doubles] = []
    for view in views:
        knee = view.kind.spec.knee
        if view.joined:
            knees.append(np.resize(knees[kinds.index(view.kind.partner)], view.joined))
        if view.kind.is_of_extra:
            knees.append(extras[view.topic].knees(view))
        elif isinstance(knee, float):
            knees.append(np.full(view.width, knee))
        else:
            sample = shapes if knee == "shapes" else components
            size = np.sqrt(np.square(sample, dtype=np.float64).mean(axis=0))
            knees.append(KNEE_DEVIATIONS * np.maximum(size, 1e-3 * size.max() + 1e-4))
    return np.concatenate(knees, dtype=np.float32)


def _gains(kind: Kind, deviation: Doubles) -> Doubles:
    """A factor for each column that partly whitens the view, and gives it a total variance of 1."""
    if kind.spec.whitening is None:  # Any difference in a hash leaves no similarity.
        return np.full(len(deviation), 1e3)
    if deviation.max() <= 2e-3:  # Any less is the rounding of a constant view.
        return np.zeros(len(deviation))
    partly = np.maximum(deviation, 1e-3 * deviation.max()) ** -kind.spec.whitening
    return partly / np.linalg.norm(deviation * partly)


def _expected_weights(views: list[View]) -> Doubles:
    stated = [view.kind.spec.weight for view in views]
    weights = np.array([weight or WIDE_WEIGHT / stated.count(None) for weight in stated])
    weights[[view.joined > 0 for view in views]] *= JOINT_SHARE
    is_extra = np.array([view.kind.is_of_extra for view in views])
    of_extras = weights[is_extra].sum()
    weights[is_extra] *= MOST_EXTRA / max(of_extras, MOST_EXTRA)
    weights[~is_extra] = weights[~is_extra] / weights[~is_extra].sum() * (1 - min(of_extras, MOST_EXTRA))
    return weights


def _prior_covariance(views: list[View]) -> Doubles:
    """Of the logarithms of the weights and the noise. The fine views count as one family."""
    topic = np.array([view.topic for view in views])
    level = np.array([view.level for view in views])
    is_extra = np.array([view.kind.is_of_extra for view in views])
    family = np.where(topic == "spectra", topic, [view.kind.name for view in views])
    correlation = LEVEL_CORRELATION ** np.abs(level[:, None] - level)
    shared = SHARED_SPREAD**2 * (family[:, None] == family) * correlation
    covariance = np.diag(np.append(np.full(len(views), OWN_SPREAD), NOISE_SPREAD) ** 2)
    covariance[:-1, :-1] += np.where(is_extra, EXTRA_SPREAD**2 * (topic[:, None] == topic), shared)
    return covariance


def _unseen_reach(view: View, extras: Mapping[str, SampledExtra]) -> float:
    if view.kind in (Kind.VALUE, Kind.CARRIED) and view.topic in extras and extras[view.topic].marks_scenes:
        return _FLAT_REACH
    return view.kind.spec.unseen_reach


def fit_views(
    columns: Columns, knees: Sequence[Floats], deviations: Doubles, extras: Mapping[str, SampledExtra]
) -> FittedViews:
    """From each level's knees, and each column's deviation over a sample of pixels."""
    views = [view for level in range(len(knees)) for view in columns.views(level)]
    specs = [view.kind.spec for view in views]
    bounds = np.cumsum([0, *(view.width for view in views)], dtype=np.int64)
    gains = []
    for view, deviation in zip(views, np.split(deviations, bounds[1:-1]), strict=True):
        if view.joined:
            gains.append(_gains(view.kind.partner, deviation[: view.joined]))
        coverage = extras[view.topic].coverage if view.topic in extras else 1
        gains.append(_gains(view.kind, deviation[view.joined :] / coverage**0.5))
    return FittedViews(
        level=np.array([view.level for view in views], np.int64),
        bounds=bounds,
        decay=np.array([spec.decay for spec in specs], np.float32),
        is_wide=np.array([spec.is_wide for spec in specs]),
        start=np.append(_expected_weights(views), NOISE),
        patience=np.array([spec.patience for spec in specs]),
        topic=np.array([view.topic for view in views]),
        unseen_reach=np.array([_unseen_reach(view, extras) for view in views]),
        precision=np.linalg.inv(_prior_covariance(views)).astype(np.float64),
        gains=(np.concatenate(gains) * np.concatenate(knees)).astype(np.float32),
    )
