"""The pictures that a backbone is shown: which bands, of which dates, and how they are stretched."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._checks import check_whole
from ...._kernels.jit import Doubles
from ...._scene.colors import bands_of_date, default_bands, is_photograph, stretch_limits
from ...._scene.scene import Scene, distinct_dates, is_series
from ...._scene.source import Source
from ...._stages.statistics import Statistics

MOST_DATES = 3
_CLEAR = 0.8  # of the clearest date's share of pixels with data
Triples = NDArray[np.intp]  # (pictures, 3): red, green and blue


def check_bands(bands: Any, count: int | None = None) -> Triples:
    """One triple or several, in rows or one after another."""
    among = f" to {count - 1}" if count else ""
    error = ValueError(
        f"backbone_bands is {bands!r} but must be three bands from 0{among} (red, green, blue) for each date"
    )
    if isinstance(bands, list | tuple) and len({np.shape(entry) for entry in bands}) != 1:
        raise error
    chosen = check_whole("backbone_bands", bands)
    is_triples = chosen.shape[1:] == (3,) or (chosen.ndim == 1 and len(chosen) % 3 == 0)
    if not (is_triples and chosen.size) or chosen.min() < 0 or (count and chosen.max() >= count):
        raise error
    return chosen.astype(np.intp).reshape(-1, 3)


def most_pictures(source: Source, bands: Any) -> int:
    if bands is not None:
        return len(check_bands(bands))
    return 1 if source.band_set.dates is None else MOST_DATES


def _lead(source: Source) -> Scene:
    """The scene whose bands the others are read as."""
    return next(part.scene for part in source.parts if part.blend is None)


def _of_dates(scene: Scene, counts: Doubles) -> Triples:
    """Of every date if they are few. Or else of the clearest among the early, middle and late clear ones."""
    triples = np.array([bands_of_date(scene, day) for day in distinct_dates(scene)])
    seen = counts[triples].min(axis=1)
    chosen = np.flatnonzero(seen)
    if len(chosen) > MOST_DATES:
        n_clear = max(MOST_DATES, np.count_nonzero(seen >= _CLEAR * seen.max()))
        clear = np.sort(np.argsort(-seen, kind="stable")[:n_clear])
        chosen = np.array([_clearest(run, seen) for run in np.array_split(clear, MOST_DATES)])
    return triples[chosen] if len(chosen) else triples[:1]


def _clearest(run: NDArray[np.intp], seen: Doubles) -> int:
    """Of these dates. Among equals it is the middle one."""
    best = run[seen[run] == seen[run].max()]
    return int(best[len(best) // 2])


def _default_triples(scene: Scene, counts: Doubles) -> Triples:
    """A long series of one or two bands, such as NDVI, is one picture with a date for each colour."""
    if is_series(scene):
        n_dates = len(distinct_dates(scene))
        if n_dates <= 2 or scene.shape[2] >= 3 * n_dates:
            return _of_dates(scene, counts)
    return np.array([default_bands(scene)])


def choose_bands(source: Source, statistics: Statistics, bands: Any) -> Triples:
    """Those that are asked for, or else as srland's own pictures have them."""
    if bands is None:
        bands = _default_triples(_lead(source), statistics.finite)
    chosen = check_bands(bands, source.bands)
    empty = chosen[statistics.finite[chosen] == 0]
    if len(empty):
        raise ValueError(
            f"band {empty[0]} has no data; choose others with backbone_bands, or --backbone-bands"
        )
    return chosen


def black_and_white(source: Source, statistics: Statistics, triples: Triples) -> tuple[Doubles, Doubles]:
    """For each band of each picture. Every scene is stretched alike."""
    low = np.empty(triples.shape)
    high = np.empty(triples.shape)
    for number, triple in enumerate(triples):
        values = statistics.sample[None, :, triple]
        if is_photograph(_lead(source), triple.tolist()):
            low[number], high[number] = stretch_limits(values, keep_colors=True)
        else:  # Each on its own, since their gaps may differ.
            for color in range(3):
                limits = stretch_limits(values[:, :, [color]])
                low[number, color], high[number, color] = np.ravel(limits)
    return low, np.where(high > low, high, low + 1)
