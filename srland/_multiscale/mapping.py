"""Classes and their probabilities, tile by tile, from a posterior."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from .._kernels.jit import Flags, Floats
from .._learner.fit import Product
from .._runtime.runner import Tile
from .._runtime.threads import Threads
from .._stages.arrays import project
from .gaussian_process import Posterior, as_panels

SHARPNESS = 4.5  # One value for all scenes, chosen for the least calibration error.


def probabilities(mean: NDArray[Any], variance: NDArray[Any]) -> NDArray[Any]:
    """Class probabilities from the posterior mean of the one-hot answers and its variance, noise included."""
    with np.errstate(under="ignore"):
        return softmax(mean * (SHARPNESS / np.sqrt(variance))[:, None], axis=1)


class Mapper(NamedTuple):
    posterior: Posterior
    gains: Floats
    classes: NDArray[np.integer]
    pixels: NDArray[np.int64]  # the answers, which keep their labels
    codes: NDArray[np.intp]

    def layout(self, product: Product) -> tuple[tuple[int, ...], np.dtype[Any]]:
        """The shape of one pixel's result, and its dtype."""
        dtype = self.classes.dtype if product == "classes" else np.dtype(np.float32)
        return (len(self.classes),) if product == "probabilities" else (), dtype


def map_tile(
    mapper: Mapper, product: Product, tile: Tile, views: NDArray[np.float16], usable: Flags
) -> NDArray[Any]:
    posterior, serial = mapper.posterior, Threads(1)
    panels, count = as_panels(posterior.basis), len(mapper.classes)
    reduction = posterior.reduction.astype(np.float32)
    depth, dtype = mapper.layout(product)
    out = np.zeros((usable.size, *depth), dtype)
    flat, pixels = views.reshape(usable.size, -1), np.flatnonzero(usable)

    def fill(start: int, stop: int) -> None:
        here = pixels[start:stop]
        near = posterior.covariance.against(flat[here].astype(np.float32) * mapper.gains, panels)
        mean = project(near, posterior.coefficients, serial)[:, :count] + posterior.level.astype(np.float32)
        if product == "classes":
            out[here] = mapper.classes[mean.argmax(axis=1)]
            return
        explained = near[:, : len(reduction)] @ reduction
        variance = posterior.covariance.variance - np.einsum("ij,ij->i", explained, explained)
        chances = probabilities(mean, np.maximum(variance, 0) + posterior.covariance.noise)
        out[here] = chances if depth else chances.max(axis=1)

    tile.threads.map(fill, len(pixels), 2048)
    out = out.reshape(*usable.shape, *depth)
    inside, taught = tile.core.locate(mapper.pixels, tile.columns)
    codes = mapper.codes[inside]
    if product == "classes":
        out[taught] = mapper.classes[codes]
    else:
        out[taught] = codes[:, None] == np.arange(count) if depth else 1
    return out
