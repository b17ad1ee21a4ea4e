"""Made-up points, with a covariance over two levels."""

import numpy as np

from srland._multiscale.features.columns import Columns
from srland._multiscale.features.fitted_views import fit_views
from srland._multiscale.features.views import Kind
from srland._multiscale.gp.covariance import Covariance
from tests import naive

WIDTHS = [4 * 5 + 32, 2 * 5 + 12 + 32 + 32]  # two levels of five components
COLUMNS = sum(WIDTHS)
VIEWS = fit_views(
    Columns(5, large=frozenset([Kind.TEXTURE])),
    list(map(np.ones, WIDTHS)),
    np.random.default_rng(0).normal(size=(50, COLUMNS)).std(axis=0),
    {},
)
COVARIANCE = Covariance(VIEWS, np.array([0.05, 0.1, 0.0, 0.2, 0.05, 0.1, 0.1, 0.1, 0.1, 0.2]), 0.05)
PRIOR_MEAN = np.array([0.2, 0.3, 0.5])


def points(count, seed=0):
    """Points near a curved surface, so that they are neither all alike nor all unrelated."""
    places = np.random.default_rng(seed).normal(size=(count, 2))
    values = 0.4 * np.sin(places @ np.random.default_rng(9).normal(size=(2, COLUMNS)) / 2)
    return values.astype(np.float32), np.eye(3)[np.digitize(places[:, 0], [-0.4, 0.4])]


def prior(first, second):
    return naive.covariance(first, second, VIEWS.bounds, VIEWS.decay, COVARIANCE.weights, COVARIANCE.offset)
