"""Which scenes of a collection may hold a shape, judged by boxes, so that few need a closer look."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._scene.geo.coordinates import LON_LAT, Values, centres, is_on_earth, is_placed, own_crs, reproject
from .._scene.geo.swath import in_degrees
from .._scene.scene import Scene, metadata

_MARGIN = 1.2  # for edges that bend between their known points
_MOST_DEGREES = 45  # A wider shape may run round the globe or over a pole.


def boxes(points: Values, starts: Any, in_degrees: bool) -> Values:
    """(runs, 2, 2): the middle and the half sizes of each run of (count, 2) points."""
    with np.errstate(invalid="ignore"):
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        middles, halves = (low + high) / 2, (high - low) / 2
        halves = halves + (_MARGIN - 1) * halves.max(axis=1, keepdims=True)
    is_unknown = ~(halves.max(axis=1) < (_MOST_DEGREES if in_degrees else np.inf))
    middles[is_unknown], halves[is_unknown] = 0, np.inf
    return np.stack([middles, halves], axis=1)


def outline(scene: Scene) -> Values:
    """(count, 2) points that span a placed scene, in its own coordinates."""
    if swath := metadata(scene).swath:
        points = np.stack(in_degrees(swath.centres), axis=2).reshape(-1, 2)
        return points[np.isfinite(points[:, 0])] if np.isfinite(points).any() else points[:1]
    rows, columns = np.meshgrid(*(np.linspace(-0.5, size - 0.5, 5) for size in scene.shape[:2]))
    return np.stack(centres(scene, rows.ravel(), columns.ravel()), axis=1)


def earth_boxes(points: Values, starts: Any, crs: Any) -> Values:
    return boxes(np.stack(reproject(crs, LON_LAT, *points.T), axis=1), starts, True)


class Footprints:
    def __init__(self, scenes: list[Scene]) -> None:
        self._scenes = scenes
        self.placed = [at for at, it in enumerate(scenes) if is_placed(it)]
        self.on_earth = [at for at in self.placed if is_on_earth(scenes[at])]

    @cached_property
    def _own(self) -> dict[int, Values]:
        scenes = self._scenes
        return {
            at: boxes(outline(scenes[at]), [0], False)[0]
            for at in self.placed
            if not metadata(scenes[at]).swath
        }

    @cached_property
    def _earth(self) -> dict[int, Values]:
        return {
            at: earth_boxes(outline(it), [0], own_crs(it))[0]
            for at in self.on_earth
            for it in [self._scenes[at]]
        }

    def near(self, points: Values, starts: Any, crs: Any) -> dict[int, NDArray[np.intp]]:
        """For each scene, the runs of points that may reach it. With no `crs`, they are in each one's own."""
        shapes = boxes(points, starts, False) if crs is None else earth_boxes(points, starts, crs)
        found = {}
        for position, (middle, halves) in (self._own if crs is None else self._earth).items():
            gaps = np.abs(shapes[:, 0] - middle)
            if crs is not None:
                gaps[:, 0] = np.abs((gaps[:, 0] + 180) % 360 - 180)
            if len(runs := np.flatnonzero((gaps <= shapes[:, 1] + halves).all(axis=1))):
                found[position] = runs
        return found
