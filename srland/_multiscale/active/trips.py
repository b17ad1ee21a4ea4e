"""The stops of a trip: candidates from within reach, and what an answer at each would be worth."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Pixels
from ..._runtime.layer import Layer
from ..._runtime.threads import Threads
from ..._runtime.tiling import Window, strips
from ..._scene.geo.regridding import convert
from ..._scene.layout import Layout
from ..._stages.arrays import smallest
from ..._stages.randomness import TRIPS, hash_pixels
from ..._trips.checks import check_place
from ..._trips.route import Day, Locate, Trip, places_of, plan_route
from ..fit import MultiscaleFit
from ..gp.covariance import Covariance
from ..inference import Beliefs
from .acquisition import VarianceReduction, appraise
from .queries import fresh_pool, random_queue, targets_of

CANDIDATES = 1500
_DRAWN = 60_000  # pixels, from the box around all that is in reach
# A GPS may miss by so many pixels, so a stop is worth less if these are unlike it.
_MISSES = ((-2, 1), (1, 2), (2, -1), (-1, -2))
STEADINESS = 3.0


def locate_ends(fit: MultiscaleFit, start: Any, end: Any) -> tuple[Locate, Doubles, Doubles]:
    """Places are the rows and columns of the start's scene."""
    layout = fit.layout
    parts = "scene, row, column" if layout.is_collection else "row, column"
    ends = [check_place("start", start, parts), check_place("end", start if end is None else end, parts)]
    positions = [place[0] if layout.is_collection else 0 for place in ends]
    if wrong := [position for position in positions if position not in range(len(layout))]:
        raise ValueError(f"there is no scene {wrong[0]:g}: the {len(layout)} scenes are counted from 0")
    grids = layout.grids if len(layout) > 1 else ()
    if len(layout) > 1 and not (grids and all(grid.crs and grid.transform is not None for grid in grids)):
        raise ValueError(
            "a trip needs every scene of a collection on a map grid, and a model from this release or later; "
            "`srland trip` also takes swaths and earlier models"
        )
    home = int(positions[0])

    def locate(position: int, rows: Any, columns: Any) -> Doubles:
        if position == home:
            return np.stack([rows, columns], axis=1).astype(np.float64)
        return convert(grids[position], grids[home], rows, columns) - 0.5

    first, last = (
        locate(int(position), place[-2:-1], place[-1:])[0]
        for position, place in zip(positions, ends, strict=True)
    )
    return locate, first, last


def _windows(layout: Layout, locate: Locate, bounds: Doubles) -> Iterator[Window]:
    """On the canvas, the part of each scene that may lie within the bounds."""
    for position in layout.order:
        frame = layout.frames[position]
        rows, columns = (
            np.linspace(0, side - 1, min(2 + side // 64, 65)).astype(np.int64) for side in frame.shape
        )
        places = locate(position, rows.repeat(len(columns)), np.tile(columns, len(rows)))
        places = places.reshape(len(rows), len(columns), 2)
        corners = np.array([places[:-1, :-1], places[1:, :-1], places[:-1, 1:], places[1:, 1:]])
        meets = (np.fmax.reduce(corners) >= bounds[0]) & (np.fmin.reduce(corners) <= bounds[1])
        down, across = np.nonzero(meets.all(axis=2))
        if len(down):
            top, bottom = rows[[down.min(), down.max() + 1]].tolist()
            left, right = columns[[across.min(), across.max() + 1]].tolist()
            yield Window(top, bottom + 1, left, right + 1).lowered(frame.top)


def _draw(fit: MultiscaleFit, taught: Pixels, windows: list[Window], allowed: Layer | None) -> Pixels:
    """Usable, allowed and untaught pixels of the windows, at random: all of them if they are few."""
    parts = [
        window._replace(top=window.top + strip.top, bottom=window.top + strip.bottom)
        for window in windows
        for strip in strips(window.shape, 16)
    ]

    def is_open(window: Window) -> NDArray[np.bool_]:
        usable = fit.usable.read(window)
        return usable if allowed is None else usable & allowed.read(window)

    share = _DRAWN / max(sum(np.count_nonzero(is_open(window)) for window in parts), _DRAWN)
    generator = np.random.default_rng([fit.seed, len(taught)])
    outliers = fit.outliers.clear
    drawn = [outliers if allowed is None else outliers[allowed.gather(outliers)]]
    for window in parts:
        places = np.flatnonzero(is_open(window))
        if share < 1:
            places = places[generator.integers(len(places) or 1, size=int(np.ceil(share * len(places))))]
        rows, columns = np.divmod(places, window.shape[1])
        drawn.append((rows + window.top) * fit.shape[1] + columns + window.left)
    return np.setdiff1d(np.concatenate(drawn), taught)


def steadiness(fit: MultiscaleFit, covariance: Covariance, pixels: Pixels, points: Floats) -> Floats:
    """The mean similarity of each pixel to those where one might stand instead. No-data has none.

    It goes by the wide views, since the fine ones differ by their noise even within a field.
    """
    wide = covariance.weights * covariance.views.is_wide
    covariance = covariance._replace(weights=wide / wide.sum())
    rows, columns = np.divmod(pixels, fit.shape[1])
    top, bottom, right = fit.tile_index.frames_at(rows)
    total = np.zeros(len(pixels), np.float32)
    for down, across in _MISSES:
        near = (rows + down).clip(top, bottom - 1) * fit.shape[1] + (columns + across).clip(0, right - 1)
        usable = fit.usable.gather(near)
        total[usable] += covariance.similarity(points[usable], fit.points(near[usable]))
    return total / np.float32(len(_MISSES))


def plan_trip(beliefs: Beliefs, day: Day, locate: Locate, allowed: Layer | None, threads: Threads) -> Trip:
    """The stops are to serve all that is allowed, in reach or not."""
    fit = beliefs.fit
    taught = beliefs.answers.pixels
    direct = day.travel.way(day.start, day.end).minutes
    if direct > day.minutes - day.stop_minutes:
        reason = f"takes {direct:.0f} of the {day.minutes:g} minutes" if np.isfinite(direct) else "is barred"
        raise ValueError(f"nothing is in reach: the way from the start to the end {reason}")
    bounds = day.travel.bounds(day.start, day.end, day.minutes - day.stop_minutes)
    pixels = _draw(fit, taught, list(_windows(fit.layout, locate, bounds)), allowed)
    pixels = pixels[day.alone(places_of(fit.layout, locate, pixels)) <= day.minutes]
    if len(pixels):
        is_usual = ~np.isin(pixels, fit.outliers.clear)
        keys = hash_pixels(fit.seed, TRIPS + len(taught), pixels) * is_usual
        pixels = pixels[smallest(keys, CANDIDATES)]
        queue = random_queue(fit, taught, allowed, 1)
        targets = targets_of(beliefs, *fresh_pool(beliefs, queue, threads))
        pool = appraise(fit.points(pixels), beliefs, threads)
        # Unlike a query, a stop gets nothing for its own doubt: that would spend the day on a few far places.
        worth = steadiness(fit, beliefs.covariance, pixels, pool.points) ** STEADINESS
        gains = VarianceReduction(beliefs.covariance, pool, targets, threads, worth)
        route = plan_route(day, places_of(fit.layout, locate, pixels), gains)
        if len(route.stops):
            return Trip(fit.layout.places(pixels[route.stops]), route.minutes, route.path, route.arrivals)
    among = "" if allowed is None else " among the candidates"
    raise ValueError(
        f"nothing is in reach: there is no usable, untaught pixel{among} that one can visit in "
        f"{day.minutes:g} minutes"
    )
