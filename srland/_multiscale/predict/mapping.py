"""Classes and their probabilities, by tile or at any pixels, from a posterior."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.products import square_products
from ..._learner.answers import Answers, Pixels
from ..._learner.maps import Probe, Product, TiledMap, pixel_form
from ..._runtime.runner import Tile
from ..._runtime.threads import Threads
from ..fit import MultiscaleFit
from ..gp.covariance import as_panels
from ..gp.posterior import Posterior
from ..heads.regression import class_posterior
from .summing import Lookups, conclude, fill_tile, level_part, over_tiles, prior

# One set for all scenes, chosen for the least calibration error. A softmax over more classes gives more away
# to the unlikely ones, so it is sharper.
SHARPNESS, CLASSES_POWER, LEAST_VARIANCE = 2.65, 0.4, 0.3


def sharpness(n_classes: int, variance: NDArray[Any]) -> NDArray[Any]:
    """What makes logits of the posterior mean of the one-hot answers, given its variance with the noise."""
    return SHARPNESS * n_classes**CLASSES_POWER / np.sqrt(variance + LEAST_VARIANCE)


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


class _Inference:
    """The posterior at any usable pixels."""

    def __init__(self, mapper: Mapper, lookups: Lookups) -> None:
        (covariance, basis, _, coefficients, reduction), self.mapper, self.lookups = (
            mapper.posterior,
            mapper,
            lookups,
        )
        self.adds = [level_part(covariance, basis, coefficients, at) for at in range(len(lookups.views))]
        # An exact posterior's reduction is a triangle, whose zeros are skipped.
        self.panels = as_panels(reduction[:, ::-1].T.astype(np.float32))
        self.depths = len(reduction) - self.panels[:, ::-1].any(axis=2).argmax(axis=1)

    def infer(self, product: Product, rows: Pixels, columns: Pixels, trust: NDArray[Any]) -> NDArray[Any]:
        (covariance, basis, level, *_), classes = self.mapper.posterior, self.mapper.classes
        mean, near = self.lookups.sums(
            self.adds, prior(level, len(basis) * (product != "classes")), rows, columns
        )
        if product == "classes":
            return conclude(mean, classes, product, None, trust)
        square_products(near, self.panels, self.depths, explained := np.zeros(len(rows) + 3, np.float32))
        variance = np.maximum(covariance.variance - explained[:-3], 0) + covariance.noise
        return conclude(mean, classes, product, sharpness(len(classes), variance), trust)


def _map_tile(
    mapper: Mapper, product: Product, tile: Tile, trust: NDArray[Any], *rasters: NDArray[Any]
) -> NDArray[Any]:
    infer = partial(_Inference(mapper, Lookups.in_tile(tile, rasters)).infer, product)
    out = fill_tile(
        tile, trust, mapper.classes, product, 96 if len(mapper.posterior.basis) <= 256 else 48, infer
    )
    inside, taught = tile.core.locate(mapper.pixels, tile.columns)
    out[taught] = mapper.taught(inside, product)
    return out


def _mapper(fit: MultiscaleFit, told: Answers, threads: Threads) -> Mapper:
    classes, codes = told.encoded()
    return Mapper(class_posterior(fit, told, threads=threads), classes, told.pixels, codes)


def map_probe(fit: MultiscaleFit, told: Answers, threads: Threads) -> Probe:
    mapper, order = _mapper(fit, told, threads), np.argsort(told.pixels)
    inference, taught = _Inference(mapper, Lookups.anywhere(fit.pyramid)), told.pixels[order]

    def probe(pixels: Pixels, product: Product) -> NDArray[Any]:
        (depth, dtype), trust = pixel_form(product, mapper.classes), fit.pyramid.seen.gather(pixels)
        out, usable = np.zeros((len(pixels), *depth), dtype), trust > 0
        rows, columns = np.divmod(pixels[usable], fit.shape[1])
        out[usable] = inference.infer(product, rows, columns, trust[usable])
        nearest = np.searchsorted(taught, pixels).clip(max=len(taught) - 1)
        is_taught = taught[nearest] == pixels
        out[is_taught] = mapper.taught(order[nearest[is_taught]], product)
        return out

    return probe


def tiled_map(
    fit: MultiscaleFit, position: int, told: Answers, product: Product, threads: Threads
) -> TiledMap:
    mapper = _mapper(fit, told, threads)
    function, form = partial(_map_tile, mapper, product), pixel_form(product, mapper.classes)
    return TiledMap(
        fit.tile_index.only(fit.layout.frames[position]),
        function,
        over_tiles(fit.pyramid),
        *form,
        fit.is_lazy,
    )
