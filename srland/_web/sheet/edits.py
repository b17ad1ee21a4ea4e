"""What an answer, a correction or a new name does to the lines of the sheet. The later answer wins."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from ..._io.answers import cells
from ..._io.answers.entries import Entry
from ..._io.answers.queries import scene_cell, survey_lines
from ..._io.text import as_cell, name_key
from . import shapes
from .classes import SheetClass, changed, find, renamed
from .contents import Line, Place, SheetContents
from .snapshot import OtherAnswers, Snapshot


def _is_point(entries: list[Entry]) -> bool:
    """One with only coordinates is on every scene that covers them."""
    return not any(it.is_area for it in entries) and len({it.scene for it in entries}) == len(entries)


def _is_polygon(entries: list[Entry]) -> bool:
    """A line that is neither, such as a MULTIPOINT, is never changed."""
    return all(it.is_area for it in entries)


class Covered:
    """The pixels of some entries."""

    def __init__(self, entries: list[Entry]) -> None:
        self._pixels = {
            scene: np.unique(np.concatenate([it.pixels for it in entries if it.scene == scene]))
            for scene in {it.scene for it in entries}
        }

    def shared(self, entries: Iterable[Entry]) -> int:
        """How many pixels of these are among them."""
        count = 0
        for entry in entries:
            own = self._pixels.get(entry.scene)
            if own is not None and entry.pixels[0] <= own[-1] and entry.pixels[-1] >= own[0]:
                nearest = np.searchsorted(own, entry.pixels).clip(max=len(own) - 1)
                count += int(np.count_nonzero(own[nearest] == entry.pixels))
        return count


class Editor:
    """Each method gives new contents. `contents` are the snapshot's, with any new class. None is "?".

    A `shape` is in the coordinates of the scene at `position`.
    """

    def __init__(self, contents: SheetContents, snapshot: Snapshot, others: OtherAnswers) -> None:
        self.contents, self.form, self.own, self.others = contents, contents.form, snapshot.own, others
        self.survey, self.waiting = others.reading.survey, snapshot.waiting

    def line_at(self, place: Place, of_polygon: bool) -> int | None:
        """The last point, or polygon, that labels this pixel."""
        position, pixel = place[0], place[1] * self.survey.layout.frames[place[0]].right + place[2]
        is_kind = _is_polygon if of_polygon else _is_point
        found = (
            at
            for at, its in self.own.items()
            if is_kind(its) and any(it.scene == position and pixel in it.pixels for it in its)
        )
        return max(found, default=None)

    def label_pixel(self, place: Place, answer: SheetClass | None) -> SheetContents:
        lines, at = list(self.contents.lines), self.line_at(place, False)
        if at is None:
            at = next((at for at, waiting in self.waiting.items() if waiting == place), len(lines))
        if at == len(lines):
            if self.contents.is_sample:
                raise ValueError("only the sample's own points can be answered")
            (values,) = survey_lines(self.survey, np.array([self.survey.layout.joined(*place)]))
            lines.append(self.form.filled(None, values))
        hole = shapes.around_centre(self.survey.scenes[place[0]], *place[1:])
        return self._prevail(lines, at, answer, hole)

    def area(self, position: int, shape: Any) -> list[Entry]:
        """What a line of this shape would label."""
        return self.entries(self.form.filled(self._area_line(position, shape), {"label": 1}))

    def label_area(self, position: int, shape: Any, answer: SheetClass) -> SheetContents:
        lines = [*self.contents.lines, self._area_line(position, shape)]
        return self._prevail(lines, len(lines) - 1, answer, shape)

    def relabel_polygon(self, place: Place, answer: SheetClass) -> SheetContents:
        at = self._own_line(place, True)
        shape = shapes.parsed(self.form.cell(self.contents.lines[at], "wkt"))[1]
        return self._prevail(list(self.contents.lines), at, answer, shape)

    def remove(self, place: Place, of_polygon: bool) -> SheetContents:
        at, lines = self._own_line(place, of_polygon), list(self.contents.lines)
        lines[at] = self._cleared(lines[at])
        return self.contents._replace(lines=tuple(filter(None, lines)))

    def erase(self, covered: Covered, shape: Any) -> SheetContents:
        lines = list(self.contents.lines)
        for at, its in self.own.items():
            if covered.shared(its) and (_is_point(its) or _is_polygon(its)):
                lines[at] = self._cleared(lines[at]) if _is_point(its) else self._cut(lines[at], shape)
        return self.contents._replace(lines=tuple(filter(None, lines)))

    def rename(self, position: int, name: str) -> SheetContents:
        old, lines = self.contents.classes[position], list(self.contents.lines)
        if find(self.contents.classes, name) not in (None, position):
            raise ValueError(f"there is a class {name!r} already")
        new = renamed(self.contents.classes, position, name)
        for at, line in enumerate(lines):
            if self._says(cells.label(self.form.cell(line, "label"), True), old):
                lines[at] = self._labelled(line, new)
        return SheetContents(self.form, tuple(lines), changed(self.contents.classes, position, new))

    def _area_line(self, position: int, shape: Any) -> Line:
        return self.form.filled(None, scene_cell(self.survey, position) | {"wkt": shapes.as_wkt(shape)})

    def _own_line(self, place: Place, of_polygon: bool) -> int:
        if (at := self.line_at(place, of_polygon)) is None:
            raise ValueError(f"{self.form.path} has no {'polygon' if of_polygon else 'answer'} at this pixel")
        return at

    @staticmethod
    def _says(label: cells.Label | None, answer: SheetClass | None) -> bool:
        if answer is None:
            return label == 0
        return name_key(label) == name_key(answer.name) if isinstance(label, str) else label == answer.label

    def _labelled(self, line: Line, answer: SheetClass | None) -> Line:
        """With no column for names, the name is the label: it then holds for any later map."""
        if answer is None:
            return self.form.filled(line, {"label": "?", "name": ""})
        if isinstance(answer.label, int) and ("name" in self.form.columns or not answer.name):
            return self.form.filled(line, {"label": answer.label, "name": as_cell(answer.name)})
        return self.form.filled(line, {"label": as_cell(answer.name), "name": ""})

    def _prevail(self, lines: list[Line], at: int, answer: SheetClass | None, shape: Any) -> SheetContents:
        """Label this line. Points in its way take its class, and polygons give up the overlap.

        What cannot be changed, such as another file, it outranks by a later revision.
        """
        lines[at] = self._labelled(lines[at], answer)
        if not (entries := self.entries(lines[at])):
            raise ValueError("that place is not on the scene")
        covered, labelled, revisions = Covered(entries), [at], self.others.reading.revisions
        rivals = [
            (it.label, revisions.get(it.where, 0))
            for it in self.others.entries
            if covered.shared([it]) and not self._says(it.label, answer)
        ]
        for other, its in self.own.items():
            if other == at or not (count := covered.shared(its)) or self._says(its[0].label, answer):
                continue
            if _is_point(its):
                lines[other] = self._labelled(lines[other], answer)
                labelled.append(other)
                continue
            cut = self._cut(lines[other], shape) if _is_polygon(its) else lines[other]
            if cut and covered.shared(self.entries(cut)) == count:
                rivals.append((its[0].label, self._revision(lines[other])))
            else:
                lines[other] = cut
        # A class outranks "could not tell" of the same revision.
        needed = max((revision + (label != 0) for label, revision in rivals), default=0)
        for index in labelled:
            if needed > self._revision(lines[index]):
                lines[index] = self.form.filled(lines[index], {"revision": needed})
        return self._named([line for line in lines if line])

    def entries(self, line: Line) -> list[Entry]:
        return self.form.entries((line,), self.others.reading.copy()).get(0, [])

    def _revision(self, line: Line) -> int:
        return cells.revision(self.form.cell(line, "revision"), True)

    def _cleared(self, line: Line) -> Line:
        """Empty, unless it has notes or is a sample's: such a line loses only its class."""
        blank = dict.fromkeys(("label", "name", "revision"), "")
        return self.form.filled(line, blank) if self.form.has_notes(line) else ()

    def _cut(self, line: Line, shape: Any) -> Line:
        """A sliver that holds no pixel's centre goes too, or it would label all that it touches."""
        prefix, whole = shapes.parsed(self.form.cell(line, "wkt"))

        def holding(part: Any) -> Line:
            return self.form.filled(line, {"wkt": prefix + shapes.as_wkt(part)})

        parts = [it for it in shapely.get_parts(whole.difference(shape)) if not it.is_empty]
        kept = [part for part in parts if any(not it.is_speck for it in self.entries(holding(part)))]
        return holding(shapely.union_all(kept)) if kept else self._cleared(line)

    def _named(self, lines: list[Line]) -> SheetContents:
        """Once a class is named in the page's column, a reader looks in no other, so all must be."""
        names = {str(it.label): as_cell(it.name) for it in self.contents.classes if isinstance(it.label, int)}
        for at, line in enumerate(lines):
            if not self.form.cell(line, "name") and (
                name := names.get(self.form.cell(line, "label").strip())
            ):
                lines[at] = self.form.filled(line, {"name": name})
        return self.contents._replace(lines=tuple(lines))
