"""`srland label`."""

import signal
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._extras import require
from .._io.scenes.labels import Band
from .._runtime.progress import reporting, silent
from .shared import check_outputs, fitted_learner, on_terminal, open_scenes, read_area, reading_of

if TYPE_CHECKING:
    from .._web.opening import Plan
    from .._web.server.state import PageState

_NEEDED = ("starlette", "uvicorn", "filelock", "PIL", "rasterio", "shapely", "xstatic.pkg.leaflet")


def check_page(sheet: Path) -> None:
    for module in _NEEDED:
        require(module, "web", "the labelling page")
    if sheet.suffix.lower() not in (".csv", ".tsv"):
        raise ValueError(f"the page writes a .csv, not {sheet}; give a file of another kind with --labels")


def _show_warnings_on(page_state: "PageState") -> None:
    """Each once, on the terminal and the page. `main` puts the handler back."""
    show = warnings.showwarning

    def notice(message: Any, category: type[Warning], *where: Any) -> None:
        if str(message) not in page_state.notices:
            page_state.notices += [str(message)] * (category is UserWarning)
            show(message, category, *where)

    warnings.showwarning = notice  # type: ignore[assignment]


@contextmanager
def opened(plan: "Plan", page_state: "PageState", arguments: Namespace) -> Iterator[str]:
    """Serve the page, and give its address once it is ready for answers."""
    from .._web.opening import Opening
    from .._web.server.serving import serving
    from .._web.sheet.files import held

    _show_warnings_on(page_state)
    with held(plan.sheet):
        opening = Opening(plan)
        page_state.is_sample = opening.contents.is_sample
        with serving(page_state, arguments.port, not arguments.no_browser) as address:
            print(f"the page is at {address}", flush=True)
            with reporting(on_terminal()) as page_state.echo:
                opening.open(page_state)
            page_state.echo = silent
            yield address


def serve(plan: "Plan", page_state: "PageState", arguments: Namespace) -> None:
    with opened(plan, page_state, arguments), suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        print(f"each answer is saved to {plan.sheet} as you give it; stop with Ctrl+C", flush=True)
        while True:
            time.sleep(60)


def prepare(arguments: Namespace) -> tuple["Plan", "PageState"]:
    check_page(arguments.output)
    from .._web.opening import Plan
    from .._web.server.state import PageState

    scene, model = open_scenes(arguments), arguments.model
    check_outputs(arguments, scene, [arguments.output], arguments.candidates, arguments.map)
    plan = Plan(
        arguments.output,
        reading_of(arguments, scene),
        partial(fitted_learner, arguments, scene, True),
        arguments.labels,
        arguments.strict,
        read_area(arguments.candidates, arguments, scene),
        arguments.map and Band(arguments.map, arguments.raster_variable),
        bool(model and model.exists()),
    )
    return plan, PageState(arguments.scene[0].name, arguments.output)


def run(arguments: Namespace) -> None:
    serve(*prepare(arguments), arguments)
