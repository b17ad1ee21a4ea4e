"""Where a scene's pixels lie in another raster."""

from typing import Any

import numpy as np
import scipy

from ..._runtime.tiling import Window
from ..scene import Scene, metadata
from .coordinates import Values, centres, grid_shift, is_on_earth, is_placed, own_crs, to_image

_LATTICE = 16  # Between grids, coordinates are converted at every so many pixels and interpolated.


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
