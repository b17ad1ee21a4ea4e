"""Why a file's places miss the scene, found by trying the usual slips."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._optional import require
from ..._scene.geo.coordinates import (
    LON_LAT,
    Values,
    centres,
    is_inside,
    is_on_earth,
    own_crs,
    reproject,
    to_image,
)
from ..._scene.scene import Scene
from .entries import Cause

_MOST_TRIED = 200


def _share_inside(scene: Scene, xs: Values, ys: Values, crs: Any) -> float:
    return float(is_inside(scene, to_image(scene, (xs, ys), crs)).mean())


def _slips(scene: Scene, xs: Values, ys: Values, crs: Any) -> Iterator[tuple[Values, Values, Any, str]]:
    """Other readings of the same numbers, each with what it would mean."""
    are_degrees = np.median(np.abs(xs)) <= 360 and np.median(np.abs(ys)) <= 360
    pair = "longitude and latitude" if are_degrees and is_on_earth(scene) else "x and y"
    yield ys, xs, crs, f"its {pair} seem to be swapped"
    if not is_on_earth(scene):
        return
    if are_degrees:
        if crs is None:
            yield xs, ys, LON_LAT, "if x and y are degrees, name them longitude and latitude"
        yield ys, xs, LON_LAT, "its longitude and latitude seem to be swapped"
        wrong_sign = "its degrees seem to have the wrong sign; west and south are negative"
        for east, north in ((-1, 1), (1, -1), (-1, -1)):
            yield east * xs, north * ys, LON_LAT, wrong_sign
    else:
        fix = "name the coordinate system in the file, or convert it"
        mercator = f"its coordinates are not degrees, but seem to be in EPSG:3857 (Web Mercator); {fix}"
        yield xs, ys, "EPSG:3857", mercator
        misnamed = f"its coordinates are not what it says, but seem to be in the scene's system; {fix}"
        yield xs, ys, None, misnamed


def _distance(scene: Scene, xs: Values, ys: Values, crs: Any) -> str:
    if not is_on_earth(scene):
        return "the scene has no coordinate system, so its coordinates must be the scene's own"
    longitudes, latitudes = reproject(crs or own_crs(scene), LON_LAT, xs, ys)
    is_valid = np.isfinite(longitudes) & (np.abs(latitudes) <= 90)
    if not is_valid.any() or (crs is None and np.abs([xs, ys]).max() > 360):
        return (
            "its coordinates are not degrees, nor on the scene in the scene's system; they may be in another"
        )
    middle = reproject(own_crs(scene), LON_LAT, *centres(scene, [scene.shape[0] // 2], [scene.shape[1] // 2]))
    earth = require("pyproj", "geo", "measuring distances").Geod(ellps="sphere")
    _, _, metres = earth.inv(*np.broadcast_arrays(*middle, longitudes[is_valid], latitudes[is_valid]))
    distance = np.median(metres) / 1000
    if np.isnan(distance):
        return "it may be for another area"
    return f"its places lie about {distance:,.0f} km from the scene's centre, so it may be for another area"


def explain_coordinates(path: Path, scene: Scene, points: Values, crs: Any) -> Iterator[Cause]:
    """For (count, 2) coordinates in `crs`, or else the scene's own. Nothing if most are on the scene."""
    xs, ys = points[:: 1 + len(points) // _MOST_TRIED].T
    share = _share_inside(scene, xs, ys, crs) if len(xs) else 1
    if share > 0.75:
        return
    for other_xs, other_ys, other_crs, slip in _slips(scene, xs, ys, crs):
        if _share_inside(scene, other_xs, other_ys, other_crs) > (0.9 if share else 0.3):
            yield Cause(f"{path}: {slip}")
            return
    if not share:
        yield Cause(f"{path}: {_distance(scene, xs, ys, crs)}")


def explain_pixels(path: Path, scene: Scene, places: Values) -> Iterator[Cause]:
    """The same for rows and columns."""
    share = is_inside(scene, places).mean() if len(places) else 1
    if share <= 0.75 and is_inside(scene, places[:, ::-1]).all():
        yield Cause(f"{path}: its rows and columns seem to be swapped")
    elif not share:
        yield Cause(f"{path}: it may be for another scene")
