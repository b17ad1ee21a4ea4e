"""An area of the scene, from a raster or polygons: where to map, or where one can go and look."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._runtime.atomic import PathLike
from ..._scene.collection import as_scene
from .collecting import count_strays, fail
from .entries import OFF, Reading
from .formats import read_entries


def read_mask(path: PathLike, scene: Any, *, variable: str | None = None) -> NDArray[np.bool_]:
    """(rows, cols), True within a file's polygons, at its points, or where its raster is not 0.

    It suits `mask` and `candidates`. A raster may have any grid and extent, and features need no label.
    """
    scene = as_scene(scene)
    area = np.zeros(scene.shape[:2], bool)
    reading = Reading(scene, variable=variable, area=area)
    for entry in read_entries(Path(path), reading):
        area.flat[entry.pixels] = True
    fail(reading.problems)
    if not area.any():
        why = count_strays(reading.strays) + reading.causes or [
            "it is empty, 0 or no-data there, or lies elsewhere"
        ]
        raise ValueError(f"{path} holds no pixel of the scene: {'; '.join(why)}")
    if unusable := count_strays([stray for stray in reading.strays if stray.kind != OFF]):
        warn(f"part of an area is left out: {'; '.join(unusable)}")
    return area
