"""What an answer, a correction or a new name does to the lines of the sheet. The later answer wins."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..._io.answers import cells
from ..._io.answers.entries import Entry
from ..._io.answers.queries import scene_cell, survey_lines
from ..._io.text import as_cell
from . import shapes
from .classes import Classes, SheetClass, changed, find, renamed
from .contents import Line, Place, SheetContents
from .snapshot import OtherAnswers, Snapshot


def _is_point(entries: list[Entry]) -> bool:
    """One with only coordinates is on every scene that covers them."""
    scenes = {entry.scene for entry in entries}
    return len(scenes) == len(entries) and not any(entry.is_area for entry in entries)


def _is_polygon(entries: list[Entry]) -> bool:
    """A line that is neither, such as a MULTIPOINT, is never changed."""
    return all(entry.is_area for entry in entries)


class CoveredPixels:
    """The pixels of some entries."""

    def __init__(self, entries: list[Entry]) -> None:
        self._pixels = {
            scene: np.unique(np.concatenate([entry.pixels for entry in entries if entry.scene == scene]))
            for scene in {entry.scene for entry in entries}
        }

    def shared(self, entries: Iterable[Entry]) -> int:
        """How many pixels of these are among them."""
        count = 0
        for entry in entries:
            pixels = self._pixels.get(entry.scene)
            if pixels is not None and entry.pixels[0] <= pixels[-1] and entry.pixels[-1] >= pixels[0]:
                nearest = np.searchsorted(pixels, entry.pixels).clip(max=len(pixels) - 1)
                count += int(np.count_nonzero(pixels[nearest] == entry.pixels))
        return count


class Editor:
    """Each method gives new contents. `contents` are the snapshot's, with any new class. None is "?".

    A `shape` is in the coordinates of the scene at `position`.
    """

    def __init__(self, contents: SheetContents, snapshot: Snapshot, others: OtherAnswers) -> None:
        self.contents = contents
        self._form = contents.form
        self._survey = contents.form.survey
        self._snapshot = snapshot
        self._other_entries = others.placement.entries

    def line_at(self, place: Place, of_polygon: bool) -> int | None:
        """The last point, or polygon, that labels this pixel."""
        position, row, column = place
        pixel = row * self._survey.layout.frames[position].right + column
        is_kind = _is_polygon if of_polygon else _is_point
        indices = (
            index
            for index, entries in self._snapshot.line_entries.items()
            if is_kind(entries)
            and any(entry.scene == position and pixel in entry.pixels for entry in entries)
        )
        return max(indices, default=None)

    def polygon_size(self, place: Place) -> int:
        """In pixels, of the sheet's polygon at this place, or 0."""
        index = self.line_at(place, True)
        return 0 if index is None else sum(len(entry.pixels) for entry in self._snapshot.line_entries[index])

    def label_pixel(self, place: Place, answer: SheetClass | None) -> SheetContents:
        lines = list(self.contents.lines)
        index = self.line_at(place, False)
        if index is None:
            waiting = (index for index, pixel in self._snapshot.waiting.items() if pixel == place)
            index = next(waiting, len(lines))
        if index == len(lines):
            if self.contents.is_sample:
                raise ValueError("only the sample's own points can be answered")
            (values,) = survey_lines(self._survey, np.array([self._survey.layout.joined(*place)]))
            lines.append(self._form.filled(None, values))
        return self._overrule(lines, index, answer, self._hole(place))

    def area(self, position: int, shape: Any) -> list[Entry]:
        """What a line of this shape would label."""
        return self._form.entries([self._form.filled(self._area_line(position, shape), {"label": 1})])

    def label_area(self, position: int, shape: Any, answer: SheetClass) -> SheetContents:
        lines = [*self.contents.lines, self._area_line(position, shape)]
        return self._overrule(lines, len(lines) - 1, answer, shape)

    def relabel_polygon(self, place: Place, answer: SheetClass) -> SheetContents:
        index = self._own_line(place, True)
        _, shape = shapes.parsed(self._form.cell(self.contents.lines[index], "wkt"))
        return self._overrule(list(self.contents.lines), index, answer, shape)

    def remove(self, place: Place, of_polygon: bool) -> SheetContents:
        """The whole polygon that holds this pixel, or else just the pixel's own answer."""
        if not of_polygon and self.line_at(place, True) is not None:
            hole = self._hole(place)
            return self.erase(CoveredPixels(self.area(place[0], hole)), hole)
        index = self._own_line(place, of_polygon)
        lines = list(self.contents.lines)
        lines[index] = self._cleared(lines[index])
        return self.contents._replace(lines=tuple(filter(None, lines)))

    def erase(self, covered: CoveredPixels, shape: Any) -> SheetContents:
        lines = list(self.contents.lines)
        for index, entries in self._snapshot.line_entries.items():
            if covered.shared(entries) and (_is_point(entries) or _is_polygon(entries)):
                line = lines[index]
                lines[index] = self._cleared(line) if _is_point(entries) else self._cut(line, shape)
        return self.contents._replace(lines=tuple(filter(None, lines)))

    def rename(self, position: int, name: str) -> SheetContents:
        classes = self.contents.classes
        if find(classes, name) not in (None, position):
            raise ValueError(f"there is a class {name!r} already; to join the two, merge them")
        new = renamed(classes, position, name)
        return self._recast(position, partial(self._labelled, answer=new), changed(classes, position, new))

    def merge(self, position: int, into: int) -> SheetContents:
        classes = self.contents.classes
        old = classes[position]
        new = classes[into]._replace(confirmed=classes[into].confirmed + old.confirmed)
        classes = changed(changed(classes, into, new), position, old.removed())
        return self._recast(position, partial(self._labelled, answer=new), classes)

    def remove_class(self, position: int) -> SheetContents:
        classes = self.contents.classes
        return self._recast(position, self._cleared, changed(classes, position, classes[position].removed()))

    def _recast(self, position: int, change: Callable[[Line], Line], classes: Classes) -> SheetContents:
        """With these classes, and with each line of the class at this position changed."""
        lines = list(self.contents.lines)
        for index, line in enumerate(lines):
            if self.contents.classes[position].is_called(cells.label(self._form.cell(line, "label"), True)):
                lines[index] = change(line)
        return SheetContents(self._form, tuple(filter(None, lines)), classes)

    def _hole(self, place: Place) -> Any:
        return shapes.around_centre(self._survey.scenes[place[0]], *place[1:])

    def _area_line(self, position: int, shape: Any) -> Line:
        return self._form.filled(None, scene_cell(self._survey, position) | {"wkt": shapes.as_wkt(shape)})

    def _own_line(self, place: Place, of_polygon: bool) -> int:
        index = self.line_at(place, of_polygon)
        if index is None:
            kind = "polygon" if of_polygon else "answer"
            raise ValueError(f"{self._form.path} has no {kind} at this pixel")
        return index

    @staticmethod
    def _says(label: cells.Label | None, answer: SheetClass | None) -> bool:
        return label == 0 if answer is None else answer.is_called(label)

    def _labelled(self, line: Line, answer: SheetClass | None) -> Line:
        """With no column for names, the name is the label: it then holds for any later map."""
        if answer is None:
            return self._form.filled(line, {"label": "?", "name": ""})
        if isinstance(answer.label, int) and ("name" in self._form.columns or not answer.name):
            return self._form.filled(line, {"label": answer.label, "name": as_cell(answer.name)})
        return self._form.filled(line, {"label": as_cell(answer.name), "name": ""})

    def _overrule(
        self, lines: list[Line], index: int, answer: SheetClass | None, shape: Any
    ) -> SheetContents:
        """Label this line. Points in its way take its class, and polygons give up the overlap.

        What cannot be changed, such as another file, it outranks by a later revision.
        """
        lines[index] = self._labelled(lines[index], answer)
        new_entries = self._form.entries([lines[index]])
        if not new_entries:
            raise ValueError("that place is not on the scene")
        covered = CoveredPixels(new_entries)
        labelled = [index]
        overlapping = (entry for entry in self._other_entries if covered.shared([entry]))
        rivals = [entry for entry in overlapping if not self._says(entry.value, answer)]
        for other, entries in self._snapshot.line_entries.items():
            count = covered.shared(entries)
            if other == index or not count or self._says(entries[0].value, answer):
                continue
            if _is_point(entries):
                lines[other] = self._labelled(lines[other], answer)
                labelled.append(other)
                continue
            cut = self._cut(lines[other], shape) if _is_polygon(entries) else lines[other]
            if cut and covered.shared(self._form.entries([cut])) == count:
                rivals.append(entries[0])
            else:
                lines[other] = cut
        # A class outranks "could not tell" of the same revision.
        needed = max((rival.revision + (rival.value != 0) for rival in rivals), default=0)
        for changed_line in labelled:
            if needed > cells.revision(self._form.cell(lines[changed_line], "revision"), True):
                lines[changed_line] = self._form.filled(lines[changed_line], {"revision": needed})
        return self._named([line for line in lines if line])

    def _cleared(self, line: Line) -> Line:
        """Empty, unless it has notes or is a sample's: such a line loses only its class."""
        blank = dict.fromkeys(("label", "name", "revision"), "")
        return self._form.filled(line, blank) if self._form.has_notes(line) else ()

    def _cut(self, line: Line, shape: Any) -> Line:
        """A sliver that holds no pixel's centre goes too, or it would label all that it touches."""
        prefix, whole = shapes.parsed(self._form.cell(line, "wkt"))

        def holding(part: Any) -> Line:
            return self._form.filled(line, {"wkt": prefix + shapes.as_wkt(part)})

        def holds_a_centre(part: Any) -> bool:
            return any(not entry.is_speck for entry in self._form.entries([holding(part)]))

        parts = shapely.get_parts(whole.difference(shape))
        kept = [part for part in parts if not part.is_empty and holds_a_centre(part)]
        return holding(shapely.union_all(kept)) if kept else self._cleared(line)

    def _named(self, lines: list[Line]) -> SheetContents:
        """Once a class is named in the page's column, a reader looks in no other, so all must be."""
        present = (listed for listed in self.contents.classes if not listed.is_removed)
        numbered = (listed for listed in present if isinstance(listed.label, int))
        names = {str(listed.label): as_cell(listed.name) for listed in numbered}
        for index, line in enumerate(lines):
            name = names.get(self._form.cell(line, "label").strip())
            if name and not self._form.cell(line, "name"):
                lines[index] = self._form.filled(line, {"name": name})
        return self.contents._replace(lines=tuple(lines))
