"""MultiscaleLand's fit. It knows nothing of answers, so it serves any head."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from .._kernels.jit import Floats
from .._learner.answers import Pixels
from .._learner.fit import Arrays, CommonFields, Fit
from .._runtime.layer import Layer
from .._runtime.runner import Runner
from .._scene.extras import ExtraForm
from .._scene.source import Source
from .._stages.statistics import Statistics
from .active.outliers import Outliers, find_outliers
from .features.auxiliary.backbone import BackboneRequest
from .features.description import Description
from .features.description_arrays import description_as_arrays, description_from_arrays
from .features.estimation import fit_features
from .features.fitted_views import FittedViews
from .features.pyramid import Pyramid
from .features.quantisation import decoded


@dataclass
class MultiscaleFit(Fit):
    description: Description | None  # None in a model of version 3 or earlier
    pyramid: Pyramid
    views: FittedViews
    outliers: Outliers

    @property
    def extra_forms(self) -> list[ExtraForm]:
        return self.description.forms if self.description else []

    def points(self, pixels: Pixels) -> Floats:
        """What the covariance measures distances between. A level's last columns may be none of `views`."""
        parts = self.pyramid.gather(pixels)
        return decoded(parts, [self.views.gains[self.views.columns(level)] for level in range(len(parts))])

    def saved_form(self) -> tuple[Arrays, dict[str, Layer]]:
        arrays = self.views.as_arrays()
        if self.description:
            arrays |= description_as_arrays(self.description)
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
        )


def fit_multiscale(
    runner: Runner, source: Source, statistics: Statistics, seed: int, backbone: BackboneRequest | None
) -> MultiscaleFit:
    description, pyramid, views, n_usable, sample = fit_features(runner, source, statistics, seed, backbone)
    outliers = find_outliers(runner, description, pyramid, sample)
    common = CommonFields(source.layout, seed, statistics.checksums, n_usable, pyramid.usable)
    return MultiscaleFit(*common, description, pyramid, views, outliers)
