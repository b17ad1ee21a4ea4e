"""What an answer, a correction or a new name does to the lines of the sheet. The later answer wins."""

from typing import Any

import numpy as np
import shapely

from ..._io.answers import cells
from ..._io.answers.entries import Entry, Reading
from ..._io.answers.queries import place_lines
from ..._io.text import as_cell, name_key
from ..._scene.places import Values
from . import shapes
from .classes import Class, changed, find, renamed
from .contents import Contents, Line, Place
from .snapshot import Snapshot


def _is_point(entries: list[Entry]) -> bool:
    return len(entries) == 1 and not entries[0].is_area


def _is_polygon(entries: list[Entry]) -> bool:
    """A line that is neither, such as a MULTIPOINT, is never changed."""
    return all(it.is_area for it in entries)


class Editor:
    """Each method gives new contents. `contents` are the snapshot's, with any new class. None is "?"."""

    def __init__(self, contents: Contents, snapshot: Snapshot, reading: Reading) -> None:
        self.contents, self.form, self.own, self.reading = contents, contents.form, snapshot.own, reading
        self.scene, self.waiting = reading.scene, snapshot.waiting

    def line_at(self, place: Place, of_polygon: bool) -> int | None:
        """The last point, or polygon, that labels this pixel."""
        pixel = place[0] * self.scene.shape[1] + place[1]
        is_kind = _is_polygon if of_polygon else _is_point
        found = (at for at, its in self.own.items() if is_kind(its) and any(pixel in it.pixels for it in its))
        return max(found, default=None)

    def label_pixel(self, place: Place, answer: Class | None) -> Contents:
        lines, at = list(self.contents.lines), self.line_at(place, False)
        if at is None:
            at = next((at for at, waiting in self.waiting.items() if waiting == place), len(lines))
        if at == len(lines):
            if self.contents.is_sample:
                raise ValueError("only the sample's own points can be answered")
            lines.append(self.form.filled(None, place_lines(self.scene, np.array([place]))[0]))
        return self._prevail(lines, at, answer, shapes.around_centre(self.scene, *place))

    def label_polygon(self, corners: Values, answer: Class) -> Contents:
        shape, lines = shapes.drawn(self.scene, corners), list(self.contents.lines)
        lines.append(self.form.filled(None, {"wkt": shapes.as_wkt(shape)}))
        return self._prevail(lines, len(lines) - 1, answer, shape)

    def relabel_polygon(self, place: Place, answer: Class) -> Contents:
        at = self._own_line(place, True)
        shape = shapes.parsed(self.form.cell(self.contents.lines[at], "wkt"))[1]
        return self._prevail(list(self.contents.lines), at, answer, shape)

    def remove(self, place: Place, of_polygon: bool) -> Contents:
        at, lines = self._own_line(place, of_polygon), list(self.contents.lines)
        lines[at] = self._cleared(lines[at])
        return self.contents._replace(lines=tuple(filter(None, lines)))

    def rename(self, position: int, name: str) -> Contents:
        old, lines = self.contents.classes[position], list(self.contents.lines)
        if find(self.contents.classes, name) not in (None, position):
            raise ValueError(f"there is a class {name!r} already")
        new = renamed(self.contents.classes, position, name)
        for at, line in enumerate(lines):
            if self._says(cells.label(self.form.cell(line, "label"), True), old):
                lines[at] = self._labelled(line, new)
        return Contents(self.form, tuple(lines), changed(self.contents.classes, position, new))

    def _own_line(self, place: Place, of_polygon: bool) -> int:
        if (at := self.line_at(place, of_polygon)) is None:
            raise ValueError(f"{self.form.path} has no {'polygon' if of_polygon else 'answer'} at this pixel")
        return at

    @staticmethod
    def _says(label: cells.Label | None, answer: Class | None) -> bool:
        if answer is None:
            return label == 0
        return name_key(label) == name_key(answer.name) if isinstance(label, str) else label == answer.label

    def _labelled(self, line: Line, answer: Class | None) -> Line:
        """With no column for names, the name is the label: it then holds for any later map."""
        if answer is None:
            return self.form.filled(line, {"label": "?", "name": ""})
        if isinstance(answer.label, int) and ("name" in self.form.columns or not answer.name):
            return self.form.filled(line, {"label": answer.label, "name": as_cell(answer.name)})
        return self.form.filled(line, {"label": as_cell(answer.name), "name": ""})

    def _prevail(self, lines: list[Line], at: int, answer: Class | None, shape: Any) -> Contents:
        """Label this line. Points in its way take its class, and polygons give up the overlap."""
        lines[at] = self._labelled(lines[at], answer)
        if not (entries := self.entries(lines[at])):
            raise ValueError("that place is not on the scene")
        pixels = np.concatenate([it.pixels for it in entries])
        low, high = pixels.min(), pixels.max()
        for other, its in self.own.items():
            is_near = any(it.pixels[0] <= high and it.pixels[-1] >= low for it in its)
            if other == at or not is_near or self._says(its[0].label, answer):
                continue
            if not any(np.isin(it.pixels, pixels).any() for it in its):
                continue
            if _is_point(its):
                lines[other] = self._labelled(lines[other], answer)
            elif _is_polygon(its):
                lines[other] = self._cut(lines[other], shape)
        return self._named([line for line in lines if line])

    def entries(self, line: Line) -> list[Entry]:
        return self.form.entries((line,), self.reading.copy()).get(0, [])

    def _cleared(self, line: Line) -> Line:
        """Empty, unless it has notes or is a sample's: such a line loses only its class."""
        return self.form.filled(line, {"label": "", "name": ""}) if self.form.has_notes(line) else ()

    def _cut(self, line: Line, shape: Any) -> Line:
        """A sliver that holds no pixel's centre goes too, or it would label all that it touches."""
        prefix, whole = shapes.parsed(self.form.cell(line, "wkt"))

        def holding(part: Any) -> Line:
            return self.form.filled(line, {"wkt": prefix + shapes.as_wkt(part)})

        parts = [it for it in shapely.get_parts(whole.difference(shape)) if not it.is_empty]
        kept = [part for part in parts if any(not it.is_speck for it in self.entries(holding(part)))]
        return holding(shapely.union_all(kept)) if kept else self._cleared(line)

    def _named(self, lines: list[Line]) -> Contents:
        """Once a class is named in the page's column, a reader looks in no other, so all must be."""
        names = {str(it.label): as_cell(it.name) for it in self.contents.classes if isinstance(it.label, int)}
        for at, line in enumerate(lines):
            if not self.form.cell(line, "name") and (
                name := names.get(self.form.cell(line, "label").strip())
            ):
                lines[at] = self.form.filled(line, {"name": name})
        return self.contents._replace(lines=tuple(lines))
