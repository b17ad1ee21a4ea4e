"""The features of a fit."""

from ..._kernels.jit import Floats
from ..._learner.answers import Pixels
from ..._learner.fit import Fit
from .fitted_views import FittedViews
from .pyramid import Pyramid
from .quantisation import decoded


def views_of(fit: Fit) -> FittedViews:
    return FittedViews.from_arrays(fit.arrays)


def points_of(fit: Fit, pixels: Pixels) -> Floats:
    """What the covariance measures distances between. A level's last columns may be no view of the fit's."""
    views = views_of(fit)
    parts = Pyramid.from_layers(fit.layers).gather(pixels)
    return decoded(parts, [views.gains[views.columns(level)] for level in range(len(parts))])
