"""Classes and their probabilities, tile by tile, from a posterior.

The covariance is a sum over levels, so each level's part is computed once for each of its cells.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from .._kernels.jit import Flags, Floats
from .._learner.answers import Answers, Pixels
from .._learner.fit import Fit, Product
from .._learner.fitting import make_runner
from .._runtime.layer import Shrunk
from .._runtime.progress import silent
from .._runtime.runner import Tile
from .._runtime.threads import Threads
from .._runtime.tiling import Tiling, Window
from .._stages.arrays import as_rows, project
from .covariance import as_panels
from .gaussian_process import Posterior
from .halves import widened
from .pyramid import DRIFT, Pyramid, follow
from .regression import class_posterior

# One set for all scenes, chosen for the least calibration error. A softmax over more classes gives more away
# to the unlikely ones, so it is sharper.
SHARPNESS, CLASSES_POWER, LEAST_VARIANCE = 2.65, 0.4, 0.3


def logits(mean: NDArray[Any], variance: NDArray[Any]) -> NDArray[Any]:
    """From the posterior mean of the one-hot answers and its variance, noise included."""
    return mean * (SHARPNESS * mean.shape[1] ** CLASSES_POWER / np.sqrt(variance + LEAST_VARIANCE))[:, None]


def probabilities(mean: NDArray[Any], variance: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(under="ignore"):
        return softmax(logits(mean, variance), axis=1)


class Mapper(NamedTuple):
    posterior: Posterior
    classes: NDArray[np.integer]
    pixels: NDArray[np.int64]  # the answers, which keep their labels
    codes: NDArray[np.intp]

    def layout(self, product: Product) -> tuple[tuple[int, ...], np.dtype[Any]]:
        """The shape of one pixel's result, and its dtype."""
        dtype = self.classes.dtype if product == "classes" else np.dtype(np.float32)
        return (len(self.classes),) if product == "probabilities" else (), dtype


def _distinct(rows: Pixels, columns: Pixels) -> tuple[Pixels, Pixels, Pixels]:
    """The different cells among these, which lie close together, and the place of each among them."""
    if not len(rows):
        return rows, columns, rows
    top, left = rows.min(), columns.min()
    seen = np.zeros((rows.max() + 1 - top, columns.max() + 1 - left), bool)
    flat = (rows - top) * seen.shape[1] + columns - left
    seen.ravel()[flat] = True
    down, across = np.nonzero(seen)
    return down + top, across + left, np.cumsum(seen)[flat] - 1


class _Climber:
    """The posterior in one tile. `rasters` are each level's views over the tile, and then its links."""

    def __init__(self, posterior: Posterior, core: Window, rasters: tuple[NDArray[Any], ...]) -> None:
        levels, views = (len(rasters) + 1) // 2, posterior.covariance.views
        self.covariance, self.views, self.links = posterior.covariance, rasters[:levels], rasters[levels:]
        above = [core.shrunk(level) for level in range(1, levels)]
        self.corners = [
            (core.top, core.left),
            *((max(it.top - DRIFT, 0), max(it.left - DRIFT, 0)) for it in above),
        ]
        self.gains = [views.gains[views.columns(level)] for level in range(levels)]
        self.panels = [as_panels(posterior.basis[:, views.columns(level)]) for level in range(levels)]
        self.coefficients = as_rows(posterior.coefficients)

    def sums(self, level: int, rows: Pixels, columns: Pixels, with_near: bool) -> tuple[Floats, Floats]:
        """From this level up: the cells' centred mean and, if wanted, their covariance with the basis."""
        points = widened(self.views[level][rows, columns])
        points *= self.gains[level]
        near = self.covariance.against(points, self.panels[level], level)
        mean = project(near, self.coefficients, Threads(1))
        if level < len(self.links):
            (top, left), (next_top, next_left) = self.corners[level : level + 2]
            up, across = follow(rows + top, columns + left, self.links[level][rows, columns])
            *cells, parent = _distinct(up - next_top, across - next_left)
            above = self.sums(level + 1, cells[0], cells[1], with_near)
            mean += above[0].take(parent, axis=0)
            if with_near:
                near += above[1].take(parent, axis=0)
        return mean, near


def map_tile(
    mapper: Mapper, product: Product, tile: Tile, usable: Flags, *rasters: NDArray[Any]
) -> NDArray[Any]:
    posterior, count = mapper.posterior, len(mapper.classes)
    climber, reduction = _Climber(posterior, tile.core, rasters), posterior.reduction.astype(np.float32)
    depth, dtype = mapper.layout(product)
    out, side = np.zeros((*usable.shape, *depth), dtype), 96 if len(reduction) <= 256 else 48
    squares = Tiling(tile.core.shape, (side, side)).windows

    def fill(index: int, _: int) -> None:
        square = squares[index]
        rows, columns = np.nonzero(usable[square.slices])
        here = rows + square.top, columns + square.left
        mean, near = climber.sums(0, *here, product != "classes")
        mean = mean[:, :count] + posterior.level.astype(np.float32)
        if product == "classes":
            out[here] = mapper.classes[mean.argmax(axis=1)]
            return
        explained = near[:, : len(reduction)] @ reduction
        variance = posterior.covariance.variance - np.einsum("ij,ij->i", explained, explained)
        chances = probabilities(mean, np.maximum(variance, 0) + posterior.covariance.noise)
        out[here] = chances if depth else chances.max(axis=1)

    tile.threads.map(fill, len(squares), 1)
    inside, taught = tile.core.locate(mapper.pixels, tile.columns)
    codes = mapper.codes[inside]
    if product == "classes":
        out[taught] = mapper.classes[codes]
    else:
        out[taught] = codes[:, None] == np.arange(count) if depth else 1
    return out


def _job(
    fit: Fit, told: Answers, product: Product, threads: Threads
) -> tuple[Mapper, Callable[..., Any], tuple[Any, ...]]:
    """The mapper, and a tile function with its inputs."""
    classes, codes = told.encoded()
    mapper = Mapper(class_posterior(fit, told, threads), classes, told.pixels, codes)
    rasters = (
        Shrunk(layer, level, DRIFT if level else 0)
        for stack in Pyramid.of(fit.layers)
        for level, layer in enumerate(stack)
    )
    return mapper, partial(map_tile, mapper, product), (fit.layers["usable"], *rasters)


def map_tiles(
    fit: Fit, told: Answers, product: Product, threads: Threads
) -> Iterator[tuple[Window, NDArray[Any]]]:
    _, function, inputs = _job(fit, told, product, threads)
    tiles = make_runner(fit.lazy, fit.tiling, threads, silent).stream("mapping", function, *inputs)
    return zip(fit.tiling.windows, tiles, strict=True)


def map_scene(fit: Fit, told: Answers, product: Product, threads: Threads) -> NDArray[Any]:
    mapper, function, inputs = _job(fit, told, product, threads)
    depth, dtype = mapper.layout(product)
    if fit.lazy:
        from .._runtime.cluster import lazy_raster

        return lazy_raster(function, inputs, depth, dtype)
    out = np.empty((*fit.shape, *depth), dtype)
    for window, values in map_tiles(fit, told, product, threads):
        out[window.slices] = values
    return out
