"""A first pass over the scenes: each band's range, a glimpse of its values, and checksums."""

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
from .._scene.layout import some_names
from .._scene.source import Source
from .randomness import CHECKSUM, hash_pixels

_GLIMPSE, _LEAST_GLIMPSE = 2048, 16  # pixels in all, and of each scene
_OTHER_SCALE = 50  # times a collection's usual values, or that much less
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
    checksums: tuple[int, ...]  # of each scene, from the top of the canvas down

    @property
    def live(self) -> NDArray[np.intp]:
        """The bands that hold more than one value."""
        return np.flatnonzero(self.low < self.high)

    def usable_glimpse(self, bands: NDArray[np.intp] | None = None) -> Doubles:
        """In these bands, or else the live ones."""
        values = self.glimpse[:, self.live if bands is None else bands]
        return values[np.isfinite(values).all(axis=1)]

    def patched(self) -> "Census":
        """With each gap in the glimpse taken from another pixel, which keeps every band's distribution."""
        values = self.glimpse[np.isfinite(self.glimpse).any(axis=1)].T.copy()
        for band, seen in zip(values, np.isfinite(values), strict=True):
            band[~seen] = np.resize(band[seen], np.count_nonzero(~seen)) if seen.any() else np.nan
        return self._replace(glimpse=values.T)

    def brightness(self, bands: NDArray[np.intp]) -> Doubles:
        """The mean size of these bands' values, for each pixel of the glimpse where that is not 0."""
        bands = bands[self.finite[bands] > 0] if self.finite[bands].any() else bands
        sizes = (np.abs(self.usable_glimpse(bands)) / len(bands)).sum(axis=1)
        return sizes[sizes > 0]


def strip_rows(block: Block) -> int:
    """Rows to convert at a time, so that the float64 copy stays in cache."""
    return max(1, 2**17 // max(1, block.values.shape[1] * block.values.shape[2]))


def band_ranges(values: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    bands = values.shape[1]
    low, high, count = np.full(bands, np.inf), np.full(bands, -np.inf), np.zeros(bands)
    survey_bands(values, low, high, count)
    return low, high, count


def _merge(parts: Iterable[Census]) -> Census:
    """Parts of one scene."""
    low, high, finite, glimpse, corners, sums = zip(*parts, strict=True)
    return Census(
        np.min(low, 0),
        np.max(high, 0),
        np.sum(finite, 0),
        np.concatenate(glimpse),
        np.concatenate(corners),
        (sum(map(sum, sums)) % 2**64,),
    )


def _census_tile(total: int, tile: Tile, block: Block) -> Census:
    pixels, frame = tile.core.pixels(tile.columns), tile.frame
    every = max(1, min(total // _GLIMPSE, frame.size // _LEAST_GLIMPSE))
    corners = np.add.outer(
        [frame.top * tile.columns, (frame.bottom - 1) * tile.columns], [0, frame.right - 1]
    )
    is_corner = np.isin(pixels[:, [0, -1]], corners)

    def survey(start: int, stop: int) -> Census:
        values, keys = block.doubles(start, stop), hash_pixels(0, CHECKSUM, pixels[start:stop].ravel())
        digest = int(checksum(values.view(np.uint64), keys))
        row, column = np.nonzero(is_corner[start:stop])
        ends = row * pixels.shape[1] + column * (pixels.shape[1] - 1)
        return Census(*band_ranges(values), values[keys % np.uint64(every) == 0], values[ends], (digest,))

    return _merge(tile.threads.map(survey, block.shape[0], 2 * strip_rows(block)))


def survey_scenes(runner: Runner, source: Source) -> list[Census]:
    """One for each scene, from the top of the canvas down."""
    tiles = list(runner.stream("reading", partial(_census_tile, runner.atlas.size), source))[::-1]
    return [_merge(tiles.pop() for _ in range(it.n_tiles)) for it in runner.atlas.tilings]


def _without_lacking_bands(whole: Census, scenes: dict[str, Census], source: Source) -> Census:
    """A band that is wholly no-data in one scene is dropped from all, or it would cost that scene."""
    live = whole.live
    lacks = {name: live[it.finite[live] == 0] for name, it in scenes.items() if it.finite[live].any()}
    if not (names := [name for name, bands in lacks.items() if len(bands)]):
        return whole
    bands = np.unique(np.concatenate([lacks[name] for name in names]))
    if len(bands) == len(live):
        raise ValueError(f"no band has data in every scene: some are wholly no-data in {some_names(names)}")
    warn(
        f"bands {source.band_set.listed(bands)} are bad or wholly no-data in {some_names(names)}, so they "
        "are left out of every scene; --fill-gaps would keep them"
    )
    return whole._replace(high=np.where(np.isin(np.arange(source.bands), bands), whole.low, whole.high))


def _warn_of_scales(scenes: dict[str, Census], live: NDArray[np.intp]) -> None:
    usual = {name: np.median(sizes) for name, it in scenes.items() if len(sizes := it.brightness(live))}
    middle = sorted(usual.values())[len(usual) // 2] if usual else 0
    if odd := [name for name, it in usual.items() if max(it, middle) / _OTHER_SCALE > min(it, middle)]:
        warn(
            f"the values in {some_names(odd)} seem to be on another scale: about {usual[odd[0]]:.3g}, where "
            f"the other scenes' are about {middle:.3g}; all must be in the same units"
        )


def take_census(runner: Runner, source: Source) -> Census:
    names = sorted(source.layout.names)
    scenes = dict(zip(names, survey_scenes(runner, source), strict=True))
    whole = _merge(scenes.values())._replace(checksums=tuple(it.checksums[0] for it in scenes.values()))
    if source.fills_gaps:
        _warn_of_scales({name: it.patched() for name, it in scenes.items()}, whole.live)
        return whole.patched()
    whole = _without_lacking_bands(whole, scenes, source)
    _warn_of_scales(scenes, whole.live)
    return whole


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
