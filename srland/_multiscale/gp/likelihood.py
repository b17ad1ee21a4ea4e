"""Learn the views' weights and the noise, by the marginal likelihood."""

import numpy as np
from scipy import linalg, optimize

from ..._kernels.jit import Doubles, Floats
from ..features.fitted_views import FittedViews
from .covariance import OFFSET, Covariance, as_panels

LEAST_NOISE = 1e-3  # Any less is lost in the rounding of a float32 covariance.
# A region is many samples of the narrowest views but hardly more than one of the rest, so those weigh more.
FINE_BOOST = 3.3
NEAREST_BOOST = 14.0  # for Neighbourhood on level 0


def _likeliest(views: FittedViews, points: Floats, targets: Doubles, expected: Doubles) -> Doubles:
    """The weights and then the noise, under the views' log-normal prior."""
    count, n_targets = targets.shape
    panels = as_panels(points)
    centre = np.log(expected)
    alone = [Covariance(views, weights, 0.0, 0.0) for weights in np.eye(len(views.level))]
    parts = np.array(
        [*(view.against(points, panels)[:, :count] for view in alone), np.eye(count)], np.float64
    )

    def cost(logs: Doubles) -> tuple[float, Doubles]:
        factor = linalg.cholesky(np.tensordot(np.exp(logs), parts, 1) + OFFSET, check_finite=False)
        inverse = linalg.lapack.dpotri(factor)[0]
        inverse += np.triu(inverse, 1).T
        solved = inverse @ targets
        pull = views.precision @ (logs - centre)
        misfit = (solved * targets).sum() / 2 + n_targets * np.log(np.diag(factor)).sum()
        gradient = np.exp(logs) * np.tensordot(parts, n_targets * inverse - solved @ solved.T, 2) / 2
        return misfit + pull @ (logs - centre) / 2, gradient + pull

    limits = [(-7.0, 3.0)] * len(centre)
    best = optimize.minimize(
        cost, centre, jac=True, method="L-BFGS-B", bounds=limits, tol=1e-6, options={"maxiter": 25}
    )
    return np.exp(best.x) / np.exp(best.x[:-1]).sum()


def learn_covariance(
    views: FittedViews, points: Floats, targets: Doubles, in_regions: float = 0.0
) -> Covariance:
    """`in_regions` runs from 0 if the points are lone answers to 1 if each stands for a large region."""
    targets = targets - targets.mean(axis=0)
    if not targets.any():
        return Covariance.before_answers(views)
    targets /= np.sqrt((targets**2).mean())
    expected = views.expected(len(points))
    likeliest = _likeliest(views, points, targets, expected)

    trust = np.float64(views.trust + in_regions * (views.region_trust - views.trust))
    weights = likeliest[:-1] ** trust * expected[:-1] ** (1 - trust)
    weights[~views.is_wide] *= FINE_BOOST**in_regions
    weights[views.is_wide.argmax()] *= NEAREST_BOOST**in_regions
    weights /= weights.sum()
    wide = weights[views.is_wide].sum()
    if wide > views.most_wide:
        weights *= np.where(views.is_wide, views.most_wide / wide, (1 - views.most_wide) / (1 - wide))
    noise = max(float(likeliest[-1]), LEAST_NOISE, in_regions * views.region_noise)
    return Covariance(views, views.pruned(weights), noise)
