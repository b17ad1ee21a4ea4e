"""Which views of a pixel there are, how likeness falls off in each, and what is expected of their weights."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Doubles, Flags, Floats, Offsets

SHAPES = 16  # components of Shape that go up the pyramid
SKETCH = 32


class Kind(Enum):
    SPECTRUM = "Spectrum"
    SHAPE = "Shape"
    PATCH = "Patch"
    NEIGHBOURHOOD = "Neighbourhood"
    WIDE_SHAPE = "Wide shape"
    FIELD = "Field"


FINE = (Kind.SPECTRUM, Kind.SHAPE, Kind.PATCH)
# A view's columns are divided by their standard deviations to this power.
WHITENING = {Kind.SHAPE: 0.25, Kind.PATCH: 0.5, Kind.NEIGHBOURHOOD: 0.6, Kind.WIDE_SHAPE: 0.6}
# A cusp as Matérn 1/2 has but with a longer tail, Matérn 3/2, and a Gaussian: see `Views.decay`.
FINE_DECAY, WIDE_DECAY, FIELD_DECAY = (0.5, 1.1, 0.0), (2.0, 2.0, 0.0), (0.0, 0.0, 1.5)

FINE_WEIGHT, NOISE = 0.6, 0.04  # before any answer
# The deviations of the prior on the logarithms: of each weight, shared by like views, and of the noise.
OWN_SPREAD, SHARED_SPREAD, NOISE_SPREAD = 1.3, 0.7, 2.0
KINSHIP = 0.6  # The shared part's correlation between adjacent levels.
TRUST = 0.75  # Queries are the hard cases, not a fair sample, so the weights go only this far to fit them.
# While each class has been seen in only one field, the likelihood gives the wide views nearly all the
# weight. Then nothing would carry an answer to a field, or an island, that has none.
MOST_WIDE = 0.75
MOST_WIDE_UNSEEN = 0.6  # in a classifier, since a new scene's objects have other surroundings


class Views(NamedTuple):
    """The views as a fit keeps them, so that a saved model means the same whatever the constants become."""

    level: Offsets  # rising
    bounds: Offsets  # View v is the columns from bounds[v] to bounds[v + 1] of a pixel's point.
    decay: Floats  # (views, 3): at distance d, the similarity is (1 + a d) exp(−b d − c d²)
    is_wide: Flags  # These share one cap on their weights.
    start: Doubles  # the weights and then the noise, before any answer
    precision: Doubles  # of the normal prior on their logarithms
    gains: Floats  # for each column
    trust: Doubles  # The last three are scalars.
    most_wide: Doubles
    finds_clumps: Flags  # If not, every answer counts as a lone one.

    def columns(self, level: int) -> slice:
        first, last = np.searchsorted(self.level, [level, level + 1])
        return slice(int(self.bounds[first]), int(self.bounds[last]))

    def without_field(self) -> "Views":
        """Field tells which object a pixel is in, and so nothing about an unseen scene.

        It is each level's last.
        """
        kept = np.diff(self.level, append=-1) == 0
        widths, with_noise = np.diff(self.bounds), np.append(kept, True)
        start, is_wide = self.start[with_noise], self.is_wide[kept]
        start[:-1][is_wide] *= self.start[:-1][self.is_wide].sum() / start[:-1][is_wide].sum()
        return self._replace(
            level=self.level[kept],
            bounds=np.cumsum([0, *widths[kept]], dtype=np.int64),
            decay=self.decay[kept],
            is_wide=is_wide,
            start=start,
            precision=np.linalg.inv(np.linalg.inv(self.precision)[np.ix_(with_noise, with_noise)]),
            gains=self.gains[np.repeat(kept, widths)],
            most_wide=np.array(MOST_WIDE_UNSEEN),
        )


def view_columns(level: int, components: int, with_field: bool = True) -> dict[Kind, slice]:
    """Where each view lies among the columns that a level stores."""
    widths = dict.fromkeys(FINE if level == 0 else (), components) | {Kind.NEIGHBOURHOOD: components}
    if level:
        widths[Kind.WIDE_SHAPE] = min(components, SHAPES)
    if with_field:
        widths[Kind.FIELD] = SKETCH
    stops = np.cumsum(list(widths.values())).tolist()
    return {kind: slice(stop - widths[kind], stop) for kind, stop in zip(widths, stops, strict=True)}


def _gains(kind: Kind, deviation: Doubles) -> Doubles:
    """A factor for each column that partly whitens the view, and gives it a total variance of 1."""
    if deviation.max() <= 2e-3:  # Any less is float16's rounding of a constant view.
        return np.zeros(len(deviation))
    partly = np.maximum(deviation, 1e-3 * deviation.max()) ** -WHITENING.get(kind, 0.0)
    return partly / np.linalg.norm(deviation * partly)


def _decay(kind: Kind) -> tuple[float, float, float]:
    return FINE_DECAY if kind in FINE else FIELD_DECAY if kind is Kind.FIELD else WIDE_DECAY


def describe_views(levels: int, components: int, sample: Floats) -> Views:
    """From the stored views of a sample of pixels."""
    listed = [(at, *view) for at in range(levels) for view in view_columns(at, components).items()]
    level, kinds = np.array([at for at, _, _ in listed], np.int64), [kind for _, kind, _ in listed]
    bounds = np.cumsum([0, *(span.stop - span.start for _, _, span in listed)], dtype=np.int64)
    deviations = np.split(sample.std(axis=0, dtype=np.float64), bounds[1:-1])
    fine = np.array([kind in FINE for kind in kinds])
    family = np.array(["fine" if kind in FINE else kind.value for kind in kinds])
    spread = np.diag(np.append(np.full(len(kinds), OWN_SPREAD), NOISE_SPREAD) ** 2)
    spread[:-1, :-1] += (
        SHARED_SPREAD**2 * (family[:, None] == family) * KINSHIP ** np.abs(level[:, None] - level)
    )
    return Views(
        level,
        bounds,
        np.array([_decay(kind) for kind in kinds], np.float32),
        ~fine,
        np.append(np.where(fine, FINE_WEIGHT / fine.sum(), (1 - FINE_WEIGHT) / (~fine).sum()), NOISE),
        np.linalg.inv(spread),
        np.concatenate(list(map(_gains, kinds, deviations))).astype(np.float32),
        np.array(TRUST),
        np.array(MOST_WIDE),
        np.array(True),
    )
