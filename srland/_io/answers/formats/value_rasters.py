"""A raster of measured values, with a band for each quantity."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...._runtime.tiling import Window
from ...._scene.geo.overlay import Overlay
from ...._scene.scene import Scene, metadata
from ...._wording import plural, some_names
from ...gdal import opened
from ...scenes.formats.gdal import GdalCube
from ...scenes.labels import LabelRaster
from ...scenes.rasters import open_raster
from ...scenes.request import Request
from ..cells import find_field


class ValueRaster(LabelRaster):
    """Its bands go by their names, or else by their order. 0 is a value like any other."""

    def __init__(self, path: Path, variable: str | None, quantities: Sequence[str]) -> None:
        self.path = path
        self.scene = open_raster(Request(path, variable, labels=True))
        count = self.scene.shape[2]
        names = metadata(self.scene).band_names or ()
        self._bands = [band for name in quantities if (band := find_field(names, name)) is not None]
        if len(self._bands) < len(quantities):
            if count != len(quantities) or self._bands:
                raise ValueError(
                    f"{path} has {plural(count, 'band')} ({some_names(names) or 'unnamed'}), but needs one "
                    f"for each of {some_names(quantities)}: with that name, or else in that order"
                )
            self._bands = list(range(count))

    def measurements_on(self, scene: Scene) -> NDArray[np.float32]:
        """(pixels, quantities): the mean over each pixel, or NaN."""
        whole = Window(0, scene.shape[0], 0, scene.shape[1])
        depth = len(self._bands)
        values = Overlay.of(self.scene, scene).warped(whole, lambda cells: cells[:, self._bands], depth)
        if isinstance(self.scene.data, GdalCube):  # Values may be stored as scaled integers.
            with opened(self.path) as dataset:
                scales, offsets = np.array([dataset.scales, dataset.offsets], np.float32)[:, self._bands]
            values = values * scales + offsets
        return values.reshape(-1, depth)

    def classes_beyond(self, known: Collection[int]) -> list[int]:
        return []
