"""A map as a sum over the levels, in which each level's part is worked out once for each of its cells."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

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
    argmax_rows,
    find_parents,
    predict_cells,
    softmax_rows,
)
from ..._learner.answers import Pixels
from ..._learner.maps import Product, pixel_form
from ..._runtime.layer import CoarseLayer, Layer
from ..._runtime.runner import Tile
from ..._runtime.tiling import Tiling
from ..._stages.arrays import aligned_empty, aligned_zeros, as_rows, padded
from ..features.pyramid import MOST_SHIFT, Pyramid
from ..features.quantisation import for_kernels
from ..gp.covariance import Covariance

Lookup = Callable[[Pixels, Pixels], tuple[NDArray[Any], Pixels]]  # rows and columns → a table, and its rows
Add = Callable[[NDArray[Any], Pixels, Sums, Pixels], Sums]  # those, the sums above, and each one's parent


def prior(mean: Doubles, n_basis: int = 0) -> Sums:
    """What lies above the top level. With no basis, the covariances with it are not wanted."""
    return Sums(as_rows(mean[None]), aligned_zeros(min(n_basis, 1), padded(n_basis)))


def level_part(covariance: Covariance, basis: Floats, coefficients: Doubles, level: int) -> Add:
    own = covariance.views.columns(level)
    gains, factors = covariance.views.gains[own].copy(), coefficients.T.astype(np.float32, order="C")
    return partial(_add_part, LevelPosterior(gains, covariance.term(level), basis[:, own].copy(), factors))


def _add_part(part: LevelPosterior, views: NDArray[Any], cells: Pixels, above: Sums, parents: Pixels) -> Sums:
    (size, columns), width = part.basis.shape, above.mean.shape[1]
    out = Sums(
        aligned_empty(len(cells), width), aligned_empty(len(cells) * len(above.near[:1]), padded(size))
    )
    shapes = (
        (RUN, columns),
        (RUN // WIDTH, columns, WIDTH),
        scratch_shape(RUN),
        (width, RUN),
        (padded(size), RUN),
    )
    scratch = PredictionScratch(*(aligned_zeros(*it) for it in shapes))
    predict_cells(for_kernels(views), cells, part, above, parents, scratch, out)
    return out


class Lookups(NamedTuple):
    """Of each level's cells."""

    views: list[Lookup]
    links: list[Lookup]

    @classmethod
    def anywhere(cls, pyramid: Pyramid) -> "Lookups":
        return cls(*([*map(_in_layer, stack)] for stack in (pyramid.views, pyramid.links)))

    @classmethod
    def in_tile(cls, tile: Tile, rasters: tuple[NDArray[Any], ...]) -> "Lookups":
        """From the rasters of `over_tiles`."""
        levels = (len(rasters) + 1) // 2
        stacks = rasters[:levels], rasters[levels:]
        return cls(*([_in_raster(tile, *it) for it in enumerate(stack)] for stack in stacks))

    def sums(self, adds: list[Add], top: Sums, rows: Pixels, columns: Pixels, level: int = 0) -> Sums:
        """From this level up, with one of the `adds` for each."""
        table, cells = self.views[level](rows, columns)
        if len(cells) and not 0 <= cells.min() <= cells.max() < len(table):
            raise ValueError("the model is damaged: a link between its levels leads off the scene")
        above, parents = top, np.zeros(len(cells), np.int64)
        if level < len(self.links):
            links, rows, columns = np.take(*self.links[level](rows, columns)), rows.copy(), columns.copy()
            count = find_parents(rows, columns, links, np.zeros(len(rows) + 64, np.int64), parents)
            above = self.sums(adds, top, rows[:count], columns[:count], level + 1)
        return adds[level](table, cells, above, parents)


def _margin(level: int) -> int:
    return MOST_SHIFT if level else 0


def _in_raster(tile: Tile, level: int, raster: NDArray[Any]) -> Lookup:
    top, _, left, _ = tile.core.shrunk(level).grown_within(_margin(level), tile.frame.shrunk(level))
    table, width = np.require(raster, None, ["C", "A"]).reshape(-1, *raster.shape[2:]), raster.shape[1]
    return lambda rows, columns: (table, rows * width + columns - (top * width + left))


def _in_layer(layer: Layer) -> Lookup:
    return lambda rows, columns: (
        layer.gather(rows * layer.tile_index.shape[1] + columns),
        np.arange(len(rows)),
    )


def over_tiles(pyramid: Pyramid) -> tuple[Any, ...]:
    """The inputs of a tile's map: how far it is usable, each level's views over it, and then their links."""
    rasters = (
        CoarseLayer(it, level, _margin(level))
        for stack in (pyramid.views, pyramid.links)
        for level, it in enumerate(stack)
    )
    return pyramid.seen, *rasters


def conclude(
    scores: Floats, classes: NDArray[np.integer], product: Product, sharpness: Any, trust: NDArray[Any]
) -> NDArray[Any]:
    """From rows of whole vectors, which it uses up. Times their `sharpness`, they are logits.

    `trust` is a flag, or from 0 to 255 for how much of each pixel was seen.
    """
    argmax_rows(scores, len(classes), best := np.empty(len(scores), np.int64))
    if product == "classes":
        return classes[best]
    factors = (sharpness * (trust if trust.dtype == bool else trust / np.float32(255))).astype(np.float32)
    largest = np.empty(len(scores), np.float32)
    softmax_rows(scores, best, factors, as_rows(np.ones((1, len(classes))))[0], largest)
    return scores[:, : len(classes)] if product == "probabilities" else largest


def fill_tile(
    tile: Tile, trust: NDArray[Any], classes: NDArray[np.integer], product: Product, side: int,
    infer: Callable[[Pixels, Pixels, NDArray[Any]], NDArray[Any]],
) -> NDArray[Any]:  # fmt: skip
    """With what `infer` makes of the rows, columns and trust of the usable pixels, a square at a time."""
    (depth, dtype), squares = pixel_form(product, classes), Tiling(tile.core.shape, (side, side)).windows
    out = np.zeros((*trust.shape, *depth), dtype)

    def fill(index: int, _: int) -> None:
        square = squares[index]
        own, part = trust[square.slices], out[square.slices]
        top, left = square.top + tile.core.top, square.left + tile.core.left
        if own.all():
            rows, columns = np.arange(top, top + len(own)), np.arange(left, left + own.shape[1])
            found = infer(rows.repeat(len(columns)), np.tile(columns, len(rows)), own.ravel())
            part[...] = found.reshape(part.shape)
        else:
            rows, columns = places = np.nonzero(own)
            part[places] = infer(rows + top, columns + left, own[places])

    tile.threads.map(fill, len(squares), 1)
    return out
