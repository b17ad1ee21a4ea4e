"""Small readings of a scene for pictures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._runtime.tiling import Window
from ._scene.scene import Scene

MOST_SIDE = 1000


def spectra_at(scene: Scene, pixels: NDArray[np.int64]) -> NDArray[np.float64]:
    """(count, bands), with NaN for no-data. Each row of the scene is read at most once."""
    spectra = np.empty((len(pixels), scene.shape[2]))
    for row in np.unique(pixels[:, 0]).tolist():
        own = pixels[:, 0] == row
        columns = pixels[own, 1]
        block = scene._read(Window(row, row + 1, int(columns.min()), int(columns.max()) + 1))
        spectra[own] = block.pick((np.zeros_like(columns), columns - columns.min())).doubles(0, 1)
    return spectra


def default_bands(scene: Scene) -> NDArray[np.intp]:
    """Near infrared, red and green if the wavelengths are known, or else bands across the spectrum."""
    rows, columns, _ = scene.shape
    grid = np.stack(np.meshgrid(np.linspace(0, rows - 1, 24), np.linspace(0, columns - 1, 24)), axis=2)
    sample = spectra_at(scene, grid.reshape(-1, 2).astype(np.int64))
    finite = np.isfinite(sample)
    varied = sample.max(axis=0, where=finite, initial=-np.inf) > sample.min(
        axis=0, where=finite, initial=np.inf
    )
    live = np.flatnonzero(varied) if varied.any() else np.arange(len(varied))
    if scene.wavelengths is not None:
        lengths = scene.wavelengths[live] * (1000 if scene.wavelengths.max() < 100 else 1)
        chosen = np.abs(lengths[:, None] - [850, 660, 550]).argmin(axis=0)
        if len(set(chosen)) == 3:
            return live[chosen]
    return live[
        ((len(live) - 1) * np.array([0.6, 0.25, 0.1] if len(live) > 12 else [0.65, 0.45, 0.2]))
        .round()
        .astype(int)
    ]


def stretch_limits(values: NDArray[np.float64], clipped: float = 2) -> Any:
    """For (rows, cols, 3): the low and high values that leave out this percentage at each end."""
    usable = values[np.isfinite(values).all(axis=2)]
    return np.percentile(usable, [clipped, 100 - clipped], axis=0) if len(usable) else (0, 1)


def stretched(values: NDArray[np.float64], low: Any, high: Any) -> NDArray[np.float64]:
    """Red, green, blue and opacity; no-data is clear."""
    colors = np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1)
    return np.dstack([np.nan_to_num(colors), np.isfinite(values).all(axis=2)])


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
        step = -(-max(rows, columns) // MOST_SIDE)
        if step == 1:
            values = self._read(Window(0, rows, 0, columns))
        else:
            lines = [self._read(Window(row, row + 1, 0, columns))[:, ::step] for row in range(0, rows, step)]
            values = np.concatenate(lines)
        self.limits = stretch_limits(values)
        self.overview = stretched(values, *self.limits)

    def window(self, window: Window) -> NDArray[np.float64]:
        return stretched(self._read(window), *self.limits)

    def _read(self, window: Window) -> NDArray[np.float64]:
        block = self.scene._read(window)
        lines = [block.doubles(row, row + 1)[:, self.bands] for row in range(window.shape[0])]
        return np.stack(lines)
