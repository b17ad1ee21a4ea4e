"""The map of a swath, on a grid that a GIS can place."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Window, strips
from ..._scene.geo.coordinates import LON_LAT, centres, pixels_at, reproject, to_image
from ..._scene.geo.crs import parse_crs
from ..._scene.geo.swath import GeometryLookup, Swath, in_degrees, on_sphere
from ..._scene.scene import Scene
from ..gdal import rasterio
from .raster import Blocks, Raster

_EARTH = 6371e3  # its radius in metres
_CELL = 0.7  # of a pixel's side: small enough that the cell at each pixel's centre shows that pixel
_MOST_CELLS = 16  # for each pixel
Find = Callable[[Window], NDArray[np.int64]]  # the swath's row-major pixel for each cell, or −1


def _grid(shape: tuple[int, ...], crs: Any, transform: Any) -> Scene:
    return Scene(np.broadcast_to(0, (*shape, 1)), crs=crs, transform=transform)


def _cell_centres(grid: Scene, window: Window) -> Any:
    rows, columns = np.mgrid[window.slices].reshape(2, -1)
    return centres(grid, rows, columns)


def _products_grid(swath: Swath, lookup: GeometryLookup) -> tuple[Scene, Find] | None:
    """None if the table does not agree with the swath, as when the file was cut down without it."""
    rows, columns = (
        np.nan_to_num(it.physical()).astype(np.int64) - 1 for it in (lookup.rows, lookup.columns)
    )
    filled, (height, width, _) = (rows >= 0) & (columns >= 0), swath.centres.shape
    if not filled.any() or rows.max() >= height or columns.max() >= width:
        return None
    grid, pixels = (
        _grid(rows.shape, lookup.crs, lookup.transform),
        np.where(filled, rows * width + columns, -1),
    )
    sample = tuple(each[:: 1 + len(each) // 10007] for each in np.nonzero(filled))
    cells = on_sphere(*reproject(grid.crs, LON_LAT, *centres(grid, *sample)))
    misses = np.linalg.norm(cells - swath.centres[rows[sample], columns[sample]], axis=1)
    if not np.mean(misses < 2 * np.median(swath.spacings.max(axis=1))) > 0.95:
        return None
    return grid, lambda window: pixels[window.slices]


def _nearest(scene: Scene, grid: Scene, window: Window) -> NDArray[np.int64]:
    crs = None if grid.crs.is_geographic else grid.crs
    return pixels_at(scene, to_image(scene, _cell_centres(grid, window), crs)).reshape(window.shape)


def _own_grid(scene: Scene, swath: Swath) -> tuple[Scene, Find]:
    """In longitude and latitude, or polar stereographic for a swath that comes within 5° of a pole."""
    points = swath.centres[np.isfinite(swath.centres[:, :, 0])]
    spacings = swath.spacings[(swath.spacings > 0).all(axis=1)]
    if not len(spacings):
        raise ValueError("the scene's longitudes and latitudes cover no area, so write its map as .npy")
    (xs, ys), (middle, height) = in_degrees(points), in_degrees(points.mean(axis=0))
    side = _CELL * np.median(spacings, axis=0).min()
    if np.abs(ys).max() < 85:
        crs, xs = parse_crs(4326), (xs - middle + 180) % 360 + middle - 180
        cell = np.degrees(side) / np.array([np.cos(np.radians(height)), 1])
    else:
        crs, cell = parse_crs(3995 if height > 0 else 3031), np.full(2, side * _EARTH)
        xs, ys = reproject(LON_LAT, crs, xs, ys)
    margin = cell * min(spacings.max() / side, 10)
    low, high = np.array([xs.min(), ys.min()]) - margin, np.array([xs.max(), ys.max()]) + margin
    cell *= max(1, np.prod((high - low) / cell) / max(_MOST_CELLS * len(points), 2**20)) ** 0.5
    columns, rows = np.ceil((high - low) / cell).astype(int)
    grid = _grid((rows, columns), crs, rasterio().Affine(cell[0], 0, low[0], 0, -cell[1], high[1]))
    return grid, partial(_nearest, scene, grid)


def project(raster: Raster, scene: Scene, swath: Swath) -> tuple[Raster, Scene]:
    """The map on its grid, and a scene that stands for that grid. Each cell takes one pixel's value."""
    grid, find = (swath.lookup and _products_grid(swath, swath.lookup)) or _own_grid(scene, swath)

    def blocks() -> Blocks:
        values = np.zeros(raster.shape[0] * raster.shape[1] + 1, raster.dtype)  # The last is for −1.
        for window, block in raster.blocks():
            values[:-1].reshape(raster.shape)[window.slices] = block
        for window in strips(grid.shape[:2], 256):
            yield window, values[find(window)]

    return raster._replace(shape=grid.shape[:2], blocks=blocks), grid
