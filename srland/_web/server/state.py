"""What a server has to show, from before the fit until it stops."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._assess.report import Report
from ..._runtime import progress
from ..sheet.revisions import Labelling
from .estimates import Estimates
from .exports import Exports
from .payloads import work_payload
from .pictures import Pictures


class ClosedError(ValueError):
    """It stops the work for a page that has been closed."""


@dataclass
class PageState:
    title: str
    sheet: Path
    is_sample: bool = False
    truth: NDArray[np.integer] | None = None  # only to score the map, and to show beside a question
    assess: Callable[[], Report] | None = None
    pictures: Pictures | None = None
    labelling: Labelling | None = None
    survey: dict[str, Any] | None = None  # as the page is told of it
    activity: tuple[str, int, int] | None = ("starting", 0, 1)
    echo: progress.Report = progress.silent
    failure: str | None = None
    notices: list[str] = field(default_factory=list)
    is_closed: bool = False
    failure_seen: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self) -> None:
        self.exports = Exports(self.sheet)

    def notice(self, message: str) -> bool:
        """Show a warning on the page, unless it has been already. Whether it is new."""
        if is_new := message not in self.notices:
            self.notices.append(message)
        return is_new

    def report(self, stage: str, done: int, total: int) -> None:
        if self.is_closed:
            raise ClosedError("the page was closed")
        self.activity = stage, done, total
        self.echo(stage, done, total)

    def open(self, labelling: Labelling) -> None:
        self.estimates = Estimates(labelling)
        self.labelling = labelling
        self.activity = None

    def state(self, known_version: str = "") -> dict[str, Any]:
        """The work is left out if the page has this version of it, and the survey if it has any."""
        labelling = self.labelling
        revision = labelling.revision if labelling else None
        if self.failure:
            self.failure_seen.set()
        state: dict[str, Any] = {
            "title": self.title,
            "sheet": str(self.sheet),
            "isSample": self.is_sample,
            "canAssess": self.assess is not None,
            "activity": self.activity,
            "failure": self.failure,
            "notices": self.notices[-20:],
            "version": revision.version if revision else None,
        }
        if revision and revision.version == known_version:
            return state
        state["work"] = work_payload(labelling, revision) if labelling and revision else None
        return state if known_version else state | {"survey": self.survey}
