"""Several rasters as the bands of one scene, on the finest of their grids."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import check_shape
from .cubes import reindexed, stacked
from .geo.coordinates import apply, grid_shift
from .packing import packing_of
from .scene import Scene, map_cubes, metadata, with_metadata


def _refined(part: Scene, scene: Scene) -> Scene:
    """Each of the scene's pixels gets the value of the part's pixel that holds its centre.

    Only a part on a coarser grid over the same ground, give or take one of its pixels, is changed.
    """
    if part.crs and scene.crs and part.crs != scene.crs:
        return part
    corners = np.array(apply(~part.transform, *apply(scene.transform, [0, 1, 0], [0, 0, 1])))[::-1]
    start = corners[:, 0]
    across, down = (corners[:, 1:] - corners[:, :1]).T
    steps = np.array([down[0], across[1]])
    misses = np.abs([start, start + steps * scene.shape[:2] - part.shape[:2]])
    if max(abs(down[1]), abs(across[0])) > 1e-9 or not 0 < steps.min() < 0.99 or misses.max() >= 1:
        return part
    nearest = []  # the part's rows, and then its columns
    for axis in (0, 1):
        centres = start[axis] + steps[axis] * (np.arange(scene.shape[axis]) + 0.5)
        nearest.append(np.floor(centres).astype(np.intp).clip(0, part.shape[axis] - 1))
    return replace(map_cubes(part, partial(reindexed, *nearest)), transform=scene.transform)


def on_grid(name: str, part: Scene, scene: Scene) -> Scene:
    """Rasters that both have a place must have the same one, to a tenth of a pixel."""
    are_placed = part.transform is not None and scene.transform is not None
    if are_placed:
        part = _refined(part, scene)
    check_shape(name, part.shape[:2], scene.shape[:2])
    shift = grid_shift(scene, part.transform, part.crs) if are_placed else 0
    if not shift < 0.1:
        raise ValueError(
            f"{name} lies on another grid than the scene, {shift:.3g} pixels off; resample it to match, or "
            "if they are separate scenes, add --collection"
        )
    return part


def _stored_nodata(part: Scene) -> Any:
    """Rounded to the part's own precision, which the stack may widen."""
    if part.nodata is None or part.data.dtype.name != "float32":
        return part.nodata
    with np.errstate(over="ignore"):
        return part.nodata.astype(np.float32).astype(np.float64)


def _combine(parts: list[Scene], bands: NDArray[np.intp]) -> Scene:
    def joined(lists: list[Any], filler: Any = None) -> Any:
        """From a list by band for each part. With no filler, every part needs one."""
        n_missing = sum(values is None for values in lists)
        if n_missing == len(parts) or (n_missing and filler is None):
            return None
        filled = [
            np.full(part.shape[2], filler) if values is None else values
            for part, values in zip(parts, lists, strict=True)
        ]
        return np.concatenate(filled)[bands]

    scene = replace(
        next((part for part in parts if part.transform is not None), parts[0]),
        data=stacked([part.data for part in parts], bands),
        wavelengths=joined([part.wavelengths for part in parts]),
        nodata=joined([_stored_nodata(part) for part in parts], np.nan),
        good_bands=joined([part.good_bands for part in parts], True),
        dates=joined([part.dates for part in parts]),
    )
    names = joined([metadata(part).band_names for part in parts])
    colors = joined([metadata(part).colors for part in parts], "")
    packing = joined(list(map(packing_of, parts)))
    return with_metadata(
        scene,
        packing=tuple(map(tuple, packing.tolist())) if np.isfinite(packing).any() else (),
        band_names=None if names is None else tuple(names.tolist()),
        colors=None if colors is None else tuple(colors.tolist()),
        sensor=metadata(scene).sensor if all(metadata(part).sensor for part in parts) else None,
        corrections=tuple(note for part in parts for note in metadata(part).corrections),
        valid=tuple(mask for part in parts for mask in metadata(part).valid),
        files=tuple(file for part in parts for file in metadata(part).files),
    )


def finest_of(parts: list[Scene]) -> Scene:
    placed = [part for part in parts if part.transform is not None]
    # Rounded, so that the first of several on one grid leads.
    return min(placed, key=lambda part: float(f"{abs(part.transform.determinant):.3g}"), default=parts[0])


def stack(parts: list[Scene], names: Sequence[object], bands: NDArray[np.intp] | None = None) -> Scene:
    """The parts' bands one after another, or the chosen ones among them. `names` are for errors."""
    if len(parts) == 1 and bands is None:
        return parts[0]
    finest = finest_of(parts)
    parts = [on_grid(str(name), part, finest) for name, part in zip(names, parts, strict=True)]
    return _combine(parts, np.arange(sum(part.shape[2] for part in parts)) if bands is None else bands)
