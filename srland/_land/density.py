"""The kernel density estimate over each pixel's nearest spectra."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Doubles, Flags, Floats, Indices
from .._kernels.tree import Tree
from .._runtime.layer import Piece
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._scene.block import Block
from .._scene.source import Source
from .._stages.arrays import pack, project
from .._stages.spectra import Scaling, SpectraSample, clean_spectra, is_usable, principal_axes, sample_spectra
from .copies import Copies, Spacing, mean_distances, measure_spacing
from .modes import EXACT_PIXELS
from .search import Neighbors, build_tree, descent_neighbors, exact_neighbors, search_tree
from .settings import Settings

REFERENCE_SIZE = 8192
FEWEST_NEIGHBORS = 10
_BATCH = 2**15  # pixels: enough that like ones can search together, and few enough to stay in the cache


def kernel_density(squared: Floats, spacing: Spacing, threads: Threads) -> Doubles:
    """Σ exp(−d²/bandwidth²) along each row, in sorted order so that equal spectra tie exactly."""
    density = np.empty(len(squared))
    bandwidth = spacing.mean / 2

    def add_up(start: int, stop: int) -> None:
        with np.errstate(under="ignore"):
            terms = np.exp(np.sort(squared[start:stop]).astype(np.float64) / -(bandwidth**2))
        density[start:stop] = terms.sum(axis=1)

    threads.map(add_up, len(squared), 4096)
    return density


def _twins(nearest: Neighbors, spacing: Spacing) -> Indices:
    """The nearest neighbour of each pixel that is a copy, and −1 for the others."""
    twins = np.full(len(nearest.ids), -1, np.int32)
    copies = np.flatnonzero(mean_distances(nearest.squared) <= spacing.alike)
    twins[copies] = nearest.ids[copies, nearest.squared[copies].argmin(axis=1)]
    return twins


class Reference(NamedTuple):
    """A sample of the scene that stands in for all of it, turned to its principal axes."""

    pixels: np.ndarray
    axes: Doubles
    tree: Tree
    k: int
    spacing: Spacing

    def neighbors(self, pixels: np.ndarray, spectra: Floats, threads: Threads) -> Neighbors:
        """The nearest members of the sample, other than the pixel itself."""
        position = np.searchsorted(self.pixels, pixels).clip(max=len(self.pixels) - 1)
        skip = np.where(self.pixels[position] == pixels, position, -1).astype(np.int32)
        return search_tree(self.tree, project(spectra, self.axes, threads), self.k, threads, skip)


def make_reference(
    sample: SpectraSample, axes: Doubles, k: int, n_usable: int, threads: Threads
) -> Reference:
    """k shrinks with the sample's share of the scene, so that the neighbours span about the same ball."""
    size = len(sample.pixels)
    k = min(max(round(k * size / n_usable), FEWEST_NEIGHBORS), k, size - 1)
    tree = build_tree(project(sample.spectra, axes, threads), threads)
    reference = Reference(sample.pixels, axes, tree, k, Spacing(0, -1, 1))
    return reference._replace(spacing=measure_spacing(reference.neighbors(*sample, threads).squared))


def density_tile(scaling: Scaling, reference: Reference, tile: Tile, block: Block) -> Piece:
    """The unnormalised density against the reference, NaN on no-data, and each copy's twin in it."""
    density = np.full(block.shape, np.nan)
    twin = np.full(block.shape, -1, np.int16)
    pixels = tile.core.pixels(tile.columns)
    serial = Threads(1)

    def estimate(start: int, stop: int) -> None:
        rows = slice(start, stop)
        spectra = clean_spectra(block.rows(rows), scaling, serial)
        usable = is_usable(spectra)
        nearest = reference.neighbors(pixels[rows][usable], pack(spectra, usable, serial), serial)
        density[rows][usable] = kernel_density(nearest.squared, reference.spacing, serial)
        twin[rows][usable] = _twins(nearest, reference.spacing)

    tile.threads.map(estimate, len(density), _BATCH // block.shape[1])
    return {"density": density, "twin": twin}


class Density(NamedTuple):
    values: Doubles  # (rows, cols), summing to 1
    usable: Flags
    axes: Doubles  # the spectra's principal axes
    neighbors: Neighbors | None  # every pixel's nearest spectra, if the graph is to be made of them
    copies: Copies | None


def estimate_density(
    settings: Settings, runner: Runner, source: Source, scaling: Scaling, seed: int
) -> Density:
    count = scaling.n_usable
    threads = runner.threads
    k = min(settings.n_neighbors, count - 1)
    sampled = settings.neighbors == "sampled" or (settings.neighbors == "auto" and count > EXACT_PIXELS)
    nearest = None
    if not sampled or settings.radius is None:
        everything = sample_spectra(runner, source, scaling, seed, count)
        axes = principal_axes(everything.spectra)
        runner.report("density", 0, 1)
        if settings.neighbors == "nndescent":
            nearest = descent_neighbors(everything.spectra, k, seed, threads)
        else:
            nearest = exact_neighbors(project(everything.spectra, axes, threads), k, threads)
        runner.report("density", 1, 1)
    if sampled or nearest is None:
        sample = sample_spectra(runner, source, scaling, seed, REFERENCE_SIZE)
        axes = principal_axes(sample.spectra)
        reference = make_reference(sample, axes, k, count, threads)
        pieces = runner.keep("density", partial(density_tile, scaling, reference), source)
        density = np.array(runner.layer(pieces, "density").whole())
        copies = Copies(runner.layer(pieces, "twin").whole().ravel(), sample.spectra, reference.spacing)
    else:
        spacing = measure_spacing(nearest.squared)
        density = np.full(source.shape, np.nan)
        density.ravel()[everything.pixels] = kernel_density(nearest.squared, spacing, threads)
        copies = Copies(np.full(density.size, -1, np.int32), everything.spectra, spacing)
        copies.twin[everything.pixels] = _twins(nearest, spacing)
    usable = ~np.isnan(density)
    density = np.nan_to_num(density, copy=False)
    density /= density.sum()
    nearest = nearest if settings.radius is None else None
    return Density(density, usable, axes, nearest, copies if copies.twin.max() >= 0 else None)
