"""`srland label`."""

import signal
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from .._io.scenes.labels import LabelRaster
from .._io.survey import Survey
from .._runtime.progress import reporting, silent
from .._web import check_page
from .inputs import (
    check_outputs,
    fitted_learner,
    named_maps,
    on_terminal,
    open_scenes,
    read_area,
    read_options,
)

if TYPE_CHECKING:
    from .._web.server.state import PageState
    from .._web.startup import PageSetup


@contextmanager
def opened(setup: "PageSetup", page_state: "PageState", arguments: Namespace) -> Iterator[str]:
    """Serve the page, and give its address once it is ready for answers."""
    from .._web.server.http_server import serving
    from .._web.startup import checked

    with (
        checked(setup, page_state) as startup,
        serving(page_state, arguments.port, not arguments.no_browser) as address,
    ):
        print(f"the page is at {address}", flush=True)
        with reporting(on_terminal()) as page_state.echo:
            startup.open(page_state)
        page_state.echo = silent
        yield address


def serve(setup: "PageSetup", page_state: "PageState", arguments: Namespace) -> None:
    with opened(setup, page_state, arguments), suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        print(f"each answer is saved to {setup.sheet} as you give it; stop with Ctrl+C", flush=True)
        while True:
            time.sleep(60)


def prepare(arguments: Namespace) -> tuple["PageSetup", "PageState"]:
    check_page(arguments.output)
    from .._web.server.state import PageState
    from .._web.startup import PageSetup, open_references

    scenes = open_scenes(arguments)
    check_outputs(arguments, scenes, [arguments.output], arguments.candidates, arguments.map)
    survey = Survey(scenes)
    setup = PageSetup(
        arguments.output,
        survey,
        cast(
            "Any", partial(fitted_learner, arguments, scenes, True)
        ),  # With no --quantity, it is of classes.
        arguments.labels,
        read_options(arguments),
        arguments.strict,
        read_area(arguments.candidates, arguments, scenes),
        arguments.map
        and named_maps(
            [arguments.map],
            arguments.collection,
            lambda paths: [LabelRaster(path, arguments.raster_variable) for path in paths],
        ),
        bool(arguments.prior or (arguments.model and arguments.model.exists())),
        references=open_references(arguments.reference, survey),
        model=arguments.model,
    )
    first, *more = arguments.scene
    if arguments.collection:
        title = f"{len(scenes)} scenes"
    else:
        title = f"{first.name} and {len(more)} more" if more else first.name
    return setup, PageState(title, arguments.output)


def run(arguments: Namespace) -> None:
    serve(*prepare(arguments), arguments)
