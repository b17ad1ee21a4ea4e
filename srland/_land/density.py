"""The kernel density estimate over each pixel's nearest spectra."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Doubles, Flags, Floats
from .._kernels.tree import Tree
from .._runtime.layer import Piece
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._scene.block import Block
from .._scene.source import Source
from .._stages.arrays import pack, project
from .._stages.search import Neighbors, build_tree, exact_neighbors, search_tree
from .._stages.spectra import Sample, Scaling, clean_spectra, is_usable, principal_axes, sample_spectra
from .descent import descent_neighbors
from .modes import EXACT_PIXELS
from .settings import Settings

REFERENCE_SIZE = 8192
FEWEST_NEIGHBORS = 10


def half_mean_distance(squared: Floats) -> float:
    """The paper's bandwidth. If every distance is 0, any bandwidth gives the same weights."""
    return float(np.sqrt(squared).mean(dtype=np.float64)) / 2 or 1.0


def kernel_density(squared: Floats, bandwidth: float, threads: Threads) -> Doubles:
    """Σ exp(−d²/bandwidth²) along each row, in sorted order so that equal spectra tie exactly."""
    density = np.empty(len(squared))

    def add_up(start: int, stop: int) -> None:
        with np.errstate(under="ignore"):
            terms = np.exp(np.sort(squared[start:stop]).astype(np.float64) / -(bandwidth**2))
        density[start:stop] = terms.sum(axis=1)

    threads.map(add_up, len(squared), 4096)
    return density


class Reference(NamedTuple):
    """A sample of the scene that stands in for all of it, turned to its principal axes."""

    pixels: np.ndarray
    axes: Doubles
    tree: Tree
    k: int
    bandwidth: float

    def neighbors(self, pixels: np.ndarray, spectra: Floats, threads: Threads) -> Neighbors:
        """The nearest members of the sample, other than the pixel itself."""
        position = np.searchsorted(self.pixels, pixels).clip(max=len(self.pixels) - 1)
        skip = np.where(self.pixels[position] == pixels, position, -1).astype(np.int32)
        return search_tree(self.tree, project(spectra, self.axes, threads), self.k, threads, skip)


def make_reference(sample: Sample, axes: Doubles, k: int, n_usable: int, threads: Threads) -> Reference:
    """k shrinks with the sample's share of the scene, so that the neighbours span about the same ball."""
    size = len(sample.pixels)
    k = min(max(round(k * size / n_usable), FEWEST_NEIGHBORS), k, size - 1)
    reference = Reference(
        sample.pixels, axes, build_tree(project(sample.spectra, axes, threads), threads), k, 1.0
    )
    return reference._replace(bandwidth=half_mean_distance(reference.neighbors(*sample, threads).squared))


def density_tile(scaling: Scaling, reference: Reference, tile: Tile, block: Block) -> Piece:
    """The unnormalised density against the reference, and NaN on no-data."""
    spectra = clean_spectra(block, scaling, tile.threads)
    usable = is_usable(spectra)
    spectra = pack(spectra, usable, tile.threads)
    found = reference.neighbors(tile.core.pixels(tile.columns)[usable], spectra, tile.threads)
    density = np.full(block.shape, np.nan)
    density[usable] = kernel_density(found.squared, reference.bandwidth, tile.threads)
    return {"density": density}


class Density(NamedTuple):
    values: Doubles  # (rows, cols), summing to 1
    usable: Flags
    axes: Doubles  # the spectra's principal axes
    neighbors: Neighbors | None  # every pixel's nearest spectra, if the graph is to be made of them


def estimate_density(
    settings: Settings, runner: Runner, source: Source, scaling: Scaling, seed: int
) -> Density:
    count, threads = scaling.n_usable, runner.threads
    k = min(settings.n_neighbors, count - 1)
    sampled = settings.neighbors == "sampled" or (settings.neighbors == "auto" and count > EXACT_PIXELS)
    found = None
    if not sampled or settings.radius is None:
        everything = sample_spectra(runner, source, scaling, seed, count)
        axes = principal_axes(everything.spectra)
        runner.report("density", 0, 1)
        if settings.neighbors == "nndescent":
            found = descent_neighbors(everything.spectra, k, seed, threads)
        else:
            found = exact_neighbors(project(everything.spectra, axes, threads), k, threads)
        runner.report("density", 1, 1)
    if sampled or found is None:
        sample = sample_spectra(runner, source, scaling, seed, REFERENCE_SIZE)
        axes = principal_axes(sample.spectra)
        reference = make_reference(sample, axes, k, count, threads)
        pieces = runner.keep("density", partial(density_tile, scaling, reference), source)
        density = np.array(runner.layer(pieces, "density").whole())
    else:
        density = np.full(source.shape, np.nan)
        density.ravel()[everything.pixels] = kernel_density(
            found.squared, half_mean_distance(found.squared), threads
        )
    usable = ~np.isnan(density)
    density = np.nan_to_num(density, copy=False)
    density /= density.sum()
    return Density(density, usable, axes, found if settings.radius is None else None)
