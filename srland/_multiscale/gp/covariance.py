"""The covariance of the Gaussian process: a weighted sum over the views, learnt from the answers."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from ..._kernels.covariance import Term, fill_covariance, scratch_shape
from ..._kernels.jit import Doubles, Floats
from ..._kernels.lanes import WIDTH
from ..._runtime.threads import Threads
from ..._stages.arrays import aligned_empty, aligned_zeros, padded
from ..features.fitted_views import FittedViews

OFFSET = 0.3  # The prior variance of each class's overall level.
LEAST_NOISE = 1e-3  # Any less is lost in the rounding of a float32 covariance.
# A clump is many samples of the narrowest views but hardly more than one of the rest, so those weigh more.
FINE_BOOST, NEAREST_BOOST = 3.3, 14.0  # The second is for Neighbourhood on level 0.


def as_panels(points: Floats) -> Floats:
    rows = aligned_zeros(padded(len(points)), points.shape[1])
    rows[: len(points)] = points
    return np.ascontiguousarray(rows.reshape(-1, WIDTH, points.shape[1]).transpose(0, 2, 1))


class Covariance(NamedTuple):
    """The weight of each view, summing to 1, and the noise in an answer."""

    views: FittedViews
    weights: Doubles
    noise: float
    offset: float = OFFSET

    @classmethod
    def before_answers(cls, views: FittedViews) -> "Covariance":
        expected = views.expected(0)
        return cls(views, expected[:-1], float(expected[-1]))

    @property
    def variance(self) -> float:
        return 1 + self.offset

    def shares(self) -> dict[str, float]:
        """The weights by topic, with the scene's own first. A view that never varies tells nothing."""
        views = self.views
        weights = self.weights * np.logical_or.reduceat(views.gains != 0, views.bounds[:-1])
        topics = dict.fromkeys(["spectra", "texture", "context", *views.topic.tolist()])
        return {it: float(weights[views.topic == it].sum() / (weights.sum() or 1)) for it in topics}

    def term(self, level: int | None = None) -> Term:
        """With `level`, its term alone, from its own columns."""
        views = self.views
        first, last = (
            (0, len(views.level)) if level is None else np.searchsorted(views.level, [level, level + 1])
        )
        bounds, weights = views.bounds[first : last + 1] - views.bounds[first], self.weights[first:last]
        offset = 0.0 if level else self.offset
        return Term(bounds, weights.astype(np.float32), views.decay[first:last].copy(), offset)

    def against(self, rows: Floats, panels: Floats) -> Floats:
        """(rows, points padded to whole panels)."""
        out = aligned_empty(len(rows), len(panels) * WIDTH)
        fill_covariance(rows, panels, self.term(), aligned_zeros(*scratch_shape(out.shape[1])), out)
        return out

    @np.errstate(under="ignore")
    def likeness(self, first: Floats, second: Floats) -> Floats:
        """Of each row with its own counterpart, from 0 to 1."""
        squared = np.add.reduceat(np.square(first - second), self.views.bounds[:-1], axis=1)
        (a, b, c), distance = self.views.decay.T, np.sqrt(squared)
        return ((1 + a * distance) * np.exp(-b * distance - c * squared)) @ self.weights.astype(np.float32)

    def between(self, rows: Floats, points: Floats, threads: Threads) -> Floats:
        panels, out = as_panels(points), np.empty((len(rows), len(points)), np.float32)

        def fill(start: int, stop: int) -> None:
            out[start:stop] = self.against(rows[start:stop], panels)[:, : len(points)]

        threads.map(fill, len(rows), 256)
        return out


def learn_covariance(
    views: FittedViews, points: Floats, targets: Doubles, clumped: float = 0.0
) -> Covariance:
    """Maximise the marginal likelihood, under the views' log-normal prior.

    `clumped` runs from 0 if the points are lone answers to 1 if each stands for a large clump.
    """
    targets = targets - targets.mean(axis=0)
    if not targets.any():
        return Covariance.before_answers(views)
    targets /= np.sqrt((targets**2).mean())
    (count, outputs), panels, expected = targets.shape, as_panels(points), views.expected(len(points))
    centre = np.log(expected)
    alone = [Covariance(views, weights, 0.0, 0.0) for weights in np.eye(len(views.level))]
    parts = np.array(
        [*(view.against(points, panels)[:, :count] for view in alone), np.eye(count)], np.float64
    )

    def cost(logs: Doubles) -> tuple[float, Doubles]:
        factor = linalg.cholesky(np.tensordot(np.exp(logs), parts, 1) + OFFSET, check_finite=False)
        inverse = linalg.lapack.dpotri(factor)[0]
        inverse += np.triu(inverse, 1).T
        solved, pull = inverse @ targets, views.precision @ (logs - centre)
        value = (
            (solved * targets).sum() / 2
            + outputs * np.log(np.diag(factor)).sum()
            + pull @ (logs - centre) / 2
        )
        return value, np.exp(logs) * np.tensordot(parts, outputs * inverse - solved @ solved.T, 2) / 2 + pull

    limits = [(-7.0, 3.0)] * len(centre)
    best = optimize.minimize(
        cost, centre, jac=True, method="L-BFGS-B", bounds=limits, tol=1e-6, options={"maxiter": 25}
    )
    scaled = np.exp(best.x) / np.exp(best.x[:-1]).sum()
    trust, most = views.trust + clumped * (views.region_trust - views.trust), float(views.most_wide)
    weights = scaled[:-1] ** trust * expected[:-1] ** (1 - trust)
    weights[~views.is_wide] *= FINE_BOOST**clumped
    weights[views.is_wide.argmax()] *= NEAREST_BOOST**clumped
    weights /= weights.sum()
    if (wide := weights[views.is_wide].sum()) > most:
        weights = weights * np.where(views.is_wide, most / wide, (1 - most) / (1 - wide))
    return Covariance(
        views, weights, max(float(scaled[-1]), LEAST_NOISE, clumped * float(views.region_noise))
    )
