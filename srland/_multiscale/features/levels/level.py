"""What every tile of a level needs to know of the whole."""

from typing import NamedTuple

import numpy as np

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
    is_large: bool = False  # whether the fit is; the views that travel go by the description's own fit
    unused: frozenset[Kind] = frozenset()  # Their columns may be left as the memory was.
    only_passes: bool = False  # whether all that is wanted of it is the means that it passes up

    @property
    def columns(self) -> Columns:
        absent = set[Kind]()
        if self.seed is None:
            absent |= {kind for kind in Kind if not kind.travels}
        if self.surroundings is None:
            absent |= {Kind.TEXTURE, Kind.MIXTURE}
        large = (kind for kind in Kind if (self.walks.is_sparse if kind.travels else self.is_large))
        return Columns(self.components, extra_views(self.extras), frozenset(absent), frozenset(large))

    def for_fit(self, seed: int, is_large: bool) -> "Level":
        """With the views that do not travel too, whose knees are fixed."""
        assert self.knees is not None
        level = self._replace(seed=seed, is_large=is_large)
        views = [view for view in level.columns.views(self.number) if not view.kind.travels]
        more = [np.full(view.width, view.kind.spec.knee, np.float32) for view in views]
        return level._replace(knees=np.concatenate([self.knees, *more]))
