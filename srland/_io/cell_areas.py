"""How much ground a pixel covers, and so each class of a map."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from .._assess.sampling import distinct
from .._optional import require
from .._runtime.tiling import Window
from .._scene.geo.coordinates import LON_LAT, Values, apply, is_on_earth, reproject
from .._scene.scene import Scene, metadata

_KNOTS, _PARTS = 257, 16
_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 0.00669437999014  # WGS 84
_TRUE_ENOUGH = 0.01  # Within this, a projection's own metres are used, as they are in a GIS.


class PixelAreas(NamedTuple):
    """Hectares a pixel at a lattice of rows and columns, between which they are interpolated."""

    rows: Values
    columns: Values
    hectares: Values

    def at(self, rows: Values, columns: Values) -> Values:
        places = [
            np.interp(it, knots, range(len(knots)))
            for it, knots in ((rows, self.rows), (columns, self.columns))
        ]
        return scipy.ndimage.map_coordinates(self.hectares, places, order=1, mode="nearest")

    def over(self, window: Window) -> Values:
        rows, columns = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
        lines = np.transpose([np.interp(rows, self.rows, it) for it in self.hectares.T])
        return np.array([np.interp(columns, self.columns, it) for it in lines])


class Tally:
    """The pixels and the area of each class, over the blocks of one map or many."""

    def __init__(self) -> None:
        self.pixels, self.areas = Counter[int](), dict[int, float]()

    def add(self, classes: NDArray[np.integer], cells: Values) -> None:
        ids, codes = distinct(classes.ravel().astype(np.int64, copy=False))
        for value, count, area in zip(
            ids.tolist(), np.bincount(codes), np.bincount(codes, cells.ravel()), strict=True
        ):
            if value:
                self.pixels[value] += int(count)
                self.areas[value] = self.areas.get(value, 0.0) + float(area)


def cell_areas(ground: PixelAreas | None, window: Window) -> Values:
    """In hectares, or else in pixels."""
    return ground.over(window) if ground else np.ones(window.shape)


def polygon_hectares(ground: PixelAreas, polygons: NDArray[Any]) -> Values:
    """Of shapely's polygons in columns and rows. A large one is summed by parts, as its pixels differ."""
    library = require("shapely", "geo", "measuring polygons")

    def measure(parts: NDArray[Any]) -> Values:
        parts = parts[library.area(parts) > 0]
        columns, rows = library.get_coordinates(library.centroid(parts)).T - 0.5
        return library.area(parts) * ground.at(rows, columns)

    found, step = measure(polygons), max(ground.rows[-1] / _PARTS, 1)
    _, tops, _, bottoms = library.bounds(polygons).T
    for at in np.flatnonzero(bottoms - tops > step) if ground.hectares.size > 1 else ():
        cuts = (
            library.clip_by_rect(polygons[at], -1, it, 2**32, it + step)
            for it in np.arange(tops[at], bottoms[at], step)
        )
        found[at] = measure(np.array(list(cuts), object)).sum()
    return found


def usual_hectares(scene: Scene) -> float | None:
    """Of a pixel, or None if the scene is not on the earth."""
    if swath := metadata(scene).swath:
        return float(np.median(swath.spacings.prod(axis=1))) * _RADIUS**2 / 1e4
    return float(np.median(ground.hectares)) if (ground := pixel_areas_of(scene)) else None


def _true_hectares(scene: Scene, rows: Any, columns: Any) -> Values:
    """From the longitudes and latitudes of the middles of each pixel's sides."""
    steps = np.array([[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]])
    places = apply(scene.transform, (columns + steps[:, :1]).ravel(), (rows + steps[:, 1:]).ravel())
    longitudes, latitudes = (np.radians(it).reshape(4, -1) for it in reproject(scene.crs, LON_LAT, *places))
    with np.errstate(invalid="ignore"):
        east, north = (
            (longitudes[1::2] - longitudes[::2] + np.pi) % (2 * np.pi) - np.pi,
            latitudes[1::2] - latitudes[::2],
        )
        middle = latitudes.mean(axis=0)
        curve = (1 - _ECCENTRICITY_SQUARED) / (1 - _ECCENTRICITY_SQUARED * np.sin(middle) ** 2) ** 2
        return np.abs(east[0] * north[1] - east[1] * north[0]) * _RADIUS**2 * curve * np.cos(middle) / 1e4


def pixel_areas_of(scene: Scene | None) -> PixelAreas | None:
    """None if the scene is on no grid that is on the earth."""
    if scene is None or scene.transform is None or not is_on_earth(scene):
        return None
    rows, columns = (np.linspace(0, size - 1, min(size, _KNOTS)) for size in scene.shape[:2])
    true = _true_hectares(scene, *(it.ravel() for it in np.meshgrid(rows, columns, indexing="ij")))
    if scene.crs.is_projected:
        nominal = abs(scene.transform.determinant) * scene.crs.linear_units_factor[1] ** 2 / 1e4
        true = np.where(np.isfinite(true), true, nominal)
        if np.quantile(np.abs(true / nominal - 1), 0.9) < _TRUE_ENOUGH:
            return PixelAreas(np.zeros(1), np.zeros(1), np.full((1, 1), nominal))
    return PixelAreas(rows, columns, true.reshape(len(rows), -1)) if np.isfinite(true).all() else None
