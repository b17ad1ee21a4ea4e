"""Which views of a pixel there are, how likeness falls off in each, and what is expected of their weights."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Doubles, Flags, Floats, Offsets
from .._kernels.surroundings import MEASURES, SUMMARY
from .surroundings import MIXTURE

SHAPES = 16  # components of Shape that go up the pyramid
SKETCH = 32
# The levels that have Mixture, and how often each blurs it. Any wider tells scenes apart, and not objects.
MIXTURE_BLURS = {1: 1, 2: 4, 3: 4}


class Kind(Enum):
    SPECTRUM = "Spectrum"
    SHAPE = "Shape"
    PATCH = "Patch"
    NEIGHBOURHOOD = "Neighbourhood"
    WIDE_SHAPE = "Wide shape"
    TEXTURE = "Texture"
    MIXTURE = "Mixture"
    FIELD = "Field"


FINE = (Kind.SPECTRUM, Kind.SHAPE, Kind.PATCH)
MEANS = (Kind.NEIGHBOURHOOD, Kind.WIDE_SHAPE)
# A view's columns are divided by their standard deviations to this power.
WHITENING = {Kind.SHAPE: 0.25, Kind.PATCH: 0.5, Kind.TEXTURE: 0.3, Kind.MIXTURE: 0.3} | dict.fromkeys(
    MEANS, 0.6
)
# The size that takes the middle code: see `codes`. The other views' is so many of a column's deviations.
KNEES, DEVIATIONS = {Kind.TEXTURE: 2.0, Kind.MIXTURE: 0.7, Kind.FIELD: 0.4}, 2.0
# A cusp as Matérn 1/2 has but with a longer tail, Matérn 3/2, and a Gaussian: see `Views.decay`.
FINE_DECAY, WIDE_DECAY, FIELD_DECAY = (0.5, 1.1, 0.0), (2.0, 2.0, 0.0), (0.0, 0.0, 1.5)

# What is expected of the fine views together, the means and Field, each other view, and the noise.
FINE_WEIGHT, WIDE_WEIGHT, OTHER_WEIGHTS, NOISE = 0.6, 0.4, {Kind.TEXTURE: 0.045, Kind.MIXTURE: 0.07}, 0.04
# The others mislead until each class has been seen in several objects. At so many answers they get half.
PATIENCE = 30.0
# The deviations of the prior on the logarithms: of each weight, shared by like views, and of the noise.
OWN_SPREAD, SHARED_SPREAD, NOISE_SPREAD = 1.3, 0.7, 2.0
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
            unseen_reach=np.ones(kept.sum()),
            precision=np.linalg.inv(np.linalg.inv(self.precision)[np.ix_(with_noise, with_noise)]),
            gains=self.gains[np.repeat(kept, widths)] / reach,
            most_wide=np.array(MOST_WIDE_UNSEEN),
        )


def _spans(widths: dict[Kind, int]) -> dict[Kind, slice]:
    stops = np.cumsum(list(widths.values())).tolist()
    return {
        kind: slice(stop - width, stop)
        for (kind, width), stop in zip(widths.items(), stops, strict=True)
        if width
    }


def passed_columns(level: int, components: int, with_surroundings: bool = True) -> dict[Kind, slice]:
    """What the cells of a level above the scene get from their children, by the view that it is for."""
    return _spans(
        {
            Kind.NEIGHBOURHOOD: components,
            Kind.WIDE_SHAPE: min(components, SHAPES),
            Kind.TEXTURE: with_surroundings * MEASURES * level,
            Kind.MIXTURE: with_surroundings * MIXTURE * (level in MIXTURE_BLURS),
        }
    )


def view_columns(
    level: int, components: int, with_field: bool = True, with_surroundings: bool = True
) -> dict[Kind, slice]:
    """Where each view lies among the columns that a level stores."""
    return _spans(
        {
            **dict.fromkeys(FINE, components * (level == 0)),
            Kind.NEIGHBOURHOOD: components,
            Kind.WIDE_SHAPE: min(components, SHAPES) * (level > 0),
            Kind.TEXTURE: with_surroundings * SUMMARY * (level + 1),
            Kind.MIXTURE: with_surroundings * MIXTURE * (level in MIXTURE_BLURS),
            Kind.FIELD: with_field * SKETCH * (level > 0),
        }
    )


def count_columns(columns: dict[Kind, slice]) -> int:
    return max(it.stop for it in columns.values())


def fit_knees(level: int, components: Floats, shapes: Floats) -> Floats:
    """For each of a level's columns, from samples of its cells' components and shapes."""
    knees = []
    for kind, span in view_columns(level, components.shape[1]).items():
        if kind in KNEES:
            knees.append(np.full(span.stop - span.start, KNEES[kind]))
        else:
            sample = shapes if kind in (Kind.SHAPE, Kind.WIDE_SHAPE) else components
            size = np.sqrt(np.square(sample, dtype=np.float64).mean(axis=0))
            knees.append(DEVIATIONS * np.maximum(size, 1e-3 * size.max() + 1e-4))
    return np.concatenate(knees, dtype=np.float32)


def _gains(kind: Kind, deviation: Doubles) -> Doubles:
    """A factor for each column that partly whitens the view, and gives it a total variance of 1."""
    if deviation.max() <= 2e-3:  # Any less is the rounding of a constant view.
        return np.zeros(len(deviation))
    partly = np.maximum(deviation, 1e-3 * deviation.max()) ** -WHITENING.get(kind, 0.0)
    return partly / np.linalg.norm(deviation * partly)


def _decay(kind: Kind) -> tuple[float, float, float]:
    return WIDE_DECAY if kind in MEANS else FIELD_DECAY if kind is Kind.FIELD else FINE_DECAY


def describe_views(knees: list[Floats], components: int, deviation: Doubles) -> Views:
    """From each level's knees, and each column's deviation over a sample of pixels."""
    listed = [(at, *view) for at in range(len(knees)) for view in view_columns(at, components).items()]
    level, kinds = np.array([at for at, _, _ in listed], np.int64), [kind for _, kind, _ in listed]
    bounds = np.cumsum([0, *(span.stop - span.start for _, _, span in listed)], dtype=np.int64)
    deviations = np.split(deviation, bounds[1:-1])
    wide = np.array([kind not in FINE for kind in kinds])
    share = WIDE_WEIGHT / sum(kind not in (*FINE, *OTHER_WEIGHTS) for kind in kinds)
    start = np.where(wide, [OTHER_WEIGHTS.get(kind, share) for kind in kinds], FINE_WEIGHT / len(FINE))
    gains = np.concatenate(list(map(_gains, kinds, deviations))) * np.concatenate(knees)
    family = np.array(["fine" if kind in FINE else kind.value for kind in kinds])
    spread = np.diag(np.append(np.full(len(kinds), OWN_SPREAD), NOISE_SPREAD) ** 2)
    spread[:-1, :-1] += (
        SHARED_SPREAD**2 * (family[:, None] == family) * KINSHIP ** np.abs(level[:, None] - level)
    )
    return Views(
        level,
        bounds,
        np.array([_decay(kind) for kind in kinds], np.float32),
        wide,
        np.append(start / start.sum(), NOISE),
        np.array([PATIENCE * (kind in OTHER_WEIGHTS) for kind in kinds]),
        np.array([UNSEEN_REACH.get(kind, 1.0) for kind in kinds]),
        np.linalg.inv(spread),
        gains.astype(np.float32),
        np.array(TRUST),
        np.array(MOST_WIDE),
        np.array(True),
        np.array(True),
        np.array(CLUMP_TRUST),
        np.array(CLUMP_NOISE),
    )
