"""The map of a swath, on a grid that a GIS can place."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Window, strips
from ..._scene.geo.coordinates import LON_LAT, centres, pixels_at, reproject, to_image
from ..._scene.geo.crs import parse_crs
from ..._scene.geo.overlay import outline_of
from ..._scene.geo.swath import Swath, in_degrees, on_sphere
from ..._scene.scene import Scene
from ..gdal import rasterio
from .raster import Blocks, Raster, scratch_array

_METRES_A_RADIAN = 6371e3  # It only chooses the size of a polar grid's cells, and measures nothing.
_CELL = 0.7  # of a pixel's side: small enough that the cell at each pixel's centre shows that pixel
_MOST_CELLS = 16  # for each pixel
Find = Callable[[Window], NDArray[np.int64]]  # the swath's row-major pixel for each cell, or −1


def _products_grid(swath: Swath) -> tuple[Scene, Find] | None:
    """From the product's lookup table. None if that does not fit the swath, as when the file was cropped."""
    if (lookup := swath.lookup) is None:
        return None
    rows = np.nan_to_num(lookup.rows.physical()).astype(np.int64) - 1
    columns = np.nan_to_num(lookup.columns.physical()).astype(np.int64) - 1
    filled = (rows >= 0) & (columns >= 0)
    height, width, _ = swath.centres.shape
    if not filled.any() or rows.max() >= height or columns.max() >= width:
        return None
    grid = outline_of(rows.shape, crs=lookup.crs, transform=lookup.transform)
    pixels = np.where(filled, rows * width + columns, -1)
    sample = tuple(axis[:: 1 + len(axis) // 10007] for axis in np.nonzero(filled))
    cells = on_sphere(*reproject(grid.crs, LON_LAT, *centres(grid, *sample)))
    misses = np.linalg.norm(cells - swath.centres[rows[sample], columns[sample]], axis=1)
    if not np.mean(misses < 2 * np.median(swath.spacings.max(axis=1))) > 0.95:
        return None
    return grid, lambda window: pixels[window.slices]


def _nearest(scene: Scene, grid: Scene, window: Window) -> NDArray[np.int64]:
    crs = None if grid.crs.is_geographic else grid.crs
    rows, columns = np.mgrid[window.slices].reshape(2, -1)
    return pixels_at(scene, to_image(scene, centres(grid, rows, columns), crs)).reshape(window.shape)


def _own_grid(scene: Scene, swath: Swath) -> tuple[Scene, Find]:
    """In longitude and latitude, or polar stereographic for a swath that comes within 5° of a pole."""
    points = swath.centres[np.isfinite(swath.centres[:, :, 0])]
    spacings = swath.spacings[(swath.spacings > 0).all(axis=1)]
    if not len(spacings):
        raise ValueError("the scene's longitudes and latitudes cover no area, so write its map as .npy")
    xs, ys = in_degrees(points)
    longitude, latitude = in_degrees(points.mean(axis=0))
    side = _CELL * np.median(spacings, axis=0).min()
    if np.abs(ys).max() < 85:
        crs = parse_crs(4326)
        xs = (xs - longitude + 180) % 360 + longitude - 180
        cell = np.degrees(side) / np.array([np.cos(np.radians(latitude)), 1])
    else:
        crs = parse_crs(3995 if latitude > 0 else 3031)
        cell = np.full(2, side * _METRES_A_RADIAN)
        xs, ys = reproject(LON_LAT, crs, xs, ys)
    margin = cell * min(spacings.max() / side, 10)
    low = np.array([xs.min(), ys.min()]) - margin
    high = np.array([xs.max(), ys.max()]) + margin
    cell *= max(1, np.prod((high - low) / cell) / max(_MOST_CELLS * len(points), 2**20)) ** 0.5
    columns, rows = np.ceil((high - low) / cell).astype(int)
    transform = rasterio().Affine(cell[0], 0, low[0], 0, -cell[1], high[1])
    grid = outline_of((int(rows), int(columns)), crs=crs, transform=transform)
    return grid, partial(_nearest, scene, grid)


def project(raster: Raster, scene: Scene, swath: Swath) -> tuple[Raster, Scene]:
    """The map on its grid, and a scene that stands for that grid. Each cell takes one pixel's value."""
    grid, find = _products_grid(swath) or _own_grid(scene, swath)

    def blocks() -> Blocks:
        values = scratch_array(raster, raster.dtype)
        for window, block in raster.blocks():
            values[window.slices] = block
        for window in strips(grid.shape[:2], 256 + 4 * values[0, 0].nbytes):
            pixels = find(window)
            block = values.reshape(-1, *raster.depth)[pixels]
            block[pixels < 0] = raster.no_data
            yield window, block

    return raster._replace(shape=grid.shape[:2], blocks=blocks), grid
