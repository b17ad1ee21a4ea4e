"""Small readings of a scene for pictures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._runtime.tiling import Window
from ._scene.colors import default_bands, is_photograph, stretch_limits, stretched
from ._scene.scene import Scene

MOST_SIDE = 1000


def flips(scene: Scene | None) -> tuple[bool, bool]:
    """Whether a picture must reverse the rows, and the columns, to have north upwards and not be mirrored."""
    if scene is not None and scene._swath:
        centres = scene._swath.centres[:: 1 + scene.shape[0] // 64, :: 1 + scene.shape[1] // 64]
        down, across = centres[1:, :-1] - centres[:-1, :-1], centres[:-1, 1:] - centres[:-1, :-1]
        northwards, turning = np.nansum(down[:, :, 2]), np.nansum(np.cross(across, down) * centres[:-1, :-1])
    elif scene is not None and scene.crs and scene.transform is not None:
        northwards, turning = scene.transform.e, scene.transform.determinant
    else:
        return False, False
    return bool(northwards > 0), bool((northwards > 0) != (turning > 0))


class FalseColor:
    """Three bands of a scene, stretched alike in every picture of it."""

    def __init__(self, scene: Scene, bands: Any = None) -> None:
        self.scene = scene
        rows, columns, count = scene.shape
        self.bands = np.array(default_bands(scene) if bands is None else bands)
        if self.bands.shape != (3,) or self.bands.min() < 0 or self.bands.max() >= count:
            raise ValueError(
                f"bands is {bands!r} but must be three bands from 0 to {count - 1}: red, green, blue"
            )
        values = self._read(Window(0, rows, 0, columns), -(-max(rows, columns) // MOST_SIDE))
        self.limits = stretch_limits(values, keep_colors=is_photograph(scene, self.bands.tolist()))
        self.overview = stretched(values, *self.limits)

    def window(self, window: Window, step: int = 1) -> NDArray[np.float64]:
        """Of every `step`th row and column."""
        return stretched(self._read(window, step), *self.limits)

    def _read(self, window: Window, step: int = 1) -> NDArray[np.float64]:
        if step > 1:
            rows = (window._replace(top=it, bottom=it + 1) for it in range(window.top, window.bottom, step))
            return np.concatenate([self._read(it)[:, ::step] for it in rows])
        block = self.scene._read(window)
        return np.stack([block.doubles(row, row + 1)[:, self.bands] for row in range(window.shape[0])])
