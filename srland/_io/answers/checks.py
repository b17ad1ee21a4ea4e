"""A sample's sheets, read back: its design, and the answer at each of its points."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from . import cells
from .collecting import count_strays, fail, warn_of_lookalikes
from .entries import Entry, Reading
from .formats import read_entries
from .keys import COLUMN, Key, decode
from .names import number_names

_REACH = 2  # pixels, by which a point may have been moved, as by a GPS


class Checks(NamedTuple):
    pixels: NDArray[np.int64]  # (points, 2), less any whose lines are gone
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
    whole = {where: key for where, key in keys.items() if key}
    for where, key in whole.items():
        if (key.rows, key.columns) != reading.scene.shape[:2]:
            size = "{} × {}".format(*reading.scene.shape[:2])
            raise ValueError(
                f"{where} was drawn on a map of {key.rows} × {key.columns} pixels, but this one is {size}"
            )
    return whole


def _place(entry: Entry, key: Key | None, columns: int) -> tuple[int, int] | None:
    """The pixel that an answer is about. None if it is an area, or has left its point."""
    row, column = divmod(int(entry.pixels[0]), columns)
    if entry.is_area or (key and max(abs(row - key.row), abs(column - key.column)) > _REACH):
        return None
    return (key.row, key.column) if key else (row, column)


def _answers(
    entries: list[Entry],
    keys: dict[str, Key],
    ids: dict[cells.Label, int],
    points: set[tuple[int, int]],
    columns: int,
) -> dict[tuple[int, int], cells.Label]:
    """A class outranks "could not tell"."""
    found, unused, conflicts = dict[tuple[int, int], Entry](), [], []
    for entry in entries:
        place = _place(entry, keys.get(entry.where), columns)
        if place is None or place not in points:
            unused.append(entry.where)
        elif not ids[(earlier := found.setdefault(place, entry)).label]:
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
    own = {(it.row, it.column): it for it in keys.values() if it.sample == lead.sample}
    names = reading.class_names | names
    ids = number_names([it.label for it in entries], names)[0]
    answers = _answers(entries, keys, ids, set(own), lead.columns)
    sizes = {key.stratum: key.size for key in own.values()}
    lost = lead.total - sum(sizes.values())  # in strata whose lines are all gone
    return Checks(
        np.array(list(own)),
        np.searchsorted(sorted(sizes), [key.stratum for key in own.values()]),
        np.array([sizes[it] for it in sorted(sizes)] + [lost] * (lost > 0)),
        [answers.get(place) for place in own],
        lead.points,
        names,
    )
