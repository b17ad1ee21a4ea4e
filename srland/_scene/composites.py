"""A series as median composites, one for each step of a timeline."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .block import Block
from .cubes import derived
from .dates import odd_band
from .packing import first_packing, repacked
from .scene import Scene, band_keys_of, metadata, with_bands_like, with_metadata
from .timeline import Timeline

_MOST_BANDS = 2**15


def _medians(groups: NDArray[np.intp], block: Block, values: NDArray[Any]) -> NDArray[Any]:
    """Of each group of bands. Groups are padded with −1, which is a band of no data."""
    spectra = block._replace(values=values).doubles(0, len(values))
    spectra[np.isinf(spectra)] = np.nan
    spectra = np.column_stack([spectra, np.full(len(spectra), np.nan)])
    ranked = np.sort(spectra[:, groups], axis=2)
    counts = np.count_nonzero(ranked == ranked, axis=2, keepdims=True)
    low = np.take_along_axis(ranked, np.maximum(counts - 1, 0) // 2, 2)
    high = np.take_along_axis(ranked, counts // 2, 2)
    return (low / 2 + high / 2).reshape(*values.shape[:2], len(groups))


def _check_bands(scene: Scene, keys: list[Any]) -> None:
    """Whether it is clear which bands are the same on different dates."""
    days, counts = np.unique(scene.dates, return_counts=True)
    if metadata(scene).band_names is None and scene.wavelengths is None and np.ptp(counts):
        raise ValueError(
            f"{days[counts.argmin()]} has {counts.min()} bands and {days[counts.argmax()]} has "
            f"{counts.max()}, with no names to tell which are the same; name the bands, or leave out a file"
        )
    if len(days) == 1:
        warn(f"all the scene's bands are of {days[0]}, so it fills one step of its timeline")
    if not metadata(scene).sensor and (odd := odd_band(scene.dates, keys)) is not None:
        warn(
            f"the dates differ in their bands, so such as {keys[odd]} of {scene.dates[odd]} are "
            "kept apart on the timeline; if they are the same bands, give them the same names"
        )


def on_timeline(scene: Scene, timeline: Timeline) -> Scene:
    """Each band's median over each step, from the first season that has a date to the last. It stays lazy."""
    if (current := metadata(scene).timeline) == timeline:
        return scene
    if current:
        raise ValueError(f"the series is on the timeline {current}, not {timeline}; read it with that one")
    if scene.dates is None:
        raise ValueError(
            f"the scene's bands have no dates, so it cannot go on the timeline {timeline}; every file needs "
            "its date in its name, as in 2024-05-31, and an image's tiles the same one, or in Python give "
            "the Scene its dates"
        )
    years, steps = timeline.place(scene.dates)
    in_season = np.flatnonzero(steps >= 0)
    if not len(in_season):
        raise ValueError(
            f"no date from {scene.dates.min()} to {scene.dates.max()} lies in the timeline {timeline}"
        )
    keys = band_keys_of(scene)
    _check_bands(scene, keys)
    scene = repacked(scene, first_packing(scene, keys))
    step_keys = list(dict.fromkeys(keys[band] for band in in_season))  # those of the bands of each step
    seasons = range(years[in_season].min(), years[in_season].max() + 1)
    starts = np.concatenate([timeline.starts(year) for year in seasons])
    if (count := len(starts) * len(step_keys)) > _MOST_BANDS:
        raise ValueError(f"the timeline {timeline} would give {count} bands; take longer steps")
    members: list[list[int]] = [[] for _ in range(count)]
    for band in in_season.tolist():
        step = (years[band] - seasons[0]) * timeline.steps + steps[band]
        members[step * len(step_keys) + step_keys.index(keys[band])].append(band)
    most = max(map(len, members))
    groups = np.array([bands + [-1] * (most - len(bands)) for bands in members])
    medians = partial(_medians, groups, Block(np.empty(0), None, scene.nodata, scene.good_bands))
    data = derived([scene.data], medians, count, np.promote_types(scene.data.dtype, np.float32))
    scene = with_metadata(scene, merged=scene if most > 1 else None)
    scene = with_bands_like(scene, np.tile([keys.index(key) for key in step_keys], len(starts)), data)
    scene = replace(scene, dates=starts.repeat(len(step_keys)), nodata=None, good_bands=None)
    return with_metadata(scene, timeline=timeline, plain=None)
