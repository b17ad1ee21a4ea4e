"""The scene in three bands, at any scale, and its spectra."""

import io
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._preview import flips, thinned
from ..._runtime.progress import Report
from ..._runtime.tiling import Window
from ..._scene.colors import default_bands, is_photograph, spectra_at, stretch_limits, stretched
from ..._scene.scene import Scene

MOST_SIDE = 256
_OVERVIEW_BYTES = 2**28
Bands = tuple[int, ...]


def as_png(image: Image.Image, **options: Any) -> bytes:
    image.save(out := io.BytesIO(), "PNG", compress_level=1, **options)
    return out.getvalue()


class Pictures:
    """Wide views come from an overview of every band, which takes one pass over the scene to make."""

    def __init__(self, scene: Scene, report: Report) -> None:
        rows, columns, count = scene.shape
        self.scene, self.step = scene, 1
        while 4 * count * -(-rows // self.step) * -(-columns // self.step) > _OVERVIEW_BYTES:
            self.step *= 2
        self.overview = thinned(
            scene, Window(0, rows, 0, columns), self.step, range(count), np.float32, report
        )
        self.bands = default_bands(replace(scene, data=self.overview, nodata=None, _valid=()))
        self.flips = flips(scene)
        self.limits, self.spectrum = lru_cache(16)(self._limits), lru_cache(4096)(self._spectrum)

    def square(self, top: int, left: int, side: int, step: int, bands: Bands, clipped: float) -> bytes:
        """A PNG of every `step`th pixel from this corner, which may be off the scene. North is upwards."""
        if len(bands) != 3 or not all(0 <= it < self.scene.shape[2] for it in bands):
            raise ValueError("give three of the scene's bands")
        asked = Window(top * step, (top + side) * step, left * step, (left + side) * step)
        window, values = asked.grown(0, self.scene.shape[:2]), np.full((side, side, 3), np.nan)
        if 0 not in window.shape:
            if step % self.step:
                found = thinned(self.scene, window, step, bands, np.float32)
            else:
                rows, columns = window.shrunk(self.step.bit_length() - 1).slices
                found = self.overview[rows, columns][:: step // self.step, :: step // self.step][
                    :, :, list(bands)
                ]
            values[max(-top, 0) :, max(-left, 0) :][: found.shape[0], : found.shape[1]] = found
        colors = np.flip(stretched(values, *self.limits(bands, clipped)), tuple(np.flatnonzero(self.flips)))
        return as_png(Image.fromarray((255 * colors).round().astype(np.uint8)))

    def _limits(self, bands: Bands, clipped: float) -> Any:
        step = -(-max(self.overview.shape[:2]) // 500)
        values = self.overview[::step, ::step][:, :, list(bands)].astype(np.float64)
        return stretch_limits(values, clipped, is_photograph(self.scene, bands))

    def _spectrum(self, row: int, column: int) -> NDArray[np.float64]:
        if self.step == 1:
            return self.overview[row, column].astype(np.float64)
        return spectra_at(self.scene, np.array([[row, column]]))[0]
