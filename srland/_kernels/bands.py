"""Per-band statistics and scaling. `values` is (pixels, bands) in float64, where NaN or inf is no-data."""

import numpy as np
from numpy.typing import NDArray

from .jit import Doubles, Flags, Floats, kernel
from .lanes import WIDTH, fma, if_above, load, splat, store, total


@kernel
def update_ranges(values: Doubles, low: Doubles, high: Doubles, count: Doubles) -> None:
    """Widen each band's range by its finite values, and count them."""
    for pixel in range(values.shape[0]):
        for band in range(values.shape[1]):
            least = low[band]
            most = high[band]
            value = values[pixel, band]
            value += value - value  # It makes NaN of infinity, with no branch.
            low[band] = value if value < least else least
            high[band] = value if value > most else most
            count[band] += np.float64(value == value)


@kernel
def checksum(bits: NDArray[np.uint64], keys: NDArray[np.uint64]) -> np.uint64:
    """A sum over pixels of a hash of each one's key and values, so it does not depend on the tiling."""
    result = np.uint64(0)
    for pixel in range(bits.shape[0]):
        mixed = np.uint64(0)
        for band in range(bits.shape[1]):
            word = bits[pixel, band]
            mixed += (word ^ (word >> np.uint64(32))) * np.uint64(2 * band + 1)
        mixed = (mixed ^ keys[pixel]) * np.uint64(0x9E3779B97F4A7C15)
        result += mixed ^ (mixed >> np.uint64(29))
    return result


@kernel
def flag_usable(values: Doubles, usable: Flags) -> None:
    """A pixel is usable when every band is finite."""
    for pixel in range(values.shape[0]):
        missing = 0
        for band in range(values.shape[1]):
            missing += 0 if abs(values[pixel, band]) < np.inf else 1
        usable[pixel] = missing == 0


@kernel
def sum_moments(values: Doubles, origin: Doubles, unit: Doubles, sums: Doubles, squares: Doubles) -> None:
    """Add up (value − origin) / unit and its square."""
    for pixel in range(values.shape[0]):
        for band in range(values.shape[1]):
            value = (values[pixel, band] - origin[band]) / unit[band]
            sums[band] += value
            squares[band] += value * value


@kernel
def scale_bands(values: Doubles, usable: Flags, mean: Doubles, gain: Doubles, out: Floats) -> None:
    """Write (value − mean) × gain, then zeros to the width of `out`; NaN throughout an unusable pixel."""
    for pixel in range(values.shape[0]):
        filler = 0.0 if usable[pixel] else np.nan
        for band in range(values.shape[1]):
            out[pixel, band] = (values[pixel, band] - mean[band]) * gain[band] + filler
        for band in range(values.shape[1], out.shape[1]):
            out[pixel, band] = filler


@kernel
def clip_saturated(values: Doubles, low: Doubles, high: Doubles) -> None:
    """Clip each pixel that lies beyond these fences in a third of its bands or more."""
    for pixel in range(values.shape[0]):
        beyond = 0
        for band in range(values.shape[1]):
            beyond += (values[pixel, band] < low[band]) | (values[pixel, band] > high[band])
        for band in range(values.shape[1] if 3 * beyond >= values.shape[1] else 0):
            value = values[pixel, band]
            values[pixel, band] = (
                low[band] if value < low[band] else high[band] if value > high[band] else value
            )


@kernel
def remove_shading(spectra: Floats, scale: Floats, offset: Floats, mean: Floats, out: Floats) -> None:
    """Each row times `scale` plus `offset`, at length 1, less `mean`. A row of NaN becomes 0 in both."""
    width = spectra.shape[1]
    for row in range(len(spectra)):
        squares = splat(1e-30 / WIDTH)
        first = row * width
        for band in range(0, width, WIDTH):
            stored = fma(load(spectra, first + band), load(scale, band), load(offset, band))
            squares = fma(stored, stored, squares)
        inverse = splat(np.float32(1) / np.sqrt(total(squares)))
        negative = splat(-1.0)
        for band in range(0, width, WIDTH):
            values = load(spectra, first + band)
            shape = fma(values, load(scale, band), load(offset, band)) * inverse - load(mean, band)
            store(out, first + band, if_above(inverse, negative, shape))
            store(spectra, first + band, if_above(inverse, negative, values))
