"""The posterior's scores at any usable pixels: from their views, or from parts that were stored."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._kernels.prediction import Sums, add_scores
from ..._kernels.products import square_products
from ..._learner.answers import Pixels
from ..._runtime.layer import Piece
from ..._runtime.runner import Tile
from ..._stages.arrays import aligned_empty
from ..features.float16 import to_float16
from ..features.quantisation import for_kernels
from ..gp.covariance import as_panels
from ..gp.posterior import Posterior
from .level_sums import AddLevel, Lookups, level_part, prior_sums


class Scorer(Protocol):
    side: int  # of the squares of pixels that it does best to take at once

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[Floats, Floats | None]:
        """The scores, padded to whole vectors; and if asked for, their variance with the noise."""


class ViewScorer:
    """For a fit, which keeps its views."""

    def __init__(self, posterior: Posterior, lookups: Lookups) -> None:
        covariance, basis, _, coefficients, reduction = posterior
        self.side = 96 if len(basis) <= 256 else 48
        self._posterior = posterior
        self._lookups = lookups
        self._parts = [
            level_part(covariance, basis, coefficients, level) for level in range(len(lookups.views))
        ]
        # An exact posterior's reduction is a triangle, whose zeros are skipped.
        self._panels = as_panels(reduction[:, ::-1].T.astype(np.float32))
        self._depths = len(reduction) - self._panels[:, ::-1].any(axis=2).argmax(axis=1)

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[Floats, Floats | None]:
        covariance, basis, prior_mean, *_ = self._posterior
        prior = prior_sums(prior_mean, len(basis) if with_variance else 0)
        scores, near = self._lookups.sums(self._parts, prior, rows, columns)
        if not with_variance:
            return scores, None
        explained = np.zeros(len(rows) + 3, np.float32)
        square_products(near, self._panels, self._depths, explained)
        return scores, np.maximum(covariance.variance - explained[:-3], 0) + covariance.noise


def store_scores(part: AddLevel, n_scores: int, tile: Tile, piece: Piece) -> Piece:
    """With one level's part of the scores in the place of its views."""
    rows, columns, width = piece["views"].shape
    views = piece["views"].reshape(-1, width)
    scores = np.empty((rows * columns, n_scores), np.float16)
    nothing = prior_sums(np.zeros(n_scores))

    def score(start: int, stop: int) -> None:
        sums = part(views, np.arange(start, stop), nothing, np.zeros(stop - start, np.int64))
        scores[start:stop] = to_float16(sums.mean[:, :n_scores])

    tile.threads.map(score, len(views), 8192)
    return {**piece, "views": scores.reshape(rows, columns, n_scores)}


def _add_stored(scores: NDArray[Any], cells: Pixels, above: Sums, parents: Pixels) -> Sums:
    mean = aligned_empty(len(cells), above.mean.shape[1])
    add_scores(for_kernels(scores), cells, above.mean, parents, mean)
    return above._replace(mean=mean)


class StoredScorer:
    """For a new scene, whose cells keep only what `store_scores` made of their views. It has no variance."""

    side = 128

    def __init__(self, prior_mean: Doubles, lookups: Lookups) -> None:
        self._prior = prior_sums(prior_mean)
        self._lookups = lookups

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[Floats, Floats | None]:
        parts: list[AddLevel] = [_add_stored] * len(self._lookups.views)
        return self._lookups.sums(parts, self._prior, rows, columns).mean, None
