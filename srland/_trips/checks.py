"""A day in the field from a caller's arguments, checked."""

import math
from numbers import Real
from typing import Any

import numpy as np

from .._checks import check_positive, check_shape
from .._kernels.jit import Doubles
from .._runtime.tiling import Shape
from .route import Day
from .terrain import Terrain
from .travel import Straight

_MOST_OFF = 1000  # pixels beyond a raster of paces, or its own longer side if that is more


def check_place(name: str, place: Any, parts: str = "row, column") -> Doubles:
    values = np.asarray(place)
    has_each_part = values.shape == (len(parts.split(",")),)
    if not (has_each_part and values.dtype.kind in "iuf" and np.isfinite(values).all()):
        raise ValueError(f"{name} is {place!r} but must be ({parts})")
    return values.astype(np.float64)


def check_times(minutes: Any, stop_minutes: Any) -> tuple[float, float]:
    if not (isinstance(stop_minutes, Real) and 0 <= float(stop_minutes) < math.inf):
        raise ValueError(f"the minutes at a stop are {stop_minutes!r} but must be a number from 0")
    minutes = check_positive("the trip's time", minutes)
    if minutes < float(stop_minutes):
        raise ValueError(
            f"nothing is in reach: the trip has {minutes:g} minutes, and a stop takes {stop_minutes:g}"
        )
    return minutes, float(stop_minutes)


def _terrain(pace: Any, shape: Shape, ends: Doubles) -> Terrain:
    """Beyond the scene, as far as the start and the end, the pace is that at its edge."""
    check_shape("pace", np.shape(pace), shape)
    pace = np.ma.asarray(pace)
    if pace.dtype.kind not in "iuf":
        raise TypeError(f"pace has dtype {pace.dtype} but must hold the minutes to cross each pixel")
    with np.errstate(over="ignore"):
        pace = np.ma.filled(pace.astype(np.float32, copy=False), np.inf)
    if not pace.min() > 0:
        raise ValueError(f"pace holds {pace.min():g} but must be positive, with infinity where one cannot go")
    cells = np.floor(ends + 0.5)
    before = -cells.min(axis=0).clip(max=0)
    after = (cells.max(axis=0) + 1 - shape).clip(min=0)
    overhang = max(*before, *after)
    if overhang > max(_MOST_OFF, *shape):
        raise ValueError(f"nothing is in reach: the start or the end is {overhang:.0f} pixels off the scene")
    if overhang:
        pace = np.pad(pace, np.transpose([before, after]).astype(int), "edge")
    return Terrain(pace, (-int(before[0]), -int(before[1])))


def make_day(start: Doubles, end: Doubles, minutes: Any, stop_minutes: Any, pace: Any, shape: Shape) -> Day:
    times = check_times(minutes, stop_minutes)
    if np.ndim(pace) == 0:
        return Day(Straight(check_positive("pace", pace)), start, end, *times)
    ends = np.array([start, end])
    terrain = _terrain(pace, shape, ends)
    is_open = terrain.is_open(ends)
    if not is_open.all():
        raise ValueError(f"the {'end' if is_open[0] else 'start'} is where the pace is infinite")
    return Day(terrain, start, end, *times)
