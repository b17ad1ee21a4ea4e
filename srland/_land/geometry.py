"""SR LAND's embedding: spectra → graph → diffusion coordinates."""

from functools import partial

import numpy as np

from .._kernels.jit import Doubles, Flags, Floats, Indices, Offsets
from .._runtime.layer import Piece
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._scene.block import Block
from .._scene.source import Source
from .._stages.arrays import to_raster
from .._stages.randomness import EDGES, hash_pixels
from .._stages.spectra import Scaling, clean_spectra
from .._stages.walks import disc_offsets, mean_length
from .copies import measure_spacing
from .density import Density
from .eigenvectors import eigen_diffusion
from .embedding import diffuse_state, sketch_start
from .graph import RandomWalk, SpatialWalk, SpectralWalk, Stencil, measure_edges
from .islands import connected_parts, find_islands
from .search import Neighbors
from .settings import Settings

# A small scene mixes so well that D_t can be smaller than the error of a shortened series.
_FULL_SERIES_PIXELS = 4096
_SAMPLED_EDGES = 2**17  # Their mean length is within about 0.3% of that of all.
# Plain LAND's sigma is so many mean distances to so many nearest spectra. A narrow one cuts rare spectra
# off, and they take the top modes. A mean over all neighbours would span the gaps around small classes.
_SIGMA_SPACINGS = 5
_SIGMA_NEIGHBORS = 10


def _embed(settings: Settings, seed: int, walk: RandomWalk, tile: Tile, usable: Flags, count: int) -> Piece:
    """The core's coordinates, to be multiplied by the root of the summed "volume" of all `count` pixels."""
    time = settings.diffusion_time
    components = settings.components
    if settings.embedding == "eigen":
        values = eigen_diffusion(walk, time, components, seed)
    else:
        pixels = tile.outer.pixels(tile.columns)[usable]
        exact = count <= _FULL_SERIES_PIXELS
        state = diffuse_state(walk, sketch_start(walk, pixels, components, seed), time, exact)
        values = walk.from_state(state)[:, :components]
        del state
    return {
        "embedding": np.ascontiguousarray(to_raster(values, usable, tile)),
        "usable": usable[tile.inner].copy(),
        "volume": np.array(to_raster(walk.degree[:, None], usable, tile).sum()),
    }


def _clean_grid(scaling: Scaling, radius: float, tile: Tile, block: Block) -> tuple[Stencil, Floats]:
    stencil = Stencil(radius, block.shape)
    grid = stencil.zeros(len(scaling.gain))
    clean_spectra(block, scaling, tile.threads, grid[stencil.inner])
    return stencil, stencil.mark(grid)


def _edge_tile(scaling: Scaling, radius: float, least: float, tile: Tile, block: Block) -> Doubles:
    stencil, grid = _clean_grid(scaling, radius, tile, block)
    return measure_edges(stencil, grid, tile.threads, least, tile.inner)


def _sampled_edge_tile(
    scaling: Scaling, offsets: Offsets, least: float, seed: int, tile: Tile, block: Block
) -> Doubles:
    """One random edge from each of some random pixels, which are the same for any tiling."""
    hashes = hash_pixels(seed, EDGES, tile.core.pixels(tile.columns))
    chosen = hashes <= np.uint64(int(_SAMPLED_EDGES / scaling.n_usable * 2**64))
    heads = np.argwhere(chosen) + np.array([span.start for span in tile.inner])
    tails = heads + offsets[hashes[chosen] % np.uint64(len(offsets))]
    inside = ((tails >= 0) & (tails < block.shape)).all(axis=1)
    heads, tails = heads[inside], tails[inside]

    def spectra_at(places: Offsets) -> Floats:
        return clean_spectra(block.pick(tuple(places.T)), scaling, Threads(1))[0]

    def add_up(start: int, stop: int) -> Doubles:
        lengths = np.linalg.norm(spectra_at(heads[start:stop]) - spectra_at(tails[start:stop]), axis=1)
        lengths = lengths[lengths > least]
        return np.array([lengths.sum(dtype=np.float64), len(lengths)])

    return sum(tile.threads.map(add_up, len(heads), 2048), np.zeros(2))


def _is_sampled(scaling: Scaling) -> bool:
    return scaling.n_usable > 2 * _SAMPLED_EDGES


def mean_edge_length(
    runner: Runner, source: Source, scaling: Scaling, radius: float, least: float, seed: int
) -> float:
    add_up = partial(_edge_tile, scaling, radius, least)
    if _is_sampled(scaling):
        add_up = partial(_sampled_edge_tile, scaling, disc_offsets(radius, source.shape), least, seed)
    return mean_length(np.sum(list(runner.stream("bandwidth", add_up, source, halo=int(radius))), axis=0))


def embed_tile(
    scaling: Scaling, sigma: float | None, settings: Settings, seed: int, tile: Tile, block: Block
) -> Piece:
    assert settings.radius is not None
    walk = SpatialWalk(*_clean_grid(scaling, settings.radius, tile, block), tile.threads, sigma)
    return _embed(settings, seed, walk, tile, walk.usable, scaling.n_usable)


def _given_sigma(settings: Settings, scaling: Scaling) -> float | None:
    """Without standardizing, one gain scales every band, and so it scales sigma."""
    gain = 1.0 if settings.standardize else float(scaling.gain.max())
    return None if settings.sigma is None else float(settings.sigma) * gain


def embed_by_place(
    settings: Settings, runner: Runner, source: Source, scaling: Scaling, density: Density, seed: int
) -> tuple[list[Piece], Indices | None]:
    """The embedding of the spatial graph by tile, and that graph's islands."""
    radius = settings.radius
    assert radius is not None
    sigma = _given_sigma(settings, scaling)
    least = density.copies.spacing.least if density.copies else -1.0
    if sigma is None and (len(runner.tile_index.windows) > 1 or least >= 0 or _is_sampled(scaling)):
        sigma = mean_edge_length(runner, source, scaling, radius, least, seed) / 2
    embed = partial(embed_tile, scaling, sigma, settings, seed)
    pieces = runner.keep("diffusion", embed, source, halo=settings.halo or 0)
    return pieces, find_islands(density.usable, radius)


def embed_by_spectra(
    settings: Settings, runner: Runner, scaling: Scaling, nearest: Neighbors, usable: Flags, seed: int
) -> tuple[list[Piece], Indices | None]:
    """Plain LAND's embedding as one piece, and the islands of its graph."""
    runner.report("diffusion", 0, 1)
    spacing = measure_spacing(np.sort(nearest.squared)[:, :_SIGMA_NEIGHBORS])
    sigma = _given_sigma(settings, scaling) or _SIGMA_SPACINGS * spacing.mean
    walk = SpectralWalk(*nearest, sigma, runner.threads)
    (window,) = runner.tile_index.windows
    tile = Tile(window, window, window, usable.shape[1], runner.threads)
    piece = _embed(settings, seed, walk, tile, usable, len(nearest.ids))
    runner.report("diffusion", 1, 1)
    return [piece], connected_parts(walk.matrix, usable)
