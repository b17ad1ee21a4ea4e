"""A sample's sheets, read back: its design, and the place and the answer of each of its points."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._scene.geo.coordinates import Values
from ..._scene.layout import Layout, by_position
from ..._wording import some_names
from ..answers.cells import Label
from ..answers.entries import OFF, OFF_ALL, Entry, Placement, Stray, count_strays, fail
from ..answers.sample_keys import SampleKey, name_digests
from .references import References

_REACH = 2  # pixels, by which a point may have been moved, as by a GPS
Point = tuple[int, int, int]  # position, row and column
_OFF = (-1, -1, -1)


class SamplePoints(NamedTuple):
    """The points whose lines are still there, and that can be placed."""

    keys: list[SampleKey]
    pixels: NDArray[np.int64]  # as the layout numbers them, or −1 off the map
    labels: list[Label | None]  # None where there is no answer
    scales: Values  # the map's pixels for each one that was sampled
    has_coordinates: bool
    other_grids: bool  # whether some map is not on the grid that was sampled
    reaches_beyond: bool  # whether one of those covers more ground


def _with_positions(keys: dict[str, SampleKey], layout: Layout) -> dict[str, SampleKey]:
    """With the position of its map as each one's `scene`."""
    positions = {digest: position for position, digest in enumerate(name_digests(layout))}
    if len(layout) == 1:
        positions[0] = 0
    for where, key in keys.items():
        if key.scene not in positions:
            among = f"is none of {some_names(layout.names)}"
            what = among if layout.is_collection else "was one of a collection"
            raise ValueError(
                f"{where} was drawn on a map that {what}; give the maps as `srland sample` had them, with "
                "the same names"
            )
    return {where: key._replace(scene=positions[key.scene]) for where, key in keys.items()}


def _point(key: SampleKey) -> Point:
    return key.scene, key.row, key.column


def _by_coordinates(
    placement: Placement, keys: Mapping[str, SampleKey], layout: Layout
) -> dict[Point, Point]:
    """Where on the maps these keys' points lie, as far as their lines tell. Those as drawn count first."""
    places = [(stray.where, _OFF) for stray in placement.strays if stray.kind in (OFF, OFF_ALL)]
    for entry in sorted(placement.entries, key=lambda entry: entry.value == ""):
        if not entry.is_area and entry.where in keys and entry.scene == keys[entry.where].scene:
            places.append((entry.where, entry.place(layout)))
    with_coordinates = keys.keys() - placement.by_pixel
    return {_point(keys[where]): place for where, place in places if where in with_coordinates}


def _is_same_grid(key: SampleKey, places: dict[Point, Point], layout: Layout) -> bool:
    """Of the key's map. Moved points scatter about their pixels, but another grid moves them all."""
    if (key.rows, key.columns) != layout.frames[key.scene].shape:
        return False
    pairs = [(point, place) for point, place in places.items() if point[0] == key.scene]
    moves = np.reshape([np.subtract(place, point)[1:] for point, place in pairs if place != _OFF], (-1, 2))
    if len(moves) <= len(pairs) / 2:
        return not pairs
    return bool((np.abs(np.median(moves, axis=0)) < 0.5).all() and np.median(np.abs(moves)) <= _REACH)


def _compare_grids(
    key: SampleKey, drawn: Values, mapped: Values, shape: tuple[int, int]
) -> tuple[float, bool]:
    """From points on both grids: the map's pixels for each sampled one, and whether it reaches beyond."""
    design = np.column_stack([mapped + 0.5, np.ones(len(mapped))])
    back, _, rank, _ = np.linalg.lstsq(design, drawn + 0.5)
    size = abs(np.linalg.det(back[:2]))
    if rank < 3 or not size:
        return shape[0] * shape[1] / (key.rows * key.columns), False
    corners = np.array([[row, column, 1] for row in (0, shape[0]) for column in (0, shape[1])]) @ back
    sides = np.array([key.rows, key.columns])
    slack = _REACH * max(1, size**0.5) + sides / 100
    return 1 / size, bool(((corners < -slack) | (corners > sides + slack)).any())


def _answers(answered: list[tuple[Entry, Point | None]], ids: Mapping[Label, int]) -> dict[Point, Label]:
    """A class outranks "could not tell"."""
    at_points = [(entry, point) for entry, point in answered if point]
    chosen = dict[Point, Entry]()
    conflicts = []
    for entry, point in at_points:
        earlier = chosen.setdefault(point, entry)
        if not ids[earlier.value]:
            chosen[point] = entry
        elif ids[entry.value] not in (0, ids[earlier.value]):
            conflicts.append(f"{earlier.where} says {earlier.value!r} but {entry.where} says {entry.value!r}")
    fail(conflicts)
    used = {entry.where for entry, _ in at_points}
    if unused := list(dict.fromkeys(entry.where for entry, _ in answered if entry.where not in used)):
        warn(
            f"{len(unused)} answers are not at the sample's points, so they are left out (first: {unused[0]})"
        )
    return {point: entry.value for point, entry in chosen.items()}


class _LargestSample:
    """The largest among the files, and where its points lie on the maps at hand."""

    def __init__(self, references: References, layout: Layout) -> None:
        placement = references.placement
        self._layout = layout
        self._by_pixel = set(placement.by_pixel)
        self._all_keys = _with_positions(references.keys, layout)
        sample = references.design_key.sample
        self.keys = {where: key for where, key in self._all_keys.items() if key.sample == sample}
        self.points = {_point(key): key for key in self.keys.values()}
        located = _by_coordinates(placement, self.keys, layout)
        self.has_coordinates = bool(located)
        maps = {key.scene: key for key in self.keys.values()}
        self.regridded = {key.scene: key for key in maps.values() if not _is_same_grid(key, located, layout)}
        self.places = {
            point: located.get(point) if point[0] in self.regridded else point for point in self.points
        }
        lines: list[Entry | Stray] = [*placement.entries, *placement.strays]
        answered = {line.where for line in lines if line.value != ""}
        for where, key in self.keys.items():
            if not self.places[_point(key)] and (where in answered or not located):
                rows, columns = layout.frames[key.scene].shape
                raise ValueError(
                    f"{where} was drawn on a map of {key.rows} × {key.columns} pixels, but this one is "
                    f"{rows} × {columns} on another grid, and there are no coordinates to match them by"
                )
        counts = Counter(self.places.values())
        self._point_at = {place: point for point, place in self.places.items() if counts[place] == 1}

    def point_of(self, entry: Entry) -> Point | None:
        """The one that an answer is about. None if it is an area, or at none, or has left its own."""
        place = entry.place(self._layout)
        key = self._all_keys.get(entry.where)
        if entry.is_area:
            point = None
        elif key and entry.where in self.keys and key.scene in self.regridded:
            point = _point(key)
        elif key and entry.scene not in self.regridded:
            is_near = key.scene == entry.scene and np.abs(np.subtract(place, _point(key))).max() <= _REACH
            point = _point(key) if is_near else None
        else:
            point = place if entry.where in self._by_pixel else self._point_at.get(place)
        return point if point in self.points else None


def sample_points(references: References, ids: Mapping[Label, int], layout: Layout) -> SamplePoints:
    """An answer at one of the sample's points may come from any file. `ids` tell which labels agree."""
    sample = _LargestSample(references, layout)
    entries, strays, _, causes, _ = references.placement
    off = {where for where, key in sample.keys.items() if sample.places[_point(key)] == _OFF}
    if strays := [stray for stray in strays if stray.value != "" and stray.where not in off]:
        warn(f"some answers are left out: {'; '.join(count_strays(strays) + causes)}")
    answers = _answers([(entry, sample.point_of(entry)) for entry in entries if entry.value != ""], ids)
    places = {point: place for point, place in sample.places.items() if place}
    drawn = np.reshape(list(places), (-1, 3))
    mapped = np.reshape(list(places.values()), (-1, 3))
    is_on = mapped[:, 0] >= 0
    if not is_on.any():
        raise ValueError("; ".join(["no point of the sample lies on the map", *causes]))
    scales = np.ones(len(places))
    reaches_beyond = False
    for position, indices in by_position(drawn[:, 0]):
        if key := sample.regridded.get(position):
            kept = indices[is_on[indices]]
            shape = layout.frames[position].shape
            scales[kept], is_beyond = _compare_grids(key, drawn[kept, 1:], mapped[kept, 1:], shape)
            reaches_beyond |= is_beyond
    return SamplePoints(
        [sample.points[point] for point in places],
        np.where(is_on, layout.joined(*mapped.clip(0).T), -1),
        [answers.get(point) for point in places],
        scales,
        sample.has_coordinates,
        bool(sample.regridded),
        reaches_beyond,
    )
