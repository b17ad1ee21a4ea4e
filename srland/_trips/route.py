"""A route from a start to an end, built a stop at a time, that never runs over its time."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles, Floats
from .._scene.layout import Layout, by_position
from .travel import Travel, Way

MOST_STOPS = 500
# A stop's gain is divided by its cost to a power, which rises between these as the day fills. So the first
# stops spread the route out, and the last are cheap ones on the way. A power of 1 stays close to the start.
COST_POWERS = (0.4, 0.8)
_MOST_MISSES = 12  # stops that seemed to fit, and did not
# From a scene's position, rows and columns, to (count, 2) places of the day's travel.
Locate = Callable[[int, NDArray[np.int64], NDArray[np.int64]], Doubles]


def places_of(layout: Layout, locate: Locate, pixels: NDArray[np.int64]) -> Doubles:
    positions, rows, columns = layout.split(pixels)
    places = np.empty((len(pixels), 2))
    for position, in_scene in by_position(positions):
        places[in_scene] = locate(position, rows[in_scene], columns[in_scene])
    return places


class StopGains(Protocol):
    def scores(self) -> Floats:
        """What an answer at each place would be worth, beside those taken."""

    def take(self, place: int) -> None: ...


class Day(NamedTuple):
    travel: Travel
    start: Doubles
    end: Doubles
    minutes: float
    stop_minutes: float

    def alone(self, places: Doubles) -> Doubles:
        """About the minutes of a trip with each of these as its only stop."""
        there_and_back = self.travel.estimate(self.start, places) + self.travel.estimate(self.end, places)
        return there_and_back + self.stop_minutes


class Trip(NamedTuple):
    """A day's route.

    Attributes:
        pixels: The stops in order, as `query` gives pixels.
        minutes: The whole time, from the start to the end, with the stops.
        path: (corners, 2): the way, as rows and columns to be joined by straight lines.
        arrivals: The minutes from the start to each stop.
    """

    pixels: NDArray[np.int64]
    minutes: float
    path: Doubles
    arrivals: Doubles


class Route(NamedTuple):
    stops: NDArray[np.intp]  # among the places, in order
    arrivals: Doubles
    minutes: float
    path: Doubles


class _Planner:
    """The start and the end are the last two places, and the first and last of every order."""

    def __init__(self, day: Day, places: Doubles) -> None:
        self.day = day
        self.places = np.vstack([places, day.start, day.end])
        self.order = [len(places), len(places) + 1]
        self._estimates = dict[int, Doubles]()
        self._ways = dict[tuple[int, int], Way]()

    def estimates(self) -> Doubles:
        """From each place on the route, to every place."""
        for stop in set(self.order) - self._estimates.keys():
            self._estimates[stop] = self.day.travel.estimate(self.places[stop], self.places)
        return np.array([self._estimates[stop] for stop in self.order])

    def way(self, first: int, second: int) -> Way:
        key = min(first, second), max(first, second)
        if key not in self._ways:
            self._ways[key] = self.day.travel.way(self.places[key[0]], self.places[key[1]])
        way = self._ways[key]
        return way if first < second else way._replace(path=way.path[::-1])

    def legs(self, order: list[int]) -> Doubles:
        return np.array([self.way(*pair).minutes for pair in pairwise(order)])

    def minutes(self, order: list[int]) -> float:
        return float(self.legs(order).sum()) + (len(order) - 2) * self.day.stop_minutes

    def detours(self) -> tuple[Doubles, NDArray[np.intp]]:
        """For each place, about the least travel that it would add, and the leg to put it in."""
        estimates = self.estimates()[:, :-2]
        detours = estimates[:-1] + estimates[1:] - self.legs(self.order)[:, None]
        return detours.min(axis=0), detours.argmin(axis=0)

    def untangle(self) -> None:
        """2-opt: turn a stretch of the route round, while that shortens it."""
        while len(self.order) > 3:
            between = self.estimates()[:, self.order]
            legs = np.diagonal(between, 1)
            savings = np.triu(legs[:, None] + legs - between[:-1, :-1] - between[1:, 1:], 2)
            first, last = (int(leg) + 1 for leg in np.unravel_index(savings.argmax(), savings.shape))
            order = self.order[:first] + self.order[first:last][::-1] + self.order[last:]
            if savings.max() < 1e-9 or self.minutes(order) >= self.minutes(self.order):
                return
            self.order = order

    def route(self) -> Route:
        legs = self.legs(self.order)
        paths = [self.way(*pair).path for pair in pairwise(self.order)]
        arrivals = np.cumsum(legs[:-1]) + np.arange(len(legs) - 1) * self.day.stop_minutes
        path = np.vstack([paths[0][:1], *(corners[1:] for corners in paths)])
        return Route(np.array(self.order[1:-1], np.intp), arrivals, self.minutes(self.order), path)


def plan_route(day: Day, places: Doubles, gains: StopGains) -> Route:
    """Each step adds the place with the most gain for its cost, where it lengthens the route least."""
    planner = _Planner(day, places)
    is_open = np.ones(len(places), bool)
    misses = 0
    while len(planner.order) - 2 < MOST_STOPS and misses < _MOST_MISSES:
        detours, legs = planner.detours()
        spent = planner.minutes(planner.order)
        fits = is_open & (spent + detours + day.stop_minutes <= day.minutes)
        if not fits.any():
            break
        costs = np.maximum(day.stop_minutes, day.minutes / MOST_STOPS) + detours.clip(min=0)
        power = np.interp(spent, (0, day.minutes), COST_POWERS)
        best = int(np.argmax(np.where(fits, gains.scores() / costs**power, -1)))
        is_open[best] = False
        order = planner.order.copy()
        order.insert(legs[best] + 1, best)
        if planner.minutes(order) > day.minutes:
            misses += 1
            continue
        planner.order = order
        planner.untangle()
        gains.take(best)
    return planner.route()
