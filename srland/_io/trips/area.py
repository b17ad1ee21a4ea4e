"""The ground that a trip may cross, as one grid of square cells, whatever the scenes' coordinate systems."""

from typing import Any, NamedTuple

import numpy as np

from ..._scene.collection import Collection
from ..._scene.geo.coordinates import LON_LAT, Values, apply, is_on_earth, own_crs, reproject, to_image
from ..._scene.geo.crs import parse_crs
from ..._scene.geo.overlay import outline_of
from ..._scene.geo.regridding import convert
from ..._scene.scene import Scene, metadata
from ..answers.polygons import shapely
from ..cell_areas import usual_hectares
from ..footprints import outline
from ..gdal import rasterio

_MOST_CELLS = 2**24
_MARGIN = 0.25  # of the longer side, for roads that leave the scenes
_SQUARE_ENOUGH = 0.005
LonLat = tuple[float, float]


def around(place: LonLat) -> Any:
    """A coordinate system in true metres from this place, with north upwards."""
    return parse_crs(f"+proj=aeqd +lon_0={place[0]!r} +lat_0={place[1]!r} +datum=WGS84 +units=m")


def _hull(scene: Scene, crs: Any) -> Any:
    points = outline(scene)
    points = np.transpose(reproject(own_crs(scene), crs, *points[:: 1 + len(points) // 20_000].T))
    return shapely().MultiPoint(points[np.isfinite(points).all(axis=1)]).convex_hull


def _distances(scenes: list[Scene], place: LonLat) -> Values:
    """In metres."""
    crs, origin = around(place), shapely().Point(0, 0)
    return np.nan_to_num([_hull(it, crs).distance(origin) for it in scenes], nan=np.inf)


def _check_near(name: str, place: LonLat, scenes: list[Scene], reach: float) -> Values:
    """The distance to each scene."""
    found = _distances(scenes, place) if abs(place[1]) <= 90 else np.full(1, np.inf)
    if found.min() <= reach:
        return found
    given, swapped = "{} {:g},{:g}".format(name, *place), (place[1], place[0])
    if abs(place[0]) <= 90 and _distances(scenes, swapped).min() < min(found.min() / 10, max(reach, 5e4)):
        raise ValueError(
            f"the longitude and latitude of {given} look swapped; give longitude first, as in "
            "{} {:g},{:g}".format(name, *swapped)
        )
    if abs(place[1]) > 90:
        raise ValueError(f"{given} is no place: give a longitude and a latitude, in degrees")
    raise ValueError(f"nothing is in reach: {given} is {found.min() / 1000:,.1f} km from the nearest scene")


def pixel_side(scene: Scene) -> float:
    """In metres, of a square of a pixel's area."""
    return 100 * (usual_hectares(scene) or 0.01) ** 0.5


def _square_side(scene: Scene, crs: Any) -> float | None:
    """A pixel's in metres, if all are squares of one size on the ground."""
    if metadata(scene).swath:
        return None
    rows, columns = (
        np.linspace(0, it, 3)[:, None] + step for it, step in zip(scene.shape, np.eye(3)[1:], strict=False)
    )
    points = np.reshape(
        reproject(scene.crs, crs, *apply(scene.transform, columns.ravel(), rows.ravel())), (2, 3, 3)
    )
    with np.errstate(invalid="ignore"):
        sides = np.hypot(*(points - np.roll(points, 1, axis=2))) / [1, 1, 2**0.5]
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

    def points(self, places: Values) -> Any:
        """As shapely's, in the grid's coordinates."""
        return shapely().points(*apply(self.grid.transform, places[:, 1] + 0.5, places[:, 0] + 0.5))

    def locate(self, position: int, rows: Any, columns: Any) -> Values:
        if position not in self.scenes:
            return np.full((len(rows), 2), np.nan)
        return convert(self.scenes[position], self.grid, rows, columns) - 0.5

    def lon_lat(self, places: Values) -> Values:
        xs, ys = apply(self.grid.transform, places[:, 1] + 0.5, places[:, 0] + 0.5)
        return np.transpose(reproject(self.grid.crs, LON_LAT, xs, ys))

    def walkable(self) -> Any:
        """In the grid's coordinates: the scenes, what lies between them, and the way to them from each end.

        A barrier's file often stops at the scenes' edge, and a route must not slip round it there.
        """
        library = shapely()
        hull = library.GeometryCollection(
            [_hull(it, self.grid.crs) for it in self.scenes.values()]
        ).convex_hull
        parts = [hull]
        for way in library.shortest_line(self.points(self.ends), hull):
            if way.length:  # It is wide enough to go round a pond, but meets the scenes at one place.
                parts.append(
                    way.buffer(0.75 * self.cell).union(way.centroid.buffer(way.length / 3)).convex_hull
                )
        return library.union_all(parts)


def find_area(collection: Collection, start: LonLat, end: LonLat, reach: float) -> Area:
    """`reach` is the most metres of travel. The grid is the nearest scene's, if that has square pixels."""
    scenes, layout = collection
    if unplaced := [at for at, it in enumerate(scenes) if not is_on_earth(it)]:
        raise ValueError(
            f"{layout.title(unplaced[0])} has no coordinate system, so --start cannot be placed on it; in "
            "Python, plan_trip goes by rows and columns"
        )
    distances = _check_near("--start", start, scenes, reach / 2 if end == start else reach)
    distances = distances + (distances if end == start else _check_near("--end", end, scenes, reach))
    near, lead = (
        {at: scenes[at] for at in layout.order if distances[at] <= reach},
        scenes[int(distances.argmin())],
    )
    if not near:
        raise ValueError("nothing is in reach: no scene lies near enough to both --start and --end")
    crs, affine = around(start), rasterio().Affine
    if metres := _square_side(lead, crs):
        grid = outline_of(lead.shape, crs=lead.crs, transform=lead.transform)
    else:
        metres = pixel_side(lead)
        grid = outline_of((1, 1), crs=crs, transform=affine(metres, 0, 0, 0, -metres, 0))
    ends = to_image(grid, np.transpose([start, end]), LON_LAT)
    corners = [to_image(grid, shapely().get_coordinates(_hull(it, grid.crs)).T) for it in near.values()]
    low, high = (edge(np.vstack([ends, *corners]), axis=0) for edge in (np.min, np.max))
    margin, middle, radius = _MARGIN * (high - low).max(), ends.mean(axis=0), reach / 2 / metres
    low = np.floor(np.minimum(np.maximum(low - margin, middle - radius), ends.min(axis=0))) - 2
    high = np.maximum(np.minimum(high + margin, middle + radius), ends.max(axis=0)) + 2
    step = int(np.ceil(np.sqrt(np.prod(high - low) / _MOST_CELLS)))
    low, (a, b, _, d, e, _) = low // step * step, grid.transform[:6]
    x, y = map(float, apply(grid.transform, low[1], low[0]))
    shape = tuple(np.ceil((high - low) / step).astype(int).tolist())
    grid = outline_of(shape, crs=grid.crs, transform=affine(a * step, b * step, x, d * step, e * step, y))
    return Area(grid, metres * step, near, (ends - low) / step - 0.5)
