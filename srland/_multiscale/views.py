"""Five views of each pixel, from its own spectrum out to the field that it lies in."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles, Flags, Floats
from .._runtime.layer import Piece
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._scene.block import Block
from .._scene.source import Source
from .._stages.arrays import aligned_zeros, as_rows, pack, project, to_raster
from .._stages.embedding import diffuse, sketch_diffusion, walk_reach
from .._stages.graph import SpatialWalk, Stencil, mean_length, measure
from .._stages.spectra import Scaling, clean_spectra, is_usable, principal_axes, sample_spectra

COMPONENTS = 32
SKETCH = 64
# Spectrum, shape, patch, neighbourhood, field.
BOUNDS = np.array([0, 32, 64, 96, 128, 192], np.int64)
PATCH = slice(64, 96)
WHITENING = (0.0, 0.25, 0.5, 0.75, 0.0)

FINE_RADIUS, FINE_SHARE, FINE_STEPS = 2, 2.0, 2
WIDE_RADIUS, WIDE_SHARE, WIDE_STEPS = 7, 0.5, 4
FIELD_STEPS = 30
_FINE_REACH = FINE_RADIUS * FINE_STEPS
HALO = _FINE_REACH + walk_reach(WIDE_RADIUS, FIELD_STEPS)
_SAMPLE = 8192


def _normalise(rows: Floats) -> None:
    rows *= 1 / np.sqrt(np.einsum("ij,ij->i", rows, rows) + np.float32(1e-30))[:, None]


class Shading(NamedTuple):
    """From a clean spectrum back to the stored one, in a unit that cannot overflow."""

    scale: Floats
    offset: Floats

    def remove(self, spectra: Floats) -> Floats:
        """Stored spectra at length 1, which takes out shade and slope."""
        stored = spectra * self.scale
        stored += self.offset
        _normalise(stored)
        return stored


class Lenses(NamedTuple):
    """What every tile needs to know of the whole scene."""

    scaling: Scaling
    principal: Doubles  # clean spectrum → principal components
    guide: Doubles  # clean spectrum → components in units of the noise, on which the graphs are built
    shading: Shading
    shape_mean: Floats
    shape_axes: Doubles
    fine_sigma: float | None = None
    wide_sigma: float | None = None


def _leading(axes: Doubles) -> Doubles:
    return np.pad(axes[:, :COMPONENTS], ((0, 0), (0, max(0, COMPONENTS - axes.shape[1]))))


def _noise_whitener(steps: Floats, bands: int) -> Doubles:
    """Whitens the differences between adjacent pixels, which are mostly noise (as the MNF transform does)."""
    values = steps[:, :bands].astype(np.float64)
    squared = (values**2).sum(axis=1)
    if np.count_nonzero(squared) < 4 * bands:  # Too few to estimate a covariance.
        return np.eye(bands)
    # A step across a field's edge counts no more than a typical one.
    values /= np.sqrt(np.maximum(squared, np.median(squared[squared > 0])))[:, None]
    variance, axes = np.linalg.eigh(values.T @ values)
    return axes / np.sqrt(variance / variance.mean() + 1e-3)


def _steps_tile(scaling: Scaling, pixels: NDArray[np.int64], tile: Tile, block: Block) -> Floats:
    """From each of the pixels in this tile to its neighbours below and to the right."""
    own, (height, width) = pixels[tile.core.locate(pixels, tile.columns)[0]], block.shape
    rows, columns = tile.outer.locate(np.tile(own, 2), tile.columns)[1]
    down = np.repeat([1, 0], len(own))
    fits = (rows + down < height) & (columns + 1 - down < width)
    rows, columns, down = rows[fits], columns[fits], down[fits]
    here = clean_spectra(block.pick((rows, columns)), scaling, tile.threads)[0]
    steps = clean_spectra(block.pick((rows + down, columns + 1 - down)), scaling, tile.threads)[0] - here
    return steps[is_usable(steps)]


def fit_lenses(runner: Runner, source: Source, scaling: Scaling, seed: int) -> Lenses:
    pixels, spectra = sample_spectra(runner, source, scaling, seed, _SAMPLE)
    bands = len(scaling.gain)
    steps = np.concatenate(
        list(runner.stream("sampling", partial(_steps_tile, scaling, pixels), source, halo=1))
    )
    whitener = _noise_whitener(steps, bands)
    guide = whitener @ principal_axes(spectra[:, :bands] @ whitener)

    live = scaling.gain > 0
    deviation, mean = live / np.where(live, scaling.gain, 1), live * scaling.mean
    shading = Shading(*as_rows(np.stack([deviation, mean]) / max(deviation.max(), np.abs(mean).max())))
    shapes = shading.remove(spectra)[:, :bands].astype(np.float64)
    spread = shapes.std(axis=0)
    # A band whose shape varies by no more than rounding says nothing.
    gain = (spread > 1e-5 * np.abs(shapes.mean(axis=0)) + 1e-12) / np.maximum(spread, 1e-12)
    gain *= live.sum() > 1  # One band has no shape, only a sign.
    lenses = Lenses(
        scaling,
        _leading(principal_axes(spectra[:, :bands])),
        _leading(guide),
        shading,
        as_rows(shapes.mean(axis=0)[None])[0],
        _leading(gain[:, None] * principal_axes(shapes * gain)),
    )
    if len(runner.tiling.windows) == 1:
        return lenses
    totals = runner.stream("bandwidth", partial(_edge_tile, lenses), source, halo=FINE_RADIUS)
    lenses = lenses._replace(fine_sigma=FINE_SHARE * mean_length(np.sum(list(totals), axis=0)))
    totals = runner.stream(
        "bandwidth", partial(_edge_tile, lenses), source, halo=_FINE_REACH + WIDE_RADIUS + 2
    )
    return lenses._replace(wide_sigma=WIDE_SHARE * mean_length(np.sum(list(totals), axis=0)))


def _grid(values: Floats, usable: Flags, radius: int, threads: Threads) -> tuple[Stencil, Floats]:
    stencil = Stencil(radius, (usable.shape[0], usable.shape[1]))
    return stencil, stencil.grid_of(values, usable, threads)


def _usable_spectra(lenses: Lenses, block: Block, threads: Threads) -> tuple[Floats, Flags]:
    spectra = clean_spectra(block, lenses.scaling, threads)
    usable = is_usable(spectra)
    return pack(spectra, usable, threads), usable


def _fine_walk(lenses: Lenses, guide: Floats, usable: Flags, threads: Threads) -> SpatialWalk:
    return SpatialWalk(*_grid(guide, usable, FINE_RADIUS, threads), threads, lenses.fine_sigma, FINE_SHARE)


def _edge_tile(lenses: Lenses, tile: Tile, block: Block) -> Doubles:
    """Edge totals for the first graph whose bandwidth is still unknown."""
    spectra, usable = _usable_spectra(lenses, block, tile.threads)
    guide, radius = project(spectra, lenses.guide, tile.threads), FINE_RADIUS
    if lenses.fine_sigma is not None:
        guide, radius = (
            diffuse(_fine_walk(lenses, guide, usable, tile.threads), guide, FINE_STEPS),
            WIDE_RADIUS,
        )
    return measure(*_grid(guide, usable, radius, tile.threads), tile.threads).totals(tile.inner)


def _shapes(lenses: Lenses, spectra: Floats, threads: Threads) -> Floats:
    out, serial = aligned_zeros(len(spectra), COMPONENTS), Threads(1)

    def fill(start: int, stop: int) -> None:
        centred = lenses.shading.remove(spectra[start:stop]) - lenses.shape_mean
        out[start:stop] = project(centred, lenses.shape_axes, serial)

    threads.map(fill, len(spectra), 1024)
    return out


def views_tile(lenses: Lenses, seed: int, tile: Tile, block: Block) -> Piece:
    """The views of the core, side by side in float16 and still to be scaled by `view_gains`."""
    threads = tile.threads
    spectra, usable = _usable_spectra(lenses, block, threads)
    views = np.zeros((*tile.core.shape, BOUNDS[-1]), np.float16)

    def record(view: int, values: Floats) -> None:
        raster, out = to_raster(values, usable, tile), views[:, :, BOUNDS[view] : BOUNDS[view + 1]]

        def narrow(start: int, stop: int) -> None:
            with np.errstate(under="ignore"):
                out[start:stop] = raster[start:stop].clip(-6e4, 6e4)

        threads.map(narrow, len(raster), 16)

    components, guide = project(spectra, lenses.principal, threads), project(spectra, lenses.guide, threads)
    record(0, components)
    record(1, _shapes(lenses, spectra, threads))
    del spectra
    walk = _fine_walk(lenses, guide, usable, threads)
    components, guide = diffuse(walk, components, FINE_STEPS), diffuse(walk, guide, FINE_STEPS)
    record(2, components)
    walk = SpatialWalk(*_grid(guide, usable, WIDE_RADIUS, threads), threads, lenses.wide_sigma, WIDE_SHARE)
    record(3, diffuse(walk, components, WIDE_STEPS))
    del components, guide
    sketch = sketch_diffusion(walk, tile.outer.pixels(tile.columns)[usable], FIELD_STEPS, SKETCH, seed)
    del walk
    threads.map(lambda start, stop: _normalise(sketch[start:stop]), len(sketch), 4096)
    record(4, sketch)
    return {"views": views, "usable": usable[tile.inner].copy()}


def view_gains(sample: NDArray[np.float16]) -> Floats:
    """A factor for each column that partly whitens its view, and gives the view a total variance of 1."""
    deviation = sample.astype(np.float64).std(axis=0)
    gains = np.zeros(len(deviation))
    for view, power in enumerate(WHITENING):
        own = slice(BOUNDS[view], BOUNDS[view + 1])
        if deviation[own].max() > 2e-3:  # Any less is float16's rounding of a constant view.
            partly = np.maximum(deviation[own], 1e-3 * deviation[own].max()) ** -power
            gains[own] = partly / np.linalg.norm(deviation[own] * partly)
    return gains.astype(np.float32)
