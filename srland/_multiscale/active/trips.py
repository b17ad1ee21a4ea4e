"""The stops of a trip: candidates from within reach, and what an answer at each would be worth."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Answers, Pixels
from ..._runtime.layer import Layer
from ..._runtime.threads import Threads
from ..._runtime.tiling import Window, strips
from ..._scene.geo.regridding import convert
from ..._scene.layout import Layout, by_position
from ..._stages.arrays import smallest
from ..._stages.randomness import TRIPS, hash_pixels
from ..._trips.checks import check_place
from ..._trips.route import Day, Locate, Route, Trip, plan_route
from ..fit import MultiscaleFit
from ..gp.covariance import Covariance
from .acquisition import Gains
from .queries import Beliefs, fresh_pool, random_queue, targets_of

CANDIDATES = 1500
_DRAWN = 60_000  # pixels, from the box around all that is in reach
# A GPS may miss by so many pixels, so a stop is worth less if these are unlike it.
_MISSES, STEADINESS = ((-2, 1), (1, 2), (2, -1), (-1, -2)), 3.0


def locate_ends(fit: MultiscaleFit, start: Any, end: Any) -> tuple[Locate, Doubles, Doubles]:
    """Places are the rows and columns of the start's scene."""
    layout, parts = fit.layout, "scene, " * fit.layout.is_collection + "row, column"
    ends = [check_place(*it, parts) for it in (("start", start), ("end", start if end is None else end))]
    positions = [int(it[0]) * layout.is_collection for it in ends]
    if wrong := [it[0] for it in ends if layout.is_collection and it[0] not in range(len(layout))]:
        raise ValueError(f"there is no scene {wrong[0]:g}: the {len(layout)} scenes are counted from 0")
    outlines = fit.placement.outlines([it.shape for it in fit.tile_index.frames]) if fit.placement else []
    scenes = dict(zip(layout.order, outlines, strict=False))
    if len(layout) > 1 and not scenes:
        raise ValueError(
            "a trip needs every scene of a collection on a map grid, and a model from this release or later; "
            "`srland trip` also takes swaths and earlier models"
        )

    def locate(position: int, rows: Any, columns: Any) -> Doubles:
        if position == positions[0]:
            return np.stack([rows, columns], axis=1).astype(np.float64)
        return convert(scenes[position], scenes[positions[0]], rows, columns) - 0.5

    first, last = (locate(at, it[-2:-1], it[-1:])[0] for at, it in zip(positions, ends, strict=True))
    return locate, first, last


def _windows(fit: MultiscaleFit, locate: Locate, bounds: Doubles) -> Iterator[Window]:
    """On the canvas, the part of each scene that may lie within the bounds."""
    for position in fit.layout.order:
        frame = fit.layout.frames[position]
        rows, columns = (np.linspace(0, it - 1, min(2 + it // 64, 65)).astype(np.int64) for it in frame.shape)
        places = locate(position, rows.repeat(len(columns)), np.tile(columns, len(rows)))
        places = places.reshape(len(rows), len(columns), 2)
        corners = np.array([places[:-1, :-1], places[1:, :-1], places[:-1, 1:], places[1:, 1:]])
        meets = (np.fmax.reduce(corners) >= bounds[0]) & (np.fmin.reduce(corners) <= bounds[1])
        down, across = np.nonzero(meets.all(axis=2))
        if len(down):
            sides = (
                rows[down.min()],
                rows[down.max() + 1] + 1,
                columns[across.min()],
                columns[across.max() + 1] + 1,
            )
            yield Window(*map(int, sides)).lowered(frame.top)


def _draw(fit: MultiscaleFit, answers: Answers, windows: list[Window], allowed: Layer | None) -> Pixels:
    """Usable, allowed and untaught pixels of the windows, at random: all of them if they are few."""
    parts = [
        it._replace(top=it.top + top, bottom=it.top + bottom)
        for it in windows
        for top, bottom, *_ in strips(it.shape, 16)
    ]

    def flags(window: Window) -> NDArray[np.bool_]:
        usable = fit.usable.read(window)
        return usable if allowed is None else usable & allowed.read(window)

    share = _DRAWN / max(sum(np.count_nonzero(flags(it)) for it in parts), _DRAWN)
    generator, found = np.random.default_rng([fit.seed, len(answers.pixels)]), [np.empty(0, np.int64)]
    for window in parts:
        own = np.flatnonzero(flags(window))
        own = (
            own if share == 1 else own[generator.integers(len(own) or 1, size=int(np.ceil(share * len(own))))]
        )
        rows, columns = np.divmod(own, window.shape[1])
        found.append((rows + window.top) * fit.shape[1] + columns + window.left)
    odd = fit.outliers.clear
    return np.setdiff1d(
        np.concatenate([*found, odd if allowed is None else odd[allowed.gather(odd)]]), answers.pixels
    )


def places_of(layout: Layout, locate: Locate, pixels: Pixels) -> Doubles:
    (positions, rows, columns), places = layout.split(pixels), np.empty((len(pixels), 2))
    for position, own in by_position(positions):
        places[own] = locate(position, rows[own], columns[own])
    return places


def steadiness(fit: MultiscaleFit, covariance: Covariance, pixels: Pixels, points: Floats) -> Floats:
    """The mean likeness of each pixel to those where one might stand instead. No-data is unlike.

    It goes by the wide views, since the fine ones differ by their noise even within a field.
    """
    wide = covariance.weights * covariance.views.is_wide
    covariance = covariance._replace(weights=wide / wide.sum())
    rows, columns = np.divmod(pixels, fit.shape[1])
    (top, bottom, right), total = fit.tile_index.frames_at(rows), np.zeros(len(pixels), np.float32)
    for down, across in _MISSES:
        near = (rows + down).clip(top, bottom - 1) * fit.shape[1] + (columns + across).clip(0, right - 1)
        usable = fit.usable.gather(near)
        total[usable] += covariance.likeness(points[usable], fit.points(near[usable]))
    return total / np.float32(len(_MISSES))


def plan_trip(
    fit: MultiscaleFit, answers: Answers, day: Day, locate: Locate, allowed: Layer | None, threads: Threads
) -> Trip:
    if (direct := day.travel.way(day.start, day.end).minutes) > day.minutes - day.stop_minutes:
        why = f"takes {direct:.0f} of the {day.minutes:g} minutes" if np.isfinite(direct) else "is barred"
        raise ValueError(f"nothing is in reach: the way from the start to the end {why}")
    bounds = day.travel.bounds(day.start, day.end, day.minutes - day.stop_minutes)
    pixels = _draw(fit, answers, list(_windows(fit, locate, bounds)), allowed)
    pixels = pixels[day.alone(places_of(fit.layout, locate, pixels)) <= day.minutes]
    if len(pixels) and len((route := _route(fit, answers, day, locate, pixels, allowed, threads)).stops):
        return Trip(fit.layout.places(route.stops), route.minutes, route.path, route.arrivals)
    which = "usable, untaught pixel" + " among the candidates" * (allowed is not None)
    raise ValueError(
        f"nothing is in reach: there is no {which} that one can visit in {day.minutes:g} minutes"
    )


def _route(
    fit: MultiscaleFit,
    answers: Answers,
    day: Day,
    locate: Locate,
    pixels: Pixels,
    allowed: Layer | None,
    threads: Threads,
) -> Route:
    """Its stops are among these pixels. They are to serve all that is allowed, in reach or not."""
    beliefs = Beliefs.of(fit, answers, threads)
    targets = targets_of(
        fit, answers, *fresh_pool(fit, answers, beliefs, random_queue(fit, answers, allowed, 1), threads)
    )
    is_usual = ~np.isin(pixels, fit.outliers.clear)
    pixels = pixels[
        smallest(hash_pixels(fit.seed, TRIPS + len(answers.pixels), pixels) * is_usual, CANDIDATES)
    ]
    pool = beliefs.appraise(fit.points(pixels), threads)
    # Unlike a query, a stop gets nothing for its own doubt: that would spend the day on a few far places.
    worth = steadiness(fit, beliefs.covariance, pixels, pool.points) ** STEADINESS
    route = plan_route(
        day, places_of(fit.layout, locate, pixels), Gains(beliefs.covariance, pool, targets, threads, worth)
    )
    return route._replace(stops=pixels[route.stops])
