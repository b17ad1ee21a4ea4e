"""All that the scores of a new scene depend on, but for that scene. It knows no head."""

from functools import partial
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from ..._kernels.gaps import RANK
from ..._kernels.jit import Doubles, Floats
from ..._runtime.layer import Piece
from ..._runtime.runner import Runner, Tile
from ..._runtime.tiling import Window
from ..._scene.extras import Extra
from ..._scene.source import Source
from ..features.auxiliary.backbone import backbone_extra
from ..features.auxiliary.extras import BACKBONE
from ..features.auxiliary.measures import QuantityMeasures
from ..features.auxiliary.network import network_with
from ..features.description import Description
from ..features.gaps import GapFiller
from ..features.levels.builder import Finish
from ..features.levels.guides import guide_width
from ..features.surroundings import MIXED, MIXTURE
from ..features.views import Kind
from ..fit import MultiscaleFit
from ..gp.covariance import Covariance
from ..gp.posterior import Posterior
from ..predict.scorers import level_part, store_scores


class FrozenProcess(NamedTuple):
    """Scores are prior_mean + k(x, basis) @ coefficients."""

    description: Description
    covariance: Covariance
    basis: Floats
    prior_mean: Doubles
    coefficients: Doubles

    @classmethod
    def of(cls, fit: MultiscaleFit, posterior: Posterior) -> Self:
        assert fit.description is not None
        return cls(fit.description, *posterior[:4])

    def for_scores(self) -> Self:
        """With a description that leaves out the views of no weight, unless another is joined to them."""
        unused = []
        for level in self.description.travelling_levels():
            weights = self.covariance.weights[self.covariance.views.level == level.number]
            used = list(compress(level.columns.views(level.number), weights))
            kinds = {view.kind for view in used} | {view.kind.partner for view in used if view.joined}
            unused.append(frozenset(Kind) - kinds)
        return self._replace(description=self.description._replace(unused=tuple(unused)))

    def finishes(self, keeps_views: bool) -> list[Finish]:
        """What each level of a new scene keeps: its part of the scores, or else its views as they are."""
        numbers = range(len(self.description.walks))
        if keeps_views:
            return [_unchanged for _ in numbers]
        parts = (level_part(self.covariance, self.basis, self.coefficients, number) for number in numbers)
        return [partial(store_scores, part, len(self.prior_mean)) for part in parts]

    def check_sizes(self, n_scores: int) -> None:
        """The kernels trust these, and a file may have come from anywhere."""
        levels = self.description.travelling_levels()
        listed = [view for level in levels for view in level.columns.views(level.number)]
        bounds = np.cumsum([0, *(view.width for view in listed)]).tolist()
        views = self.covariance.views
        checks = [
            views.bounds.tolist() == bounds,
            views.level.tolist() == [view.level for view in listed],
            views.decay.shape == (len(listed), 3),
            self.covariance.weights.shape == (len(listed),),
            views.gains.shape == self.basis.shape[1:] == (bounds[-1],),
            self.coefficients.shape == (len(self.basis), n_scores),
            self.prior_mean.shape == (n_scores,),
            *_description_checks(self.description),
        ]
        if not all(checks):
            raise ValueError("the sizes of its arrays do not agree")


def _unchanged(tile: Tile, piece: Piece) -> Piece:
    return piece


def with_backbone(
    description: Description, runner: Runner, source: Source, limit: int | str, pixels: Window | None = None
) -> list[Extra]:
    """A new scene's extras, and then any backbone's features: of all its pixels, or else of these."""
    backbone = description.backbone
    if backbone is None:
        return source.extras
    network = network_with(backbone.name, backbone.checksum)
    level = description.extras[-1].level
    return [*source.extras, backbone_extra(runner, source, backbone, network, level, limit, pixels)]


def _description_checks(description: Description) -> list[bool]:
    projections = description.projections
    scaling = projections.scaling
    kept = scaling.bands.kept
    width = projections.components
    n_levels = len(description.walks)
    guides = [walks.guide.shape for walks in description.walks]
    n_guiding = min(width, guide_width(description.walks[0].is_sparse))
    ends_with_backbone = bool(description.extras) and description.extras[-1].form.name == BACKBONE
    checks = [
        0 <= kept.min() <= kept.max() < description.bands.size,
        scaling.mean.shape == scaling.gain.shape == kept.shape,
        projections.principal.shape == projections.shape_axes.shape == (len(kept), width),
        guides == [(len(kept), n_guiding), *[(width, n_guiding)] * (n_levels - 1)],
        ends_with_backbone == bool(description.backbone),
    ]
    if isinstance(filler := scaling.bands.filler, GapFiller):
        checks.append(filler.mean.shape == filler.noise.shape == filler.shares.shape == kept.shape)
        checks.append(filler.loadings.shape == (len(kept), min(len(kept), RANK)))
    if description.surroundings or description.knees:
        levels = description.travelling_levels()
        shapes = [getattr(level.knees, "shape", None) for level in levels]
        checks.append(shapes == [(level.columns.n_stored(level.number),) for level in levels])
        shapes = [array.shape for array in description.surroundings or ()]
        checks.append(shapes == [(min(width, MIXED), MIXTURE // 2), (3,), (3,)])
    for form, measures, level, centre, _ in description.extras:
        checks.append(centre.shape == (measures.depth,))
        checks.append(level == 0 or (level < n_levels and form.name == BACKBONE))
        if isinstance(measures, QuantityMeasures):
            bands = (form.bands.size,)
            checks.append(measures.mean.shape == measures.gain.shape == measures.axes.shape[:1] == bands)
    return checks
