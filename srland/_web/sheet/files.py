"""The sheet on disk, and a hidden file beside it with the page's classes and the way back through each edit.

The sheet alone is the record of answers. The two are written in such an order that, wherever a crash falls,
the history is at most one step ahead of it.
"""

import json
import operator
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from ..._checks import warn
from ..._io.answers.place_columns import PlacementCache
from ..._io.answers.table import ReadOptions, read_text
from ..._io.survey import Survey
from ..._io.text import from_cell
from ..._runtime.atomic import atomic, check_writable
from .classes import Classes, SheetClass, checked_color
from .contents import Line, Place, SheetContents, SheetForm, parse_contents

HISTORY_VERSION = 2  # In version 1, a step's place lacks its scene's name.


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


def _beside(path: Path, ending: str) -> Path:
    real = check_writable(path)
    return real.with_name(f".{real.name}.{ending}")


def held(path: Path) -> AbstractContextManager[Any]:
    """Keep other servers off this sheet. The system lets go of the lock however the process ends."""
    try:
        return FileLock(_beside(path, "lock"), thread_local=False).acquire(timeout=0)
    except Timeout:
        raise OSError(f"another `srland label` is writing {path}; use its page, or stop it first") from None


def _classes(saved: list[list[str]]) -> Classes:
    return tuple(
        SheetClass(label, str(name), checked_color(color), int(key)) for label, name, color, key in saved
    )


def _write(path: Path, content: bytes) -> None:
    with atomic(path) as draft:
        draft.write_bytes(content)


def _sync_folder(path: Path) -> None:
    """So that the new names in it outlast a power cut. Not every system can."""
    with suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class SheetFile:
    def __init__(self, path: Path, survey: Survey, options: ReadOptions) -> None:
        self.path = path
        self.survey = survey
        self._options = options
        self._history = _beside(path, "history")
        self._cache = PlacementCache()
        self._seen: bytes | None = None
        self.checksums = dict[str, int]()  # by name, of the scenes that it was last answered on, if known

    def load(self) -> tuple[SheetContents, UndoSteps]:
        content = self._content()
        text = read_text(self.path, self._options.encoding) if content else ""
        contents = parse_contents(self.path, text, self.survey, self._options, self._cache)
        self._seen = content
        if not content or not self._history.exists():
            return contents, ()
        try:
            return self._resume(contents)
        except (ValueError, KeyError, TypeError, RecursionError):
            warn(f"{self._history} is unreadable, so undo and the colours start afresh; no answer is lost")
            return contents, ()

    def reload(self, take: Callable[[SheetContents, UndoSteps], None]) -> bool:
        """If something else has written the sheet. Until `take` succeeds, it still counts as changed."""
        seen = self._seen
        if self._content() == seen:
            return False
        try:
            take(*self.load())
        except BaseException:
            self._seen = seen
            raise
        return True

    def save_edit(self, contents: SheetContents, steps: UndoSteps) -> None:
        self._save_history(contents, steps)
        self.save_sheet(contents)

    def save_undo(self, contents: SheetContents, steps: UndoSteps) -> None:
        self.save_sheet(contents)
        with suppress(OSError):  # The answer is undone, and a history that is ahead by that step still loads.
            self._save_history(contents, steps)

    def save_sheet(self, contents: SheetContents) -> None:
        content = contents.content()
        _write(self.path, content)
        self._seen = content
        _sync_folder(self._history.parent)

    def _content(self) -> bytes | None:
        return self.path.read_bytes() if self.path.exists() else None

    def _save_history(self, contents: SheetContents, steps: UndoSteps) -> None:
        names = self.survey.layout.names
        # A place is saved with the name of its scene, which outlasts a change in the scenes' order.
        places = (step.place and (names[step.place[0]], *step.place[1:]) for step in steps)
        saved = {
            "version": HISTORY_VERSION,
            "digest": contents.digest(),
            "classes": contents.classes,
            "checksums": self.checksums,
            "steps": [(*step[:2], place, *step[3:]) for step, place in zip(steps, places, strict=True)],
        }
        _write(self._history, json.dumps(saved).encode())

    def _step(self, form: SheetForm, title: str, is_answer: bool, place: Any, *rest: Any) -> UndoStep:
        digest, start, stop, lines, classes = rest
        *named, row, column = place or (0, 0)
        position = self.survey.layout.positions.get("".join(named))
        place = None if place is None or position is None else (position, row, column)
        before = None if classes is None else _classes(classes)
        return UndoStep(title, is_answer, place, digest, start, stop, tuple(map(form.whole, lines)), before)

    def _resume(self, contents: SheetContents) -> tuple[SheetContents, UndoSteps]:
        saved = json.loads(self._history.read_bytes())
        if saved["version"] > HISTORY_VERSION:
            raise OSError(f"{self._history} is from a later srland; upgrade, or delete it to forget the undo")
        self.checksums = self.checksums or dict(saved.get("checksums", {}))
        steps = tuple(self._step(contents.form, *step) for step in saved["steps"])
        contents = contents._replace(classes=_classes(saved["classes"]))
        digest = contents.digest()
        if saved["digest"] == digest:
            return contents, steps
        if steps and steps[-1].digest == digest:
            return contents._replace(classes=steps[-1].undo(contents).classes), steps[:-1]
        # It was edited, and may be another sheet now. So only the sheet says what a number is called.
        used = {from_cell(contents.form.cell(line, "label")) for line in contents.lines}
        kept = (
            listed._replace(name="") if isinstance(listed.label, int) else listed
            for listed in contents.classes
            if str(listed.label) in used
        )
        return contents._replace(classes=tuple(kept)), ()
