"""A first pass over the cube: each band's range, a glimpse of its values, and a checksum."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .._kernels.bands import checksum, survey_bands
from .._kernels.jit import Doubles
from .._runtime.runner import Runner, Tile
from .._scene.block import Block
from .._scene.source import Source
from .randomness import CHECKSUM, hash_pixels

_GLIMPSE = 2048
# No sensor measures these (−10000 is −9999 in float16), so one is enough to draw a warning.
_NEVER_DATA = (-999.0, -9999.0, -10000.0, -32767.0, -32768.0, -99999.0)
# These can be dark or saturated pixels, so they must fill every band of 1% of the scene.
_OFTEN_FILL = (0.0, -1.0, 255.0, 9999.0, 32767.0, 65535.0)


class Census(NamedTuple):
    low: Doubles
    high: Doubles
    finite: Doubles  # the count in each band
    glimpse: Doubles  # a few thousand pixels, the same for any tiling
    corners: Doubles  # the spectra at the corners of the scene
    checksum: int

    @property
    def live(self) -> NDArray[np.intp]:
        """The bands that hold more than one value."""
        return np.flatnonzero(self.low < self.high)

    def usable_glimpse(self) -> Doubles:
        values = self.glimpse[:, self.live]
        return values[np.isfinite(values).all(axis=1)]


def strip_rows(block: Block) -> int:
    """Rows to convert at a time, so that the float64 copy stays in cache."""
    return max(1, 2**17 // max(1, block.values.shape[1] * block.values.shape[2]))


def band_ranges(values: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    bands = values.shape[1]
    low, high, count = np.full(bands, np.inf), np.full(bands, -np.inf), np.zeros(bands)
    survey_bands(values, low, high, count)
    return low, high, count


def _merge(parts: Iterable[Census]) -> Census:
    low, high, finite, glimpse, corners, sums = zip(*parts, strict=True)
    return Census(
        np.min(low, 0),
        np.max(high, 0),
        np.sum(finite, 0),
        np.concatenate(glimpse),
        np.concatenate(corners),
        sum(sums) % 2**64,
    )


def _census_tile(every: int, rows: int, tile: Tile, block: Block) -> Census:
    pixels = tile.core.pixels(tile.columns)
    is_corner = np.isin(
        pixels[:, [0, -1]], np.add.outer([0, (rows - 1) * tile.columns], [0, tile.columns - 1])
    )

    def survey(start: int, stop: int) -> Census:
        values, keys = block.doubles(start, stop), hash_pixels(0, CHECKSUM, pixels[start:stop].ravel())
        digest = int(checksum(values.view(np.uint64), keys))
        row, column = np.nonzero(is_corner[start:stop])
        ends = row * pixels.shape[1] + column * (pixels.shape[1] - 1)
        return Census(*band_ranges(values), values[keys % np.uint64(every) == 0], values[ends], digest)

    return _merge(tile.threads.map(survey, block.shape[0], 2 * strip_rows(block)))


def take_census(runner: Runner, source: Source) -> Census:
    every = max(1, source.shape[0] * source.shape[1] // _GLIMPSE)
    return _merge(runner.stream("reading", partial(_census_tile, every, source.shape[0]), source))


def _has_filled_corner(census: Census, values: Doubles) -> bool:
    """Whether one extreme spectrum spreads from a corner, in a scene whose other pixels mostly differ."""
    low, high = census.low[census.live], census.high[census.live]
    for corner in census.corners[:, census.live]:
        same = (values == corner).all(axis=1)
        if same.sum() > 4 and len(corner) >= 3 and np.mean((corner == low) | (corner == high)) >= 0.25:
            return len(np.unique(values[~same], axis=0)) > 0.9 * len(values[~same])
    return False


def warn_of_fill(census: Census) -> None:
    values = census.usable_glimpse()
    if not values.size:
        return
    extremes = np.concatenate([census.low[census.live], census.high[census.live]])
    sizes = np.sort(np.abs(values[values != 0]))
    vast = np.abs(extremes) / 1e6 > max(sizes[len(sizes) // 10] if len(sizes) else 0, 1e3)
    shared, counts = np.unique(extremes[vast], return_counts=True)
    suspects = [*extremes[np.isin(extremes, _NEVER_DATA)], *shared[2 * counts >= len(census.live)]]
    advice = "np.ma.masked_equal(cube, {!r})"
    if not suspects and values.shape[1] >= 3:
        flat = values[(values == values[:, :1]).all(axis=1), 0]
        suspects = [value for value in _OFTEN_FILL if (flat == value).sum() > max(4, len(values) / 100)]
        advice = "mask=(cube != {!r}).any(axis=2)"
    if suspects:
        value = int(suspects[0]) if abs(suspects[0]) < 1e15 else float(suspects[0])
        warn(
            f"the scene holds {value!r}, which looks like a fill value but is treated as data; if it means "
            f"no-data, declare it, as with {advice.format(value)} or, for a file, nodata or --nodata"
        )
    elif _has_filled_corner(census, values):
        warn(
            "one spectrum is repeated along the scene's border, which looks like a fill but is treated as "
            "data; "
            'if it means no-data, mask it or, for a file, give nodata="corner" or --nodata corner'
        )
