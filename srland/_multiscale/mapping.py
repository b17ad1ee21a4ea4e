"""Classes and their probabilities, by tile or at any pixels, from a posterior.

The covariance is a sum over levels, so each level's part is computed once for each of its cells.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from .._kernels.jit import Floats
from .._kernels.mapping import RUN, infer_cells
from .._learner.answers import Answers, Pixels
from .._learner.fit import Fit, Probe, Product
from .._learner.maps import TiledMap, pixel_form
from .._runtime.layer import Layer, Shrunk
from .._runtime.runner import Tile
from .._runtime.threads import Threads
from .._runtime.tiling import Tiling
from .._stages.arrays import aligned_zeros, as_rows, padded
from .codes import for_kernels
from .covariance import as_panels
from .gaussian_process import Posterior
from .pyramid import DRIFT, Pyramid, follow
from .regression import class_posterior

# One set for all scenes, chosen for the least calibration error. A softmax over more classes gives more away
# to the unlikely ones, so it is sharper.
SHARPNESS, CLASSES_POWER, LEAST_VARIANCE = 2.65, 0.4, 0.3
Lookup = Callable[[Pixels, Pixels], tuple[NDArray[Any], Pixels]]  # rows and columns → a table, and its rows


def logits(mean: NDArray[Any], variance: NDArray[Any]) -> NDArray[Any]:
    """From the posterior mean of the one-hot answers and its variance, noise included."""
    return mean * (SHARPNESS * mean.shape[1] ** CLASSES_POWER / np.sqrt(variance + LEAST_VARIANCE))[:, None]


def probabilities(scores: NDArray[Any], trust: NDArray[Any]) -> NDArray[Any]:
    """From logits. `trust` is a flag, or from 0 to 255 for how much of each pixel was seen."""
    with np.errstate(under="ignore"):
        return softmax(scores if trust.dtype == bool else scores * (trust / np.float32(255))[:, None], axis=1)


def trust_layer(layers: dict[str, Layer]) -> Layer:
    """It is 0 just where a pixel is not usable."""
    return layers.get("trust", layers["usable"])


class Mapper(NamedTuple):
    posterior: Posterior
    classes: NDArray[np.integer]
    pixels: NDArray[np.int64]  # the answers, which keep their labels
    codes: NDArray[np.intp]

    def taught(self, chosen: NDArray[Any], product: Product) -> NDArray[Any]:
        """The result at these of the answers."""
        codes = self.codes[chosen]
        if product == "probabilities":
            return codes[:, None] == np.arange(len(self.classes))
        return self.classes[codes] if product == "classes" else np.ones(len(codes))


def _distinct(rows: Pixels, columns: Pixels) -> tuple[Pixels, Pixels, Pixels]:
    """The different cells among these, and the place of each among them."""
    if not len(rows):
        return rows, columns, rows
    top, left = rows.min(), columns.min()
    height, width = rows.max() + 1 - top, columns.max() + 1 - left
    flat = (rows - top) * width + columns - left
    if height * width > 4 * len(flat):  # Scattered cells seldom repeat.
        return rows, columns, np.arange(len(flat))
    seen = np.zeros((height, width), bool)
    seen.ravel()[flat] = True
    down, across = np.nonzero(seen)
    return down + top, across + left, np.cumsum(seen)[flat] - 1


class _Climber:
    """The posterior at any usable pixels. `views` and `links` look up each level's cells."""

    def __init__(self, mapper: Mapper, views: list[Lookup], links: list[Lookup]) -> None:
        self.mapper, self.views, self.links = mapper, views, links
        posterior, self.covariance = mapper.posterior, mapper.posterior.covariance
        columns = [self.covariance.views.columns(level) for level in range(len(views))]
        self.gains = [self.covariance.views.gains[own] for own in columns]
        panels = [as_panels(posterior.basis[:, own]) for own in columns]
        self.terms = [self.covariance.term(own, level) for level, own in enumerate(panels)]
        self.coefficients = as_rows(posterior.coefficients)
        self.reduction = posterior.reduction.astype(np.float32)

    def sums(self, level: int, rows: Pixels, columns: Pixels, with_near: bool) -> tuple[Floats, Floats]:
        """From this level up: the cells' centred mean and, if wanted, their covariance with the basis."""
        (table, cells), gains = self.views[level](rows, columns), self.gains[level]
        if len(cells) and not 0 <= cells.min() <= cells.max() < len(table):
            raise ValueError("the model is damaged: a link between its levels leads off the scene")
        near = aligned_zeros(len(cells) if with_near else RUN, padded(len(self.coefficients)))
        points, mean = aligned_zeros(RUN, len(gains)), aligned_zeros(len(cells), self.coefficients.shape[1])
        infer_cells(
            for_kernels(table), cells, gains, self.terms[level], self.coefficients, points, near, mean
        )
        if level < len(self.links):
            *upper, parent = _distinct(*follow(rows, columns, np.take(*self.links[level](rows, columns))))
            above = self.sums(level + 1, upper[0], upper[1], with_near)
            mean += above[0].take(parent, axis=0)
            if with_near:
                near += above[1].take(parent, axis=0)
        return mean, near

    def infer(self, rows: Pixels, columns: Pixels, trust: NDArray[Any], product: Product) -> NDArray[Any]:
        posterior, classes = self.mapper.posterior, self.mapper.classes
        mean, near = self.sums(0, rows, columns, product != "classes")
        mean = mean[:, : len(classes)] + posterior.level.astype(np.float32)
        if product == "classes":
            return classes[mean.argmax(axis=1)]
        explained = near[:, : len(self.reduction)] @ self.reduction
        variance = self.covariance.variance - np.einsum("ij,ij->i", explained, explained)
        chances = probabilities(logits(mean, np.maximum(variance, 0) + self.covariance.noise), trust)
        return chances if product == "probabilities" else chances.max(axis=1)


def _margin(level: int) -> int:
    return DRIFT if level else 0


def _in_raster(tile: Tile, level: int, raster: NDArray[Any]) -> Lookup:
    """For a level's raster over a tile, as `over_tiles` gives it."""
    top, _, left, _ = tile.core.shrunk(level).grown_within(_margin(level), tile.frame.shrunk(level))
    table = np.require(raster, None, ["C", "A"]).reshape(-1, *raster.shape[2:])
    return lambda rows, columns: (table, (rows - top) * raster.shape[1] + columns - left)


def _in_layer(layer: Layer) -> Lookup:
    return lambda rows, columns: (layer.gather(rows * layer.atlas.shape[1] + columns), np.arange(len(rows)))


def over_tiles(layers: dict[str, Layer]) -> tuple[Any, ...]:
    """The inputs of a tile's map: how far it is usable, each level's views over it, and then their links."""
    stacks = Pyramid.of(layers)
    rasters = (Shrunk(it, level, _margin(level)) for stack in stacks for level, it in enumerate(stack))
    return trust_layer(layers), *rasters


def lookups(tile: Tile, rasters: tuple[NDArray[Any], ...]) -> tuple[list[Lookup], list[Lookup]]:
    """Of the views, and of the links."""
    levels = (len(rasters) + 1) // 2
    views, links = (
        [_in_raster(tile, *it) for it in enumerate(stack)] for stack in (rasters[:levels], rasters[levels:])
    )
    return views, links


def _map_tile(
    mapper: Mapper, product: Product, tile: Tile, usable: NDArray[Any], *rasters: NDArray[Any]
) -> NDArray[Any]:
    climber, core = _Climber(mapper, *lookups(tile, rasters)), tile.core
    depth, dtype = pixel_form(product, mapper.classes)
    out, side = np.zeros((*usable.shape, *depth), dtype), 96 if len(climber.reduction) <= 256 else 48
    squares = Tiling(core.shape, (side, side)).windows

    def fill(index: int, _: int) -> None:
        square = squares[index]
        rows, columns = np.nonzero(usable[square.slices])
        rows, columns = rows + square.top, columns + square.left
        out[rows, columns] = climber.infer(
            rows + core.top, columns + core.left, usable[rows, columns], product
        )

    tile.threads.map(fill, len(squares), 1)
    inside, taught = core.locate(mapper.pixels, tile.columns)
    out[taught] = mapper.taught(inside, product)
    return out


def _mapper(fit: Fit, told: Answers, threads: Threads) -> Mapper:
    classes, codes = told.encoded()
    return Mapper(class_posterior(fit, told, threads), classes, told.pixels, codes)


def map_probe(fit: Fit, told: Answers, threads: Threads) -> Probe:
    mapper, order = _mapper(fit, told, threads), np.argsort(told.pixels)
    climber = _Climber(mapper, *([*map(_in_layer, stack)] for stack in Pyramid.of(fit.layers)))
    taught = told.pixels[order]

    def probe(pixels: Pixels, product: Product) -> NDArray[Any]:
        (depth, dtype), trust = pixel_form(product, mapper.classes), trust_layer(fit.layers).gather(pixels)
        out, usable = np.zeros((len(pixels), *depth), dtype), trust > 0
        rows, columns = np.divmod(pixels[usable], fit.shape[1])
        out[usable] = climber.infer(rows, columns, trust[usable], product)
        nearest = np.searchsorted(taught, pixels).clip(max=len(taught) - 1)
        is_taught = taught[nearest] == pixels
        out[is_taught] = mapper.taught(order[nearest[is_taught]], product)
        return out

    return probe


def tiled_map(fit: Fit, told: Answers, product: Product, threads: Threads) -> TiledMap:
    """Of the one scene whose tiles the fit has: see `Fit.only`."""
    mapper = _mapper(fit, told, threads)
    function, form = partial(_map_tile, mapper, product), pixel_form(product, mapper.classes)
    return TiledMap(fit.atlas, function, over_tiles(fit.layers), *form, fit.lazy)
