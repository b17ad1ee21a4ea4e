"""The table of views. A view is one way to describe a pixel, as a few columns of numbers.

To add one, give it an entry in `Kind` and compute it in `levels/tile_views.py`, or for a view of an extra, in
`auxiliary/measures.py`. Its columns, scale, prior and storage follow from the entry. Any state that it
needs while it is computed goes into `work_bytes`, in `plan.py`.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, Literal, NamedTuple

from ..._kernels.surroundings import MEASURES, SUMMARY
from .surroundings import MIXTURE

MOST_LEVELS = 5
SHAPES = 16  # components of Shape that go up the pyramid
FIELD_COLUMNS = 32
# Up to so many pixels in all, a fit is quick whatever it computes. A larger one leaves out what is slowest
# and adds least: see `large_from`, `SPARSE_EDGES` and `LEAST_WEIGHT`.
MOST_SMALL = 50_000
# The levels that have Mixture, and how often each blurs it. Any wider tells scenes apart, and not objects.
MIXTURE_BLURS = {1: 1, 2: 4, 3: 4}
FINE_WEIGHT = 0.6  # expected of the three fine views together
WIDE_WEIGHT = 0.4  # and of all those that have no weight of their own

# (a, b, c): at distance d, the similarity is (1 + a d) exp(−b d − c d²).
CUSP = (0.5, 1.1, 0.0)  # as Matérn 1/2, with a longer tail
MATERN_3_2 = (2.0, 2.0, 0.0)
GAUSSIAN = (0.0, 0.0, 1.5)

Width = Callable[[int, int], int]  # of the number of principal components, and the level


def _components(components: int, level: int) -> int:
    return components


def _shapes(components: int, level: int) -> int:
    return min(components, SHAPES)


@dataclass(frozen=True, eq=False, kw_only=True)
class ViewSpec:
    """One entry of the table. A view of an extra gets its topic, levels, width and knee from that extra."""

    topic: Literal["spectra", "texture", "context"] | None = None  # under which its weight is reported
    levels: Container[int] = ()
    large_from: int = 0  # the first of those levels that has it in a large fit
    width: Width = _components
    passed: Width | None = None  # the columns that a cell gets for it from its children
    knee: float | Literal["components", "shapes"] = "components"  # see `quantisation`; fixed, or from those
    whitening: float | None = 0.0  # the power of their deviations that divides its columns; None for a hash
    decay: tuple[float, float, float] = CUSP
    weight: float | None = None  # as expected before any answer; None is a share of WIDE_WEIGHT
    patience: float = 0.0  # the answers at which it gets half of that, if it misleads while they are few
    is_wide: bool = False  # The wide views share one cap on their weights.
    unseen_reach: float = 1.0  # how much farther it reaches in a new scene, or 0 if it does not travel
    joined_to: str | None = None  # An extra has this view twice, the second time joined to the view so named.


class Kind(Enum):
    """In the order of their columns."""

    SPECTRUM = ViewSpec(topic="spectra", levels=[0], weight=FINE_WEIGHT / 3)
    SHAPE = ViewSpec(topic="spectra", levels=[0], knee="shapes", whitening=0.25, weight=FINE_WEIGHT / 3)
    PATCH = ViewSpec(topic="spectra", levels=[0], whitening=0.5, weight=FINE_WEIGHT / 3)
    NEIGHBOURHOOD = ViewSpec(
        topic="context",
        levels=range(MOST_LEVELS),
        passed=_components,
        whitening=0.6,
        decay=MATERN_3_2,
        is_wide=True,
        unseen_reach=2.0,
    )
    WIDE_SHAPE = ViewSpec(
        topic="context",
        levels=range(1, MOST_LEVELS),
        width=_shapes,
        passed=_shapes,
        knee="shapes",
        whitening=0.6,
        decay=MATERN_3_2,
        is_wide=True,
        unseen_reach=2.0,
    )
    TEXTURE = ViewSpec(
        topic="texture",
        levels=range(MOST_LEVELS),
        large_from=1,
        width=lambda components, level: SUMMARY * (level + 1),
        passed=lambda components, level: MEASURES * level,
        knee=2.0,
        whitening=0.3,
        weight=0.045,
        patience=30.0,
        is_wide=True,
    )
    MIXTURE = ViewSpec(
        topic="context",
        levels=MIXTURE_BLURS,
        width=lambda components, level: MIXTURE,
        passed=lambda components, level: MIXTURE,
        knee=0.7,
        whitening=0.3,
        weight=0.07,
        patience=30.0,
        is_wide=True,
    )
    FIELD = ViewSpec(
        topic="context",
        levels=range(MOST_LEVELS),
        large_from=2,
        width=lambda components, level: FIELD_COLUMNS,
        knee=0.4,
        decay=GAUSSIAN,
        is_wide=True,
        unseen_reach=0.0,  # It tells which object a pixel is in, and so nothing about another scene.
    )

    # Of extras.
    VALUE = ViewSpec(whitening=0.3, weight=0.05, joined_to="SPECTRUM")
    RELIEF = ViewSpec(weight=0.02, joined_to="SPECTRUM")
    ROUGHNESS = ViewSpec(weight=0.015)
    CLASS = ViewSpec(whitening=None, weight=0.05, joined_to="SPECTRUM")
    EMBEDDING = ViewSpec(whitening=0.3, weight=0.29, patience=20.0, joined_to="NEIGHBOURHOOD")
    CARRIED = ViewSpec(whitening=0.3, decay=MATERN_3_2, weight=0.015, is_wide=True)  # a mean over a cell

    @cached_property
    def spec(self) -> ViewSpec:
        return self.value

    @property
    def is_of_extra(self) -> bool:
        return self.spec.topic is None

    @property
    def partner(self) -> "Kind":
        """The view of the same level that it is joined to."""
        return Kind[str(self.spec.joined_to)]

    @cached_property
    def travels(self) -> bool:
        return self.spec.unseen_reach > 0

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        """By name, since an entry holds functions."""
        return getattr, (Kind, self.name)


class View(NamedTuple):
    """One kind of view on one level."""

    topic: str  # its kind's, or the name of an extra
    kind: Kind
    level: int
    width: int
    joined: int = 0  # Its first so many columns repeat its partner's, so that both must be alike.
