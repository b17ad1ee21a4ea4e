"""Open a scene from one file or several, with the bands and no-data that the caller wants."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks import check_shape, check_whole
from ..._runtime.atomic import PathLike
from ..._scene.scene import Scene
from ..places import grid_shift
from .formats import open_raster
from .lazy import StackedCube


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]


def check_same_grid(name: str, other: Scene, scene: Scene) -> None:
    """Rasters that both have a place must have the same one, to a tenth of a pixel."""
    check_shape(name, other.shape[:2], scene.shape[:2])
    if other.transform is None or scene.transform is None:
        return
    shift = grid_shift(scene, other.transform, other.crs)
    if not shift < 0.1:
        raise ValueError(
            f"{name} lies on another grid than the scene, {shift:.3g} pixels off; resample it to match"
        )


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
    return replace(
        next((part for part in parts if part.transform is not None), parts[0]),
        data=StackedCube([part.data for part in parts], bands),
        wavelengths=joined("wavelengths", None),
        nodata=joined("nodata", np.nan),
        good_bands=joined("good_bands", True),
        _valid=tuple(valid for part in parts for valid in part._valid),
        _files=tuple(file for part in parts for file in part._files),
    )


def _check_bands(bands: ArrayLike, count: int) -> NDArray[np.intp]:
    chosen = np.asarray(bands)
    if chosen.dtype == bool and chosen.shape == (count,):
        chosen = np.flatnonzero(chosen)
    chosen = check_whole("bands", chosen)
    if chosen.ndim != 1 or not len(chosen):
        raise ValueError("bands must list at least one band, counted from 0")
    if chosen.min() < 0 or chosen.max() >= count:
        wrong = chosen.min() if chosen.min() < 0 else chosen.max()
        raise ValueError(f"band {wrong} is not in the scene, whose {count} bands count from 0 to {count - 1}")
    return chosen.astype(np.intp)


def read_scene(
    path: PathLike | Sequence[PathLike],
    *,
    nodata: ArrayLike | None = None,
    bands: ArrayLike | None = None,
    variable: str | None = None,
    band_axis: int | None = None,
) -> Scene:
    """Open a scene without loading it. Several files are stacked as bands, in the order given.

    Args:
        nodata: One no-data value, or one for each band kept, in place of the file's. NaN means none.
        bands: The bands to keep, counted from 0, in place of the file's bad-band list.
        variable: Which array to read from a file that holds several.
        band_axis: Which axis of a bare array (NumPy, MATLAB, HDF5) holds the bands, if not the last.
    """
    paths = as_paths(path)
    if not paths:
        raise ValueError("the list of scene files is empty")
    if band_axis not in (None, *range(-3, 3)):
        raise ValueError(f"band_axis is {band_axis!r} but must be 0, 1 or 2")
    parts = [open_raster(each, variable, band_axis, labels=False) for each in paths]
    scene = next((part for part in parts if part.transform is not None), parts[0])
    for each, part in zip(paths, parts, strict=True):
        check_same_grid(str(each), part, scene)
    count = sum(part.shape[2] for part in parts)
    if bands is not None:
        scene = replace(_combine(parts, _check_bands(bands, count)), good_bands=None)
    elif len(parts) > 1:
        scene = _combine(parts, np.arange(count))
    if nodata is not None:
        values = np.asarray(nodata, float)
        if values.shape not in ((), (scene.shape[2],)):
            raise ValueError(f"nodata has {values.size} values but the scene has {scene.shape[2]} bands")
        scene = replace(scene, nodata=np.resize(values, scene.shape[2]))
    return scene
