"""Clean spectra: drop dead bands, find the usable pixels, and scale."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .._kernels.bands import clip_saturated, flag_usable, scale_bands, sum_moments
from .._kernels.jit import Doubles, Flags, Floats
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._scene.block import Block
from .._scene.source import Source
from .arrays import aligned_zeros, padded, smallest
from .randomness import SAMPLE, hash_pixels
from .statistics import Statistics, band_ranges, strip_rows

# A pixel this many times the bulk's range beyond the bulk, in a third of its bands, is saturated. It is
# clipped, or it would set the scale of every quiet band.
_FENCE = 10


class Curve(Protocol):
    def apply(self, values: Doubles) -> Doubles:
        """A rising function of each band."""


class Filler(Protocol):
    def fill(self, values: Doubles) -> None:
        """The gaps of (pixels, bands), in place."""


class Bands(NamedTuple):
    """The bands in use, the fences for saturated pixels if any value lies beyond them, and any curve."""

    kept: NDArray[np.intp]
    fences: tuple[Doubles, Doubles] | None
    curve: Curve | None
    filler: Filler | None = None

    def read(self, block: Block, start: int, stop: int) -> tuple[Doubles, Flags]:
        """These rows as (pixels, bands), and which pixels are usable."""
        values = block.doubles(start, stop, self.kept)
        usable = np.empty(len(values), bool)
        flag_usable(values, usable)
        if self.fences is not None:
            clip_saturated(values, *map(np.array, self.fences))
        values = values if self.curve is None else self.curve.apply(values)
        if self.filler is not None and not usable.all():
            self.filler.fill(values)
            flag_usable(values, usable)
        return values, usable


class Scaling(NamedTuple):
    """How a pixel becomes a clean spectrum: (values − mean) × gain."""

    bands: Bands
    mean: Doubles
    gain: Doubles
    n_usable: int


class SpectraSample(NamedTuple):
    pixels: NDArray[np.int64]  # row-major indices, rising
    spectra: Floats


class _Moments(NamedTuple):
    low: Doubles
    high: Doubles
    sums: Doubles
    squares: Doubles
    usable: int


def _merge(parts: Iterable[_Moments]) -> _Moments:
    low, high, sums, squares, usable = zip(*parts, strict=True)
    return _Moments(np.min(low, 0), np.max(high, 0), np.sum(sums, 0), np.sum(squares, 0), sum(usable))


def _fenced_ranges(statistics: Statistics) -> tuple[Doubles, Doubles]:
    """Each live band's range, less gross outliers such as a saturated pixel."""
    low, high = statistics.live_ranges
    values = np.sort(statistics.usable_sample(), axis=0)
    if len(values) < 64:
        return low, high
    trim = 1 + len(values) // 1000
    bottom, top = values[trim], values[-1 - trim]
    with np.errstate(over="ignore"):
        reach = np.where(top > bottom, _FENCE * (top - bottom), np.inf)
        return np.maximum(low, bottom - reach), np.minimum(high, top + reach)


def _moments_tile(bands: Bands, origin: Doubles, unit: Doubles, tile: Tile, block: Block) -> _Moments:
    def measure(start: int, stop: int) -> _Moments:
        values, usable = bands.read(block, start, stop)
        values = values if usable.all() else values[usable]
        sums, squares = np.zeros((2, len(unit)))
        sum_moments(values, origin, unit, sums, squares)
        return _Moments(*band_ranges(values)[:2], sums, squares, len(values))

    return _merge(tile.threads.map(measure, block.shape[0], strip_rows(block)))


def _report_losses(statistics: Statistics, bands: NDArray[np.intp], usable: int) -> None:
    """Name the bands whose own no-data costs many pixels."""
    counts = statistics.finite[bands]
    most = counts.max()
    if usable >= 0.95 * most:
        return
    missing = most - counts
    gappy = bands[missing >= missing.max() / 10]
    names = ", ".join(map(str, gappy[:20]))
    if len(gappy) > 20:
        names += ", ..."
    if usable == 0:
        raise ValueError(
            "no pixel has data in every band; give --fill-gaps (fill_gaps=True for MultiscaleLand), or "
            f"drop the gappy bands: {names} (counted from 0)"
        )
    warn(
        f"no-data in bands {names} (counted from 0) leaves {usable} of {most:.0f} pixels usable; "
        "to keep the rest, give --fill-gaps (fill_gaps=True for MultiscaleLand), or drop those bands"
    )


_CONSTANT = "the scene is constant: no band varies over the usable pixels, so there is nothing to map"


def choose_bands(statistics: Statistics, curve: Curve | None) -> Bands:
    if not statistics.finite.any():
        raise ValueError("the scene has no usable pixel: every value is masked, NaN or infinite")
    live = statistics.live
    if not len(live):
        raise ValueError(_CONSTANT)
    low, high = _fenced_ranges(statistics)
    least, greatest = statistics.live_ranges
    if np.abs([least, greatest]).max() > 1e300:
        raise ValueError("the scene holds values beyond ±1e300; if they mean no-data, mask them")
    clipped = (low > least).any() or (high < greatest).any()
    return Bands(live, (low, high) if clipped else None, curve)


def fit_scaling(
    runner: Runner, source: Source, statistics: Statistics, standardize: bool, curve: Curve | None = None
) -> Scaling:
    """Choose the bands and their scale. Without `standardize`, one gain serves all, to avoid overflow."""
    bands = choose_bands(statistics, curve)
    low, high = _fenced_ranges(statistics)
    largest = np.abs(statistics.live_ranges).max(axis=0)
    if curve is not None:
        low, high = curve.apply(low), curve.apply(high)
        largest = np.abs(curve.apply(largest))
    # Moments of values brought near [−1, 1] neither overflow nor cancel.
    origin = np.clip(0.0, low, high)
    unit = np.max([high - origin, origin - low, largest * 1e-140], axis=0)
    moments = _merge(runner.stream("scaling", partial(_moments_tile, bands, origin, unit), source))
    _report_losses(statistics, bands.kept, moments.usable)
    mean = moments.sums / moments.usable
    deviation = np.sqrt(np.maximum(moments.squares / moments.usable - mean**2, 0)) * unit
    varying = (moments.low < moments.high) & (deviation > 1e-300)
    if not varying.any():
        raise ValueError(_CONSTANT)
    gain = np.zeros(len(bands.kept))
    gain[varying] = 1 / (deviation[varying] if standardize else deviation.max())
    return Scaling(bands, origin + mean * unit, gain, moments.usable)


def clean_spectra(block: Block, scaling: Scaling, threads: Threads, out: Floats | None = None) -> Floats:
    """(rows, cols, padded bands) in float32, NaN throughout an unusable pixel."""
    spectra = aligned_zeros(*block.shape, padded(len(scaling.gain))) if out is None else out
    columns = block.shape[1]

    def clean(start: int, stop: int) -> None:
        values, usable = scaling.bands.read(block, start, stop)
        for row in range(stop - start):
            line = slice(row * columns, (row + 1) * columns)
            scale_bands(values[line], usable[line], scaling.mean, scaling.gain, spectra[start + row])

    threads.map(clean, block.shape[0], strip_rows(block))
    return spectra


def is_usable(spectra: Floats) -> Flags:
    return ~np.isnan(spectra[..., 0])


def _sample_tile(scaling: Scaling, seed: int, share: float, tile: Tile, block: Block) -> SpectraSample:
    pixels = tile.core.pixels(tile.columns)
    chosen = hash_pixels(seed, SAMPLE, pixels) <= np.uint64(min(int(share * 2**64), 2**64 - 1))
    if chosen.all():
        spectra = clean_spectra(block, scaling, tile.threads).reshape(pixels.size, -1)
    else:
        spectra = clean_spectra(block.pick(chosen), scaling, tile.threads)[0]
    usable = is_usable(spectra)
    return SpectraSample(pixels[chosen][usable], spectra[usable])


def sample_spectra(runner: Runner, source: Source, scaling: Scaling, seed: int, size: int) -> SpectraSample:
    """The `size` usable pixels of lowest hash, or all of them. The tiling makes no difference."""
    share = (1.1 * size + 100) / scaling.n_usable
    parts = list(runner.stream("sampling", partial(_sample_tile, scaling, seed, share), source))
    pixels = np.concatenate([part.pixels for part in parts])
    chosen = smallest(hash_pixels(seed, SAMPLE, pixels), size)
    chosen = chosen[np.argsort(pixels[chosen])]
    return SpectraSample(pixels[chosen], np.concatenate([part.spectra for part in parts])[chosen])


def principal_axes(spectra: NDArray[np.floating]) -> Doubles:
    """The principal axes as columns, by falling variance and with a fixed sign."""
    rows = spectra[:: max(1, len(spectra) // 8192)].astype(np.float64)
    rows -= rows.mean(axis=0)
    axes = np.linalg.eigh(rows.T @ rows)[1][:, ::-1]
    return axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
