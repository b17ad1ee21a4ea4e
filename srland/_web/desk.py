"""The work on one sheet: the present moment, and the edits that lead to the next."""

import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._io.text import name_key
from .._learner.base import Learner
from .._learner.campaign import Campaign
from .._scene.places import Values, is_inside
from . import classes
from .classes import Class
from .draft import Draft, Place
from .edits import Editor
from .moment import Moment, Others, moment_of
from .notebook import Notebook, Step, Steps

Choice = int | str  # a class's position, or what was typed


class StaleError(ValueError):
    """The request is about a state that has passed."""


class Turn(NamedTuple):
    version: str
    moment: Moment
    steps: Steps
    question: Place | None


def _title(answer: Class | None) -> str:
    return "could not tell" if answer is None else answer.name or f"class {answer.label}"


class Desk:
    """An edit is checked and taught, then written, and only then shown. With no `learner` there is no map."""

    def __init__(
        self,
        notebook: Notebook,
        start: tuple[Draft, Steps],
        others: Others,
        learner: Learner | None,
        candidates: NDArray[np.bool_] | None = None,
    ) -> None:
        self.notebook, self.others, self.scene = notebook, others, others.reading.scene
        self._learner, self._candidates, self._lock = learner, candidates, threading.Lock()
        self.turn = self._turn(moment_of(start[0], others, learner and Campaign(learner).branch()), start[1])

    @property
    def is_editing(self) -> bool:
        return self._lock.locked()

    def consider(self, draft: Draft, before: Moment | None = None) -> Moment:
        branch = self._learner and Campaign(self._learner).branch(self.turn.moment.learner)
        return moment_of(draft, self.others, branch, before)

    def editor(self, moment: Moment, draft: Draft | None = None) -> Editor:
        return Editor(draft or moment.draft, moment, self.others.reading)

    def is_usable(self, place: Place) -> bool:
        pixels = np.array([place[0] * self.scene.shape[1] + place[1]])
        return bool(is_inside(self.scene, np.array([place]))[0]) and self._has_data(pixels)

    def latest(self) -> Turn:
        """With whatever another program has done to the sheet."""
        with self._lock:
            self.notebook.reload(self._resume)
            return self.turn

    def edit(self, version: str, change: Callable[[], str | None]) -> str | None:
        """Make one of the changes below, if the page has seen the present state. It may give a remark."""
        with self._lock:
            if self.notebook.reload(self._resume):
                raise StaleError(f"another program changed {self.notebook.path}; look again, and repeat that")
            if version != self.turn.version:
                raise StaleError("the work had moved on in another tab; look again, and repeat that")
            return change()

    def answer(self, place: Place, choice: Choice) -> None:
        if not self.is_usable(place):
            raise ValueError("the scene has no data at this pixel, so it cannot be labelled")
        editor, answer = self._chosen(choice)
        moment = self._checked(editor.label_pixel(place, answer))
        if answer is None and moment.label_at(place):
            raise ValueError(
                "this pixel has its class from --labels or the model, which the page never writes"
            )
        self._take(moment, f"{_title(answer)} at row {place[0]}, col {place[1]}", True, place)

    def draw(self, corners: Values, choice: Choice) -> str | None:
        editor, answer = self._chosen_for_polygon(choice)
        draft = editor.label_polygon(corners, answer)
        if not any(self._has_data(it.pixels) for it in editor.entries(draft.lines[-1])):
            raise ValueError("the scene has no data in this polygon")
        self._take(self._checked(draft), f"a polygon of {_title(answer)}", True)
        count = len(set(editor.draft.lines) - set(draft.lines))
        return (
            f"The polygon overrules {count} of your earlier answers. Undo restores them." if count else None
        )

    def answer_polygon(self, place: Place, choice: Choice) -> None:
        editor, answer = self._chosen_for_polygon(choice)
        moment = self._checked(editor.relabel_polygon(place, answer))
        self._take(moment, f"a polygon to {_title(answer)}", True, place)

    def remove(self, place: Place, of_polygon: bool) -> None:
        draft = self.editor(self.turn.moment).remove(place, of_polygon)
        self._take(self.consider(draft), f"removal at row {place[0]}, col {place[1]}", True, place)

    def add_class(self, text: str) -> None:
        editor, answer = self._chosen(text)
        if editor.draft.classes == self.turn.moment.draft.classes:
            raise ValueError(f"there is a class {text!r} already" if answer else "a class needs a name")
        self._take(self.consider(editor.draft), f"the new class {_title(answer)}", False)

    def rename(self, position: int, text: str) -> None:
        editor, old = self._chosen(position)
        if editor.draft.is_sample:
            raise ValueError("a sample is answered with the map's own classes, which cannot be renamed")
        elsewhere = [
            *self.others.reading.class_names.values(),
            *(str(it.label) for it in self.others.entries),
        ]
        if old and old.name and name_key(old.name) in map(name_key, set(elsewhere)):
            raise ValueError(f"{old.name!r} is named in a file that the page never writes; rename it there")
        name = classes.checked_name(text)
        self._take(self.consider(editor.rename(position, name)), f"renaming to {name}", False)

    def recolor(self, position: int, color: str) -> None:
        draft = self._chosen(position)[0].draft
        new = draft.classes[position]._replace(color=classes.checked_color(color))
        draft = draft._replace(classes=classes.changed(draft.classes, position, new))
        self._take(self.consider(draft), f"the colour of {_title(new)}", False)

    def undo(self) -> None:
        if not self.turn.steps:
            raise ValueError("there is nothing to undo")
        *steps, last = self.turn.steps
        turn = self._turn(self.consider(last.undo(self.turn.moment.draft)), tuple(steps))
        self.notebook.retreat(turn.moment.draft, turn.steps)
        self.turn = turn

    def _has_data(self, pixels: NDArray[np.int64]) -> bool:
        return self._learner is None or bool(Campaign(self._learner).is_usable(pixels).any())

    def _resume(self, draft: Draft, steps: Steps) -> None:
        if draft.is_sample != self.turn.moment.draft.is_sample:
            raise ValueError(f"{self.notebook.path} has become another kind of sheet; start the page again")
        self.turn = self._turn(self.consider(draft), steps)

    def _chosen(self, choice: Choice) -> tuple[Editor, Class | None]:
        moment = self.turn.moment
        known, at = (
            classes.typed(moment.draft.classes, choice, self.others.zero)
            if isinstance(choice, str)
            else (moment.draft.classes, choice)
        )
        if at is not None and not 0 <= at < len(known):
            raise ValueError("there is no such class")
        return self.editor(moment, moment.draft._replace(classes=known)), None if at is None else known[at]

    def _chosen_for_polygon(self, choice: Choice) -> tuple[Editor, Class]:
        editor, answer = self._chosen(choice)
        if answer is None or editor.draft.is_sample:
            raise ValueError("a polygon needs a class" if answer is None else "a sample takes no polygons")
        return editor, answer

    def _checked(self, draft: Draft) -> Moment:
        return self.consider(draft, self.turn.moment)

    def _take(self, moment: Moment, title: str, is_answer: bool, place: Place | None = None) -> None:
        if moment.draft != self.turn.moment.draft:
            step = Step.between(self.turn.moment.draft, moment.draft, title, is_answer, place)
            turn = self._turn(moment, (*self.turn.steps, step))
            self.notebook.advance(moment.draft, turn.steps)
            self.turn = turn

    def _turn(self, moment: Moment, steps: Steps) -> Turn:
        """Lines that wait for an answer come before the learner's questions."""
        waiting = moment.waiting.values()
        question = next((it for it in waiting if self.is_usable(it) and moment.label_at(it) is None), None)
        if question is None and moment.learner is not None:
            with suppress(ValueError):  # Every pixel that may be asked about is answered.
                question = tuple(moment.learner.query(1, self._candidates)[0].tolist())
        return Turn(secrets.token_hex(6), moment, steps, question)
