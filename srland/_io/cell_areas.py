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

_KNOTS = 257  # along each side of the lattice, at most
_PARTS = 16  # strips down a scene, by which a large polygon is measured
_TRUE_ENOUGH = 0.01  # Within this, a projection's own metres are used, as they are in a GIS.


def wgs84() -> Any:
    """pyproj's `Geod`, for lengths on the earth."""
    return require("pyproj", "geo", "measuring the ground").Geod(ellps="WGS84")


class PixelAreas(NamedTuple):
    """Hectares a pixel at a lattice of rows and columns, between which they are interpolated."""

    rows: Values
    columns: Values
    hectares: Values

    def at(self, rows: Values, columns: Values) -> Values:
        down = np.interp(rows, self.rows, range(len(self.rows)))
        across = np.interp(columns, self.columns, range(len(self.columns)))
        return scipy.ndimage.map_coordinates(self.hectares, [down, across], order=1, mode="nearest")

    def over(self, window: Window) -> Values:
        rows, columns = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
        lines = np.transpose([np.interp(rows, self.rows, column) for column in self.hectares.T])
        return np.array([np.interp(columns, self.columns, line) for line in lines])


class Tally:
    """The pixels and the area of each class, over the blocks of one map or many."""

    def __init__(self) -> None:
        self.pixels = Counter[int]()
        self.areas = dict[int, float]()

    def add(self, classes: NDArray[np.integer], cells: Values) -> None:
        ids, indices = distinct(classes.ravel().astype(np.int64, copy=False))
        areas = np.bincount(indices, cells.ravel())
        for value, count, area in zip(ids.tolist(), np.bincount(indices), areas, strict=True):
            if value:
                self.pixels[value] += int(count)
                self.areas[value] = self.areas.get(value, 0.0) + float(area)


def cell_areas(areas: PixelAreas | None, window: Window) -> Values:
    """In hectares, or else in pixels."""
    return areas.over(window) if areas else np.ones(window.shape)


def polygon_hectares(areas: PixelAreas, polygons: NDArray[Any]) -> Values:
    """Of shapely's polygons in columns and rows. A large one is summed by parts, as its pixels differ."""
    shapely = require("shapely", "geo", "measuring polygons")

    def measure(parts: NDArray[Any]) -> Values:
        parts = parts[shapely.area(parts) > 0]
        columns, rows = shapely.get_coordinates(shapely.centroid(parts)).T - 0.5
        return shapely.area(parts) * areas.at(rows, columns)

    hectares = measure(polygons)
    if areas.hectares.size > 1:
        step = max(areas.rows[-1] / _PARTS, 1)
        _, tops, _, bottoms = shapely.bounds(polygons).T
        for tall in np.flatnonzero(bottoms - tops > step):
            cuts = np.arange(tops[tall], bottoms[tall], step)
            parts = [shapely.clip_by_rect(polygons[tall], -1, top, 2**32, top + step) for top in cuts]
            hectares[tall] = measure(np.array(parts, object)).sum()
    return hectares


def usual_hectares(scene: Scene) -> float | None:
    """Of a pixel, or None if the scene is not on the earth."""
    if swath := metadata(scene).swath:
        return float(np.median(swath.spacings.prod(axis=1))) * wgs84().a ** 2 / 1e4
    areas = pixel_areas_of(scene)
    return float(np.median(areas.hectares)) if areas else None


def _true_hectares(scene: Scene, rows: Any, columns: Any) -> Values:
    """From the middles of each pixel's sides, in geocentric metres, which have no pole or 180th meridian."""
    middles = np.array([[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]])
    places = apply(scene.transform, (columns + middles[:, :1]).ravel(), (rows + middles[:, 1:]).ravel())
    longitudes, latitudes = reproject(scene.crs, LON_LAT, *places)
    pyproj = require("pyproj", "geo", "measuring the ground")
    geocentric = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    # A global grid's first and last rows may reach past the poles.
    points = geocentric.transform(longitudes, latitudes.clip(-90, 90), np.zeros_like(latitudes))
    left, right, top, bottom = np.transpose(points).reshape(4, -1, 3)
    with np.errstate(invalid="ignore"):
        return np.linalg.norm(np.cross(right - left, bottom - top), axis=1) / 1e4


def pixel_areas_of(scene: Scene | None) -> PixelAreas | None:
    """None if the scene is on no grid that is on the earth."""
    if scene is None or scene.transform is None or not is_on_earth(scene):
        return None
    rows, columns = (np.linspace(0, size - 1, min(size, _KNOTS)) for size in scene.shape[:2])
    true = _true_hectares(scene, np.repeat(rows, len(columns)), np.tile(columns, len(rows)))
    if scene.crs.is_projected:
        nominal = abs(scene.transform.determinant) * scene.crs.linear_units_factor[1] ** 2 / 1e4
        true = np.where(np.isfinite(true), true, nominal)
        if np.quantile(np.abs(true / nominal - 1), 0.9) < _TRUE_ENOUGH:
            return PixelAreas(np.zeros(1), np.zeros(1), np.full((1, 1), nominal))
    return PixelAreas(rows, columns, true.reshape(len(rows), -1)) if np.isfinite(true).all() else None
