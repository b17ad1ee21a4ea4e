"""Where a scene's pixels lie in another raster, and a raster of labels on those pixels."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._runtime.tiling import Tiling, Window
from ..scene import Scene, metadata, read_block
from .coordinates import (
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

_LATTICE = 16  # Between grids, coordinates are converted at every so many pixels and interpolated.
_TILE = 1024
_MOST_READ = 2**24  # cells at a time


def needs_resampling(raster: Scene, scene: Scene) -> bool:
    """A raster with no place, or of a scene with none, can only be matched pixel for pixel."""
    if not (is_placed(raster) and is_placed(scene)):
        return False
    is_same_size = raster.shape[:2] == scene.shape[:2]
    swath, other = metadata(raster).swath, metadata(scene).swath
    if swath and other:
        return not (is_same_size and np.allclose(swath.centres, other.centres, 0, 1e-7, equal_nan=True))
    if swath or other:
        return is_on_earth(raster) and is_on_earth(scene)
    # One that starts as the scene does, with its sides exchanged, is more likely transposed than meant.
    is_alike = is_same_size or raster.shape[:2] == scene.shape[1::-1]
    return not (is_alike and grid_shift(scene, raster.transform, raster.crs) < 0.1)


def convert(source: Scene, target: Scene, rows: Any, columns: Any) -> Values:
    """(count, 2) places in the target, of the centres of these pixels of the source."""
    differ = is_on_earth(source) and is_on_earth(target) and own_crs(source) != own_crs(target)
    return to_image(target, centres(source, rows, columns), own_crs(source) if differ else None)


def places_in(scene: Scene, raster: Scene, window: Window) -> Values:
    """The same for all the pixels in a window of the scene."""
    rows, columns = np.mgrid[window.slices].reshape(2, -1)
    if not (metadata(scene).swath or metadata(raster).swath) and scene.crs != raster.crs:
        top, left = window.top // _LATTICE * _LATTICE, window.left // _LATTICE * _LATTICE
        knots = np.mgrid[top : window.bottom + _LATTICE : _LATTICE, left : window.right + _LATTICE : _LATTICE]
        coarse = convert(scene, raster, *knots.reshape(2, -1)).T.reshape(knots.shape)
        bends = (np.abs(np.diff(coarse, 2, axis)).max(initial=0) for axis in (1, 2))
        if np.isfinite(coarse).all() and max(bends) < 0.01:
            places = [(rows - top) / _LATTICE, (columns - left) / _LATTICE]
            return np.stack([scipy.ndimage.map_coordinates(part, places, order=1) for part in coarse], axis=1)
    return convert(scene, raster, rows, columns)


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
    """The value at the centre of each of the scene's pixels; 0 on no-data and beyond the raster.

    `Overlay.warped` would not do, since it gives float32, which cannot hold every label, and loses specks.
    """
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
