"""Between pixels, map coordinates, and longitude and latitude."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .._scene.scene import Scene

LON_LAT = "OGC:CRS84"
Values = NDArray[np.float64]


def apply(transform: Any, xs: Any, ys: Any) -> tuple[Values, Values]:
    """An affine transform of arrays. Its own operator differs between releases of `affine`."""
    a, b, c, d, e, f = transform[:6]
    xs, ys = np.asarray(xs, float), np.asarray(ys, float)
    with np.errstate(invalid="ignore"):
        return a * xs + b * ys + c, d * xs + e * ys + f


def grid_shift(scene: Scene, transform: Any, crs: Any) -> float:
    """By how many pixels another placing of the same raster misses the scene's, at worst."""
    corners = np.array([[0, 0], [scene.shape[0], 0], [0, scene.shape[1]]], float)
    other = crs if crs and scene.crs and crs != scene.crs else None
    return float(
        np.abs(to_image(scene, *apply(transform, corners[:, 1], corners[:, 0]), other) - corners).max()
    )


def reproject(source: Any, target: Any, xs: Any, ys: Any) -> tuple[Values, Values]:
    """A point that the target cannot hold becomes inf."""
    warp = require("rasterio.warp", "geo", "converting coordinates")
    try:
        moved = warp.transform(source, target, list(xs), list(ys))
    except Exception:  # PROJ's refusals arrive as rasterio's private error classes.
        if len(xs) == 1:
            return np.array([np.inf]), np.array([np.inf])
        moved = np.hstack([reproject(source, target, [x], [y]) for x, y in zip(xs, ys, strict=True)])
    return np.array(moved[0], float), np.array(moved[1], float)


def is_on_earth(scene: Scene) -> bool:
    return (
        scene.transform is not None
        and bool(scene.crs)
        and (scene.crs.is_projected or scene.crs.is_geographic)
    )


def coordinates(scene: Scene | None, pixels: NDArray[np.int64]) -> dict[str, Values]:
    """The centre of each pixel: x and y, then longitude and latitude, as far as the scene has them."""
    if scene is None or scene.transform is None:
        return {}
    xs, ys = apply(scene.transform, pixels[:, 1] + 0.5, pixels[:, 0] + 0.5)
    if not is_on_earth(scene):
        return {"x": xs, "y": ys}
    longitudes, latitudes = reproject(scene.crs, LON_LAT, xs, ys)
    return {"x": xs, "y": ys, "longitude": longitudes - 360 * (longitudes > 180), "latitude": latitudes}


def to_image(scene: Scene, xs: Any, ys: Any, crs: Any = None) -> Values:
    """(count, 2) fractional rows and columns, from coordinates in `crs` or else in the scene's own."""
    if crs is not None:
        if not is_on_earth(scene):
            raise ValueError("the scene has no coordinate system, so places must be given by row and col")
        xs, ys = reproject(crs, scene.crs, xs, ys)
    elif scene.transform is None:
        raise ValueError("the scene has no map coordinates, so places must be given by row and col")
    if is_on_earth(scene) and scene.crs.is_geographic:  # The scene may count longitude past 180°.
        middle = apply(scene.transform, scene.shape[1] / 2, scene.shape[0] / 2)[0]
        xs = np.asarray(xs, float) - 360 * np.round(
            np.nan_to_num(np.asarray(xs, float) - middle, posinf=0) / 360
        )
    columns, rows = apply(~scene.transform, xs, ys)
    return np.stack([rows, columns], axis=1)


def pixel_at(scene: Scene, place: Any) -> int:
    """The row-major pixel at a fractional (row, column)."""
    (row, column), (rows, columns, _) = np.floor(place), scene.shape
    if not (0 <= row < rows and 0 <= column < columns):
        where = f"row {row:.0f}, col {column:.0f}" if np.isfinite(place).all() else "the point"
        raise ValueError(
            f"{where} is off the scene, which has rows 0 to {rows - 1} and columns 0 to {columns - 1}"
        )
    return int(row) * columns + int(column)
