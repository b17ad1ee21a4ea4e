"""A sample's sheets, read back: its design, and the place and the answer of each of its points."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._scene.geo.coordinates import Values
from ..._scene.layout import Layout, by_position, some_names
from ..answers.answer_set import count_strays, fail
from ..answers.cells import Label
from ..answers.entries import OFF, OFF_ALL, Entry, Stray
from ..answers.sample_keys import Key, name_digests
from .references import References

_REACH = 2  # pixels, by which a point may have been moved, as by a GPS
Point = tuple[int, int, int]  # position, row and column
_OFF = (-1, -1, -1)


class Checks(NamedTuple):
    """The points whose lines are still there, and that can be placed."""

    keys: list[Key]
    pixels: NDArray[np.int64]  # as the layout numbers them, or −1 off the map
    labels: list[Label | None]  # None where there is no answer
    scales: Values  # the map's pixels for each one that was sampled
    has_coordinates: bool
    other_grids: bool  # whether some map is not on the grid that was sampled
    reaches_beyond: bool  # whether one of those covers more ground


def _with_positions(keys: dict[str, Key], layout: Layout) -> dict[str, Key]:
    """With the position of its map as each one's `scene`."""
    positions = {digest: at for at, digest in enumerate(name_digests(layout))} | (
        {0: 0} if len(layout) == 1 else {}
    )
    for where, key in keys.items():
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
    return {where: key._replace(scene=positions[key.scene]) for where, key in keys.items()}


def _point(key: Key) -> Point:
    return key.scene, key.row, key.column


def _by_coordinates(references: References, keys: Mapping[str, Key]) -> dict[Point, Point]:
    """Where on the maps these keys' points lie, as far as their lines tell. Those as drawn count first."""
    reading, by_row = references.reading, set(references.reading.by_row)
    found = [(it.where, _OFF) for it in reading.strays if it.kind in (OFF, OFF_ALL)]
    for entry in sorted(references.entries, key=lambda it: it.label == ""):
        if not entry.is_area and entry.where in keys and entry.scene == keys[entry.where].scene:
            found.append((entry.where, entry.place(reading.survey.layout)))
    return {_point(keys[where]): place for where, place in found if where in keys and where not in by_row}


def _is_same_grid(key: Key, places: dict[Point, Point], layout: Layout) -> bool:
    """Of the key's map. Moved points scatter about their pixels, but another grid moves them all."""
    if (key.rows, key.columns) != layout.frames[key.scene].shape:
        return False
    own = [(point, place) for point, place in places.items() if point[0] == key.scene]
    moves = np.reshape([np.subtract(place, point)[1:] for point, place in own if place != _OFF], (-1, 2))
    if len(moves) <= len(own) / 2:
        return not own
    return bool((np.abs(np.median(moves, axis=0)) < 0.5).all() and np.median(np.abs(moves)) <= _REACH)


def _compare_grids(key: Key, drawn: Values, found: Values, shape: tuple[int, int]) -> tuple[float, bool]:
    """From points on both grids: the map's pixels for each sampled one, and whether it reaches beyond."""
    design = np.column_stack([found + 0.5, np.ones(len(found))])
    back, _, rank, _ = np.linalg.lstsq(design, drawn + 0.5)
    if rank < 3 or not (size := abs(np.linalg.det(back[:2]))):
        return shape[0] * shape[1] / (key.rows * key.columns), False
    corners = np.array([[row, column, 1] for row in (0, shape[0]) for column in (0, shape[1])]) @ back
    sides = np.array([key.rows, key.columns])
    slack = _REACH * max(1, size**0.5) + sides / 100
    return 1 / size, bool(((corners < -slack) | (corners > sides + slack)).any())


def _answers(placed: list[tuple[Entry, Point | None]], ids: Mapping[Label, int]) -> dict[Point, Label]:
    """A class outranks "could not tell"."""
    used = {entry.where for entry, point in placed if point}
    unused = list(dict.fromkeys(it.where for it, _ in placed if it.where not in used))
    found, conflicts = dict[Point, Entry](), []
    for entry, point in ((it, point) for it, point in placed if point):
        if not ids[(earlier := found.setdefault(point, entry)).label]:
            found[point] = entry
        elif ids[entry.label] not in (0, ids[earlier.label]):
            conflicts.append(f"{earlier.where} says {earlier.label!r} but {entry.where} says {entry.label!r}")
    fail(conflicts)
    if unused:
        warn(
            f"{len(unused)} answers are not at the sample's points, so they are left out (first: {unused[0]})"
        )
    return {point: entry.label for point, entry in found.items()}


class _Sample:
    """The largest among the files, and where its points lie on the maps at hand."""

    def __init__(self, references: References) -> None:
        self.layout, self._by_row = references.reading.survey.layout, set(references.reading.by_row)
        self.all_keys, sample = _with_positions(references.keys, self.layout), references.lead.sample
        self.keys = {where: it for where, it in self.all_keys.items() if it.sample == sample}
        self.points = {_point(it): it for it in self.keys.values()}
        found, maps = _by_coordinates(references, self.keys), {it.scene: it for it in self.keys.values()}
        self.others = {at: it for at, it in maps.items() if not _is_same_grid(it, found, self.layout)}
        self.places = {it: found.get(it) if it[0] in self.others else it for it in self.points}
        lines: list[Entry | Stray] = [*references.entries, *references.reading.strays]
        answered = {it.where for it in lines if it.label != ""}
        for where, key in self.keys.items():
            if not self.places[_point(key)] and (where in answered or not found):
                raise ValueError(
                    "{} was drawn on a map of {} × {} pixels, but this one is {} × {}".format(
                        where, key.rows, key.columns, *self.layout.frames[key.scene].shape
                    )
                    + " on another grid, and there are no coordinates to match them by"
                )
        self.has_coordinates = bool(found)
        shares = Counter(self.places.values())
        self._at = {place: point for point, place in self.places.items() if shares[place] == 1}

    def point_of(self, entry: Entry) -> Point | None:
        """The one that an answer is about. None if it is an area, or at none, or has left its own."""
        place, key = entry.place(self.layout), self.all_keys.get(entry.where)
        if entry.is_area:
            point = None
        elif entry.where in self.keys and self.keys[entry.where].scene in self.others:
            point = _point(self.keys[entry.where])
        elif key and entry.scene not in self.others:
            is_near = key.scene == entry.scene and np.abs(np.subtract(place, _point(key))).max() <= _REACH
            point = _point(key) if is_near else None
        else:
            point = place if entry.where in self._by_row else self._at.get(place)
        return point if point in self.points else None


def read_checks(references: References, ids: Mapping[Label, int]) -> Checks:
    """An answer at one of the sample's points may come from any file. `ids` tell which labels agree."""
    sample, reading = _Sample(references), references.reading
    strays = [
        it
        for it in reading.strays
        if it.label != ""
        and not (it.where in sample.keys and sample.places[_point(sample.keys[it.where])] == _OFF)
    ]
    if strays:
        warn(f"some answers are left out: {'; '.join(count_strays(strays) + reading.causes)}")
    answers = _answers([(it, sample.point_of(it)) for it in references.entries if it.label != ""], ids)
    placed = {point: place for point, place in sample.places.items() if place}
    drawn, found = (np.reshape(list(it), (-1, 3)) for it in (placed, placed.values()))
    if not (is_on := found[:, 0] >= 0).any():
        raise ValueError("; ".join(["no point of the sample lies on the map", *reading.causes]))
    scales, reaches_beyond = np.ones(len(placed)), False
    for at, own in ((at, own[is_on[own]]) for at, own in by_position(drawn[:, 0]) if at in sample.others):
        shape = sample.layout.frames[at].shape
        scales[own], beyond = _compare_grids(sample.others[at], drawn[own, 1:], found[own, 1:], shape)
        reaches_beyond |= beyond
    return Checks(
        [sample.points[it] for it in placed],
        np.where(is_on, sample.layout.joined(*found.clip(0).T), -1),
        [answers.get(it) for it in placed],
        scales,
        sample.has_coordinates,
        bool(sample.others),
        reaches_beyond,
    )
