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
    from .._web.site import Site

_NEEDED = ("starlette", "uvicorn", "filelock", "PIL", "rasterio", "shapely", "xstatic.pkg.leaflet")


def check_page(sheet: Path) -> None:
    for module in _NEEDED:
        require(module, "web", "the labelling page")
    if sheet.suffix.lower() not in (".csv", ".tsv"):
        raise ValueError(f"the page writes a .csv, not {sheet}; give a file of another kind with --labels")


def _show_warnings_on(site: "Site") -> None:
    """Each once, on the terminal and the page. `main` puts the handler back."""
    show = warnings.showwarning

    def notice(message: Any, category: type[Warning], *where: Any) -> None:
        if str(message) not in site.notices:
            site.notices += [str(message)] * (category is UserWarning)
            show(message, category, *where)

    warnings.showwarning = notice  # type: ignore[assignment]


@contextmanager
def opened(plan: "Plan", site: "Site", arguments: Namespace) -> Iterator[str]:
    """Serve the page, and give its address once it is ready for answers."""
    from .._web.notebook import held
    from .._web.opening import Opening
    from .._web.server import serving

    _show_warnings_on(site)
    with held(plan.sheet):
        opening = Opening(plan)
        site.is_sample = opening.draft.is_sample
        with serving(site, arguments.port, not arguments.no_browser) as address:
            print(f"the page is at {address}", flush=True)
            with reporting(on_terminal()) as site.echo:
                opening.open(site)
            site.echo = silent
            yield address


def serve(plan: "Plan", site: "Site", arguments: Namespace) -> None:
    with opened(plan, site, arguments), suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        print(f"each answer is saved to {plan.sheet} as you give it; stop with Ctrl+C", flush=True)
        while True:
            time.sleep(60)


def prepare(arguments: Namespace) -> tuple["Plan", "Site"]:
    check_page(arguments.output)
    from .._web.opening import Plan
    from .._web.site import Site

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
    return plan, Site(arguments.scene[0].name, arguments.output)


def run(arguments: Namespace) -> None:
    serve(*prepare(arguments), arguments)
