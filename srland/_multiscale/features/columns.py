"""Which views of a pixel there are, and where each lies among the columns that a level stores."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..._kernels.surroundings import MEASURES, SUMMARY
from .surroundings import MIXTURE

SHAPES = 16  # components of Shape that go up the pyramid
SKETCH = 32
# The levels that have Mixture, and how often each blurs it. Any wider tells scenes apart, and not objects.
MIXTURE_BLURS = {1: 1, 2: 4, 3: 4}
JOINED, JOINT_SHARE = 6, 0.8  # components of Spectrum in a joint view, and its weight beside the plain one's
CARRIED_LEVELS = (1, 3)  # that have an extra's mean


class Kind(Enum):
    SPECTRUM = "Spectrum"
    SHAPE = "Shape"
    PATCH = "Patch"
    NEIGHBOURHOOD = "Neighbourhood"
    WIDE_SHAPE = "Wide shape"
    TEXTURE = "Texture"
    MIXTURE = "Mixture"
    FIELD = "Field"
    # Of extras.
    VALUE = "Value"
    RELIEF = "Relief"
    ROUGHNESS = "Roughness"
    CLASS = "Class"
    FEATURES = "backbone"
    GIVEN = "Given"  # the columns of all those five, which a level is given as they are
    CARRIED = "Carried"  # a mean, which is carried up from the pixels


class View(NamedTuple):
    topic: str  # "spectra", "texture", "context", or the name of an extra
    kind: Kind
    level: int
    width: int
    joined: int = 0  # Its first so many columns repeat Spectrum's, so that both must be alike.


FINE = (Kind.SPECTRUM, Kind.SHAPE, Kind.PATCH)
MEANS = (Kind.NEIGHBOURHOOD, Kind.WIDE_SHAPE)


def _spans(widths: dict[Kind, int]) -> dict[Kind, slice]:
    stops = np.cumsum(list(widths.values())).tolist()
    return {
        kind: slice(stop - width, stop)
        for (kind, width), stop in zip(widths.items(), stops, strict=True)
        if width
    }


def _extra_columns(extras: Sequence[View], level: int, is_carried: bool) -> int:
    return sum(it.width for it in extras if it.level == level and (it.kind is Kind.CARRIED) == is_carried)


def carried_columns(extras: Sequence[View], level: int) -> int:
    """How many measures of the extras go through this level."""
    return _extra_columns(extras, CARRIED_LEVELS[0], True) * (level <= CARRIED_LEVELS[-1])


def passed_columns(
    level: int, components: int, with_surroundings: bool = True, extras: Sequence[View] = ()
) -> dict[Kind, slice]:
    """What the cells of a level above the scene get from their children, by the view that it is for."""
    return _spans(
        {
            Kind.NEIGHBOURHOOD: components,
            Kind.WIDE_SHAPE: min(components, SHAPES),
            Kind.TEXTURE: with_surroundings * MEASURES * level,
            Kind.MIXTURE: with_surroundings * MIXTURE * (level in MIXTURE_BLURS),
            Kind.CARRIED: carried_columns(extras, level),
        }
    )


def view_columns(
    level: int,
    components: int,
    with_field: bool = True,
    with_surroundings: bool = True,
    extras: Sequence[View] = (),
) -> dict[Kind, slice]:
    """Where each view lies among the columns that a level stores."""
    return _spans(
        {
            **dict.fromkeys(FINE, components * (level == 0)),
            Kind.NEIGHBOURHOOD: components,
            Kind.WIDE_SHAPE: min(components, SHAPES) * (level > 0),
            Kind.TEXTURE: with_surroundings * SUMMARY * (level + 1),
            Kind.MIXTURE: with_surroundings * MIXTURE * (level in MIXTURE_BLURS),
            Kind.GIVEN: _extra_columns(extras, level, False),
            Kind.CARRIED: _extra_columns(extras, level, True),
            Kind.FIELD: with_field * SKETCH * (level > 0),
        }
    )


def count_columns(columns: dict[Kind, slice]) -> int:
    return max(it.stop for it in columns.values())


def list_views(
    level: int,
    components: int,
    extras: Sequence[View],
    with_field: bool = True,
    with_surroundings: bool = True,
) -> list[View]:
    """Every view of a level in the order of its columns."""
    own = [
        View(
            "spectra" if kind in FINE else "texture" if kind is Kind.TEXTURE else "context",
            kind,
            level,
            span.stop - span.start,
        )
        for kind, span in view_columns(level, components, with_field, with_surroundings).items()
    ]
    return sorted([*own, *(it for it in extras if it.level == level)], key=lambda it: it.kind is Kind.FIELD)
