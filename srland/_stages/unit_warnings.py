"""Warnings of the scenes of a collection, and the dates of a series, that are not in the others' units."""

from collections.abc import Mapping

import numpy as np

from .._checks import warn
from .._kernels.jit import Doubles
from .._runtime.tiling import Window
from .._scene.bands import BandSet, Indices
from .._scene.dates import Dates
from .._scene.scene import Scene, metadata, read_block
from .._wording import some_names
from .units import find_odd_ones

_ROW = 512  # pixels


def by_date(
    sample: Doubles, band_set: BandSet, bands: Indices, dates: Dates | None = None
) -> dict[str, Doubles]:
    """(pixels, bands) for each date, in these bands alone. `dates` may be of another year than the set's."""
    if band_set.dates is None:
        return {"": sample[:, bands]}
    days = (band_set.dates if dates is None else dates).astype(str).tolist()
    keys = band_set.recurring_keys
    columns = dict[str, dict[object, int]]()
    for band in bands.tolist():
        columns.setdefault(days[band], {})[keys[band]] = band
    fullest = max(columns.values(), key=len, default={})
    padded = np.column_stack([sample, np.full(len(sample), np.nan)])
    return {day: padded[:, [own.get(key, -1) for key in fullest]] for day, own in columns.items()}


def merged_dates(scene: Scene) -> dict[str, Doubles]:
    """The same along the middle row, for the dates behind composites, since a median of two hides a fault."""
    series = metadata(scene).merged
    if series is None:
        return {}
    rows, columns, bands = series.shape
    left = max(0, (columns - _ROW) // 2)
    block = read_block(series, Window(top=rows // 2, bottom=rows // 2 + 1, left=left, right=columns - left))
    return by_date(block.doubles(0, 1), BandSet.of(series), np.arange(bands))


def dates_pooled(sample: Doubles, band_set: BandSet, bands: Indices) -> Doubles:
    """With a row for each pixel on each date, since seasons come early or late."""
    return np.concatenate([*by_date(sample, band_set, bands).values()] or [sample[:, bands]])


def warn_of_odd_ones(samples: Mapping[str, Doubles], where: str = "") -> bool:
    """Whether there were any."""
    if len(samples) < 2:
        return False
    faults, usual = find_odd_ones(samples)
    if faults:
        name, fault = next(iter(faults.items()))
        differ = "seem to be on another scale than" if fault.is_gross else "are unlike"
        which = f"in {name!r}, " if len(faults) > 1 else ""
        others = some_names(usual)
        warn(f"{where}the values in {some_names(faults)} {differ} those in {others}; {which}{fault}")
    return bool(faults)
