"""Merge a map's small patches into their neighbours."""

import math
import re
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._optional import require
from ..._runtime.tiling import strips
from ..._scene.scene import Scene
from ..cell_areas import usual_hectares
from .raster import Blocks, Raster
from .whole_map import blank, staged

_HECTARES = {"m2": 1e-4, "sqm": 1e-4, "ha": 1, "hectare": 1, "km2": 100, "sqkm": 100, "ac": 0.40468564224}
_HECTARES["acre"] = _HECTARES["ac"]
_MOST_PASSES, _STEPS = 20, 10


class MinArea(NamedTuple):
    size: float
    in_hectares: bool

    @classmethod
    def parse(cls, given: object) -> "MinArea":
        text = re.sub(r"[ ^]", "", str(given).lower().replace("²", "2"))
        found = re.fullmatch(rf"(\d+\.?\d*|\.\d+)(?:px|pixels?|({'|'.join(_HECTARES)})s?)?", text)
        if not (found and isinstance(given, str | Real) and (found[2] or float(found[1]).is_integer())):
            raise ValueError(
                f"the least area is {given!r}, but must be a whole number of pixels, or have a unit as in "
                "0.5ha, 200m2, 1km2 or 2acres"
            )
        return cls(float(found[1]) * _HECTARES.get(found[2], 1), bool(found[2]))

    def pixels(self, scene: Scene | None) -> int:
        """The fewest that a patch needs to stay."""
        if not self.in_hectares:
            return int(self.size)
        if not (pixel := scene and usual_hectares(scene)):
            raise ValueError("the scene has no coordinate system, so give the least area in pixels")
        return math.ceil(self.size / pixel * (1 - 1e-9))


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
    windows, size = strips(raster.shape, 16), min(least.pixels(scene), raster.shape[0] * raster.shape[1] - 1)

    def blocks() -> Blocks:
        codes, values = staged(raster)
        is_data, out = np.not_equal(codes, 0, out=blank(raster, bool)), blank(raster, codes.dtype)

        def changes(size: int, mask: NDArray[np.bool_] | None) -> bool:
            features.sieve(codes, size, out, None if mask is None else mask.view(np.uint8))
            return any(
                ((codes[it.slices] != out[it.slices]) & (codes[it.slices] > 0)).any() for it in windows
            )

        def settle(size: int) -> None:
            """A patch among other small ones has no large neighbour until those have merged."""
            for _ in range(_MOST_PASSES):
                if not changes(size, is_data):
                    break
                codes[...] = out

        settle(size)
        # Where no-data cuts off an area with no large patch, small ones must grow by merging with each other.
        if not is_data.all() and changes(size, None):
            for step in np.unique(np.geomspace(2, size, _STEPS).round().astype(int)).tolist():
                settle(step)
        for window in windows:
            yield window, values[codes[window.slices]]

    return raster._replace(blocks=blocks) if size > 1 else raster
