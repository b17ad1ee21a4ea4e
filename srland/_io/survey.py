"""The scenes that files are about, and which of them each file is named after."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .._optional import require
from .._scene.collection import as_collection
from .._scene.geo.coordinates import LON_LAT, Values, centres, is_on_earth, is_placed, own_crs, reproject
from .._scene.geo.swath import in_degrees
from .._scene.scene import Scene, metadata
from .._wording import some_names
from .scene_names import SceneNames
from .scenes.paths import expand, is_several, matched

SceneGuard = Callable[[str], AbstractContextManager[object]]
_MARGIN = 0.1  # of a box's longer side, for edges that bend between their known points
_MOST_DEGREES = 90  # A wider shape may run round the globe or over a pole.
_EVERYWHERE = [-1e100, -1e100, 1e100, 1e100]


def _boxes(points: Values, starts: Any, crs: Any) -> Values:
    """West, south, east and north of each run of (count, 2) points. With a `crs`, they are in degrees."""
    if crs is not None:
        points = np.stack(reproject(crs, LON_LAT, *points.T), axis=1)
    with np.errstate(invalid="ignore"):
        low = np.minimum.reduceat(points, starts)
        high = np.maximum.reduceat(points, starts)
        margins = _MARGIN * (high - low).max(axis=1, keepdims=True)
        boxes = np.hstack([low - margins, high + margins])
        sides = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
        if crs is not None:
            boxes[:, ::2] -= 360 * np.round(low[:, :1] / 360)
    boxes[~(sides < (np.inf if crs is None else _MOST_DEGREES))] = _EVERYWHERE
    return boxes


def outline(scene: Scene) -> Values:
    """(count, 2) points that span a placed scene, in its own coordinates."""
    if swath := metadata(scene).swath:
        points = np.stack(in_degrees(swath.centres), axis=2).reshape(-1, 2)
        return points[np.isfinite(points[:, 0])] if np.isfinite(points).any() else points[:1]
    rows, columns = np.meshgrid(*(np.linspace(-0.5, size - 0.5, 5) for size in scene.shape[:2]))
    return np.stack(centres(scene, rows.ravel(), columns.ravel()), axis=1)


class Survey:
    """One scene or a collection, with the ways to find a scene: by its name, and by its coordinates.

    `placed` are the positions of the scenes with coordinates, and `on_earth` of those with a system.
    A scene's own files are read within `guard` of its name, which may note an error and go on without them.
    """

    def __init__(self, scenes: Any, guard: SceneGuard = nullcontext) -> None:
        collection = as_collection(scenes)
        self._guard = guard
        self.scenes = collection.scenes
        self.layout = collection.layout
        self.names = SceneNames(collection)
        self.placed = [position for position, scene in enumerate(self.scenes) if is_placed(scene)]
        self.on_earth = [position for position in self.placed if is_on_earth(self.scenes[position])]

    def guard(self, position: int | None) -> AbstractContextManager[object]:
        return nullcontext() if position is None else self._guard(self.layout.names[position])

    @cached_property
    def _own_boxes(self) -> dict[int, Values]:
        gridded = [position for position in self.placed if not metadata(self.scenes[position]).swath]
        return {position: _boxes(outline(self.scenes[position]), [0], None) for position in gridded}

    @cached_property
    def _earth_boxes(self) -> dict[int, Values]:
        """Each also a turn to the west and to the east, to meet shapes across the antimeridian."""
        turns = np.outer([-360, 0, 360], [1, 0, 1, 0])
        scenes = ((position, self.scenes[position]) for position in self.on_earth)
        return {position: _boxes(outline(scene), [0], own_crs(scene)) + turns for position, scene in scenes}

    def near(self, points: Values, starts: Any, crs: Any) -> dict[int, NDArray[np.intp]]:
        """For each scene, the runs of points that may reach it. With no `crs`, they are in each one's own.

        It is judged by boxes, so that few need a closer look.
        """
        shapely = require("shapely", "geo", "finding scenes by their coordinates")
        tree = shapely.STRtree(shapely.box(*_boxes(points, starts, crs).T))
        near = {}
        for position, boxes in (self._own_boxes if crs is None else self._earth_boxes).items():
            _, runs = tree.query(shapely.box(*boxes.T))
            if len(runs):
                near[position] = np.unique(runs)
        return near


def _position(path: Path, survey: Survey, is_image: bool) -> int | None:
    positions = survey.names.of_file(path, is_image)
    if len(positions) > 1:
        options = some_names(survey.layout.names[position] for position in positions)
        raise ValueError(f"{path} could be about any of {options}; give it the whole name of its scene")
    return positions[0] if positions else None


def scene_of_sheet(path: Path, survey: Survey) -> int | None:
    """As `paired_files` has it, for a file that may not exist yet."""
    return 0 if len(survey.scenes) == 1 else _position(path, survey, False)


def paired_files(
    path: Path, survey: Survey, is_image: Callable[[Path], bool] | None = None, by_name: bool = False
) -> list[tuple[Path, int | None]]:
    """Each file with the position of the scene that it is named after, or None.

    Where some images of a folder are named after scenes, the others are for scenes that are not here.
    With `by_name`, so they are even where none is. Without `is_image`, only images are listed.
    """
    if not survey.layout.is_collection or (len(survey.scenes) == 1 and not is_several(path)):
        return [(file, 0) for file in matched([path])]
    files = expand([path], is_image is None)
    images = set(filter(is_image, files) if is_image else files)
    positions = {file: _position(file, survey, file in images) for file in files}
    unpaired = [file for file, position in positions.items() if position is None and file in images]
    if unpaired and (len(unpaired) < len(images) or (by_name and is_several(path))):
        names = some_names(file.name for file in unpaired)
        warn(f"{names} in {path} is named after no scene, so it is left out")
        for file in unpaired:
            del positions[file]
    ranks = {position: rank for rank, position in enumerate([None, *survey.layout.order])}
    return sorted(positions.items(), key=lambda pair: ranks[pair[1]])
