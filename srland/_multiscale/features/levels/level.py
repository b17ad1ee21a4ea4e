"""What every tile of a level needs to know of the whole."""

from typing import NamedTuple

from ...._kernels.jit import Floats
from ..auxiliary.extras import FittedExtra, extra_views
from ..columns import Columns
from ..surroundings import Surroundings
from ..views import Kind
from .walks import Walks


class Level(NamedTuple):
    number: int
    components: int
    walks: Walks
    surroundings: Surroundings | None  # See `Description` for when these two are None.
    knees: Floats | None
    is_top: bool
    extras: tuple[FittedExtra, ...]
    seed: int | None = None  # of Field's random signs; None leaves out the views that do not travel
    has_fine_field: bool = False  # see `Columns`
    only_passes: bool = False  # whether all that is wanted of it is the means that it passes up

    @property
    def columns(self) -> Columns:
        absent = set[Kind]()
        if self.seed is None:
            absent |= {kind for kind in Kind if not kind.travels}
        if self.surroundings is None:
            absent |= {Kind.TEXTURE, Kind.MIXTURE}
        return Columns(self.components, extra_views(self.extras), frozenset(absent), self.has_fine_field)
