"""Between pixels, map coordinates, and longitude and latitude."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._optional import require
from ..scene import Scene, metadata
from .swath import Values, in_degrees

LON_LAT = "OGC:CRS84"
COORDINATES = ("x", "y", "longitude", "latitude")


def apply(transform: Any, xs: Any, ys: Any) -> tuple[Values, Values]:
    """An affine transform of arrays. Its own operator differs between releases of `affine`."""
    a, b, c, d, e, f = transform[:6]
    xs, ys = np.asarray(xs, float), np.asarray(ys, float)
    with np.errstate(invalid="ignore"):
        return a * xs + b * ys + c, d * xs + e * ys + f


def grid_shift(scene: Scene, transform: Any, crs: Any) -> float:
    """By how many pixels another placing of the same raster misses the scene's, at worst."""
    corners = np.array([[0, 0], [scene.shape[0], 0], [0, scene.shape[1]]], float)
    other_crs = crs if crs and scene.crs and crs != scene.crs else None
    places = to_image(scene, apply(transform, corners[:, 1], corners[:, 0]), other_crs)
    return float(np.abs(places - corners).max())


def is_geographic(crs: Any) -> bool:
    return crs == LON_LAT if isinstance(crs, str) else crs.is_geographic


@lru_cache(64)
def _transformer(source: str, target: str) -> Any:
    """None if nothing relates the two systems."""
    pyproj = require("pyproj", "geo", "converting coordinates")
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None


def _as_text(crs: Any) -> str:
    return crs if isinstance(crs, str) else crs.to_wkt(version="WKT2_2019")


def _check_grids(transformer: Any, x: float, y: float) -> None:
    """Conda's PROJ fetches the grids that shift a datum, and with no network gives inf for good points."""
    try:
        transformer.transform(x, y, errcheck=True)
    except RuntimeError as error:
        if "network" in str(error).lower():
            raise OSError(
                "PROJ could not fetch a grid for converting coordinates; to go on without it, set the "
                "environment variable PROJ_NETWORK to OFF"
            ) from error


def reproject(source: Any, target: Any, xs: Any, ys: Any) -> tuple[Values, Values]:
    """A point that the target cannot hold becomes inf."""
    xs, ys = np.array(xs, float), np.array(ys, float)
    if source is target:
        return xs, ys
    valid = np.isfinite(xs) & np.isfinite(ys)
    if is_geographic(source):
        valid &= np.abs(ys) <= 100  # Some count in grads.
    moved = np.full((2, len(xs)), np.inf)
    if transformer := _transformer(_as_text(source), _as_text(target)):
        moved[:, valid] = transformer.transform(xs[valid], ys[valid])
        lost = valid & np.isinf(moved[0])
        if lost.any() and transformer.is_network_enabled:
            _check_grids(transformer, xs[lost][0], ys[lost][0])
    return moved[0], moved[1]


def is_placed(scene: Scene) -> bool:
    return scene.transform is not None or metadata(scene).swath is not None


def is_on_earth(scene: Scene) -> bool:
    if metadata(scene).swath:
        return True
    crs = scene.crs
    return scene.transform is not None and bool(crs) and (crs.is_projected or crs.is_geographic)


def own_crs(scene: Scene) -> Any:
    return LON_LAT if metadata(scene).swath else scene.crs


def centres(scene: Scene, rows: Any, columns: Any) -> tuple[Values, Values]:
    """Of these pixels, in the scene's own coordinates. A swath's are longitude and latitude."""
    if swath := metadata(scene).swath:
        is_whole = np.asarray(rows).dtype.kind != "f"
        return in_degrees(swath.centres[rows, columns] if is_whole else swath.between(rows, columns))
    return apply(scene.transform, np.add(columns, 0.5), np.add(rows, 0.5))


def coordinate_names(scene: Scene) -> tuple[str, ...]:
    on_grid = COORDINATES[:2] if scene.transform is not None and not metadata(scene).swath else ()
    return on_grid + (COORDINATES[2:] if is_on_earth(scene) else ())


def coordinates(scene: Scene | None, pixels: NDArray[np.int64]) -> dict[str, Values]:
    """The centre of each pixel: x and y, then longitude and latitude, as far as the scene has them."""
    if scene is None or not is_placed(scene):
        return {}
    columns = [*centres(scene, pixels[:, 0], pixels[:, 1])]
    if is_on_earth(scene) and not metadata(scene).swath:
        longitudes, latitudes = reproject(scene.crs, LON_LAT, *columns)
        columns += [np.where(longitudes > 180, longitudes - 360, longitudes), latitudes]
    return dict(zip(coordinate_names(scene), columns, strict=True))


def to_image(scene: Scene, points: Any, crs: Any = None) -> Values:
    """(count, 2) fractional rows and columns, from xs and ys in `crs` or else in the scene's own."""
    xs, ys = points
    if swath := metadata(scene).swath:
        return swath.to_image(*reproject(crs or LON_LAT, LON_LAT, xs, ys))
    if crs is not None:
        if not is_on_earth(scene):
            raise ValueError("the scene has no coordinate system, so places must be given by row and col")
        xs, ys = reproject(crs, scene.crs, xs, ys)
    elif scene.transform is None:
        raise ValueError("the scene has no map coordinates, so places must be given by row and col")
    if is_on_earth(scene) and scene.crs.is_geographic:  # The scene may count longitude past 180°.
        middle = apply(scene.transform, scene.shape[1] / 2, scene.shape[0] / 2)[0]
        xs = np.asarray(xs, float)
        xs = xs - 360 * np.round(np.nan_to_num(xs - middle, posinf=0) / 360)
    columns, rows = apply(~scene.transform, xs, ys)
    return np.stack([rows, columns], axis=1)


def places_on(scene: Scene, corners: Values, crs: Any) -> Values:
    """As `to_image`, from (count, 2) corners. With no map coordinates, they are (column, −row)."""
    return to_image(scene, corners.T, crs) if is_placed(scene) else corners[:, ::-1] * [-1, 1]


def is_inside(scene: Scene, places: NDArray[Any]) -> NDArray[np.bool_]:
    """For (count, 2) fractional rows and columns."""
    return np.logical_and.reduce((places >= 0) & (places < scene.shape[:2]), axis=1)


def pixels_at(scene: Scene, places: Values) -> NDArray[np.int64]:
    """The row-major pixel at each place, or −1 off the scene."""
    inside = is_inside(scene, places)
    cells = np.where(inside[:, None], places, 0).astype(np.int64)
    return np.where(inside, cells @ [scene.shape[1], 1], -1)
