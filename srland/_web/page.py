"""A page that runs beside the user's own program or notebook."""

import atexit
import html
import os
import sys
import threading
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from .._learner.campaign import Campaign
from .._learner.class_learner import ClassLearner

if TYPE_CHECKING:  # This class is exported, so it is imported where the page's libraries are not installed.
    from .sheet.snapshot import Snapshot
    from .startup import PageSetup, Startup

_OPEN = dict[str, "Page"]()  # by the real path of the sheet
_FRAME = (
    '<iframe src="{0}" title="srland" style="width: 100%; height: 720px; border: 0"></iframe>'
    '<p><a href="{0}" target="_blank" rel="noreferrer">Open the page in a tab of its own</a></p>'
)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Page:
    """The labelling page, as `label` gives it. A `with` block closes it at its end.

    Attributes:
        address: Where a browser on this machine finds it.
    """

    def __init__(self, setup: "PageSetup", title: str, port: int | None) -> None:
        from .server.http_server import serving
        from .server.state import PageState
        from .startup import checked

        self._key = os.path.realpath(setup.sheet)
        if earlier := _OPEN.get(self._key):
            earlier.close()
        self._state = PageState(title, setup.sheet)
        self._error = list[Exception]()
        with ExitStack() as stack:
            startup = stack.enter_context(checked(setup, self._state))
            self.address = stack.enter_context(serving(self._state, port, False, _in_notebook()))
            self._stack = stack.pop_all()
        self._fitting = threading.Thread(target=self._open, args=(startup,), daemon=True)
        self._fitting.start()
        _OPEN[self._key] = self
        if _in_notebook():
            from IPython.display import display

            frame = _FRAME.format(html.escape(self.address))
            display({"text/html": frame, "text/plain": repr(self)}, raw=True)
        else:
            print(f"the page is at {self.address}", flush=True)

    @property
    def learner(self) -> ClassLearner:
        """With the answers so far. It waits for the fit. What you teach it does not reach the page."""
        learner = self._snapshot().learner
        if learner is None:
            raise ValueError("this page walks through a sample, whose answers are never taught")
        return Campaign(learner).branch()

    @property
    def class_names(self) -> dict[int, str]:
        """By their ids in `learner`. Names are numbered alphabetically, so a new one may shift them."""
        return self._snapshot().class_names

    def close(self) -> None:
        """Stop the server and any fit, and let go of the sheet. `learner` still works."""
        self._state.is_closed = True
        self._fitting.join()
        self._stack.close()
        if _OPEN.get(self._key) is self:
            del _OPEN[self._key]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        where = "closed" if self._state.is_closed else f"at {self.address}"
        return f"<srland page for {self._state.sheet.name}, {where}>"

    def _open(self, startup: "Startup") -> None:
        from .server.state import ClosedError

        try:
            startup.open(self._state)
        except ClosedError:
            self._error.append(ValueError("the page was closed before the fit was finished"))
        except Exception as error:
            self._error.append(error)
            self._state.failure = str(error) or type(error).__name__
            print(f"srland: the page could not start: {self._state.failure}", file=sys.stderr)

    def _snapshot(self) -> "Snapshot":
        self._fitting.join()
        if self._state.labelling is None:
            raise self._error[0]
        return self._state.labelling.latest().snapshot


@atexit.register
def _close_all() -> None:
    for page in list(_OPEN.values()):
        page.close()
