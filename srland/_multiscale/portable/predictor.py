"""All that the scores of a new scene depend on, but for that scene. It knows no head."""

from typing import NamedTuple

import numpy as np

from ..._kernels.gaps import RANK
from ..._kernels.jit import Doubles, Floats
from ..features.auxiliary.extras import BACKBONE, extra_views
from ..features.auxiliary.measures import QuantityMeasures
from ..features.columns import Columns
from ..features.description import Description
from ..features.gaps import GapFiller
from ..features.surroundings import MIXED, MIXTURE
from ..gp.covariance import Covariance


class Predictor(NamedTuple):
    """Scores are prior_mean + k(x, basis) @ coefficients."""

    description: Description
    covariance: Covariance
    basis: Floats
    prior_mean: Doubles
    coefficients: Doubles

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


def _description_checks(description: Description) -> list[bool]:
    projections = description.projections
    scaling = projections.scaling
    kept = scaling.bands.kept
    width = projections.components
    n_levels = len(description.walks)
    guides = [walks.guide.shape for walks in description.walks]
    ends_with_backbone = bool(description.extras) and description.extras[-1].form.name == BACKBONE
    checks = [
        0 <= kept.min() <= kept.max() < description.bands.size,
        scaling.mean.shape == scaling.gain.shape == kept.shape,
        projections.principal.shape == projections.shape_axes.shape == (len(kept), width),
        guides == [(len(kept), width), *[(width, width)] * (n_levels - 1)],
        ends_with_backbone == bool(description.backbone),
    ]
    if isinstance(filler := scaling.bands.filler, GapFiller):
        checks.append(filler.mean.shape == filler.noise.shape == filler.shares.shape == kept.shape)
        checks.append(filler.loadings.shape == (len(kept), min(len(kept), RANK)))
    if description.surroundings or description.knees:
        columns = Columns(width, extra_views(description.extras))
        expected = [(columns.n_stored(level),) for level in range(n_levels)]
        checks.append([knees.shape for knees in description.knees] == expected)
        shapes = [array.shape for array in description.surroundings or ()]
        checks.append(shapes == [(min(width, MIXED), MIXTURE // 2), (3,), (3,)])
    for form, measures, level, centre in description.extras:
        checks.append(centre.shape == (measures.depth,))
        checks.append(level == 0 or (level < n_levels and form.name == BACKBONE))
        if isinstance(measures, QuantityMeasures):
            bands = (form.bands.size,)
            checks.append(measures.mean.shape == measures.gain.shape == measures.axes.shape[:1] == bands)
    return checks
