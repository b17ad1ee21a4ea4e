"""What a reader of answers is given, and what it gives back."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._scene.geo.coordinates import Values
from ..._scene.layout import Layout
from ..._scene.scene import Scene
from ..survey import Survey
from ..text import check_bytes, decode
from .cells import Label, find_field, no_label, revision
from .cells import label as parse_label
from .sample_keys import has_class_zero

MOST_BYTES = 2**27  # of a file of answers that is not a raster
_MOST_KEPT, _ENTRY_SIZE = 2**24, 100  # in pixels' numbers
# Why a feature is left out, as a warning counts them.
OFF, NO_DATA, NO_PLACE, NO_SHAPE = "off the scene", "on no-data", "with no place", "neither point nor polygon"
OFF_ALL, ELSEWHERE = "off every scene", "of a scene that is not here"


class Entry(NamedTuple):
    """One line, point, polygon or raster class."""

    where: str
    scene: int  # its position
    pixels: NDArray[np.int64]  # row-major in that scene
    label: Label
    is_area: bool = False
    outline: Sequence[Values] = ()  # a polygon's rings, as fractional rows and columns
    is_speck: bool = False  # whether it holds no pixel's centre, and so has the pixels that it touches

    def place(self, layout: Layout) -> tuple[int, int, int]:
        """Its scene's position, and the row and column of its first pixel."""
        return self.scene, *divmod(int(self.pixels[0]), layout.frames[self.scene].right)


class Stray(NamedTuple):
    """A labelled feature that labels no pixel."""

    where: str
    label: Label
    kind: str
    why: str


class Placed:
    """Where lines were found to lie, so that a sheet which is read after every edit places each only once."""

    def __init__(self) -> None:
        self._known, self._size = dict[Hashable, list[Entry]](), 0

    def get(self, key: Hashable) -> list[Entry] | None:
        return self._known.get(key)

    def keep(self, key: Hashable, entries: list[Entry]) -> None:
        if self._size > _MOST_KEPT:
            self._known, self._size = {}, 0
        self._known[key] = entries
        self._size += sum(len(it.pixels) + _ENTRY_SIZE for it in entries)


@dataclass
class Reading:
    """How files of answers are to be read, and what has been found in them so far."""

    survey: Survey
    encoding: str | None = None
    variable: str | None = None
    label_field: str | None = None
    # For a mask: every feature counts, and polygons are drawn here, by the position of their scene.
    areas: dict[int, NDArray[np.bool_]] | None = None
    # To measure a map: coordinates outrank rows and columns, a sample's unanswered lines count too, and
    # 0 is kept apart from "?", since it may be a class.
    is_reference: bool = False
    placed: Placed | None = None
    # Of the file at hand. Without a position, each of its features must name or find its own scene.
    file: Path | None = None
    layer: str | None = None
    position: int | None = 0
    problems: list[str] = field(default_factory=list)
    strays: list[Stray] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)  # of strays, when there are many
    columns: dict[str, None] = field(default_factory=dict)  # the names of all those met
    class_names: dict[int, str] = field(default_factory=dict)  # those whose ids the files fix
    keys: dict[str, str] = field(default_factory=dict)  # of a sample's lines, by where they are
    revisions: dict[str, int] = field(default_factory=dict)  # of the lines that correct others, likewise
    by_row: list[str] = field(default_factory=list)  # where a reference has no coordinates to place it by

    def label(self, where: str, cells: dict[str, str], decimal_point: bool) -> Label | None:
        """Of a line or feature with these known cells. None if there is none to read; any fault is noted."""
        if key := cells.get("key", "").strip():
            self.keys[where] = key
        if self.areas is not None:
            return 1
        try:
            found = parse_label(
                cells.get("label", ""), decimal_point, self.is_reference or has_class_zero(key)
            )
            if found is not None and (number := revision(cells.get("revision", ""), decimal_point)):
                self.revisions[where] = number
        except ValueError as error:
            self.problems.append(f"{where}: {error}")
            return None
        return "" if found is None and key and self.is_reference else found

    @property
    def at(self) -> int:
        """The position of the scene at hand, for whatever cannot do without one."""
        if self.position is None:
            raise ValueError(
                f"{self.file} does not say which scene it is about, and has no map coordinates to tell by; "
                "name the file after its scene, or give a sheet a `scene` column"
            )
        return self.position

    @property
    def scene(self) -> Scene:
        return self.survey.scenes[self.at]

    @property
    def area(self) -> NDArray[np.bool_]:
        return self.cover([self.at])[self.at]

    def cover(self, positions: Sequence[int]) -> dict[int, NDArray[np.bool_]]:
        """Note that a mask speaks of these scenes, even if it holds none of their pixels."""
        areas = {} if self.areas is None else self.areas
        for at in set(positions) - areas.keys() if self.areas is not None else ():
            areas[at] = np.zeros(self.survey.layout.frames[at].shape, bool)
        return areas

    def about(self, position: int) -> "Reading":
        """The same reading, with this scene at hand."""
        return replace(self, position=position)

    def copy(self) -> "Reading":
        """One that goes on from here, and leaves this as it is."""
        found = {name: it.copy() for name, it in vars(self).items() if isinstance(it, list | dict)}
        return replace(self, **found)  # type: ignore[arg-type]

    def check_label_field(self, paths: Sequence[Path], refuse: bool = True) -> None:
        """Once all files are read. A file may lack the named column, but if all do it is likely mistyped."""
        name = self.label_field
        if name is None or not self.columns or find_field(list(self.columns), name) is not None:
            return
        if refuse:
            raise no_label(" and ".join(map(str, paths)), self.columns, name)
        warn(f"no file has the `{name}` column of --label-field, so the classes are read from `label`")

    def text(self, path: Path) -> str:
        check_answer_bytes(path, path.stat().st_size)
        return decode(path.read_bytes(), path, self.encoding)

    def off_scene(self, where: str, label: Label, place: Values | None) -> None:
        """`place` is a point's fractional row and column."""
        what = "the polygon" if place is None else "the point"
        if place is not None and abs(place[0]) + abs(place[1]) < np.inf:
            what = f"row {place[0] // 1:.0f}, col {place[1] // 1:.0f}"
        rows, columns, _ = self.scene.shape
        title = self.survey.layout.title(self.at)
        why = f"{what} is off {title}, which has rows 0 to {rows - 1} and columns 0 to {columns - 1}"
        self.strays.append(Stray(where, label, OFF, why))


def check_answer_bytes(path: Path, size: int) -> None:
    check_bytes(path, size, MOST_BYTES, "a file of points or polygons")
