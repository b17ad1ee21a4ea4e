"""Several rasters as the bands of one scene, on the finest of their grids."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import check_shape
from .._runtime.tiling import Window
from .cubes import LazyCube
from .geo.coordinates import apply, grid_shift
from .scene import Scene


class StackedCube(LazyCube):
    """The chosen bands of several cubes laid one after another."""

    def __init__(self, parts: Sequence[Any], bands: NDArray[np.intp]) -> None:
        self._parts, self._bands = parts, bands
        self.shape = (parts[0].shape[0], parts[0].shape[1], len(bands))
        self.is_raw = all(getattr(part, "is_raw", True) for part in parts)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(*(part.dtype for part in self._parts))

    def _read(self, window: Window) -> NDArray[Any]:
        out, first = np.empty((*window.shape, len(self._bands)), self.dtype), 0
        for part in self._parts:
            own = (self._bands >= first) & (self._bands < first + part.shape[2])
            if own.any():
                values = part[window.slices]
                for row in range(len(out)):  # By row, so that a mapped file is never copied whole.
                    out[row][:, own] = values[row][:, self._bands[own] - first]
            first += part.shape[2]
        return out


class FinerCube(LazyCube):
    """Each pixel has the value of the coarser one that holds its centre."""

    def __init__(self, cube: Any, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
        self._cube, self._rows, self._columns = cube, rows, columns
        self.shape = (len(rows), len(columns), cube.shape[2])

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._cube.dtype

    def _read(self, window: Window) -> NDArray[Any]:
        rows, columns = self._rows[window.slices[0]], self._columns[window.slices[1]]
        values = self._cube[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return values.take(rows - rows[0], axis=0).take(columns - columns[0], axis=1)


def _refined(part: Scene, scene: Scene) -> Scene | None:
    """None unless the part is a coarser grid over the same ground, give or take one of its pixels."""
    if (
        part.transform is None
        or scene.transform is None
        or (part.crs and scene.crs and part.crs != scene.crs)
    ):
        return None
    corners = np.array(apply(~part.transform, *apply(scene.transform, [0, 1, 0], [0, 0, 1])))[::-1]
    start, (across, down) = corners[:, 0], (corners[:, 1:] - corners[:, :1]).T
    steps = np.array([down[0], across[1]])
    misses = np.abs([start, start + steps * scene.shape[:2] - part.shape[:2]])
    if max(abs(down[1]), abs(across[0])) > 1e-9 or not 0 < steps.min() < 0.99 or misses.max() >= 1:
        return None
    rows, columns = (
        np.floor(start[axis] + steps[axis] * (np.arange(scene.shape[axis]) + 0.5))
        .astype(np.intp)
        .clip(0, size - 1)
        for axis, size in enumerate(part.shape[:2])
    )
    data, *valid = (FinerCube(cube, rows, columns) for cube in (part.data, *part._valid))
    return replace(part, data=data, _valid=tuple(valid), transform=scene.transform)


def on_grid(name: str, part: Scene, scene: Scene) -> Scene:
    """Rasters that both have a place must have the same one, to a tenth of a pixel."""
    part = _refined(part, scene) or part
    check_shape(name, part.shape[:2], scene.shape[:2])
    shift = (
        0
        if part.transform is None or scene.transform is None
        else grid_shift(scene, part.transform, part.crs)
    )
    if not shift < 0.1:
        raise ValueError(
            f"{name} lies on another grid than the scene, {shift:.3g} pixels off; resample it to match, or "
            "if they are separate scenes, add --collection"
        )
    return part


def _combine(parts: list[Scene], bands: NDArray[np.intp]) -> Scene:
    def joined(name: str, filler: Any) -> Any:
        values = [getattr(part, name) for part in parts]
        if all(value is None for value in values) or (
            filler is None and any(value is None for value in values)
        ):
            return None
        filled = [
            np.full(part.shape[2], filler) if own is None else own
            for part, own in zip(parts, values, strict=True)
        ]
        return np.concatenate(filled)[bands]

    def stored_nodata(part: Scene) -> Scene:
        """Rounded to the part's own precision, which the stack may widen."""
        if part.nodata is None or part.data.dtype.name != "float32":
            return part
        with np.errstate(over="ignore"):
            return replace(part, nodata=part.nodata.astype(np.float32).astype(np.float64))

    parts = [stored_nodata(part) for part in parts]
    names, colors = joined("_band_names", None), joined("_colors", "")
    return replace(
        next((part for part in parts if part.transform is not None), parts[0]),
        data=StackedCube([part.data for part in parts], bands),
        wavelengths=joined("wavelengths", None),
        nodata=joined("nodata", np.nan),
        good_bands=joined("good_bands", True),
        dates=joined("dates", None),
        _band_names=None if names is None else tuple(names.tolist()),
        _colors=None if colors is None else tuple(colors.tolist()),
        _corrections=tuple(note for part in parts for note in part._corrections),
        _valid=tuple(valid for part in parts for valid in part._valid),
        _files=tuple(file for part in parts for file in part._files),
    )


def stack(parts: list[Scene], names: Sequence[object], bands: NDArray[np.intp] | None = None) -> Scene:
    """The parts' bands one after another, or the chosen ones among them. `names` are for errors."""
    if len(parts) == 1 and bands is None:
        return parts[0]
    placed = [part for part in parts if part.transform is not None]
    # Rounded, so that the first of several on one grid leads.
    finest = min(placed, key=lambda part: float(f"{abs(part.transform.determinant):.3g}"), default=parts[0])
    parts = [on_grid(str(name), part, finest) for name, part in zip(names, parts, strict=True)]
    return _combine(parts, np.arange(sum(part.shape[2] for part in parts)) if bands is None else bands)
