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


class Asked:
    """A request's query or its JSON, checked as each value is taken."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values

    def whole(self, name: str, least: int = -(2**24), most: int = 2**24) -> int:
        text = str(self.values.get(name))
        if not text.removeprefix("-").isdecimal() or len(text) > 12 or not least <= int(text) <= most:
            raise ValueError(f"{name} must be a whole number from {least} to {most}")
        return int(text)

    def text(self, name: str) -> str:
        if not isinstance(value := self.values.get(name), str):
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


def _current(page_state: PageState, asked: Asked) -> tuple[Revision, Callable[[], None]]:
    """The revision that is asked about, and a check that stops long work for it as soon as an edit begins."""
    labelling = _labelling(page_state)
    if (revision := labelling.revision).version != asked.text("version"):
        raise StaleError("the answers have changed since")

    def check() -> None:
        if labelling.is_editing or labelling.revision is not revision:
            raise StaleError("the answers are changing")

    return revision, check


def _state(page_state: PageState, asked: Asked) -> Any:
    return page_state.state(asked.values.get("version", ""))


def _picture(page_state: PageState, asked: Asked) -> Response:
    pictures, side = _pictures(page_state), asked.whole("side", 1, MOST_SIDE)
    top, left = (asked.whole(name, -(2**31), 2**31) for name in ("top", "left"))
    content = pictures.square(
        asked.position(pictures.layout),
        asked.whole("backdrop", 0, len(pictures.backdrops) - 1),
        Window(top, top + side, left, left + side),
        asked.whole("zoom", FINEST_ZOOM, 22),
        tuple(asked.whole(name) for name in ("red", "green", "blue")),
        asked.whole("clip", 0, 200) / 10,
    )
    return Response(content, media_type="image/png", headers={"cache-control": "private, max-age=86400"})


def _overlay(page_state: PageState, asked: Asked) -> Response:
    (revision, check), position = _current(page_state, asked), asked.position(_labelling(page_state).layout)
    view, step = Window(*map(asked.whole, Window._fields)), asked.whole("step", 1)
    content = overlay(
        revision.snapshot, position, view, step, asked.product(("classes", "confidence")), check
    )
    return Response(content, media_type="image/png")


def _marks(page_state: PageState, asked: Asked) -> Any:
    labelling, revision = _labelling(page_state), _current(page_state, asked)[0]
    return marks_payload(labelling, revision.snapshot, asked.position(labelling.layout))


def _question(page_state: PageState, asked: Asked) -> Any:
    labelling, revision = _labelling(page_state), _current(page_state, asked)[0]
    return {"place": labelling.question(revision.snapshot, asked.position(labelling.layout))}


def _pixel(page_state: PageState, asked: Asked) -> Any:
    labelling, revision = _labelling(page_state), _current(page_state, asked)[0]
    if not labelling.is_inside(place := asked.place(labelling.layout)):
        raise ValueError("that pixel is off the scene")
    truth = None if page_state.truth is None else str(page_state.truth[place[1:]])
    return pixel_payload(labelling, revision.snapshot, _pictures(page_state), place) | {"truth": truth}


def _confidences(page_state: PageState, asked: Asked) -> Any:
    revision, check = _current(page_state, asked)
    if page_state.confidences is None or not revision.snapshot.has_confidence:
        raise ValueError("there is no confidence to show")
    return page_state.confidences.of(revision.snapshot, check)


def _progress(page_state: PageState, asked: Asked) -> Any:
    revision, check = _current(page_state, asked)
    assert page_state.changes is not None
    found = page_state.changes.of(revision, check) | {"accuracy": page_state.accuracy(revision.snapshot)}
    check()
    return found | {"suspects": suspects_payload(revision.snapshot)}


def _edit(page_state: PageState, asked: Asked) -> Any:
    labelling = _labelling(page_state)
    place, position = partial(asked.place, labelling.layout), partial(asked.position, labelling.layout)
    changes: dict[str, Callable[[], str | None]] = {
        "answer": lambda: labelling.answer(place(), asked.choice()),
        "draw": lambda: labelling.draw(position(), asked.points("corners"), asked.choice()),
        "paint": lambda: labelling.paint(*asked.stroke(labelling.layout), asked.choice()),
        "erase": lambda: labelling.erase(*asked.stroke(labelling.layout)),
        "answer polygon": lambda: labelling.answer_polygon(place(), asked.choice()),
        "remove": lambda: labelling.remove(place(), False),
        "remove polygon": lambda: labelling.remove(place(), True),
        "add class": lambda: labelling.add_class(asked.text("typed")),
        "rename": lambda: labelling.rename(asked.whole("class"), asked.text("name")),
        "recolor": lambda: labelling.recolor(asked.whole("class"), asked.text("color")),
        "undo": labelling.undo,
    }
    if asked.text("kind") not in changes:
        raise ValueError(f"kind must be one of {', '.join(changes)}")
    remark = labelling.edit(asked.text("version"), changes[asked.text("kind")])
    return page_state.state("earlier") | {"remark": remark}


def _export(page_state: PageState, asked: Asked) -> Any:
    path = page_state.export(_labelling(page_state), asked.product(EXPORTS))
    return {"path": str(path), "isFile": path.is_file()}


def _download(page_state: PageState, asked: Asked) -> Response:
    path = page_state.exports.written.get(asked.product(EXPORTS))
    if path is None or not path.is_file():
        raise ValueError("export it first")
    return FileResponse(path, filename=path.name)


def _assessment(page_state: PageState, _: Asked) -> Any:
    if page_state.assess is None:
        raise ValueError("there is no map to assess")
    return page_state.assess().as_dict()


async def _respond(
    page_state: PageState, handler: Callable[[PageState, Asked], Any], request: Request
) -> Response:
    try:
        values = json.loads(await request.body()) if request.method == "POST" else dict(request.query_params)
        if not isinstance(values, dict):
            raise ValueError("the request must be a JSON object")
        with hearing(page_state.notice):
            result = await run_in_threadpool(handler, page_state, Asked(values))
        return result if isinstance(result, Response) else JSONResponse(result)
    except (ValueError, TypeError, OverflowError, RecursionError, OSError, MemoryError) as error:
        status = (
            409 if isinstance(error, StaleError) else 500 if isinstance(error, OSError | MemoryError) else 400
        )
        return Response(json.dumps({"error": str(error)}), status, media_type="application/json")


def application(page_state: PageState, token: str) -> Starlette:
    mimetypes.add_type("text/javascript", ".js")  # Windows may have another, and then no module would load.
    reads = (
        _state,
        _picture,
        _overlay,
        _marks,
        _question,
        _pixel,
        _confidences,
        _progress,
        _download,
        _assessment,
    )
    routes: list[Route | Mount] = [
        Route(f"/api/{handler.__name__[1:]}", partial(_respond, page_state, handler), methods=[method])
        for method, handlers in (("GET", reads), ("POST", (_edit, _export)))
        for handler in handlers
    ]
    routes += [
        Mount("/leaflet", StaticFiles(directory=import_module("xstatic.pkg.leaflet").BASE_DIR)),
        Mount("/", StaticFiles(directory=Path(__file__).parents[1] / "static", html=True)),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])
