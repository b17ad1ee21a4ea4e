"""The covariance of the Gaussian process: a weighted sum over the views."""

from typing import NamedTuple, Self

import numpy as np

from ..._kernels.covariance import Term, fill_covariance, scratch_shape
from ..._kernels.jit import Doubles, Floats
from ..._kernels.lanes import WIDTH
from ..._runtime.threads import Threads
from ..._stages.arrays import aligned_empty, aligned_zeros, padded
from ..features.fitted_views import FittedViews

OFFSET = 0.3  # The prior variance of each target's overall mean.


def as_panels(points: Floats) -> Floats:
    rows = aligned_zeros(padded(len(points)), points.shape[1])
    rows[: len(points)] = points
    return np.ascontiguousarray(rows.reshape(-1, WIDTH, points.shape[1]).transpose(0, 2, 1))


class Covariance(NamedTuple):
    """The weight of each view, summing to 1, and the noise in one lone observation."""

    views: FittedViews
    weights: Doubles
    noise: float
    offset: float = OFFSET

    @classmethod
    def before_answers(cls, views: FittedViews) -> Self:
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
        return {topic: float(weights[views.topic == topic].sum() / (weights.sum() or 1)) for topic in topics}

    def term(self, level: int | None = None) -> Term:
        """With `level`, its term alone, from its own columns."""
        views = self.views
        first, last = (
            (0, len(views.level)) if level is None else np.searchsorted(views.level, [level, level + 1])
        )
        bounds = views.bounds[first : last + 1] - views.bounds[first]
        weights = self.weights[first:last].astype(np.float32)
        return Term(bounds, weights, views.decay[first:last].copy(), 0.0 if level else self.offset)

    def against(self, rows: Floats, panels: Floats) -> Floats:
        """(rows, points padded to whole panels)."""
        out = aligned_empty(len(rows), len(panels) * WIDTH)
        fill_covariance(rows, panels, self.term(), aligned_zeros(*scratch_shape(out.shape[1])), out)
        return out

    def between(self, rows: Floats, points: Floats, threads: Threads) -> Floats:
        panels = as_panels(points)
        out = np.empty((len(rows), len(points)), np.float32)

        def fill(start: int, stop: int) -> None:
            out[start:stop] = self.against(rows[start:stop], panels)[:, : len(points)]

        threads.map(fill, len(rows), 256)
        return out

    @np.errstate(under="ignore")
    def similarity(self, first: Floats, second: Floats) -> Floats:
        """Of each row with its own counterpart, from 0 to 1."""
        steps = (first - second)[:, : self.views.bounds[-1]]
        squared = np.add.reduceat(np.square(steps), self.views.bounds[:-1], axis=1)
        distance = np.sqrt(squared)
        a, b, c = self.views.decay.T
        return ((1 + a * distance) * np.exp(-b * distance - c * squared)) @ self.weights.astype(np.float32)
