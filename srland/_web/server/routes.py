"""The server's routes. None of them takes the name of a file."""

import json
import mimetypes
from collections.abc import Callable, Collection, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from ..._checks import hearing
from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import Values
from ..._scene.layout import Layout
from ..sheet.contents import Place
from ..sheet.revisions import Choice, Labelling, Revision, StaleError
from ..sheet.shapes import MOST_WIDTH
from .backdrops import FINEST_ZOOM
from .exports import EXPORTS
from .overlay import overlay
from .payloads import marks_payload, pixel_payload, suspects_payload
from .pictures import MOST_SIDE, Pictures
from .state import PageState


class Parameters:
    """A request's query or its JSON, checked as each value is taken."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values

    def whole(self, name: str, least: int = -(2**24), most: int = 2**24) -> int:
        text = str(self.values.get(name))
        if not text.removeprefix("-").isdecimal() or len(text) > 12 or not least <= int(text) <= most:
            raise ValueError(f"{name} must be a whole number from {least} to {most}")
        return int(text)

    def text(self, name: str) -> str:
        value = self.values.get(name)
        if not isinstance(value, str):
            raise ValueError(f"{name} must be text")
        return value

    def position(self, layout: Layout) -> int:
        return self.whole("scene", 0, len(layout) - 1) if "scene" in self.values else 0

    def place(self, layout: Layout) -> Place:
        return self.position(layout), self.whole("row"), self.whole("col")

    def points(self, name: str) -> Values:
        return np.array(self.values.get(name), float)

    def stroke(self, layout: Layout) -> tuple[int, Values, int]:
        return self.position(layout), self.points("path"), self.whole("width", 1, MOST_WIDTH)

    def choice(self) -> Choice:
        return self.text("typed") if "typed" in self.values else self.whole("class")

    def product(self, among: Collection[str]) -> Any:
        if self.text("product") not in among:
            raise ValueError(f"product must be one of {', '.join(among)}")
        return self.values["product"]


def _labelling(page_state: PageState) -> Labelling:
    if page_state.labelling is None:
        raise ValueError("the fit is not finished")
    return page_state.labelling


def _pictures(page_state: PageState) -> Pictures:
    if page_state.pictures is None:
        raise ValueError("the scene is not read yet")
    return page_state.pictures


def _current(page_state: PageState, parameters: Parameters) -> tuple[Revision, Callable[[], None]]:
    """The revision that is asked about, and a check that stops long work for it as soon as an edit begins."""
    labelling = _labelling(page_state)
    if (revision := labelling.revision).version != parameters.text("version"):
        raise StaleError("the answers have changed since")

    def check() -> None:
        if labelling.is_editing or labelling.revision is not revision:
            raise StaleError("the answers are changing")

    return revision, check


def _state(page_state: PageState, parameters: Parameters) -> Any:
    return page_state.state(parameters.values.get("version", ""))


def _picture(page_state: PageState, parameters: Parameters) -> Response:
    pictures = _pictures(page_state)
    side = parameters.whole("side", 1, MOST_SIDE)
    top, left = (parameters.whole(name, -(2**31), 2**31) for name in ("top", "left"))
    content = pictures.square(
        parameters.position(pictures.layout),
        parameters.whole("backdrop", 0, len(pictures.backdrops) - 1),
        Window(top, top + side, left, left + side),
        parameters.whole("zoom", FINEST_ZOOM, 22),
        tuple(parameters.whole(name) for name in ("red", "green", "blue")),
        parameters.whole("clip", 0, 200) / 10,
    )
    return Response(content, media_type="image/png", headers={"cache-control": "private, max-age=86400"})


def _overlay(page_state: PageState, parameters: Parameters) -> Response:
    revision, check = _current(page_state, parameters)
    position = parameters.position(_labelling(page_state).layout)
    view = Window(*map(parameters.whole, Window._fields))
    step = parameters.whole("step", 1)
    product = parameters.product(("classes", "confidence"))
    content = overlay(revision.snapshot, position, view, step, product, check)
    return Response(content, media_type="image/png")


def _marks(page_state: PageState, parameters: Parameters) -> Any:
    labelling = _labelling(page_state)
    revision = _current(page_state, parameters)[0]
    return marks_payload(labelling, revision.snapshot, parameters.position(labelling.layout))


def _question(page_state: PageState, parameters: Parameters) -> Any:
    labelling = _labelling(page_state)
    revision = _current(page_state, parameters)[0]
    return {"place": labelling.question(revision.snapshot, parameters.position(labelling.layout))}


def _pixel(page_state: PageState, parameters: Parameters) -> Any:
    labelling = _labelling(page_state)
    revision = _current(page_state, parameters)[0]
    place = parameters.place(labelling.layout)
    if not labelling.is_inside(place):
        raise ValueError("that pixel is off the scene")
    truth = None if page_state.truth is None else str(page_state.truth[place[1:]])
    return pixel_payload(labelling, revision.snapshot, _pictures(page_state), place) | {"truth": truth}


def _confidences(page_state: PageState, parameters: Parameters) -> Any:
    revision, check = _current(page_state, parameters)
    if page_state.confidences is None or not revision.snapshot.has_confidence:
        raise ValueError("there is no confidence to show")
    return page_state.confidences.of(revision.snapshot, check)


def _progress(page_state: PageState, parameters: Parameters) -> Any:
    revision, check = _current(page_state, parameters)
    assert page_state.changes is not None
    progress = page_state.changes.of(revision, check) | {"accuracy": page_state.accuracy(revision.snapshot)}
    check()
    return progress | {"suspects": suspects_payload(revision.snapshot)}


def _edit(page_state: PageState, parameters: Parameters) -> Any:
    labelling = _labelling(page_state)
    place = partial(parameters.place, labelling.layout)
    position = partial(parameters.position, labelling.layout)
    changes: dict[str, Callable[[], str | None]] = {
        "answer": lambda: labelling.answer(place(), parameters.choice()),
        "draw": lambda: labelling.draw(position(), parameters.points("corners"), parameters.choice()),
        "paint": lambda: labelling.paint(*parameters.stroke(labelling.layout), parameters.choice()),
        "erase": lambda: labelling.erase(*parameters.stroke(labelling.layout)),
        "answer polygon": lambda: labelling.answer_polygon(place(), parameters.choice()),
        "remove": lambda: labelling.remove(place(), False),
        "remove polygon": lambda: labelling.remove(place(), True),
        "add class": lambda: labelling.add_class(parameters.text("typed")),
        "rename": lambda: labelling.rename(parameters.whole("class"), parameters.text("name")),
        "recolor": lambda: labelling.recolor(parameters.whole("class"), parameters.text("color")),
        "undo": labelling.undo,
    }
    if parameters.text("kind") not in changes:
        raise ValueError(f"kind must be one of {', '.join(changes)}")
    remark = labelling.edit(parameters.text("version"), changes[parameters.text("kind")])
    return page_state.state("earlier") | {"remark": remark}


def _export(page_state: PageState, parameters: Parameters) -> Any:
    path = page_state.export(_labelling(page_state), parameters.product(EXPORTS))
    return {"path": str(path), "isFile": path.is_file()}


def _download(page_state: PageState, parameters: Parameters) -> Response:
    path = page_state.exports.written.get(parameters.product(EXPORTS))
    if path is None or not path.is_file():
        raise ValueError("export it first")
    return FileResponse(path, filename=path.name)


def _assessment(page_state: PageState, _: Parameters) -> Any:
    if page_state.assess is None:
        raise ValueError("there is no map to assess")
    return page_state.assess().as_dict()


Handler = Callable[[PageState, Parameters], Any]
# Each is served at /api/ and its name.
_VIEWS: list[Handler] = [_picture, _overlay, _marks, _pixel]
_READS: list[Handler] = [_state, _question, _confidences, _progress, _download, _assessment]
_HANDLERS: dict[str, list[Handler]] = {"GET": _VIEWS + _READS, "POST": [_edit, _export]}


async def _respond(page_state: PageState, handler: Handler, request: Request) -> Response:
    try:
        values = json.loads(await request.body()) if request.method == "POST" else dict(request.query_params)
        if not isinstance(values, dict):
            raise ValueError("the request must be a JSON object")
        with hearing(page_state.notice):
            result = await run_in_threadpool(handler, page_state, Parameters(values))
        return result if isinstance(result, Response) else JSONResponse(result)
    except (ValueError, TypeError, OverflowError, RecursionError, OSError, MemoryError) as error:
        status = 500 if isinstance(error, OSError | MemoryError) else 400
        if isinstance(error, StaleError):
            status = 409
        return Response(json.dumps({"error": str(error)}), status, media_type="application/json")


def application(page_state: PageState, token: str) -> Starlette:
    mimetypes.add_type("text/javascript", ".js")  # Windows may have another, and then no module would load.
    routes: list[Route | Mount] = [
        Route(f"/api/{handler.__name__[1:]}", partial(_respond, page_state, handler), methods=[method])
        for method, handlers in _HANDLERS.items()
        for handler in handlers
    ]
    routes.append(Mount("/leaflet", StaticFiles(directory=import_module("xstatic.pkg.leaflet").BASE_DIR)))
    routes.append(Mount("/", StaticFiles(directory=Path(__file__).parents[1] / "static", html=True)))
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])
