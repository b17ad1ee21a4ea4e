"""The scenes that files are about, and which of them each file is named after."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._checks import warn
from .._scene.collection import as_collection
from .._scene.layout import some_names
from .footprints import Footprints
from .scene_names import SceneNames
from .scenes.paths import expand, is_several


class Survey:
    """One scene or a collection, with the ways to find a scene: by its name, and by its coordinates."""

    def __init__(self, scenes: Any) -> None:
        collection = as_collection(scenes)
        self.scenes = collection.scenes
        self.layout = collection.layout
        self.names = SceneNames(collection)
        self.footprints = Footprints(self.scenes)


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
    path: Path,
    survey: Survey,
    is_image: Callable[[Path], bool],
    only_images: bool = False,
    by_name: bool = False,
) -> list[tuple[Path, int | None]]:
    """Each file with the position of the scene that it is named after, or None.

    Where some images of a folder are named after scenes, the others are for scenes that are not here.
    With `by_name`, so they are even where none is.
    """
    if not survey.layout.is_collection or (len(survey.scenes) == 1 and not is_several(path)):
        return [(path, 0)]
    files = expand([path], only_images)
    images = {file for file in files if is_image(file)}
    positions = {file: _position(file, survey, file in images) for file in files}
    unpaired = [file for file, position in positions.items() if position is None and file in images]
    if unpaired and (len(unpaired) < len(images) or (by_name and is_several(path))):
        names = some_names(file.name for file in unpaired)
        warn(f"{names} in {path} is named after no scene, so it is left out")
        for file in unpaired:
            del positions[file]
    ranks = {position: rank for rank, position in enumerate([None, *survey.layout.order])}
    return sorted(positions.items(), key=lambda pair: ranks[pair[1]])
