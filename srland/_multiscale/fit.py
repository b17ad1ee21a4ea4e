"""MultiscaleLand's fit. It knows nothing of answers, so it serves any head."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._kernels.jit import Floats
from .._learner.answers import Pixels
from .._learner.fit import Arrays, CommonFields, Fit
from .._runtime.layer import Layer
from .._scene.extras import ExtraForm
from .._scene.source import Source
from .active.outliers import Outliers
from .features.description import Description
from .features.description_arrays import description_as_arrays, description_from_arrays
from .features.fitted_views import FittedViews
from .features.pyramid import Pyramid, old_scores
from .features.quantisation import decoded
from .priors.fitted import FittedPrior


@dataclass
class MultiscaleFit(Fit):
    description: Description | None  # None in a model of version 3 or earlier
    pyramid: Pyramid
    views: FittedViews
    outliers: Outliers
    prior: FittedPrior | None = None

    @property
    def extra_forms(self) -> list[ExtraForm]:
        return self.description.forms if self.description else []

    @property
    def prior_digest(self) -> str | None:
        return self.prior and self.prior.digest

    def source_of(self, cubes: Any, mask: Any) -> Source:
        if self.prior and self.prior.is_portable and self.description:
            return self.description.source_of(cubes, mask, f"the prior {self.prior.kind}")
        return super().source_of(cubes, mask)

    def points(self, pixels: Pixels) -> Floats:
        """What the covariance measures distances between, and after that an old map's scores.

        A level's last columns may be none of `views`.
        """
        parts = self.pyramid.gather(pixels)
        points = decoded(parts, [self.views.gains[self.views.columns(level)] for level in range(len(parts))])
        if self.pyramid.prior is None:
            return points
        return np.hstack([points, old_scores(self.pyramid.prior.gather(pixels))])

    def travelling(self) -> Self:
        """With only what serves in new scenes."""
        prior = self.prior and self.prior.travelling(self.views)
        pyramid = self.pyramid._replace(prior=None)
        return replace(self, pyramid=pyramid, views=self.views.travelling(), prior=prior, cache={})

    def without_prior(self) -> Self:
        return replace(self, pyramid=self.pyramid._replace(prior=None), prior=None)

    def saved_form(self) -> tuple[Arrays, dict[str, Layer]]:
        arrays = self.views.as_arrays()
        if self.description:
            arrays |= description_as_arrays(self.description)
        if self.prior:
            arrays |= self.prior.as_arrays()
        arrays |= {"oddities": self.outliers.clear, "faint_oddities": self.outliers.faint}
        return arrays, self.pyramid.as_layers()

    @classmethod
    def from_saved_form(cls, common: CommonFields, arrays: Arrays, layers: Mapping[str, Layer]) -> Self:
        return cls(
            *common,
            description_from_arrays(arrays),
            Pyramid.from_layers(layers),
            FittedViews.from_arrays(arrays),
            Outliers(arrays["oddities"], arrays["faint_oddities"]),
            FittedPrior.from_arrays(arrays),
        )
