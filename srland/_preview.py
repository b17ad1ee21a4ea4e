"""A few bands of a scene, subsampled and stretched for pictures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._runtime.progress import Report, silent
from ._runtime.tiling import Window
from ._scene.block import Blend, Block
from ._scene.colors import default_bands, is_photograph, stretch_limits, stretched
from ._scene.scene import Scene, metadata, read_block

MOST_SIDE = 1000
_STRIP_BYTES = 2**26


def flips(scene: Scene | None) -> tuple[bool, bool]:
    """Whether a picture must reverse the rows, and the columns, to have north upwards and not be mirrored."""
    if scene is not None and (swath := metadata(scene).swath):
        centres = swath.centres[:: 1 + scene.shape[0] // 64, :: 1 + scene.shape[1] // 64]
        down = centres[1:, :-1] - centres[:-1, :-1]
        across = centres[:-1, 1:] - centres[:-1, :-1]
        northwards = np.nansum(down[:, :, 2])
        turning = np.nansum(np.cross(across, down) * centres[:-1, :-1])
    elif scene is not None and scene.crs and scene.transform is not None:
        northwards = scene.transform.e
        turning = scene.transform.determinant
    else:
        return False, False
    return bool(northwards > 0), bool((northwards > 0) != (turning > 0))


def bounding_window(pixels: NDArray[np.int64]) -> Window:
    """The smallest that holds these (count, 2) rows and columns."""
    top, left = pixels.min(axis=0).tolist()
    bottom, right = pixels.max(axis=0).tolist()
    return Window(top, bottom + 1, left, right + 1)


def thinned(
    scene: Scene,
    window: Window,
    step: int,
    bands: Sequence[int],
    dtype: Any,
    report: Report = silent,
    blend: Blend | None = None,
) -> NDArray[Any]:
    """These bands of every `step`th row and column, with NaN for no-data. They count after any `blend`."""
    out = np.empty((*(-(-side // step) for side in window.shape), len(bands)), dtype)
    rows_at_once = max(1, _STRIP_BYTES // (4 * step * window.shape[1] * scene.shape[2]))
    chosen = np.array(bands)
    if blend is not None:
        share = blend.share[chosen]
        chosen, sides = np.unique([blend.near[chosen], blend.far[chosen]], return_inverse=True)
        near, far = sides.reshape(2, -1)
        blend = Blend(near, far, share)
    for first in range(0, len(out), rows_at_once):
        report("preview", first, len(out))
        part = out[first : first + rows_at_once]
        top = window.top + first * step
        strip = window._replace(top=top, bottom=top + (len(part) - 1) * step + 1)
        values, mask, nodata, good_bands, _ = read_block(scene, strip)
        by_band: list[Any] = [None if known is None else known[chosen] for known in (nodata, good_bands)]
        mask = None if mask is None else mask[::step, ::step]
        block = Block(values[::step, ::step][:, :, chosen], mask, *by_band)._replace(blend=blend)
        with np.errstate(over="ignore"):
            part[...] = block.doubles(0, len(part)).reshape(part.shape)
    return out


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

    def _read(self, window: Window, step: int) -> NDArray[np.float64]:
        return thinned(self.scene, window, step, self.bands.tolist(), np.float64)
