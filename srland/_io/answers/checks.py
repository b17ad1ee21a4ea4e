"""A sample's sheets, read back: its design, and the answer at each of its points."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._scene.layout import Layout, some_names
from . import cells
from .collecting import count_strays, fail, warn_of_lookalikes
from .entries import Entry, Reading
from .keys import COLUMN, Key, decode, name_digests
from .names import number_names
from .reading import read_entries

_REACH = 2  # pixels, by which a point may have been moved, as by a GPS
Point = tuple[int, int, int]  # position, row and column


class Checks(NamedTuple):
    pixels: NDArray[np.int64]  # as the layout's places, less any whose lines are gone
    strata: NDArray[np.intp]  # from 0
    sizes: NDArray[np.int64]
    labels: list[cells.Label | None]  # None where there is no answer
    drawn: int
    class_names: dict[int, str]  # of the map, and any more that the sheets give to numbers

    def numbered(self, classes: Iterable[int]) -> tuple[NDArray[np.int64], dict[int, str]]:
        """Each point's class, with 0 for none. A name that the map lacks comes after all its `classes`."""
        ids, names = number_names([*classes, *filter(None, self.labels)], self.class_names)
        warn_of_lookalikes(names.values())
        return np.array([ids[label] if label else 0 for label in self.labels]), names


def _keys(paths: list[Path], reading: Reading) -> dict[str, Key]:
    """With the position of its map as each one's `scene`."""
    if not reading.keys:
        raise ValueError(
            f"{' and '.join(map(str, paths))} has no `{COLUMN}` column, so it is not from `srland sample`, "
            "and answers that were chosen any other way cannot measure a map; if a program dropped the "
            "column, pass the sheet as it was drawn too"
        )
    keys = {where: decode(text) for where, text in reading.keys.items()}
    fail(
        [
            f"{where}: its {COLUMN} is damaged; restore it from the sheet as it was drawn"
            for where, it in keys.items()
            if not it
        ]
    )
    layout, whole = reading.survey.layout, {where: key for where, key in keys.items() if key}
    positions = {digest: at for at, digest in enumerate(name_digests(layout))} | (
        {0: 0} if len(layout) == 1 else {}
    )
    for where, key in whole.items():
        if key.scene not in positions:
            here = (
                f"is none of {some_names(layout.names)}"
                if layout.is_collection
                else "was one of a collection"
            )
            raise ValueError(
                f"{where} was drawn on a map that {here}; give the maps as `srland sample` had them, with "
                "the same names"
            )
        if (key.rows, key.columns) != (shape := layout.frames[positions[key.scene]].shape):
            size = "{} × {}".format(*shape)
            raise ValueError(
                f"{where} was drawn on a map of {key.rows} × {key.columns} pixels, but this one is {size}"
            )
    return {where: key._replace(scene=positions[key.scene]) for where, key in whole.items()}


def _point(key: Key) -> Point:
    return key.scene, key.row, key.column


def _place(entry: Entry, key: Key | None, layout: Layout) -> Point | None:
    """The pixel that an answer is about. None if it is an area, or has left its point."""
    row, column = divmod(int(entry.pixels[0]), layout.frames[entry.scene].right)
    has_left = key and (
        key.scene != entry.scene or max(abs(row - key.row), abs(column - key.column)) > _REACH
    )
    if entry.is_area or has_left:
        return None
    return _point(key) if key else (entry.scene, row, column)


def _answers(
    entries: list[Entry],
    keys: dict[str, Key],
    ids: dict[cells.Label, int],
    points: set[Point],
    layout: Layout,
) -> dict[Point, cells.Label]:
    """A class outranks "could not tell"."""
    placed = [(it, place) for it in entries if (place := _place(it, keys.get(it.where), layout)) in points]
    used = {entry.where for entry, _ in placed}
    unused = list(dict.fromkeys(it.where for it in entries if it.where not in used))
    found, conflicts = dict[Any, Entry](), []
    for entry, place in placed:
        if not ids[(earlier := found.setdefault(place, entry)).label]:
            found[place] = entry
        elif ids[entry.label] not in (0, ids[earlier.label]):
            conflicts.append(f"{earlier.where} says {earlier.label!r} but {entry.where} says {entry.label!r}")
    fail(conflicts)
    if unused:
        warn(
            f"{len(unused)} answers are not at the sample's points, so they are left out (first: {unused[0]})"
        )
    return {place: entry.label for place, entry in found.items()}


def read_checks(paths: list[Path], reading: Reading) -> Checks:
    """The largest sample among the files is the design. An answer at one of its points may come from any."""
    names = dict(reading.class_names)
    entries = [entry for path in paths for entry in read_entries(path, reading)]
    entries = [it._replace(label=0) if str(it.label).lower() == "could not tell" else it for it in entries]
    fail(reading.problems)
    keys = _keys(paths, reading)
    if reading.strays:
        warn(f"some answers are left out: {'; '.join(count_strays(reading.strays) + reading.causes)}")
    lead = max(keys.values(), key=lambda it: (it.points, it.sample))
    own = {_point(it): it for it in keys.values() if it.sample == lead.sample}
    names = reading.class_names | names
    ids = number_names([it.label for it in entries], names)[0]
    answers = _answers(entries, keys, ids, set(own), layout := reading.survey.layout)
    sizes = {key.stratum: key.size for key in own.values()}
    lost = lead.total - sum(sizes.values())  # in strata whose lines are all gone
    return Checks(
        layout.places(layout.joined(*np.transpose(list(own)))),
        np.searchsorted(sorted(sizes), [key.stratum for key in own.values()]),
        np.array([sizes[it] for it in sorted(sizes)] + [lost] * (lost > 0)),
        [answers.get(place) for place in own],
        lead.points,
        names,
    )
