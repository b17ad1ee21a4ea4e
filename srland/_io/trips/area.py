"""The ground that a trip may cross, as one grid of square cells, whatever the scenes' coordinate systems."""

from typing import Any, NamedTuple

import numpy as np

from ..._scene.collection import Collection
from ..._scene.geo.coordinates import LON_LAT, Values, apply, is_on_earth, own_crs, reproject, to_image
from ..._scene.geo.crs import parse_crs
from ..._scene.geo.outlines import outline_of
from ..._scene.geo.polygons import shapely
from ..._scene.geo.regridding import convert
from ..._scene.scene import Scene, metadata
from ..cell_areas import usual_hectares, wgs84
from ..gdal import rasterio
from ..survey import outline

_MOST_CELLS = 2**24
_MARGIN = 0.25  # of the longer side, for roads that leave the scenes
_SQUARE_ENOUGH = 0.005
LonLat = tuple[float, float]


def local_crs(place: LonLat) -> Any:
    """An azimuthal equidistant projection: true metres from this place, with north upwards."""
    return parse_crs(f"+proj=aeqd +lon_0={place[0]!r} +lat_0={place[1]!r} +datum=WGS84 +units=m")


def _hull(scene: Scene, crs: Any) -> Any:
    points = outline(scene)
    points = np.transpose(reproject(own_crs(scene), crs, *points[:: 1 + len(points) // 20_000].T))
    return shapely().MultiPoint(points[np.isfinite(points).all(axis=1)]).convex_hull


def _distances(scenes: list[Scene], place: LonLat) -> Values:
    """In metres."""
    crs = local_crs(place)
    return np.nan_to_num([_hull(scene, crs).distance(shapely().Point(0, 0)) for scene in scenes], nan=np.inf)


def _check_near(flag: str, place: LonLat, scenes: list[Scene], reach: float) -> Values:
    """The distance to each scene."""
    longitude, latitude = place
    distances = _distances(scenes, place) if abs(latitude) <= 90 else np.full(1, np.inf)
    nearest = distances.min()
    if nearest <= reach:
        return distances
    typed = f"{flag} {longitude:g},{latitude:g}"
    if_swapped = _distances(scenes, (latitude, longitude)).min() if abs(longitude) <= 90 else np.inf
    if if_swapped < min(nearest / 10, max(reach, 5e4)):
        raise ValueError(
            f"the longitude and latitude of {typed} look swapped; give longitude first, as in "
            f"{flag} {latitude:g},{longitude:g}"
        )
    if abs(latitude) > 90:
        raise ValueError(f"{typed} is no place: give a longitude and a latitude, in degrees")
    raise ValueError(f"nothing is in reach: {typed} is {nearest / 1000:,.1f} km from the nearest scene")


def pixel_side(scene: Scene) -> float:
    """In metres, of a square of a pixel's area."""
    return 100 * (usual_hectares(scene) or 0.01) ** 0.5


def _square_side(scene: Scene) -> float | None:
    """A pixel's side in metres, if all are squares of one size on the ground."""
    if metadata(scene).swath:
        return None
    # Three corners each, of the pixels at both ends and the middle of the scene's diagonal.
    rows = np.add.outer(np.linspace(0, scene.shape[0], 3), [0, 1, 0]).ravel()
    columns = np.add.outer(np.linspace(0, scene.shape[1], 3), [0, 0, 1]).ravel()
    corners = np.reshape(reproject(scene.crs, LON_LAT, *apply(scene.transform, columns, rows)), (2, 3, 3))
    _, _, lengths = wgs84().inv(*corners, *np.roll(corners, 1, axis=2))
    sides = lengths / [1, 1, 2**0.5]
    return float(sides.max()) if np.ptp(sides) < _SQUARE_ENOUGH * sides.max() else None


class Area(NamedTuple):
    grid: Scene  # It has no values.
    metres: float  # a cell's side
    scenes: dict[int, Scene]  # those within reach, by position
    ends: Values  # the places of the start and the end

    @property
    def cell(self) -> float:
        """A cell's side, in the grid's coordinates."""
        return abs(self.grid.transform.determinant) ** 0.5

    def coordinates(self, places: Values) -> tuple[Values, Values]:
        return apply(self.grid.transform, places[:, 1] + 0.5, places[:, 0] + 0.5)

    def points(self, places: Values) -> Any:
        """As shapely's, in the grid's coordinates."""
        return shapely().points(*self.coordinates(places))

    def locate(self, position: int, rows: Any, columns: Any) -> Values:
        if position not in self.scenes:
            return np.full((len(rows), 2), np.nan)
        return convert(self.scenes[position], self.grid, rows, columns) - 0.5

    def lon_lat(self, places: Values) -> Values:
        return np.transpose(reproject(self.grid.crs, LON_LAT, *self.coordinates(places)))

    def walkable(self) -> Any:
        """In the grid's coordinates: the scenes, what lies between them, and the way to them from each end.

        A barrier's file often stops at the scenes' edge, and a route must not slip round it there.
        """
        hulls = [_hull(scene, self.grid.crs) for scene in self.scenes.values()]
        hull = shapely().GeometryCollection(hulls).convex_hull
        parts = [hull]
        for way in shapely().shortest_line(self.points(self.ends), hull):
            if way.length:  # It is wide enough to go round a pond, but meets the scenes at one place.
                bulge = way.centroid.buffer(way.length / 3)
                parts.append(way.buffer(0.75 * self.cell).union(bulge).convex_hull)
        return shapely().union_all(parts)


def find_area(collection: Collection, start: LonLat, end: LonLat, reach: float) -> Area:
    """`reach` is the most metres of travel. The grid is the nearest scene's, if that has square pixels."""
    scenes, layout = collection
    for position, scene in enumerate(scenes):
        if not is_on_earth(scene):
            raise ValueError(
                f"{layout.title(position)} has no coordinate system, so --start cannot be placed on it; in "
                "Python, plan_trip goes by rows and columns"
            )
    if end == start:
        distances = 2 * _check_near("--start", start, scenes, reach / 2)
    else:
        distances = _check_near("--start", start, scenes, reach) + _check_near("--end", end, scenes, reach)
    near = {position: scenes[position] for position in layout.order if distances[position] <= reach}
    if not near:
        raise ValueError("nothing is in reach: no scene lies near enough to both --start and --end")
    nearest = scenes[int(distances.argmin())]
    if metres := _square_side(nearest):
        grid = outline_of(nearest.shape, nearest.crs, nearest.transform)
    else:
        metres = pixel_side(nearest)
        grid = outline_of((1, 1), local_crs(start), rasterio().Affine.scale(metres, -metres))

    # A box of rows and columns around the scenes, as far as they are in reach, and around both ends.
    ends = to_image(grid, np.transpose([start, end]), LON_LAT)
    corners = shapely().get_coordinates([_hull(scene, grid.crs) for scene in near.values()])
    places = np.vstack([ends, to_image(grid, corners.T)])
    margin = _MARGIN * np.ptp(places, axis=0).max()
    radius = reach / 2 / metres
    low = np.maximum(places.min(axis=0) - margin, ends.mean(axis=0) - radius)
    high = np.minimum(places.max(axis=0) + margin, ends.mean(axis=0) + radius)
    low = np.floor(np.minimum(low, ends.min(axis=0))) - 2
    high = np.maximum(high, ends.max(axis=0)) + 2

    step = int(np.ceil(np.sqrt(np.prod(high - low) / _MOST_CELLS)))
    low = low // step * step
    a, b, _, d, e, _ = grid.transform[:6]
    x, y = map(float, apply(grid.transform, low[1], low[0]))
    transform = rasterio().Affine(a * step, b * step, x, d * step, e * step, y)
    shape = tuple(np.ceil((high - low) / step).astype(int).tolist())
    return Area(outline_of(shape, grid.crs, transform), metres * step, near, (ends - low) / step - 0.5)
