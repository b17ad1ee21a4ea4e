"""How a pixel is described. It is learnt once, from a sample of all the scenes, and then frozen.

A scene's views depend on this and that scene alone. No scene is scaled by its own statistics, or a frame of
bare soil would grow crops.
"""

from typing import Any, NamedTuple

from ..._kernels.jit import Floats
from ..._scene.bands import BandSet
from ..._scene.extras import ExtraForm
from ..._scene.source import Source
from .auxiliary.backbone import Backbone
from .auxiliary.extras import FittedExtra
from .drift import DriftReference
from .levels.level import Level
from .levels.walks import Walks
from .projections import Projections
from .surroundings import Surroundings
from .views import Kind


class Description(NamedTuple):
    bands: BandSet
    drift: DriftReference
    projections: Projections
    walks: tuple[Walks, ...]  # for each level
    # Model version 4 and classifier version 1 have neither of these: their views are means, in float16.
    surroundings: Surroundings | None
    knees: tuple[Floats, ...]  # for each level
    extras: tuple[FittedExtra, ...]  # with the backbone's last
    backbone: Backbone | None
    unused: tuple[frozenset[Kind], ...] = ()  # for each level, if some views need not be made; never saved

    @property
    def forms(self) -> list[ExtraForm]:
        """Of the extras that a scene must bring."""
        rasters = self.extras[:-1] if self.backbone else self.extras
        return [extra.form for extra in rasters]

    @property
    def n_pictures(self) -> int:
        """That a backbone sees of a scene."""
        return len(self.backbone.bands) if self.backbone else 0

    def source_of(self, cubes: Any, mask: Any, whose: str) -> Source:
        """New scenes, read as its bands."""
        bands = self.projections.scaling.bands
        return Source(cubes, mask, (self.bands, bands.kept, whose), bool(bands.filler))

    def travelling_levels(self) -> list[Level]:
        """Without the views that tell nothing about a new scene."""
        levels = []
        components = self.projections.components
        for number, walks in enumerate(self.walks):
            is_top = number == len(self.walks) - 1
            level = Level(number, components, walks, self.surroundings, None, is_top, self.extras)
            if self.knees:  # An earlier file has Field's after them.
                level = level._replace(knees=self.knees[number][: level.columns.n_stored(number)])
            levels.append(level._replace(unused=self.unused[number]) if self.unused else level)
        return levels
