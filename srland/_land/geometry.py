"""SR LAND's embedding of a tile: spectra → graph → diffusion coordinates."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Doubles, Flags, Floats
from .._runtime.layer import Piece
from .._runtime.runner import Runner, Tile
from .._scene.block import Block
from .._scene.source import Source
from .._stages.arrays import project, to_raster
from .._stages.embedding import sketch_diffusion
from .._stages.graph import SpatialWalk, Stencil, Walk, mean_length, measure
from .._stages.spectra import Scaling, clean_spectra, is_usable
from .eigen import eigen_diffusion

# A small scene mixes so well that D_t can be smaller than the error of a shortened series.
_FULL_SERIES_PIXELS = 4096


class Diffusion(NamedTuple):
    method: str
    time: int
    components: int
    seed: int

    def embed(self, walk: Walk, tile: Tile, usable: Flags, n_usable: int) -> Piece:
        """The core's coordinates, still to be multiplied by the root of the summed "volume"."""
        if self.method == "eigen":
            values = eigen_diffusion(walk, self.time, self.components, self.seed)
        else:
            pixels = tile.outer.pixels(tile.columns)[usable]
            values = sketch_diffusion(
                walk, pixels, self.time, self.components, self.seed, exact=n_usable <= _FULL_SERIES_PIXELS
            )
        return {
            "embedding": np.ascontiguousarray(to_raster(values, usable, tile)),
            "usable": usable[tile.inner].copy(),
            "volume": np.array(to_raster(walk.degree[:, None], usable, tile).sum()),
        }


def _clean_grid(scaling: Scaling, radius: float, tile: Tile, block: Block) -> tuple[Stencil, Floats]:
    stencil = Stencil(radius, block.shape)
    grid = stencil.empty_grid(len(scaling.gain))
    clean_spectra(block, scaling, tile.threads, grid[stencil.inner])
    return stencil, grid


def _edge_tile(scaling: Scaling, radius: float, tile: Tile, block: Block) -> Doubles:
    return measure(*_clean_grid(scaling, radius, tile, block), tile.threads).totals(tile.inner)


def mean_edge_length(runner: Runner, source: Source, scaling: Scaling, radius: float) -> float:
    parts = runner.stream("bandwidth", partial(_edge_tile, scaling, radius), source, halo=int(radius))
    return mean_length(np.sum(list(parts), axis=0))


def embed_tile(
    scaling: Scaling, radius: float, sigma: float | None, diffusion: Diffusion, tile: Tile, block: Block
) -> Piece:
    walk = SpatialWalk(*_clean_grid(scaling, radius, tile, block), tile.threads, sigma)
    return diffusion.embed(walk, tile, walk.usable, scaling.n_usable)


def components_tile(scaling: Scaling, axes: Doubles, tile: Tile, block: Block) -> Piece:
    """Each pixel's leading principal components, and 0 on no-data."""
    spectra = clean_spectra(block, scaling, tile.threads)
    components = project(spectra.reshape(-1, spectra.shape[2]), axes, tile.threads).reshape(*block.shape, -1)
    components[~is_usable(spectra)] = 0
    return {"components": components}
