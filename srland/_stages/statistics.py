"""A first pass over the scenes: each band's range, a sample of its values, and checksums."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .._kernels.bands import checksum, update_ranges
from .._kernels.jit import Doubles
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._runtime.tiling import Window, strips
from .._scene.block import Block
from .._scene.dates import Dates
from .._scene.extras import Extra
from .._scene.geo.overlay import Overlay
from .._scene.source import Source
from .._wording import some_names
from .randomness import CHECKSUM, hash_pixels
from .unit_warnings import by_date, dates_pooled, merged_dates, warn_of_odd_ones

_SAMPLE = 2048  # pixels in all
_LEAST_SAMPLE = 16  # pixels of each scene
_EXTRA_SAMPLES = 4  # An extra is learnt from its sample alone, so it gets a larger one.
_LEAST_COVERAGE = 0.1  # of the ground that a scene has data for. An extra with less draws a warning.
# No sensor measures these (−10000 is −9999 in float16), so one is enough to draw a warning.
_NEVER_DATA = (-999.0, -9999.0, -10000.0, -32767.0, -32768.0, -99999.0)
# These can be dark or saturated pixels, so they must fill every band of 1% of the scene.
_OFTEN_FILL = (0.0, -1.0, 255.0, 9999.0, 32767.0, 65535.0)
_PHOTO_BANDS = 4  # at most


class Statistics(NamedTuple):
    low: Doubles
    high: Doubles
    finite: Doubles  # the count in each band
    sample: Doubles  # a few thousand pixels, the same for any tiling
    corners: Doubles  # the spectra at the corners of the scene
    border: Doubles  # and at even steps along its sides
    checksums: tuple[int, ...]  # of each scene, from the top of the canvas down
    extras: tuple[Any, ...] = ()  # statistics of the cells of each of the source's extras
    scenes: Mapping[str, Any] = {}  # each one's own statistics, by name
    dates: Dates | None = None  # of the bands of a window of a series

    @property
    def live(self) -> NDArray[np.intp]:
        """The bands that hold more than one value."""
        return np.flatnonzero(self.low < self.high)

    @property
    def live_ranges(self) -> tuple[Doubles, Doubles]:
        return self.low[self.live], self.high[self.live]

    def usable_sample(self, bands: NDArray[np.intp] | None = None) -> Doubles:
        """In these bands, or else the live ones."""
        values = self.sample[:, self.live if bands is None else bands]
        return values[np.isfinite(values).all(axis=1)]

    def patched(self) -> "Statistics":
        """With each gap in the sample taken from another pixel, which keeps every band's distribution."""
        values = self.sample[np.isfinite(self.sample).any(axis=1)].T.copy()
        for band, seen in zip(values, np.isfinite(values), strict=True):
            band[~seen] = np.resize(band[seen], np.count_nonzero(~seen)) if seen.any() else np.nan
        return self._replace(sample=values.T)


def strip_rows(block: Block) -> int:
    """Rows to convert at a time, so that the float64 copy stays in cache."""
    return max(1, 2**17 // max(1, block.values.shape[1] * block.values.shape[2]))


def band_ranges(values: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """Each band's least and greatest finite values, and how many there are."""
    bands = values.shape[1]
    to_a_row = max(1, 256 // bands)  # pixels, since a kernel is slow along a few bands
    whole = len(values) // to_a_row * to_a_row
    ranges = np.array([[np.inf], [-np.inf], [0]]).repeat(to_a_row * bands, axis=1)
    update_ranges(values[:whole].reshape(-1, to_a_row * bands), *ranges)
    update_ranges(values[whole:], *ranges)
    low, high, count = ranges.reshape(3, -1, bands)
    return low.min(axis=0), high.max(axis=0), count.sum(axis=0)


def _merge(parts: Iterable[Statistics]) -> Statistics:
    """Parts of one scene."""
    low, high, finite, *spectra, sums, _, _, _ = zip(*parts, strict=True)
    ranges = np.min(low, 0), np.max(high, 0), np.sum(finite, 0)
    sample, corners, border = map(np.concatenate, spectra)
    digest = sum(map(sum, sums)) % 2**64
    return Statistics(*ranges, sample, corners, border, (digest,))


def _on_sides(frame: Window, count: int, width: int) -> NDArray[np.int64]:
    """So many pixels along each side, from corner to corner, as a canvas of this width numbers them."""
    rows = np.linspace(frame.top, frame.bottom - 1, count, dtype=np.int64)
    columns = np.linspace(frame.left, frame.right - 1, count, dtype=np.int64)
    return np.union1d(rows[[0, -1], None] * width + columns, rows[:, None] * width + columns[[0, -1]])


def _statistics_tile(total: int, tile: Tile, block: Block) -> Statistics:
    pixels = tile.core.pixels(tile.columns)
    frame = tile.frame
    every = max(1, min(total // _SAMPLE, frame.size // _LEAST_SAMPLE))
    marks = [tile.core.locate(_on_sides(frame, count, tile.columns), tile.columns)[1] for count in (2, 9)]

    def measure(start: int, stop: int) -> Statistics:
        values = block.doubles(start, stop)
        keys = hash_pixels(0, CHECKSUM, pixels[start:stop].ravel())
        digest = int(checksum(values.view(np.uint64), keys))
        corners, border = (
            values[((rows - start) * pixels.shape[1] + columns)[(start <= rows) & (rows < stop)]]
            for rows, columns in marks
        )
        sample = values[keys % np.uint64(every) == 0]
        return Statistics(*band_ranges(values), sample, corners, border, (digest,))

    return _merge(tile.threads.map(measure, block.shape[0], 2 * strip_rows(block)))


def scene_statistics(runner: Runner, source: Source) -> list[Statistics]:
    """One for each scene, from the top of the canvas down."""
    tiles = list(runner.stream("reading", partial(_statistics_tile, runner.tile_index.size), source))[::-1]
    return [_merge(tiles.pop() for _ in range(tiling.n_tiles)) for tiling in runner.tile_index.tilings]


def _without_lacking_bands(whole: Statistics, scenes: dict[str, Statistics], source: Source) -> Statistics:
    """A band that is wholly no-data in one scene is dropped from all, or it would cost that scene."""
    live = whole.live
    is_lacking = {name: scene.finite[live] == 0 for name, scene in scenes.items()}
    names = [name for name, lacks in is_lacking.items() if lacks.any() and not lacks.all()]
    if not names:
        return whole
    bands = live[np.any([is_lacking[name] for name in names], axis=0)]
    if len(bands) == len(live):
        raise ValueError(f"no band has data in every scene: some are wholly no-data in {some_names(names)}")
    warn(
        f"bands {source.band_set.listed(bands)} are bad or wholly no-data in {some_names(names)}, so they "
        "are left out of every scene; --fill-gaps would keep them"
    )
    return whole._replace(high=np.where(np.isin(np.arange(source.bands), bands), whole.low, whole.high))


def _warn_of_units(scenes: dict[str, Statistics], live: NDArray[np.intp], source: Source) -> None:
    """Only the first series with odd dates is told of, since tiles mostly share theirs."""
    pooled = {name: dates_pooled(scene.sample, source.band_set, live) for name, scene in scenes.items()}
    warn_of_odd_ones(pooled)
    for (name, scene), part in zip(scenes.items(), source.parts, strict=True):
        dates = by_date(scene.sample, source.band_set, live, part.dates)
        where = f"in scene {name!r}, " if name else ""
        if warn_of_odd_ones(merged_dates(part.scene), where) or warn_of_odd_ones(dates, where):
            break


def _overlay_statistics(overlay: Overlay | None, bands: int, total: int, threads: Threads) -> Statistics:
    """Of its cells over the scene. The checksum covers their places too."""
    none = np.empty((0, bands))
    parts = [Statistics(*band_ranges(none), none, none, none, (0,))]
    if overlay and overlay.cover.size:
        cover = overlay.cover
        places = np.nan_to_num(overlay.knots, posinf=0, neginf=0).round(2) + 0.0
        parts[0] = parts[0]._replace(checksums=(zlib.crc32(places.tobytes()),))
        for top, bottom, *_ in strips(cover.shape, 32 * overlay.raster.shape[2]):
            window = cover._replace(top=cover.top + top, bottom=cover.top + bottom)
            tile = Tile(window, window, cover, overlay.raster.shape[1], threads)
            parts.append(_statistics_tile(total, tile, overlay.read(window)))
    return _merge(parts)


def _cells(extra: Extra) -> int:
    return sum(overlay.cover.size for overlay in extra.overlays if overlay)


def extra_statistics(runner: Runner, extra: Extra) -> Statistics:
    """Of its own cells, with a checksum for each scene: 0 where it has no data."""
    total = _cells(extra) // _EXTRA_SAMPLES
    scenes = list[Statistics]()
    for overlay in extra.overlays:
        runner.report("extras", len(scenes), len(extra.overlays))
        scenes.append(_overlay_statistics(overlay, extra.form.bands.size, total, runner.threads))
    runner.report("extras", len(scenes), len(scenes))
    odd = 2 * zlib.crc32(repr((extra.form.name, extra.form.is_categorical)).encode()) + 1
    sums = tuple(odd * scene.checksums[0] % 2**64 if scene.finite.any() else 0 for scene in scenes)
    return _merge(scenes)._replace(checksums=sums)


def _with_extras(whole: Statistics, runner: Runner, source: Source) -> Statistics:
    extras = tuple(extra_statistics(runner, extra) for extra in source.extras)
    names = sorted(source.layout.names)
    for extra, statistics in zip(source.extras, extras, strict=True):
        lacking = [name for name, digest in zip(names, statistics.checksums, strict=True) if not digest]
        spanned = np.mean([overlay.spanned if overlay else 0 for overlay in extra.overlays])
        share = float(spanned * statistics.finite.max() / max(_cells(extra), 1))
        if lacking and statistics.finite.any():
            warn(f"the extra {extra.form.name!r} has no data in {some_names(lacking)}")
        elif 0 < share < _LEAST_COVERAGE * whole.finite.max() / runner.tile_index.size:
            warn(f"the extra {extra.form.name!r} has data over only about {share:.1%} of the ground")
        fill = _never_data(statistics, statistics.patched().usable_sample())
        if fill and not extra.form.is_categorical:
            warn(
                f"the extra {extra.form.name!r} holds {fill[0]:g}, which looks like a fill value but is "
                "treated as data; if it means no-data, declare it in the file, or mask it"
            )
    sums = zip(whole.checksums, *(extra.checksums for extra in extras), strict=True)
    return whole._replace(checksums=tuple(sum(terms) % 2**64 for terms in sums), extras=extras)


def gather_statistics(runner: Runner, source: Source) -> Statistics:
    names = sorted(source.layout.names)
    scenes = dict(zip(names, scene_statistics(runner, source), strict=True))
    checksums = tuple(scene.checksums[0] for scene in scenes.values())
    whole = _with_extras(_merge(scenes.values())._replace(checksums=checksums), runner, source)
    if source.fills_gaps:
        scenes = {name: scene.patched() for name, scene in scenes.items()}
        whole = whole.patched()
    else:
        whole = _without_lacking_bands(whole, scenes, source)
    _warn_of_units(scenes, whole.live, source)
    return whole._replace(scenes=scenes)


def window_statistics(source: Source, window: Window, threads: Threads) -> Statistics:
    """Of one window of a lone scene, as if it were all of it."""

    def measure(part: Window, block: Block) -> Statistics:
        return _statistics_tile(part.size, Tile(part, part, part, part.right, threads), block)

    extras = []
    for extra in source.extras:
        (overlay,) = extra.overlays
        if overlay and (cells := overlay.cells_under(window)).size:
            extras.append(measure(cells, overlay.read(cells)))
        else:
            extras.append(_overlay_statistics(None, extra.form.bands.size, 0, threads))
    whole = measure(window, source.read(window))
    whole = whole.patched() if source.fills_gaps else whole
    return whole._replace(extras=tuple(extras), scenes={"": whole}, dates=source.parts[0].dates)


def _is_clipped(scene: Statistics, live: NDArray[np.intp], value: float) -> bool:
    """Whether the pixels with this value in every band are a photo's highlights or shadows.

    A collar takes a whole side, or a corner and ends sharply. Around a highlight, some bands are clipped.
    """
    values = scene.usable_sample(live)
    if len(live) > _PHOTO_BANDS:
        return False
    clipped = (values == value).sum(axis=1)
    partly = float(np.sum(clipped % len(live) > 0) / np.sum(clipped == len(live)).clip(min=1))
    if (scene.border[:, live] == value).all(axis=1).mean() > 1 / 4:
        return partly > 1 / 2  # as where the sea is black
    has_corner = (scene.corners[:, live] == value).all(axis=1).any()
    is_8_bit = bool((values == values.clip(0, 255).round()).all())
    return partly > 1 / 4 or (is_8_bit and not has_corner)


def _flat_pixels(scene: Statistics, live: NDArray[np.intp], value: float) -> int:
    """How many in its sample have this value in every band, unless they are clipped."""
    count = int(np.count_nonzero((scene.usable_sample(live) == value).all(axis=1)))
    return 0 if count and _is_clipped(scene, live, value) else count


def _with_filled_corners(whole: Statistics, values: Doubles) -> Iterator[str]:
    """The scenes in which one extreme spectrum spreads from a corner, where other pixels mostly differ."""
    live = whole.live
    low, high = whole.live_ranges

    @cache  # Many scenes may share a fill, and the sample grows with their number.
    def stands_out(*spectrum: float) -> bool:
        others = values[(values != spectrum).any(axis=1)]
        return len(values) - len(others) > 4 and len(np.unique(others, axis=0)) > 0.9 * len(others)

    for name, scene in whole.scenes.items() if len(live) >= 3 else ():
        corners = scene.corners[:, live]
        is_extreme = ((corners == low) | (corners == high)).mean(axis=1) >= 0.25
        fills = (corner for corner in corners[is_extreme] if stands_out(*corner))
        if any(np.ptp(fill) > 0 or not _is_clipped(scene, live, fill[0]) for fill in fills):
            yield name


def _never_data(statistics: Statistics, values: Doubles) -> list[float]:
    """The extremes that no sensor gives, or that dwarf the values of the sample."""
    extremes = np.concatenate(statistics.live_ranges)
    sizes = np.sort(np.abs(values[values != 0]))
    vast = np.abs(extremes) / 1e6 > max(sizes[len(sizes) // 10] if len(sizes) else 0, 1e3)
    shared, counts = np.unique(extremes[vast], return_counts=True)
    return [*extremes[np.isin(extremes, _NEVER_DATA)], *shared[2 * counts >= len(statistics.live)]]


def _fill_value(statistics: Statistics, values: Doubles) -> tuple[float, list[str], str] | None:
    """One that looks like a fill, the scenes that hold it, and how to mask it."""
    live = statistics.live
    scenes = statistics.scenes
    for value in _never_data(statistics, values):
        names = [name for name, scene in scenes.items() if value in (*scene.low[live], *scene.high[live])]
        return value, names, "np.ma.masked_equal(cube, {!r})"
    for value in _OFTEN_FILL if len(live) >= 3 else ():
        counts = {name: _flat_pixels(scene, live, value) for name, scene in scenes.items()}
        if sum(counts.values()) > max(4, len(values) / 100):
            return value, [name for name in scenes if counts[name]], "mask=(cube != {!r}).any(axis=2)"
    return None


def warn_of_fill(statistics: Statistics, title: str = "the scene") -> None:
    """`title` is for a lone scene. Those of a collection have their names."""

    def subject(names: list[str]) -> str:
        if list(statistics.scenes) == [""]:
            return title
        return f"scene {some_names(names)}" if len(names) == 1 else f"each of the scenes {some_names(names)}"

    values = statistics.usable_sample()
    if not values.size:
        return
    if fill := _fill_value(statistics, values):
        suspect, names, advice = fill
        value = int(suspect) if abs(suspect) < 1e15 else float(suspect)
        warn(
            f"{subject(names)} holds {value!r}, which looks like a fill value but is treated as data; if it "
            f"means no-data, declare it, as with {advice.format(value)} or, for a file, nodata or --nodata"
        )
    elif names := list(_with_filled_corners(statistics, values)):
        warn(
            f"in {subject(names)}, one spectrum is repeated along the scene's border, which looks like a "
            'fill but is treated as data; if it means no-data, mask it or, for a file, give nodata="corner" '
            "or --nodata corner"
        )
