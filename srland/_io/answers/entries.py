"""What placing the rows of a table finds: the pixels of each, or why it has none."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._scene.geo.coordinates import Values
from ..._scene.geo.polygons import Cover
from ..._scene.layout import Layout
from ..._wording import plural
from .table import AnswerRow

_MOST_LISTED = 10
# Why a row is left out, as a warning counts them.
OFF = "off the scene"
OFF_ALL = "off every scene"
ELSEWHERE = "of a scene that is not here"
NO_DATA = "on no-data"
NO_PLACE = "with no place"
NO_SHAPE = "neither point nor polygon"


class Entry(NamedTuple):
    """A point, a polygon or a raster's pixels, on one scene."""

    where: str
    line: int
    value: Any  # the row's, or an array of a raster's, until `classes` puts a label in its place
    scene: int  # its position
    pixels: NDArray[np.int64]  # row-major in that scene
    is_area: bool = False
    outline: Sequence[Values] = ()  # a polygon's rings, as fractional rows and columns
    is_speck: bool = False  # whether it holds no pixel's centre, and so has the pixels that it touches
    revision: int = 0  # how many times the answer at its place has been corrected

    def place(self, layout: Layout) -> tuple[int, int, int]:
        """Its scene's position, and the row and column of its first pixel."""
        return self.scene, *divmod(int(self.pixels[0]), layout.frames[self.scene].right)


class Region(NamedTuple):
    """An area whose pixels are not listed yet. A mask's may be too many to list."""

    row: AnswerRow
    scene: int
    cover: Cover

    def entry(self, layout: Layout) -> Entry:
        row, scene, cover = self
        rows, columns = np.nonzero(cover.inside)
        pixels = (rows + cover.window.top) * layout.frames[scene].right + columns + cover.window.left
        return Entry(row.where, row.line, row.value, scene, pixels, True, cover.outline, cover.is_speck)


class Stray(NamedTuple):
    """A row, or a part of one, that has no pixel."""

    where: str
    value: Any
    kind: str
    why: str


class Problem(str):
    """A fault in a file, which ends in an error once all have been found."""


class Cause(str):
    """Why there may be so many strays."""


class ByPixel(str):
    """The `where` of a row that has no coordinates to place it by."""


class Mention(NamedTuple):
    """The scenes that a file speaks of, even if it holds none of their pixels."""

    positions: Sequence[int]


Finding = Entry | Region | Stray | Problem | Cause | ByPixel | Mention


class Placement(NamedTuple):
    """Findings by their kind."""

    entries: list[Entry]
    strays: list[Stray]
    problems: list[Problem]
    causes: list[Cause]
    by_pixel: list[ByPixel]

    @classmethod
    def of(cls, findings: Iterable[Finding], layout: Layout) -> "Placement":
        kinds = defaultdict[type, list[Any]](list)
        for finding in findings:
            listed = finding.entry(layout) if isinstance(finding, Region) else finding
            kinds[type(listed)].append(listed)
        if layout.is_collection:  # They were found scene by scene.
            kinds[Entry].sort(key=lambda entry: entry.line)
        return cls(kinds[Entry], kinds[Stray], kinds[Problem], kinds[Cause], kinds[ByPixel])

    @classmethod
    def joined(cls, *placements: "Placement") -> "Placement":
        kinds = zip([()] * len(cls._fields), *placements, strict=True)
        return cls._make(list(chain(*kind)) for kind in kinds)


def point_at(
    row: AnswerRow, position: int, pixel: NDArray[np.int64], place: Values, layout: Layout
) -> Entry | Stray:
    """`pixel` is an array of one, which is −1 if the fractional row and column `place` are off the scene."""
    if pixel[0] < 0:
        return off_scene(row, position, place, layout)
    return Entry(row.where, row.line, row.value, position, pixel)


def off_scene(row: AnswerRow, position: int, place: Values | None, layout: Layout) -> Stray:
    """`place` is a point's fractional row and column, or None for a polygon."""
    what = "the polygon" if place is None else "the point"
    if place is not None and abs(place[0]) + abs(place[1]) < np.inf:
        what = f"row {place[0] // 1:.0f}, col {place[1] // 1:.0f}"
    rows, columns = layout.frames[position].shape
    extent = f"rows 0 to {rows - 1} and columns 0 to {columns - 1}"
    return Stray(row.where, row.value, OFF, f"{what} is off {layout.title(position)}, which has {extent}")


def home_scenes(entries: Sequence[Entry], indices: Iterable[int]) -> dict[str, int]:
    """For each line or feature among the entries at `indices`, the scene of the first."""
    return {entries[index].where: entries[index].scene for index in reversed(list(indices))}


def count_strays(strays: Sequence[Stray]) -> list[str]:
    first = {stray.kind: stray.where for stray in reversed(strays)}
    return [
        f"{plural(count, 'feature')} {kind} ({'first: ' if count > 1 else ''}{first[kind]})"
        for kind, count in Counter(stray.kind for stray in strays).items()
    ]


def first_few(texts: Sequence[str], joint: str = "; ") -> str:
    more = f"{joint}and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return joint.join(texts[:_MOST_LISTED]) + more


def fail(problems: Sequence[str]) -> None:
    if problems:
        raise ValueError(first_few(problems))
