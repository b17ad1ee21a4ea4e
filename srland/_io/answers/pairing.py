"""Which scene of a collection each file is about, by its name."""

from collections.abc import Callable
from pathlib import Path

from ..._checks import warn
from ..._scene.layout import some_names
from ..scenes.listing import expand, is_several
from .entries import Survey


def _position(path: Path, survey: Survey, is_image: bool) -> int | None:
    found = survey.names.of_file(path, is_image)
    if len(found) > 1:
        options = some_names(survey.layout.names[at] for at in found)
        raise ValueError(f"{path} could be about any of {options}; give it the whole name of its scene")
    return found[0] if found else None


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
    files = {it: is_image(it) for it in expand([path], only_images)}
    pairs = {it: _position(it, survey, own) for it, own in files.items()}
    unpaired = [it for it, position in pairs.items() if position is None and files[it]]
    if unpaired and (len(unpaired) < sum(files.values()) or (by_name and is_several(path))):
        warn(f"{some_names(it.name for it in unpaired)} in {path} is named after no scene, so it is left out")
        pairs = {it: position for it, position in pairs.items() if it not in unpaired}
    rank = {position: at for at, position in enumerate([None, *survey.layout.order])}
    return sorted(pairs.items(), key=lambda it: rank[it[1]])
