"""How each view is scaled, how likeness falls off in it, and what is expected of its weight."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Flags, Floats, Offsets
from .columns import (
    FINE,
    JOINT_SHARE,
    MEANS,
    Kind,
    View,
    list_views,
)

# A view's columns are divided by their standard deviations to this power.
WHITENING = {Kind.SHAPE: 0.25, Kind.PATCH: 0.5, Kind.TEXTURE: 0.3, Kind.MIXTURE: 0.3}
WHITENING |= dict.fromkeys(MEANS, 0.6) | dict.fromkeys((Kind.VALUE, Kind.FEATURES, Kind.CARRIED), 0.3)
# The size that takes the middle code: see `codes`. The other views' is so many of a column's deviations.
KNEES, DEVIATIONS = {Kind.TEXTURE: 2.0, Kind.MIXTURE: 0.7, Kind.FIELD: 0.4}, 2.0
# A cusp as Matérn 1/2 has but with a longer tail, Matérn 3/2, and a Gaussian: see `Views.decay`.
FINE_DECAY, WIDE_DECAY, FIELD_DECAY = (0.5, 1.1, 0.0), (2.0, 2.0, 0.0), (0.0, 0.0, 1.5)

# What is expected of the fine views together, the means and Field, each other view, and the noise.
FINE_WEIGHT, WIDE_WEIGHT, OTHER_WEIGHTS, NOISE = 0.6, 0.4, {Kind.TEXTURE: 0.045, Kind.MIXTURE: 0.07}, 0.04
# The same for the views of an extra, and for all the extras together at most.
EXTRA_WEIGHTS = {Kind.VALUE: 0.05, Kind.CLASS: 0.05, Kind.FEATURES: 0.29}
EXTRA_WEIGHTS |= {Kind.RELIEF: 0.02, Kind.ROUGHNESS: 0.015, Kind.CARRIED: 0.015}
MOST_EXTRA = 0.6
# These mislead until each class has been seen in several objects. At so many answers they get half.
PATIENCE = {Kind.TEXTURE: 30.0, Kind.MIXTURE: 30.0, Kind.FEATURES: 20.0}
# The deviations of the prior on the logarithms: of each weight, shared by like views, and of the noise.
OWN_SPREAD, SHARED_SPREAD, NOISE_SPREAD = 1.3, 0.7, 2.0
EXTRA_SPREAD = 1.0  # shared by the views of one extra, which may tell all or nothing
KINSHIP = 0.6  # The shared part's correlation between adjacent levels.
TRUST = 0.75  # Queries are the hard cases, not a fair sample, so the weights go only this far to fit them.
# One pixel of a clump shows little of its spread, and its pixels at an edge are mixed with other classes.
CLUMP_TRUST, CLUMP_NOISE = 0.1, 0.3
# While each class has been seen in only one field, the likelihood gives the wide views nearly all the
# weight. Then nothing would carry an answer to a field, or an island, that has none.
MOST_WIDE = 0.85
# New scenes have other surroundings, so in a classifier wide views weigh less and means reach farther.
MOST_WIDE_UNSEEN, UNSEEN_REACH = 0.6, dict.fromkeys(MEANS, 2.0) | {Kind.FIELD: 0.0}


class Views(NamedTuple):
    """The views as a fit keeps them, so that a saved model means the same whatever the constants become."""

    level: Offsets  # rising
    bounds: Offsets  # View v is the columns from bounds[v] to bounds[v + 1] of a pixel's point.
    decay: Floats  # (views, 3): at distance d, the similarity is (1 + a d) exp(−b d − c d²)
    is_wide: Flags  # These share one cap on their weights.
    start: Doubles  # the weights and then the noise, as expected: see `expected`
    patience: Doubles
    topic: NDArray[np.str_]
    unseen_reach: Doubles  # how much farther each reaches in a classifier, or 0 if it is left out of one
    precision: Doubles  # of the normal prior on their logarithms
    gains: Floats  # for each column, as it is decoded
    trust: Doubles  # The rest are scalars.
    most_wide: Doubles
    finds_clumps: Flags  # If not, every answer counts as a lone one.
    joins_crumbs: Flags  # See `clumps`.
    clump_trust: Doubles  # `trust`, and the least noise, if all answers are in large clumps
    clump_noise: Doubles

    def columns(self, level: int) -> slice:
        first, last = np.searchsorted(self.level, [level, level + 1])
        return slice(int(self.bounds[first]), int(self.bounds[last]))

    def expected(self, answers: int) -> Doubles:
        """`start`, with each weight cut to the share answers / (answers + patience)."""
        weights = self.start[:-1] * (1 - self.patience / np.maximum(self.patience + answers, 1))
        return np.append(weights / weights.sum(), self.start[-1])

    def without_field(self) -> "Views":
        """Field tells which object a pixel is in, and so nothing about an unseen scene."""
        kept = self.unseen_reach > 0
        widths, with_noise = np.diff(self.bounds), np.append(kept, True)
        start, is_wide = self.start[with_noise], self.is_wide[kept]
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
            gains=self.gains[np.repeat(kept, widths)] / reach,
            most_wide=np.array(MOST_WIDE_UNSEEN),
        )


def fit_knees(
    level: int,
    components: Floats,
    shapes: Floats,
    extras: Sequence[View],
    of_extra: Callable[[View], Doubles],
) -> Floats:
    """For each of a level's columns, from samples of its cells' components and shapes."""
    knees: list[Doubles] = []
    for view in list_views(level, components.shape[1], extras):
        if view.kind in EXTRA_WEIGHTS:
            knees += [np.resize(knees[0], view.joined), of_extra(view)] if view.joined else [of_extra(view)]
        elif view.kind in KNEES:
            knees.append(np.full(view.width, KNEES[view.kind]))
        else:
            sample = shapes if view.kind in (Kind.SHAPE, Kind.WIDE_SHAPE) else components
            size = np.sqrt(np.square(sample, dtype=np.float64).mean(axis=0))
            knees.append(DEVIATIONS * np.maximum(size, 1e-3 * size.max() + 1e-4))
    return np.concatenate(knees, dtype=np.float32)


def _gains(kind: Kind, deviation: Doubles) -> Doubles:
    """A factor for each column that partly whitens the view, and gives it a total variance of 1."""
    if kind is Kind.CLASS:  # Any difference in the hash leaves no likeness.
        return np.full(len(deviation), 1e3)
    if deviation.max() <= 2e-3:  # Any less is the rounding of a constant view.
        return np.zeros(len(deviation))
    partly = np.maximum(deviation, 1e-3 * deviation.max()) ** -WHITENING.get(kind, 0.0)
    return partly / np.linalg.norm(deviation * partly)


def _decay(kind: Kind) -> tuple[float, float, float]:
    return WIDE_DECAY if kind in (*MEANS, Kind.CARRIED) else FIELD_DECAY if kind is Kind.FIELD else FINE_DECAY


def _start(listed: list[View]) -> Doubles:
    kinds = [it.kind for it in listed]
    share = WIDE_WEIGHT / sum(kind in (*MEANS, Kind.FIELD) for kind in kinds)
    weights = dict.fromkeys(FINE, FINE_WEIGHT / len(FINE)) | OTHER_WEIGHTS | EXTRA_WEIGHTS
    start, is_extra = (
        np.array([weights.get(it, share) for it in kinds]),
        np.array([it in EXTRA_WEIGHTS for it in kinds]),
    )
    start[[it.joined > 0 for it in listed]] *= JOINT_SHARE
    extra = start[is_extra].sum()
    start[is_extra] *= MOST_EXTRA / max(extra, MOST_EXTRA)
    start[~is_extra] = start[~is_extra] / start[~is_extra].sum() * (1 - min(extra, MOST_EXTRA))
    return start


def _spread(listed: list[View]) -> Doubles:
    """The covariance of the prior on the logarithms of the weights and the noise."""
    topic, kinds, level, *_ = map(np.array, zip(*listed, strict=True))
    is_extra = np.array([it in EXTRA_WEIGHTS for it in kinds])
    family = np.array(["fine" if kind in FINE else kind.value for kind in kinds])
    shared = SHARED_SPREAD**2 * (family[:, None] == family) * KINSHIP ** np.abs(level[:, None] - level)
    spread = np.diag(np.append(np.full(len(kinds), OWN_SPREAD), NOISE_SPREAD) ** 2)
    spread[:-1, :-1] += np.where(is_extra, EXTRA_SPREAD**2 * (topic[:, None] == topic), shared)
    return spread


def describe_views(
    knees: list[Floats],
    components: int,
    deviation: Doubles,
    extras: Sequence[View] = (),
    coverage: Mapping[str, float] | None = None,
) -> Views:
    """From each level's knees, and each column's deviation over a sample of pixels.

    `coverage` is the share of that sample in which each extra has data.
    """
    listed = [view for at in range(len(knees)) for view in list_views(at, components, extras)]
    level, kinds = np.array([it.level for it in listed], np.int64), [it.kind for it in listed]
    bounds = np.cumsum([0, *(it.width for it in listed)], dtype=np.int64)
    parts = []
    for view, own in zip(listed, np.split(deviation, bounds[1:-1]), strict=True):
        parts += [_gains(Kind.SPECTRUM, own[: view.joined])] if view.joined else []
        parts.append(_gains(view.kind, own[view.joined :] / (coverage or {}).get(view.topic, 1) ** 0.5))
    wide = np.array([kind in (*MEANS, *OTHER_WEIGHTS, Kind.FIELD, Kind.CARRIED) for kind in kinds])
    gains = np.concatenate(parts) * np.concatenate(knees)
    return Views(
        level,
        bounds,
        np.array([_decay(kind) for kind in kinds], np.float32),
        wide,
        np.append(_start(listed), NOISE),
        np.array([PATIENCE.get(kind, 0.0) for kind in kinds]),
        np.array([it.topic for it in listed]),
        np.array([UNSEEN_REACH.get(kind, 1.0) for kind in kinds]),
        np.linalg.inv(_spread(listed)).astype(np.float64),
        gains.astype(np.float32),
        np.array(TRUST),
        np.array(MOST_WIDE),
        np.array(True),
        np.array(True),
        np.array(CLUMP_TRUST),
        np.array(CLUMP_NOISE),
    )
