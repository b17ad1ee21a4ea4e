"""Gather answers from sheets, GeoJSON and rasters into one consistent set."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._runtime.atomic import PathLike
from ..._scene.scene import Scene
from ..._scene.source import as_scene
from ..scenes.reading import as_paths
from ..text import name_key
from .entries import Reading
from .formats import read_entries


class FieldAnswers(NamedTuple):
    """`pixels` and `labels` are ready for `teach`, and `class_names` for `write_map`."""

    pixels: NDArray[np.int64]
    labels: NDArray[np.int64]
    class_names: dict[int, str]


def _fail(problems: list[str]) -> None:
    if problems:
        raise ValueError(
            "; ".join(problems[:10]) + (f"; and {len(problems) - 10} more" if len(problems) > 10 else "")
        )


class Collected:
    """Answers that are on the scene and agree with each other, but may still lie on no-data."""

    def __init__(
        self, paths: list[Path], scene: Scene, encoding: str | None, variable: str | None = None
    ) -> None:
        self.columns = scene.shape[1]
        reading = Reading(scene, encoding, variable)
        self.entries = [entry for path in paths for entry in read_entries(path, reading)]
        self.fixed_names = reading.class_names
        _fail(reading.problems)
        self.resolve(lambda pixels: np.ones(len(pixels), bool))

    def _number_names(self) -> tuple[list[int], dict[int, str]]:
        """Names, as first spelt, get the ids after every integer in use, in alphabetical order."""
        names = dict(self.fixed_names)
        ids = {name_key(name): value for value, name in names.items()}
        spellings = {
            name_key(entry.label): entry.label for entry in self.entries[::-1] if isinstance(entry.label, str)
        }
        last = max([0, *names, *(entry.label for entry in self.entries if isinstance(entry.label, int))])
        for value, key in enumerate(sorted(set(spellings) - set(ids)), last + 1):
            ids[key], names[value] = value, spellings[key]
        return [
            ids[name_key(it.label)] if isinstance(it.label, str) else it.label for it in self.entries
        ], names

    def resolve(self, is_usable: Callable[[NDArray[np.int64]], Any]) -> FieldAnswers:
        """Each pixel once, in the order given. A class outranks "could not tell"."""
        values, names = self._number_names()
        pixels = np.concatenate([np.empty(0, np.int64), *(entry.pixels for entry in self.entries)])
        origin = np.repeat(np.arange(len(values)), [len(entry.pixels) for entry in self.entries])
        labels = np.array(values, np.int64)[origin]
        order = np.lexsort((labels == 0, pixels))
        first = np.diff(pixels[order], prepend=-1) != 0
        leader = order[first][np.cumsum(first) - 1]
        clash = (labels[order] != labels[leader]) & (labels[order] != 0)
        pairs, at = np.unique(
            np.stack([origin[leader[clash]], origin[order[clash]]]), axis=1, return_index=True
        )
        problems = [
            "conflicting answers at row {}, col {}: ".format(*divmod(int(pixel), self.columns))
            + " but ".join(
                f"{self.entries[index].where} says {self.entries[index].label!r}" for index in pair
            )
            for pair, pixel in zip(pairs.T, pixels[order[clash]][at], strict=True)
        ]
        kept = np.sort(order[first])
        usable = is_usable(pixels[kept])
        lost = kept[~usable & (labels[kept] != 0)]
        for index in np.unique(origin[lost]):
            if not self.entries[index].is_area:
                problems.append(f"{self.entries[index].where}: the scene has no data at that place")
        _fail(problems)
        if len(lost):
            warn(f"{len(lost)} labelled pixels lie on no-data and are left out")
        kept = kept[usable]
        used = {value: names[value] for value in np.unique(labels[kept]).tolist() if value in names}
        return FieldAnswers(np.stack(np.divmod(pixels[kept], self.columns), axis=1), labels[kept], used)


def read_answers(
    paths: PathLike | Sequence[PathLike], scene: Any, *, encoding: str | None = None
) -> FieldAnswers:
    """Read CSV sheets, GeoJSON points or polygons, or label rasters about a scene.

    Conflicts, and points off the scene or on no-data, raise one error that gives their lines. `encoding`
    names the code page of files that are not Unicode. Read all the files in one call, so that a name has one
    id.
    """
    scene = as_scene(scene)
    return Collected(as_paths(paths), scene, encoding).resolve(scene.mask.ravel().__getitem__)
