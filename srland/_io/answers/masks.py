"""An area of the scene, from a raster or polygons: where to map, or where one can go and look."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._runtime.atomic import PathLike
from ..._scene.layout import some_names
from ..survey import Survey
from .answer_set import count_strays, fail
from .entries import OFF, OFF_ALL, Reading
from .files import read_entries


def read_mask(path: PathLike, scene: Any, *, variable: str | None = None) -> Any:
    """(rows, cols), True within a file's polygons, at its points, or where its raster is not 0.

    It suits `mask` and `candidates`. A raster may have any grid and extent, and features need no label.

    For a collection, a mapping by name. `path` may then be a folder or a pattern. A file named after a
    scene is for that one, and any other goes by its coordinates. Scenes that no file speaks of are left out.
    """
    survey, areas = Survey(scene), dict[int, NDArray[np.bool_]]()
    reading, layout = Reading(survey, variable=variable, areas=areas), survey.layout
    for entry in read_entries(Path(path), reading):
        reading.about(entry.scene).area.flat[entry.pixels] = True
    fail(reading.problems)
    if not any(it.any() for it in areas.values()):
        why = count_strays(reading.strays) + reading.causes or [
            "it is empty, 0 or no-data there, or lies elsewhere"
        ]
        raise ValueError(f"{path} holds no pixel of the scene{'s' * layout.is_collection}: {'; '.join(why)}")
    if unusable := count_strays([stray for stray in reading.strays if stray.kind not in (OFF, OFF_ALL)]):
        warn(f"part of an area is left out: {'; '.join(unusable)}")
    if silent := [name for at, name in enumerate(layout.names) if at not in areas]:
        warn(
            f"{path} says nothing of {some_names(silent)}: a mask leaves those whole, and candidates leave "
            "them out"
        )
    return layout.named(areas)
