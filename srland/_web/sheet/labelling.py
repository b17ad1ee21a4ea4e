"""The work on one sheet: its present revision, and the edits that lead to the next."""

import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._io.text import name_key
from ..._learner.base import Learner
from ..._learner.campaign import Campaign
from ..._scene.places import Values, is_inside
from .classes import Class, changed, checked_color, checked_name, typed
from .contents import Contents, Place
from .edits import Editor
from .files import SheetFile, Step, Steps
from .snapshot import OtherAnswers, Snapshot, snapshot_of

Choice = int | str  # a class's position, or what was typed


class StaleError(ValueError):
    """The request is about a state that has passed."""


class Revision(NamedTuple):
    version: str
    snapshot: Snapshot
    steps: Steps
    question: Place | None


def _title(answer: Class | None) -> str:
    return "could not tell" if answer is None else answer.name or f"class {answer.label}"


class Labelling:
    """An edit is checked and taught, then written, and only then shown. With no `learner` there is no map."""

    def __init__(
        self,
        sheet_file: SheetFile,
        start: tuple[Contents, Steps],
        others: OtherAnswers,
        learner: Learner | None,
        candidates: NDArray[np.bool_] | None = None,
    ) -> None:
        self.sheet_file, self.others, self.scene = sheet_file, others, others.reading.scene
        self._learner, self._candidates, self._lock = learner, candidates, threading.Lock()
        self.revision = self._revision(
            snapshot_of(start[0], others, learner and Campaign(learner).branch()), start[1]
        )

    @property
    def is_editing(self) -> bool:
        return self._lock.locked()

    def consider(self, contents: Contents, before: Snapshot | None = None) -> Snapshot:
        branch = self._learner and Campaign(self._learner).branch(self.revision.snapshot.learner)
        return snapshot_of(contents, self.others, branch, before)

    def editor(self, snapshot: Snapshot, contents: Contents | None = None) -> Editor:
        return Editor(contents or snapshot.contents, snapshot, self.others.reading)

    def is_usable(self, place: Place) -> bool:
        pixels = np.array([place[0] * self.scene.shape[1] + place[1]])
        return bool(is_inside(self.scene, np.array([place]))[0]) and self._has_data(pixels)

    def latest(self) -> Revision:
        """With whatever another program has done to the sheet."""
        with self._lock:
            self.sheet_file.reload(self._resume)
            return self.revision

    def edit(self, version: str, change: Callable[[], str | None]) -> str | None:
        """Make one of the changes below, if the page has seen the present state. It may give a remark."""
        with self._lock:
            if self.sheet_file.reload(self._resume):
                raise StaleError(
                    f"another program changed {self.sheet_file.path}; look again, and repeat that"
                )
            if version != self.revision.version:
                raise StaleError("the work had moved on in another tab; look again, and repeat that")
            return change()

    def answer(self, place: Place, choice: Choice) -> None:
        if not self.is_usable(place):
            raise ValueError("the scene has no data at this pixel, so it cannot be labelled")
        editor, answer = self._chosen(choice)
        snapshot = self._checked(editor.label_pixel(place, answer))
        if answer is None and snapshot.label_at(place):
            raise ValueError(
                "this pixel has its class from --labels or the model, which the page never writes"
            )
        self._take(snapshot, f"{_title(answer)} at row {place[0]}, col {place[1]}", True, place)

    def draw(self, corners: Values, choice: Choice) -> str | None:
        editor, answer = self._chosen_for_polygon(choice)
        contents = editor.label_polygon(corners, answer)
        if not any(self._has_data(it.pixels) for it in editor.entries(contents.lines[-1])):
            raise ValueError("the scene has no data in this polygon")
        self._take(self._checked(contents), f"a polygon of {_title(answer)}", True)
        count = len(set(editor.contents.lines) - set(contents.lines))
        return (
            f"The polygon overrules {count} of your earlier answers. Undo restores them." if count else None
        )

    def answer_polygon(self, place: Place, choice: Choice) -> None:
        editor, answer = self._chosen_for_polygon(choice)
        snapshot = self._checked(editor.relabel_polygon(place, answer))
        self._take(snapshot, f"a polygon to {_title(answer)}", True, place)

    def remove(self, place: Place, of_polygon: bool) -> None:
        contents = self.editor(self.revision.snapshot).remove(place, of_polygon)
        self._take(self.consider(contents), f"removal at row {place[0]}, col {place[1]}", True, place)

    def add_class(self, text: str) -> None:
        editor, answer = self._chosen(text)
        if editor.contents.classes == self.revision.snapshot.contents.classes:
            raise ValueError(f"there is a class {text!r} already" if answer else "a class needs a name")
        self._take(self.consider(editor.contents), f"the new class {_title(answer)}", False)

    def rename(self, position: int, text: str) -> None:
        editor, old = self._chosen(position)
        if editor.contents.is_sample:
            raise ValueError("a sample is answered with the map's own classes, which cannot be renamed")
        elsewhere = [
            *self.others.reading.class_names.values(),
            *(str(it.label) for it in self.others.entries),
        ]
        if old and old.name and name_key(old.name) in map(name_key, set(elsewhere)):
            raise ValueError(f"{old.name!r} is named in a file that the page never writes; rename it there")
        name = checked_name(text)
        self._take(self.consider(editor.rename(position, name)), f"renaming to {name}", False)

    def recolor(self, position: int, color: str) -> None:
        contents = self._chosen(position)[0].contents
        new = contents.classes[position]._replace(color=checked_color(color))
        contents = contents._replace(classes=changed(contents.classes, position, new))
        self._take(self.consider(contents), f"the colour of {_title(new)}", False)

    def undo(self) -> None:
        if not self.revision.steps:
            raise ValueError("there is nothing to undo")
        *steps, last = self.revision.steps
        revision = self._revision(self.consider(last.undo(self.revision.snapshot.contents)), tuple(steps))
        self.sheet_file.retreat(revision.snapshot.contents, revision.steps)
        self.revision = revision

    def _has_data(self, pixels: NDArray[np.int64]) -> bool:
        return self._learner is None or bool(Campaign(self._learner).is_usable(pixels).any())

    def _resume(self, contents: Contents, steps: Steps) -> None:
        if contents.is_sample != self.revision.snapshot.contents.is_sample:
            raise ValueError(f"{self.sheet_file.path} has become another kind of sheet; start the page again")
        self.revision = self._revision(self.consider(contents), steps)

    def _chosen(self, choice: Choice) -> tuple[Editor, Class | None]:
        snapshot = self.revision.snapshot
        known, at = (
            typed(snapshot.contents.classes, choice, self.others.zero)
            if isinstance(choice, str)
            else (snapshot.contents.classes, choice)
        )
        if at is not None and not 0 <= at < len(known):
            raise ValueError("there is no such class")
        return self.editor(
            snapshot, snapshot.contents._replace(classes=known)
        ), None if at is None else known[at]

    def _chosen_for_polygon(self, choice: Choice) -> tuple[Editor, Class]:
        editor, answer = self._chosen(choice)
        if answer is None or editor.contents.is_sample:
            raise ValueError("a polygon needs a class" if answer is None else "a sample takes no polygons")
        return editor, answer

    def _checked(self, contents: Contents) -> Snapshot:
        return self.consider(contents, self.revision.snapshot)

    def _take(self, snapshot: Snapshot, title: str, is_answer: bool, place: Place | None = None) -> None:
        if snapshot.contents != self.revision.snapshot.contents:
            step = Step.between(self.revision.snapshot.contents, snapshot.contents, title, is_answer, place)
            revision = self._revision(snapshot, (*self.revision.steps, step))
            self.sheet_file.advance(snapshot.contents, revision.steps)
            self.revision = revision

    def _revision(self, snapshot: Snapshot, steps: Steps) -> Revision:
        """Lines that wait for an answer come before the learner's questions."""
        waiting = snapshot.waiting.values()
        question = next((it for it in waiting if self.is_usable(it) and snapshot.label_at(it) is None), None)
        if question is None and snapshot.learner is not None:
            with suppress(ValueError):  # Every pixel that may be asked about is answered.
                question = tuple(snapshot.learner.query(1, self._candidates)[0].tolist())
        return Revision(secrets.token_hex(6), snapshot, steps, question)
