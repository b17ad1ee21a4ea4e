"""The sheet on disk, and the hidden file of its history beside it.

The sheet alone is the record of answers. The two are written in such an order that, wherever a crash falls,
the history is at most one step ahead of it.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..._checks import warn
from ..._io.answers.place_columns import PlacementCache
from ..._io.answers.table import ReadOptions, read_text
from ..._io.survey import Survey
from ..._runtime.atomic import atomic, check_writable
from .contents import SheetContents, parse_contents
from .ground import AnsweredGround
from .history import History, UndoSteps, encoded


def _beside(path: Path, ending: str) -> Path:
    real = Path(os.path.realpath(path))
    return real.with_name(f".{real.name}.{ending}")


def history_path(sheet: Path) -> Path:
    return _beside(sheet, "history")


def held(path: Path) -> AbstractContextManager[Any]:
    """Keep other servers off this sheet. The system lets go of the lock however the process ends."""
    try:
        return FileLock(_beside(check_writable(path), "lock"), thread_local=False).acquire(timeout=0)
    except Timeout:
        raise OSError(f"another `srland label` is writing {path}; use its page, or stop it first") from None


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
        self._history = history_path(path)
        self._cache = PlacementCache()
        self._seen: bytes | None = None
        self.history: History | None = None  # as it was last read
        self.ground = AnsweredGround(survey)

    def load(self) -> tuple[SheetContents, UndoSteps]:
        content = self._content()
        text = read_text(self.path, self._options.encoding) if content else ""
        contents = parse_contents(self.path, text, self.survey, self._options, self._cache)
        self._seen = content
        if not content or not self._history.exists():
            return contents, ()
        try:
            self.history = History(self._history)
            return self.history.resume(contents)
        except History.DAMAGE:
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
        self.ground.add(step.place[0] for step in steps if step.place)
        _write(self._history, encoded(contents, steps, self.ground.fingerprints))
