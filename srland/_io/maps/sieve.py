"""Merge a map's small patches into their neighbours."""

import math
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._optional import require
from ..._runtime.locks import FEATURES_LOCK
from ..._runtime.tiling import strips
from ..._scene.scene import Scene
from ..cell_areas import usual_hectares
from .raster import Blocks, Raster, class_indices, scratch_array

_HECTARES = {"m2": 1e-4, "sqm": 1e-4, "ha": 1, "hectare": 1, "km2": 100, "sqkm": 100, "ac": 0.40468564224}
_HECTARES["acre"] = _HECTARES["ac"]
_MOST_PASSES = 20
_STEPS = 10
_LARGEST = 1e18


class MinArea(NamedTuple):
    size: float
    in_hectares: bool

    @classmethod
    def parse(cls, area: object) -> "MinArea":
        text = re.sub(r"[ ^]", "", str(area).lower().replace("²", "2"))
        match = re.fullmatch(rf"(\d+\.?\d*|\.\d+)(?:px|pixels?|({'|'.join(_HECTARES)})s?)?", text)
        if match and float(match[1]) > _LARGEST:
            raise ValueError(f"the least area has {len(match[1])} digits, which is larger than any map")
        if not (match and isinstance(area, str | Real) and (match[2] or float(match[1]).is_integer())):
            raise ValueError(
                f"the least area is {area!r}, but must be a whole number of pixels, or have a unit as in "
                "0.5ha, 200m2, 1km2 or 2acres"
            )
        return cls(float(match[1]) * _HECTARES.get(match[2], 1), bool(match[2]))

    def pixels(self, scene: Scene | None) -> int:
        """The fewest that a patch needs to stay."""
        if not self.in_hectares:
            return int(self.size)
        pixel = usual_hectares(scene) if scene else None
        if not pixel:
            raise ValueError("the scene has no coordinate system, so give the least area in pixels")
        return math.ceil(self.size / pixel * (1 - 1e-9))


def _has_patch_of(size: int, indices: NDArray[Any], n_classes: int, raster: Raster) -> bool:
    """Of at least that many pixels."""
    from scipy.ndimage import label  # It is slow to import, and seldom needed.

    patches = scratch_array(raster, np.int32)
    is_class = scratch_array(raster, bool)
    for index in range(1, n_classes + 1):
        sizes = np.zeros(label(np.equal(indices, index, out=is_class), output=patches) + 1, np.int64)
        for window in strips(raster.shape, 16):
            sizes += np.bincount(patches[window.slices].ravel(), minlength=len(sizes))
        if (sizes[1:] >= size).any():
            return True
    return False


def sieved(raster: Raster, least: MinArea | None, scene: Scene | None) -> Raster:
    """A patch is pixels of one class that share sides. One of under `least` joins its largest neighbour.

    The map is sieved whole, so tiles leave no seams. No-data neither grows nor shrinks, so a patch that it
    cuts off from all larger ones may stay small.
    """
    if least is None:
        return raster
    if raster.classes is None:
        raise ValueError("a least area is for a map of classes, but this one holds real numbers")
    features = require("rasterio.features", "geo", "merging small patches")
    windows = strips(raster.shape, 16)
    size = least.pixels(scene)
    if size >= max(2, total := raster.shape[0] * raster.shape[1]):
        warn(f"the least area is {size:,} pixels, but the whole map has {total:,}, so nothing is merged")
        return raster

    def blocks() -> Blocks:
        indices, values = class_indices(raster)
        is_data = np.not_equal(indices, 0, out=scratch_array(raster, bool))
        out = scratch_array(raster, indices.dtype)

        def changes(size: int, mask: NDArray[np.bool_] | None) -> bool:
            with FEATURES_LOCK:
                features.sieve(indices, size, out, None if mask is None else mask.view(np.uint8))
            parts = (window.slices for window in windows)
            return any(((indices[part] != out[part]) & (indices[part] > 0)).any() for part in parts)

        def settle(size: int) -> bool:
            """A patch among other small ones has no large neighbour until those have merged."""
            for done in range(_MOST_PASSES):
                if not changes(size, is_data):
                    return done > 0
                indices[...] = out
            return True

        has_large = settle(size) or _has_patch_of(size, indices, len(values) - 1, raster)
        # Where no patch is large, or no-data cuts off an area with none, small ones must grow by merging.
        if not has_large or (not is_data.all() and changes(size, None)):
            for step in np.unique(np.geomspace(2, size, _STEPS).round().astype(int)).tolist():
                settle(step)
        if not has_large and not _has_patch_of(size, indices, len(values) - 1, raster):
            present = {index for window in windows for index in np.unique(indices[window.slices]).tolist()}
            if len(present - {0}) > 1:
                warn(f"no patch reaches the least area of {size:,} pixels, so smaller ones remain")
        for window in windows:
            yield window, values[indices[window.slices]]

    return raster._replace(blocks=blocks) if size > 1 else raster
