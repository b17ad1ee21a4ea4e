"""The work on one sheet: its present revision, and the edits that lead to the next."""

import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import InitVar, dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._io.answers.entries import Entry
from ..._learner.campaign import Campaign
from ..._learner.class_learner import ClassLearner
from ..._scene.geo.coordinates import Values, is_inside
from ..._wording import plural
from . import shapes
from .classes import SheetClass, changed, checked_color, checked_name, typed
from .contents import Place, SheetContents, as_place
from .edits import CoveredPixels, Editor
from .files import SheetFile
from .history import UndoStep, UndoSteps
from .snapshot import OtherAnswers, Snapshot, snapshot_of

Choice = int | str  # a class's position, or what was typed


class StaleError(ValueError):
    """The request is about a state that has passed."""


class Revision(NamedTuple):
    version: str
    snapshot: Snapshot
    steps: UndoSteps
    question: Place | None


def _title(answer: SheetClass | None) -> str:
    return "could not tell" if answer is None else answer.name or f"class {answer.label}"


def _some(entries: list[Entry]) -> str:
    first, *more = dict.fromkeys(entry.where for entry in entries)
    return f"{first} and {len(more)} more" if more else first


@dataclass(eq=False)
class Labelling:
    """An edit is checked and taught, then written, and only then shown. With no `learner` there is no map."""

    sheet_file: SheetFile
    start: InitVar[tuple[SheetContents, UndoSteps]]
    others: OtherAnswers
    _learner: ClassLearner | None
    _candidates: Any = None

    def __post_init__(self, start: tuple[SheetContents, UndoSteps]) -> None:
        self.survey = self.sheet_file.survey
        self.layout = self.survey.layout
        self._lock = threading.Lock()
        self._is_closed = False
        contents, steps = start
        branch = Campaign(self._learner).branch() if self._learner else None
        self.revision = self._revision(snapshot_of(contents, self.others, branch), steps)

    @property
    def is_editing(self) -> bool:
        return self._lock.locked()

    @cached_property
    def earlier(self) -> NDArray[np.int64]:
        """The pixels that the learner had been taught already."""
        return self.layout.pixels(Campaign(self._learner).answers()[0] if self._learner else [])

    def consider(self, contents: SheetContents) -> Snapshot:
        branch = self._learner and Campaign(self._learner).branch(self.revision.snapshot.learner)
        return snapshot_of(contents, self.others, branch)

    def editor(self, snapshot: Snapshot, contents: SheetContents | None = None) -> Editor:
        return Editor(contents or snapshot.contents, snapshot, self.others)

    def is_inside(self, place: Place) -> bool:
        return bool(is_inside(self.survey.scenes[place[0]], np.array([place[1:]]))[0])

    def is_usable(self, place: Place) -> bool:
        return self.is_inside(place) and self._has_data(np.array([self.layout.joined(*place)]))

    def question(self, snapshot: Snapshot, position: int | None = None) -> Place | None:
        """In any scene, or in this one. Lines that wait for an answer come before the learner's questions."""
        for place in snapshot.waiting.values():
            if position in (None, place[0]) and self.is_usable(place) and snapshot.label_at(place) is None:
                return place
        if snapshot.learner is None:
            return None
        candidates = self._candidates
        if position is not None:
            if candidates is None:
                within = np.broadcast_to(True, self.layout.frames[position].shape)
            else:
                within = self.layout.by_name("candidates", candidates)[position]
            candidates = self.layout.named({position: within})
        with suppress(ValueError):  # Every pixel that may be asked about is answered.
            return as_place(snapshot.learner.query(1, candidates)[0].tolist())
        return None

    def latest(self) -> Revision:
        """With whatever another program has done to the sheet."""
        with self._lock:
            if not self._is_closed:
                self.sheet_file.reload(self._resume)
            return self.revision

    def close(self) -> None:
        """Let any edit finish, and take no more."""
        with self._lock:
            self._is_closed = True

    def edit(self, version: str, change: Callable[[], str | None]) -> str | None:
        """Make one of the changes below, if the page has seen the present state. It may give a remark."""
        with self._lock:
            if self._is_closed:
                raise ValueError("this page is closed")
            if self.sheet_file.reload(self._resume):
                path = self.sheet_file.path
                raise StaleError(f"another program changed {path}; look again, and repeat that")
            if version != self.revision.version:
                raise StaleError("the work had moved on in another tab; look again, and repeat that")
            return change()

    def answer(self, place: Place, choice: Choice) -> str | None:
        if not self.is_usable(place):
            raise ValueError("the scene has no data at this pixel, so it cannot be labelled")
        editor, answer = self._chosen(choice)
        contents = editor.label_pixel(place, answer)
        return self._commit(contents, f"{_title(answer)} at {self._spell(place)}", True, place)

    def draw(self, position: int, corners: Values, choice: Choice) -> str | None:
        return self._fill(position, shapes.polygon(self.survey.scenes[position], corners), choice, "polygon")

    def paint(self, position: int, path: Values, width: int, choice: Choice) -> str | None:
        shape = shapes.stroke(self.survey.scenes[position], path, width)
        return self._fill(position, shape, choice, "stroke")

    def erase(self, position: int, path: Values, width: int) -> str | None:
        editor = self.editor(self.revision.snapshot)
        if editor.contents.is_sample:
            raise ValueError("a sample takes no polygons or strokes")
        shape = shapes.stroke(self.survey.scenes[position], path, width)
        area = editor.area(position, shape)
        covered = CoveredPixels(area)
        place = area[0].place(self.layout) if area else None
        self._commit(editor.erase(covered, shape), "the eraser", True, place)
        if left := [entry for entry in self.revision.snapshot.answer_set.entries if covered.shared([entry])]:
            return (
                f"The eraser cannot change {_some(left)}. To correct that, paint over it; or choose a pixel, "
                'and answer "could not tell".'
            )
        return None

    def answer_polygon(self, place: Place, choice: Choice) -> str | None:
        editor, answer = self._chosen_for_area(choice, "polygon")
        contents = editor.relabel_polygon(place, answer)
        return self._commit(contents, f"a polygon to {_title(answer)}", True, place)

    def remove(self, place: Place, of_polygon: bool) -> str | None:
        editor = self.editor(self.revision.snapshot)
        what = f"a polygon of {plural(editor.polygon_size(place), 'pixel')}" if of_polygon else "the answer"
        self._commit(
            editor.remove(place, of_polygon), f"removing {what} at {self._spell(place)}", True, place
        )
        return f"Removed {what}. Undo restores it." if of_polygon else None

    def confirm(self, place: Place) -> None:
        """Say that a suspect answer is right."""
        snapshot = self.revision.snapshot
        position = snapshot.positions.get(snapshot.label_at(place) or 0)
        if position is None:
            raise ValueError("this pixel has no class to confirm")
        old = snapshot.contents.classes[position]
        new = old._replace(confirmed=(*old.confirmed, (self.layout.names[place[0]], place[1], place[2])))
        self._commit(self._with_class(position, new), f"confirming {self._spell(place)}", False, place)

    def add_class(self, text: str) -> None:
        editor, answer = self._chosen(text)
        if editor.contents.classes == self.revision.snapshot.contents.classes:
            raise ValueError(f"there is a class {text!r} already" if answer else "a class needs a name")
        self._commit(editor.contents, f"the new class {_title(answer)}", False)

    def rename(self, position: int, text: str) -> None:
        editor = self.editor(self.revision.snapshot)
        old = self._listed(position)
        if editor.contents.is_sample:
            raise ValueError("a sample is answered with the map's own classes, which cannot be renamed")
        others = self.others
        elsewhere = {*others.class_names.values(), *(str(entry.value) for entry in others.placement.entries)}
        if old.name and any(map(old.is_called, elsewhere)):
            raise ValueError(f"{old.name!r} is named in a file that the page never writes; rename it there")
        if self._learner and any(map(old.is_called, Campaign(self._learner).prior_legend().names.values())):
            raise ValueError(f"{old.name!r} is the prior's name for it; give another in the prior's legend")
        name = checked_name(text)
        self._commit(editor.rename(position, name), f"renaming to {name}", False)

    def recolor(self, position: int, color: str) -> None:
        new = self._listed(position)._replace(color=checked_color(color))
        self._commit(self._with_class(position, new), f"the colour of {_title(new)}", False)

    def merge(self, position: int, into: int) -> str:
        titles = f"{_title(self._listed(position))} into {_title(self._listed(into))}"
        if position == into:
            raise ValueError("a class cannot be merged into itself")
        self._drop(position, self.editor(self.revision.snapshot).merge(position, into), f"merging {titles}")
        return f"Merged {titles}. Undo parts them again."

    def remove_class(self, position: int) -> str:
        title = _title(self._listed(position))
        self._drop(position, self.editor(self.revision.snapshot).remove_class(position), f"removing {title}")
        return f"Removed {title}. Undo restores it."

    def undo(self) -> None:
        if not self.revision.steps:
            raise ValueError("there is nothing to undo")
        *steps, last = self.revision.steps
        revision = self._revision(self.consider(last.undo(self.revision.snapshot.contents)), tuple(steps))
        self.sheet_file.save_undo(revision.snapshot.contents, revision.steps)
        self.revision = revision

    def _spell(self, place: Place) -> str:
        return self.layout.spell(int(self.layout.joined(*place)))

    def _listed(self, position: int) -> SheetClass:
        classes = self.revision.snapshot.contents.classes
        if not 0 <= position < len(classes) or classes[position].is_removed:
            raise ValueError("there is no such class")
        return classes[position]

    def _with_class(self, position: int, new: SheetClass) -> SheetContents:
        contents = self.revision.snapshot.contents
        return contents._replace(classes=changed(contents.classes, position, new))

    def _drop(self, position: int, contents: SheetContents, title: str) -> None:
        """Commit contents that lack this class, unless something else would bring it back."""
        if len(self.consider(contents).contents.classes) > len(contents.classes):
            raise ValueError(
                f"{_title(self._listed(position))} is also a class of another file of answers, the model or "
                "the prior, which the page never writes; change it there. You can merge other classes into it"
            )
        self._commit(contents, title, False)

    def _fill(self, position: int, shape: Any, choice: Choice, what: str) -> str | None:
        editor, answer = self._chosen_for_area(choice, what)
        area = editor.area(position, shape)
        width = self.layout.frames[position].right
        parts = (self.layout.joined(position, *divmod(entry.pixels, width)) for entry in area)
        if not any(map(self._has_data, parts)):
            raise ValueError(f"the scene has no data in this {what}")
        contents = editor.label_area(position, shape, answer)
        remark = self._commit(contents, f"a {what} of {_title(answer)}", True, area[0].place(self.layout))
        # Painting over one's own work is what a brush is for.
        count = len(set(editor.contents.lines) - set(contents.lines)) if what == "polygon" else 0
        if count:
            return remark or f"The polygon overrules {count} of your earlier answers. Undo restores them."
        return remark

    def _has_data(self, pixels: NDArray[np.int64]) -> bool:
        return self._learner is None or bool(Campaign(self._learner).is_usable(pixels).any())

    def _resume(self, contents: SheetContents, steps: UndoSteps) -> None:
        if contents.is_sample != self.revision.snapshot.contents.is_sample:
            raise ValueError(f"{self.sheet_file.path} has become another kind of sheet; start the page again")
        self.revision = self._revision(self.consider(contents), steps)

    def _chosen(self, choice: Choice) -> tuple[Editor, SheetClass | None]:
        snapshot = self.revision.snapshot
        if isinstance(choice, int):
            return self.editor(snapshot), self._listed(choice)
        classes, position = typed(snapshot.contents.classes, choice, self.others.zero)
        editor = self.editor(snapshot, snapshot.contents._replace(classes=classes))
        return editor, None if position is None else classes[position]

    def _chosen_for_area(self, choice: Choice, what: str) -> tuple[Editor, SheetClass]:
        editor, answer = self._chosen(choice)
        if editor.contents.is_sample:
            raise ValueError("a sample takes no polygons or strokes")
        if answer is None:
            raise ValueError(f"a {what} needs a class")
        return editor, answer

    def _commit(
        self, contents: SheetContents, title: str, is_answer: bool, place: Place | None = None
    ) -> str | None:
        """Gives a remark if it corrects another file."""
        old = self.revision.snapshot
        new = self.consider(contents)
        if new.contents == old.contents:
            return None
        step = UndoStep.between(old.contents, new.contents, title, is_answer, place)
        revision = self._revision(new, (*self.revision.steps, step))
        self.sheet_file.save_edit(new.contents, revision.steps)
        self.revision = revision
        known = set(map(id, chain(old.answer_set.corrected(), *new.line_entries.values())))
        if corrected := [entry for entry in new.answer_set.corrected() if id(entry) not in known]:
            return (
                f"This corrects {_some(corrected)}. That file is not changed: the correction is in "
                f"{self.sheet_file.path.name}, so keep the two together."
            )
        return None

    def _revision(self, snapshot: Snapshot, steps: UndoSteps) -> Revision:
        return Revision(secrets.token_hex(6), snapshot, steps, self.question(snapshot))
