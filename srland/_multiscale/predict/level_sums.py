"""Scores as a sum over the levels, in which each level's part is worked out once for each of its cells."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._kernels.covariance import scratch_shape
from ..._kernels.jit import Doubles, Floats
from ..._kernels.lanes import WIDTH
from ..._kernels.prediction import RUN, LevelPosterior, PredictionScratch, Sums, find_parents, predict_cells
from ..._learner.answers import Pixels
from ..._runtime.layer import CoarseLayer, Layer
from ..._runtime.runner import Tile
from ..._stages.arrays import aligned_empty, aligned_zeros, as_rows, padded
from ..features.pyramid import MOST_SHIFT, Pyramid
from ..features.quantisation import for_kernels
from ..gp.covariance import Covariance

Lookup = Callable[[Pixels, Pixels], tuple[NDArray[Any], Pixels]]  # rows and columns → a table, and its rows
AddLevel = Callable[
    [NDArray[Any], Pixels, Sums, Pixels], Sums
]  # those, the sums above, and each one's parent


def prior_sums(mean: Doubles, n_basis: int = 0) -> Sums:
    """What lies above the top level. With no basis, the covariances with it are not wanted."""
    return Sums(as_rows(mean[None]), aligned_zeros(min(n_basis, 1), padded(n_basis)))


def level_part(covariance: Covariance, basis: Floats, coefficients: Doubles, level: int) -> AddLevel:
    columns = covariance.views.columns(level)
    gains = covariance.views.gains[columns].copy()
    factors = coefficients.T.astype(np.float32, order="C")
    return partial(
        _add_part, LevelPosterior(gains, covariance.term(level), basis[:, columns].copy(), factors)
    )


def _add_part(part: LevelPosterior, views: NDArray[Any], cells: Pixels, above: Sums, parents: Pixels) -> Sums:
    n_basis, n_columns = part.basis.shape
    width = above.mean.shape[1]
    n_near = len(cells) if len(above.near) else 0
    out = Sums(aligned_empty(len(cells), width), aligned_empty(n_near, padded(n_basis)))
    scratch = PredictionScratch(
        aligned_zeros(RUN, n_columns),
        aligned_zeros(RUN // WIDTH, n_columns, WIDTH),
        aligned_zeros(*scratch_shape(RUN)),
        aligned_zeros(width, RUN),
        aligned_zeros(padded(n_basis), RUN),
    )
    predict_cells(for_kernels(views), cells, part, above, parents, scratch, out)
    return out


def _margin(level: int) -> int:
    return MOST_SHIFT if level else 0


def tile_inputs(pyramid: Pyramid) -> list[Any]:
    """Of a tile's map: how much of it was seen, each level's views over it, and then their links."""
    layers = [*enumerate(pyramid.views), *enumerate(pyramid.links)]
    return [pyramid.seen, *(CoarseLayer(layer, level, _margin(level)) for level, layer in layers)]


def _in_raster(tile: Tile, level: int, raster: NDArray[Any]) -> Lookup:
    top, _, left, _ = tile.core.shrunk(level).grown_within(_margin(level), tile.frame.shrunk(level))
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

    @classmethod
    def anywhere(cls, pyramid: Pyramid) -> Self:
        return cls(list(map(_in_layer, pyramid.views)), list(map(_in_layer, pyramid.links)))

    @classmethod
    def in_tile(cls, tile: Tile, rasters: Sequence[NDArray[Any]]) -> Self:
        """From the views and links of `tile_inputs`."""
        n_levels = (len(rasters) + 1) // 2
        views = [_in_raster(tile, level, raster) for level, raster in enumerate(rasters[:n_levels])]
        links = [_in_raster(tile, level, raster) for level, raster in enumerate(rasters[n_levels:])]
        return cls(views, links)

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
