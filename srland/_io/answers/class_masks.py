"""Masks of one class each, which say their class only in the name of their file or folder."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..._checks import warn
from ..survey import Survey
from .entries import Placement, first_few

BINARY = (1, 255, 65535)  # what such a mask is drawn in
LABEL_STUDIO = re.compile(r"task-(?P<task>\d+)-annotation-\d+-by-(.*@[^.]*)?[^-]*-[^-]+-(?P<label>.+)-\d+")
_FILLER = r"(?i)masks?|labels?|class|gt|seg(mentation)?|binary"


def name_pattern(name: str) -> str:
    """Of a scene's name within a longer one."""
    return rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])"


def _names_of(paths: Sequence[Path], scene_names: Sequence[str]) -> list[str] | None:
    """The words by which their names differ, or else their folders'. None if that tells no two apart."""
    for texts in ([path.stem for path in paths], [path.absolute().parent.name for path in paths]):
        names = []
        for text, scene_name in zip(texts, scene_names, strict=True):
            words = re.findall(r"[^\W\d_]+", re.sub(name_pattern(scene_name), " ", text))
            names.append([word for word in words if not re.fullmatch(_FILLER, word)])
        while all(len(words) > 1 and words[0] == names[0][0] for words in names):
            names = [words[1:] for words in names]
        labels = [" ".join(words) for words in names]
        if all(labels) and len(set(zip(scene_names, labels, strict=True))) > len(set(scene_names)):
            return labels
    return None


def mask_classes(binary: dict[int, Path], placements: list[Placement], survey: Survey) -> dict[int, str]:
    """Those that the names of binary masks give. A 1 is class 1 where any other class is given."""
    exported = {
        index: match for index, path in binary.items() if (match := LABEL_STUDIO.fullmatch(path.stem))
    }
    firsts = {index: placements[index].entries[0] for index in binary}
    tasks = {(firsts[index].scene, match["task"]) for index, match in exported.items()}
    if len(tasks) > len(dict(tasks)):
        raise ValueError(
            f"the masks are of Label Studio's tasks {first_few(sorted({task for _, task in tasks}), ', ')}, "
            "which are different images; give only those of this scene, or put each task's in a folder that "
            "is named after its scene"
        )
    labels = {index: match["label"] for index, match in exported.items()}
    is_one_class = len({entry.value for placement in placements for entry in placement.entries}) == 1
    others = [index for index in binary if index not in labels and (is_one_class or firsts[index].value != 1)]
    if len(others) < 2:
        return labels
    scene_names = [survey.names.names[firsts[index].scene] if survey.names.names else "" for index in others]
    if names := _names_of([binary[index] for index in others], scene_names):
        return labels | dict(zip(others, names, strict=True))
    if is_one_class and len({firsts[index].scene for index in others}) < len(others):
        warn(
            f"{binary[others[0]]} and the other masks are all read as one class; if each is a class of its "
            "own, put that in its name, as in water.png"
        )
    return labels
