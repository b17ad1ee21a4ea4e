"""Polygons and strokes drawn on the picture, as the WKT that a sheet holds."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..._io.answers.geometries import are_degrees
from ..._io.answers.place_columns import find_wkt
from ..._scene.geo.coordinates import LON_LAT, Values, apply, centres, is_on_earth, reproject
from ..._scene.scene import Scene, metadata

MOST_CORNERS = 500
MOST_PIXELS = 10**6
MOST_WIDTH = 255
_SWATH_EDGE = 16  # pixels. A longer one might bend away from the swath's rows.


def _placed(scene: Scene, corners: Values) -> Values:
    """Fractional rows and columns, in the coordinates that a reader will take them to be in."""
    if swath := metadata(scene).swath:
        longitudes, latitudes = centres(scene, *(corners - 0.5).T)
        turns = np.round((longitudes - swath.longitude) / 360)
        degrees = np.stack([longitudes - 360 * turns, latitudes], axis=1)
        if not np.isfinite(degrees).all():
            raise ValueError("part of the outline is on a pixel that has no place on the earth")
        return degrees
    if scene.transform is None:
        return corners[:, ::-1] * [1, -1]
    points = np.stack(apply(scene.transform, corners[:, 1], corners[:, 0]), axis=1)
    if is_on_earth(scene) and are_degrees(points).all():
        return np.stack(reproject(scene.crs, LON_LAT, *points.T), axis=1)
    return points


def _areas(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    return shapely.union_all([part for part in parts if part.geom_type == "Polygon"])


def _on_scene(scene: Scene, shape: Any, what: str) -> Any:
    """The part that is on the scene, from rows and columns to the sheet's coordinates."""
    shape = _areas(shape.intersection(shapely.box(0, 0, *scene.shape[:2])))
    if not shape.area:
        raise ValueError(f"the {what} holds no part of the scene")
    if shape.area > MOST_PIXELS:
        raise ValueError(f"the {what} holds over {MOST_PIXELS:,} pixels; several small ones teach more")
    shape = shapely.segmentize(shape, _SWATH_EDGE) if metadata(scene).swath else shape
    return _areas(shapely.transform(shape, partial(_placed, scene)))


def _check_points(points: Values, least: int, what: str) -> None:
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < least:
        raise ValueError(f"a {what} needs at least {least} {'corners' if least > 1 else 'point'}")
    if not (np.abs(points) < 2**24).all():
        raise ValueError(f"a corner of the {what} is far off the scene")


def polygon(scene: Scene, corners: Values) -> Any:
    """Through these rows and columns. Where it crosses itself, it becomes several."""
    _check_points(corners, 3, "polygon")
    if len(corners) > MOST_CORNERS:
        raise ValueError(f"a polygon may have up to {MOST_CORNERS} corners")
    return _on_scene(scene, _areas(shapely.Polygon(corners)), "polygon")


def stroke(scene: Scene, path: Values, width: int) -> Any:
    """What a round brush covers on its way through the centres of these pixels.

    The path is straightened a little, so that its outline stays short enough for a spreadsheet's cell.
    """
    _check_points(path, 1, "stroke")
    line = shapely.LineString(np.floor([*path, path[-1]]) + 0.5).simplify(max(0.45, width / 20))
    return _on_scene(scene, line.buffer(width / 2, quad_segs=4), "stroke")


def around_centre(scene: Scene, row: int, column: int) -> Any:
    """A polygon labels the pixels whose centres it holds, so a hole this small frees one pixel."""
    hole = shapely.box(row + 0.2, column + 0.2, row + 0.8, column + 0.8)
    with suppress(ValueError):  # No polygon holds a pixel that has no place.
        return _on_scene(scene, hole, "pixel")
    return shapely.Polygon()


def as_wkt(shape: Any) -> str:
    return str(shapely.to_wkt(shape, rounding_precision=9))


def parsed(wkt: str) -> tuple[str, Any]:
    """A cell's SRID, if it starts with one, and its polygon."""
    match = find_wkt(wkt)
    assert match is not None  # The sheet's reader has made a polygon of it.
    return f"SRID={match[1]};" if match[1] else "", _areas(shapely.from_wkt(match[2]))
