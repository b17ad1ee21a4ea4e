"""A first pass over the cube: each band's range, signs of an undeclared fill value, and a checksum."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._checks import warn
from .._kernels.bands import checksum, survey_bands
from .._kernels.jit import Doubles
from .._runtime.runner import Runner, Tile
from .._runtime.source import Block, Source
from .randomness import CHECKSUM, hash_pixels

_FLOAT32_MAX = float(np.finfo(np.float32).max)
# No sensor measures these, so one is enough to draw a warning.
_NEVER_DATA = (-999.0, -9999.0, -32767.0, -32768.0, -99999.0, -_FLOAT32_MAX, _FLOAT32_MAX)
# These can be dark or saturated pixels, so they must fill every band of 1% of the scene.
_OFTEN_FILL = (0.0, -1.0, 255.0, 9999.0, 32767.0, 65535.0)


class Census(NamedTuple):
    low: Doubles
    high: Doubles
    finite: Doubles  # the count in each band
    flat: Counter[float]  # pixels that hold one suspect value in every band
    checksum: int


def strip_rows(block: Block) -> int:
    """Rows to convert at a time, so that the float64 copy stays in cache."""
    return max(1, 2**17 // (block.values.shape[1] * block.values.shape[2]))


def band_ranges(values: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    bands = values.shape[1]
    low, high, count = np.full(bands, np.inf), np.full(bands, -np.inf), np.zeros(bands)
    survey_bands(values, low, high, count)
    return low, high, count


def _merge(parts: Iterable[Census]) -> Census:
    low, high, count, flat, sums = zip(*parts, strict=True)
    return Census(np.min(low, 0), np.max(high, 0), np.sum(count, 0), sum(flat, Counter()), sum(sums) % 2**64)


def _census_tile(tile: Tile, block: Block) -> Census:
    keys = hash_pixels(0, CHECKSUM, tile.core.pixels(tile.columns))

    def survey(start: int, stop: int) -> Census:
        values = block.doubles(start, stop)
        flat: Counter[float] = Counter()
        same = values[:, 0] == values[:, -1]
        if values.shape[1] >= 3 and same.any():
            suspects = values[same & np.isin(values[:, 0], _OFTEN_FILL)]
            flat.update(suspects[(suspects == suspects[:, :1]).all(axis=1), 0].tolist())
        digest = checksum(values.view(np.uint64), keys[start:stop].ravel())
        return Census(*band_ranges(values), flat, int(digest))

    return _merge(tile.threads.map(survey, block.shape[0], strip_rows(block)))


def take_census(runner: Runner, source: Source) -> Census:
    return _merge(runner.stream("reading", _census_tile, source))


def warn_of_fill(census: Census) -> None:
    varying = census.low < census.high
    extremes = np.concatenate([census.low[varying], census.high[varying]])
    suspects = [value for value in _NEVER_DATA if (extremes == value).any()]
    suspects += [value for value, count in census.flat.items() if count > max(4, census.finite.max() / 100)]
    if suspects:
        warn(
            f"the scene holds {suspects[0]:g}, which looks like a fill value but is treated as data; if it "
            f"means no-data, declare it, as with np.ma.masked_equal(cube, {suspects[0]:g}) or a mask"
        )
