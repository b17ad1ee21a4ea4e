"""A raster of one band on a scene's pixels, whatever its own grid and extent."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._runtime.tiling import Tiling, Window
from ..._scene.geo.coordinates import is_inside, pixels_at
from ..._scene.geo.regridding import convert, places_in
from ..._scene.scene import Scene, read_block

_TILE = 1024
_MOST_READ = 2**24  # cells at a time


def read_window(raster: Scene, window: Window) -> NDArray[Any]:
    """With 0 for no-data."""
    block = read_block(raster, window)
    has_data = np.isfinite(block.doubles(0, window.shape[0])).reshape(window.shape)
    return np.where(has_data, block.values[:, :, 0], 0)


def _keep_specks(
    out: NDArray[Any], scene: Scene, raster: Scene, window: Window, values: Any, hit: Any
) -> None:
    """A patch of a finer raster that holds no pixel's centre labels the pixel that it lies in."""
    patches, count = scipy.ndimage.label(values, np.ones((3, 3)))
    missed = np.ones(count + 1, bool)
    missed[0] = missed[patches[hit]] = False
    # One that runs out of the window may hold a centre beyond it.
    edges = patches[0], patches[-1], patches[:, 0], patches[:, -1]
    are_cut = np.not_equal(window, (0, raster.shape[0], 0, raster.shape[1]))
    for edge, is_cut in zip(edges, are_cut, strict=True):
        missed[edge] &= ~is_cut
    rows, columns = np.nonzero(missed[patches])
    pixels = pixels_at(scene, convert(raster, scene, rows + window.top, columns + window.left))
    free = (pixels >= 0) & (out.flat[pixels] == 0)
    out.flat[pixels[free]] = values[rows[free], columns[free]]


def resample(raster: Scene, scene: Scene, keep_specks: bool = False) -> NDArray[Any]:
    """The value at the centre of each of the scene's pixels; 0 on no-data and beyond the raster."""
    out = np.zeros(scene.shape[:2], raster.data.dtype)
    pending = list(Tiling(scene.shape[:2], (_TILE, _TILE)).windows)
    while pending:
        tile = pending.pop()
        places = places_in(scene, raster, tile)
        inside = is_inside(raster, places)
        if not inside.any():
            continue
        cells = places[inside].astype(np.int64)
        top, left = cells.min(axis=0).tolist()
        bottom, right = (cells.max(axis=0) + 1).tolist()
        fineness = int(np.sqrt((bottom - top) * (right - left) / len(cells)))
        window = Window(top, bottom, left, right).grown(2 * fineness + 2, raster.shape[:2])
        if window.size > _MOST_READ and tile.size > 1:
            quarters = Tiling(tile.shape, (-(-tile.shape[0] // 2), -(-tile.shape[1] // 2))).windows
            corner = (tile.top, tile.top, tile.left, tile.left)
            pending += [Window(*np.add(quarter, corner).tolist()) for quarter in quarters]
            continue
        values = read_window(raster, window)
        hit = cells[:, 0] - window.top, cells[:, 1] - window.left
        sampled = np.zeros(tile.shape, out.dtype)
        sampled[inside.reshape(tile.shape)] = values[hit]
        np.copyto(out[tile.slices], sampled, where=sampled != 0)
        if keep_specks:
            _keep_specks(out, scene, raster, window, values, hit)
    return out
