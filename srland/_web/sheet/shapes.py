"""Polygons drawn on the picture, as the WKT that a sheet holds."""

from typing import Any

import numpy as np
import shapely

from ..._io.answers.geometries import are_degrees
from ..._io.answers.tables import find_wkt
from ..._scene.places import LON_LAT, Values, apply, centres, is_on_earth, reproject
from ..._scene.scene import Scene

MOST_CORNERS, MOST_PIXELS = 500, 10**6
_DEGREES = 1e-7  # about a centimetre


def _placed(scene: Scene, corners: Values) -> Values:
    """Fractional rows and columns, in the coordinates that a reader will take them to be in."""
    if scene._swath:
        rows, columns = corners.clip(0, np.subtract(scene.shape[:2], 1)).astype(int).T
        longitudes, latitudes = centres(scene, rows, columns)
        return np.stack([np.unwrap(longitudes, period=360), latitudes], axis=1)
    if scene.transform is None:
        return corners[:, ::-1] * [1, -1]
    own = np.stack(apply(scene.transform, corners[:, 1], corners[:, 0]), axis=1)
    if is_on_earth(scene) and are_degrees(own).all():
        return np.stack(reproject(scene.crs, LON_LAT, *own.T), axis=1)
    return own


def _areas(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    return shapely.union_all([it for it in parts if it.geom_type == "Polygon"])


def drawn(scene: Scene, corners: Values) -> Any:
    """The polygon through these rows and columns. Where it crosses itself, it becomes several."""
    if corners.ndim != 2 or corners.shape[1] != 2 or not 3 <= len(corners) <= MOST_CORNERS:
        raise ValueError(f"a polygon needs 3 to {MOST_CORNERS} corners")
    if not (np.abs(corners) < 2**24).all():
        raise ValueError("a corner of the polygon is far off the scene")
    area = _areas(shapely.Polygon(corners)).intersection(shapely.box(0, 0, *scene.shape[:2])).area
    if not area:
        raise ValueError("the polygon holds no part of the scene")
    if area > MOST_PIXELS:
        raise ValueError(f"the polygon holds over {MOST_PIXELS:,} pixels; several small ones teach more")
    if not np.isfinite(placed := _placed(scene, corners)).all():
        raise ValueError("a corner of the polygon is on a pixel that has no place on the earth")
    return _areas(shapely.Polygon(placed))


def around_centre(scene: Scene, row: int, column: int) -> Any:
    """A polygon labels the pixels whose centres it holds, so a hole this small frees one pixel."""
    corners = _placed(
        scene, np.array([[0.2, 0.2], [0.2, 0.8], [0.8, 0.8], [0.8, 0.2]]) + np.array([row, column])
    )
    return shapely.Point(corners[0]).buffer(_DEGREES, 1) if scene._swath else shapely.Polygon(corners)


def as_wkt(shape: Any) -> str:
    return str(shapely.to_wkt(shape, rounding_precision=9))


def parsed(wkt: str) -> tuple[str, Any]:
    """A cell's SRID, if it starts with one, and its polygon."""
    found = find_wkt(wkt)
    assert found is not None  # The sheet's reader has made a polygon of it.
    return f"SRID={found[1]};" if found[1] else "", _areas(shapely.from_wkt(found[2]))
