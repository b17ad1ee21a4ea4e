"""What the page keeps beside a sheet: its classes, and the way back through each edit."""

import json
import operator
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from ..._io.answers import cells
from .classes import Classes, SheetClass, checked_color, find
from .contents import Line, Place, SheetContents, SheetForm

# In version 1, a step's place lacks its scene's name. Before 3, no class is removed or has confirmed answers.
HISTORY_VERSION = 3
_MOST_REMEMBERED = 20  # answers of each class, by which it is known again in a sheet that was edited


def _shared(first: tuple[Line, ...], second: tuple[Line, ...]) -> int:
    """How many lines both start with."""
    return sum(takewhile(bool, map(operator.eq, first, second)))


class UndoStep(NamedTuple):
    """Undo an edit by putting `lines` in place of those from `start` to `stop`."""

    title: str
    is_answer: bool
    place: Place | None  # of the pixel that it was about
    digest: str  # of the sheet before it
    start: int
    stop: int
    lines: tuple[Line, ...]
    classes: Classes | None  # those before it, if it changed them

    @classmethod
    def between(
        cls, old: SheetContents, new: SheetContents, title: str, is_answer: bool, place: Place | None
    ) -> "UndoStep":
        start = _shared(old.lines, new.lines)
        same = _shared(old.lines[start:][::-1], new.lines[start:][::-1])
        lines = old.lines[start : len(old.lines) - same]
        classes = None if old.classes == new.classes else old.classes
        return cls(title, is_answer, place, old.digest(), start, len(new.lines) - same, lines, classes)

    def undo(self, contents: SheetContents) -> SheetContents:
        lines = contents.lines[: self.start] + self.lines + contents.lines[self.stop :]
        return SheetContents(contents.form, lines, contents.classes if self.classes is None else self.classes)


UndoSteps = tuple[UndoStep, ...]


def _labels_by_place(contents: SheetContents) -> dict[str, str]:
    """The label cell of each answered line, by the text that says where it is."""
    form = contents.form
    labels = {}
    for line in contents.lines:
        if label := form.cell(line, "label").strip():
            # A spreadsheet may round coordinates, but leaves rows and columns as they are.
            names = ("scene", "row", "col") if form.cell(line, "row") else ("x", "y", "longitude", "latitude")
            place = form.cell(line, "wkt")[:60] or ",".join(form.cell(line, name) for name in names)
            labels[place] = label
    return labels


def _remembered(contents: SheetContents) -> dict[str, list[str]]:
    places = dict[str, list[str]]()
    for place, label in _labels_by_place(contents).items():
        places.setdefault(label, []).append(place)
    return {label: listed[-_MOST_REMEMBERED:] for label, listed in places.items()}


def encoded(contents: SheetContents, steps: UndoSteps, fingerprints: dict[str, int]) -> bytes:
    names = contents.form.survey.layout.names
    # A place is saved with the name of its scene, which outlasts a change in the scenes' order.
    places = (step.place and (names[step.place[0]], *step.place[1:]) for step in steps)
    saved = {
        "version": HISTORY_VERSION,
        "digest": contents.digest(),
        "classes": contents.classes,
        "answers": _remembered(contents),
        "fingerprints": fingerprints,
        "steps": [(*step[:2], place, *step[3:]) for step, place in zip(steps, places, strict=True)],
    }
    return json.dumps(saved).encode()


def _class(
    label: cells.Label, name: str, color: str, key: int, is_removed: bool = False, confirmed: Any = ()
) -> SheetClass:
    places = tuple((str(scene), int(row), int(column)) for scene, row, column in confirmed)
    return SheetClass(label, str(name), checked_color(color), int(key), bool(is_removed), places)


def _classes(saved: list[list[Any]]) -> Classes:
    return tuple(_class(*fields) for fields in saved)


def _step(form: SheetForm, title: str, is_answer: bool, place: Any, *rest: Any) -> UndoStep:
    digest, start, stop, lines, classes = rest
    *named, row, column = place or (0, 0)
    position = form.survey.layout.positions.get("".join(named))
    place = None if place is None or position is None else (position, row, column)
    before = None if classes is None else _classes(classes)
    return UndoStep(title, is_answer, place, digest, start, stop, tuple(map(form.whole, lines)), before)


class History:
    """As a file holds it. A damaged one raises one of `DAMAGE`."""

    DAMAGE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)

    def __init__(self, path: Path) -> None:
        self._saved = json.loads(path.read_bytes())
        if self._saved["version"] > HISTORY_VERSION:
            raise OSError(f"{path} is from a later srland; upgrade, or delete it to forget the undo")
        self.classes = _classes(self._saved["classes"])
        self.fingerprints = dict[str, int](self._saved.get("fingerprints", {}))
        self.checksums = dict[str, int](self._saved.get("checksums", {}))  # the fit's, before version 3

    def resume(self, contents: SheetContents) -> tuple[SheetContents, UndoSteps]:
        """The sheet with its classes, and the steps that lead to it."""
        steps = tuple(_step(contents.form, *step) for step in self._saved["steps"])
        contents = contents._replace(classes=self.classes)
        digest = contents.digest()
        if self._saved["digest"] == digest:
            return contents, steps
        if steps and steps[-1].digest == digest:
            return contents._replace(classes=steps[-1].undo(contents).classes), steps[:-1]
        return contents._replace(classes=self._after_edit(contents)), ()

    def _after_edit(self, contents: SheetContents) -> Classes:
        """The classes for a sheet that another program has changed, and that may be another sheet now."""
        labels = {place: cells.label(text, True) for place, text in _labels_by_place(contents).items()}
        present = {contents.form.cell(line, "label") for line in contents.lines}
        used = {find(self.classes, label) for text in present if (label := cells.label(text, True))}
        # What the answers of each class say now.
        said = dict[int | None, set[cells.Label | None]]()
        for text, places in self._saved.get("answers", {}).items():
            position = find(self.classes, cells.label(text, True) or 0)
            said.setdefault(position, set()).update(labels[place] for place in places if place in labels)
        is_other_sheet = bool(said) and not any(said.values())
        is_traceable = "answers" in self._saved
        classes = list[SheetClass]()
        for position, listed in enumerate(self.classes):
            now = said.get(position, set())
            if position in used:
                # A number may mean another class now, and then only the sheet says what it is called.
                is_same = any(map(listed.is_called, now)) if now else not is_other_sheet and is_traceable
                classes.append(
                    listed if is_same or isinstance(listed.label, str) else listed._replace(name="")
                )
            elif name := self._new_name(listed, now, tuple(classes)):
                classes.append(listed._replace(label=name, name=name))
            elif not is_other_sheet:
                classes.append(listed)
        return tuple(classes)

    def _new_name(self, listed: SheetClass, said: set[cells.Label | None], earlier: Classes) -> str | None:
        """If the other program has renamed this class, which its answers no longer name."""
        if len(said) != 1 or isinstance(listed.label, int):
            return None
        (name,) = said
        return name if isinstance(name, str) and find(self.classes + earlier, name) is None else None
