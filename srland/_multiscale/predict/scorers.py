"""The posterior's scores at any usable pixels: from their views, or from parts that were stored.

They are a sum over the levels, in which each level's part is worked out once for each of its cells.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ..._kernels.covariance import scratch_shape
from ..._kernels.jit import Doubles, Floats
from ..._kernels.lanes import WIDTH
from ..._kernels.prediction import (
    RUN,
    LevelPosterior,
    PredictionScratch,
    Sums,
    add_scores,
    find_parents,
    predict_cells,
)
from ..._kernels.products import square_products
from ..._learner.answers import Pixels
from ..._runtime.layer import CoarseLayer, Layer, Piece
from ..._runtime.runner import Tile
from ..._stages.arrays import aligned_empty, aligned_zeros, as_rows, padded
from ..features.fitted_views import FittedViews
from ..features.pyramid import Pyramid, cover, margin, old_scores
from ..features.quantisation import decoded, for_kernels, from_float16, to_float16
from ..gp.covariance import Covariance, as_panels
from ..gp.posterior import Posterior

SIDE = 192  # pixels of a square that is scored at once. A smaller one spends more of its time in Python.
Lookup = Callable[[Pixels, Pixels], tuple[NDArray[Any], Pixels]]  # rows and columns → a table, and its rows
# A table and its rows, the sums above, and each row's parent → the sums from this level up
AddLevel = Callable[[NDArray[Any], Pixels, Sums, Pixels], Sums]


def prior_sums(mean: Doubles, n_basis: int = 0) -> Sums:
    """What lies above the top level. With no basis, the covariances with it are not wanted."""
    return Sums(as_rows(mean[None]), aligned_zeros(min(n_basis, 1), padded(n_basis)))


def level_part(covariance: Covariance, basis: Floats, coefficients: Doubles, level: int) -> AddLevel:
    columns = covariance.views.columns(level)
    is_used = np.repeat(covariance.weights > 0, np.diff(covariance.views.bounds))
    gains = (covariance.views.gains * is_used)[columns]
    factors = coefficients.T.astype(np.float32, order="C")
    part = LevelPosterior(gains, covariance.term(level), basis[:, columns].copy(), factors)
    return partial(_add_part, part)


def _add_part(part: LevelPosterior, views: NDArray[Any], cells: Pixels, above: Sums, parents: Pixels) -> Sums:
    n_basis, n_columns = part.basis.shape
    width = above.mean.shape[1]
    n_near = len(cells) if len(above.near) else 0
    out = Sums(aligned_empty(len(cells), width), aligned_empty(n_near, padded(n_basis)))
    scratch = PredictionScratch(
        np.empty(RUN, np.int64),
        aligned_zeros(RUN // WIDTH, n_columns, WIDTH),
        aligned_zeros(*scratch_shape(RUN)),
        aligned_zeros(width, RUN),
        aligned_zeros(padded(n_basis), RUN),
    )
    predict_cells(for_kernels(views), cells, part, above, parents, scratch, out)
    return out


def linear_part(views: FittedViews, factors: Doubles, level: int) -> AddLevel:
    """Of scores that are the points times these `factors`."""
    gains = views.gains[views.columns(level)]
    own = as_rows(factors[views.columns(level)])

    def add(stored: NDArray[Any], cells: Pixels, above: Sums, parents: Pixels) -> Sums:
        mean = decoded([stored.take(cells, axis=0)], [gains]) @ own
        mean += above.mean.take(parents, axis=0)
        return above._replace(mean=mean)

    return add


def tile_inputs(pyramid: Pyramid) -> list[Any]:
    """Of a tile's map: how much of it was seen, each level's views over it, their links, and any old map."""
    layers = [*enumerate(pyramid.views), *enumerate(pyramid.links)]
    if pyramid.prior:
        layers.append((0, pyramid.prior))
    return [pyramid.seen, *(CoarseLayer(layer, level, margin(level)) for level, layer in layers)]


def _in_raster(tile: Tile, level: int, raster: NDArray[Any]) -> Lookup:
    top, _, left, _ = cover(tile.core, level, tile.frame)
    table = np.require(raster, None, ["C", "A"]).reshape(-1, *raster.shape[2:])
    width = raster.shape[1]
    return lambda rows, columns: (table, rows * width + columns - (top * width + left))


def _in_layer(layer: Layer) -> Lookup:
    width = layer.tile_index.shape[1]
    return lambda rows, columns: (layer.gather(rows * width + columns), np.arange(len(rows)))


class Lookups(NamedTuple):
    """Of each level's cells."""

    views: list[Lookup]
    links: list[Lookup]
    prior: Lookup | None

    @classmethod
    def anywhere(cls, pyramid: Pyramid) -> Self:
        prior = _in_layer(pyramid.prior) if pyramid.prior else None
        return cls(list(map(_in_layer, pyramid.views)), list(map(_in_layer, pyramid.links)), prior)

    @classmethod
    def in_tile(cls, tile: Tile, rasters: Sequence[NDArray[Any]]) -> Self:
        """From the rasters of `tile_inputs` after the first. Every level but the top has links."""
        n_levels, has_prior = divmod(len(rasters) + 1, 2)
        views = [_in_raster(tile, level, rasters[level]) for level in range(n_levels)]
        links = [_in_raster(tile, level, rasters[n_levels + level]) for level in range(n_levels - 1)]
        return cls(views, links, _in_raster(tile, 0, rasters[-1]) if has_prior else None)

    def old_map(self, rows: Pixels, columns: Pixels) -> NDArray[np.uint8]:
        assert self.prior is not None
        return np.take(*self.prior(rows, columns), axis=0)

    def sums(self, parts: list[AddLevel], prior: Sums, rows: Pixels, columns: Pixels, level: int = 0) -> Sums:
        """From this level up, with one of the `parts` for each."""
        table, cells = self.views[level](rows, columns)
        if len(cells) and not 0 <= cells.min() <= cells.max() < len(table):
            raise ValueError("the model is damaged: a link between its levels leads off the scene")
        above = prior
        parents = np.zeros(len(cells), np.int64)
        if level < len(self.links):
            links = np.take(*self.links[level](rows, columns))
            rows = rows.copy()
            columns = columns.copy()
            count = find_parents(rows, columns, links, np.zeros(len(rows) + 64, np.int64), parents)
            above = self.sums(parts, prior, rows[:count], columns[:count], level + 1)
        return parts[level](table, cells, above, parents)


class Scorer(Protocol):
    def side(self, with_variance: bool) -> int:
        """Of the squares of pixels that it best takes at once."""

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[Floats, Floats | None]:
        """The scores, padded to whole vectors; and if asked for, their variance with the noise."""


class ViewScorer:
    """For a fit, which keeps its views."""

    def __init__(self, posterior: Posterior, lookups: Lookups) -> None:
        covariance, basis, _, coefficients, reduction, _ = posterior
        self._posterior = posterior
        self._lookups = lookups
        levels = range(len(lookups.views))
        self._parts = [level_part(covariance, basis, coefficients, level) for level in levels]
        # An exact posterior's reduction is a triangle, whose zeros are skipped.
        self._panels = as_panels(reduction[:, ::-1].T.astype(np.float32))
        self._depths = len(reduction) - self._panels[:, ::-1].any(axis=2).argmax(axis=1)

    @cached_property
    def _mean_parts(self) -> list[AddLevel]:
        """For when no variance is wanted."""
        return self._parts

    def side(self, with_variance: bool) -> int:
        """The variance needs each pixel's covariance with the whole basis."""
        if not with_variance:
            return SIDE
        return 96 if len(self._posterior.basis) <= 256 else 48

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[Floats, Floats | None]:
        covariance, basis, prior_mean, *_, slopes = self._posterior
        prior = prior_sums(prior_mean, len(basis) if with_variance else 0)
        parts = self._parts if with_variance else self._mean_parts
        scores, near = self._lookups.sums(parts, prior, rows, columns)
        if slopes is not None:
            scores[:, : len(prior_mean)] += old_scores(self._lookups.old_map(rows, columns)) @ np.float32(
                slopes
            )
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
    is_score = as_rows(np.ones((1, scores.shape[1])))[0]
    add_scores(from_float16(scores.take(cells, axis=0)), is_score, above.mean, parents, mean)
    return above._replace(mean=mean)


class StoredScorer:
    """For a new scene, whose cells keep only what `store_scores` made of their views. It has no variance."""

    def __init__(self, prior_mean: Doubles, lookups: Lookups) -> None:
        self._prior = prior_sums(prior_mean)
        self._lookups = lookups

    def side(self, with_variance: bool) -> int:
        return SIDE

    def __call__(self, rows: Pixels, columns: Pixels, with_variance: bool) -> tuple[Floats, Floats | None]:
        parts: list[AddLevel] = [_add_stored] * len(self._lookups.views)
        return self._lookups.sums(parts, self._prior, rows, columns).mean, None
