"""A raster of one band on a scene's pixels, whatever its own grid and extent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._runtime.tiling import Tiling, Window
from ..._scene.scene import Scene
from ..places import (
    Values,
    centres,
    grid_shift,
    is_inside,
    is_on_earth,
    is_placed,
    own_crs,
    pixels_at,
    to_image,
)

_TILE = 1024
_LATTICE = 16  # Between grids, coordinates are converted at every so many pixels and interpolated.
_MOST_READ = 2**24  # cells at a time


def needs_resampling(raster: Scene, scene: Scene) -> bool:
    """A raster with no place, or of a scene with none, can only be matched pixel for pixel."""
    if not (is_placed(raster) and is_placed(scene)):
        return False
    is_same_size = raster.shape[:2] == scene.shape[:2]
    if raster._swath and scene._swath:
        return not (is_same_size and np.allclose(raster._swath.centres, scene._swath.centres, 0, 1e-7, True))
    if raster._swath or scene._swath:
        return is_on_earth(raster) and is_on_earth(scene)
    # One that starts as the scene does, with its sides exchanged, is more likely transposed than meant.
    is_alike = is_same_size or raster.shape[:2] == scene.shape[1::-1]
    return not (is_alike and grid_shift(scene, raster.transform, raster.crs) < 0.1)


def _convert(source: Scene, target: Scene, rows: Any, columns: Any) -> Values:
    """(count, 2) places in the target, of the centres of these pixels of the source."""
    differ = is_on_earth(source) and is_on_earth(target) and own_crs(source) != own_crs(target)
    return to_image(target, centres(source, rows, columns), own_crs(source) if differ else None)


def _places(scene: Scene, raster: Scene, window: Window) -> Values:
    rows, columns = np.mgrid[window.slices].reshape(2, -1)
    if not (scene._swath or raster._swath) and scene.crs != raster.crs:
        knots = np.mgrid[
            window.top : window.bottom + _LATTICE : _LATTICE, window.left : window.right + _LATTICE : _LATTICE
        ]
        coarse = _convert(scene, raster, *knots.reshape(2, -1)).T.reshape(knots.shape)
        if np.isfinite(coarse).all() and all(
            np.abs(np.diff(coarse, 2, axis)).max(initial=0) < 0.01 for axis in (1, 2)
        ):
            at = [(rows - window.top) / _LATTICE, (columns - window.left) / _LATTICE]
            return np.stack([ndimage.map_coordinates(part, at, order=1) for part in coarse], axis=1)
    return _convert(scene, raster, rows, columns)


def read_window(raster: Scene, window: Window) -> NDArray[Any]:
    """With 0 for no-data."""
    block = raster._read(window)
    return np.where(
        np.isfinite(block.doubles(0, window.shape[0])).reshape(window.shape), block.values[:, :, 0], 0
    )


def _keep_specks(
    out: NDArray[Any], scene: Scene, raster: Scene, window: Window, values: Any, hit: Any
) -> None:
    """A patch of a finer raster that holds no pixel's centre labels the pixel that it lies in."""
    patches, count = ndimage.label(values, np.ones((3, 3)))
    missed = np.ones(count + 1, bool)
    missed[0] = missed[patches[hit]] = False
    # One that runs out of the window may hold a centre beyond it.
    for edge, is_cut in zip(
        (patches[0], patches[-1], patches[:, 0], patches[:, -1]),
        np.not_equal(window, (0, raster.shape[0], 0, raster.shape[1])),
        strict=True,
    ):
        missed[edge] &= ~is_cut
    rows, columns = np.nonzero(missed[patches])
    pixels = pixels_at(scene, _convert(raster, scene, rows + window.top, columns + window.left))
    free = (pixels >= 0) & (out.flat[pixels] == 0)
    out.flat[pixels[free]] = values[rows[free], columns[free]]


def resample(raster: Scene, scene: Scene, keep_specks: bool = False) -> NDArray[Any]:
    """The value at the centre of each of the scene's pixels; 0 on no-data and beyond the raster."""
    out = np.zeros(scene.shape[:2], raster.data.dtype)
    pending = list(Tiling(scene.shape[:2], (_TILE, _TILE)).windows)
    while pending:
        tile = pending.pop()
        places = _places(scene, raster, tile)
        inside = is_inside(raster, places)
        if not inside.any():
            continue
        cells = places[inside].astype(np.int64)
        (top, left), (bottom, right) = cells.min(axis=0).tolist(), (cells.max(axis=0) + 1).tolist()
        fineness = int(np.sqrt((bottom - top) * (right - left) / len(cells)))
        window = Window(top, bottom, left, right).grown(2 * fineness + 2, raster.shape[:2])
        if np.prod(window.shape) > _MOST_READ and max(tile.shape) > 1:
            halves = Tiling(tile.shape, (-(-tile.shape[0] // 2), -(-tile.shape[1] // 2))).windows
            pending += [
                Window(*np.add(it, (tile.top, tile.top, tile.left, tile.left)).tolist()) for it in halves
            ]
            continue
        values, hit = read_window(raster, window), (cells[:, 0] - window.top, cells[:, 1] - window.left)
        found = np.zeros(len(places), out.dtype)
        found[inside] = values[hit]
        np.copyto(out[tile.slices], found.reshape(tile.shape), where=found.reshape(tile.shape) != 0)
        if keep_specks:
            _keep_specks(out, scene, raster, window, values, hit)
    return out
