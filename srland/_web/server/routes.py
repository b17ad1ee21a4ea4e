"""The server's routes. None of them takes the name of a file."""

import json
import mimetypes
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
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

from ..._checks import intercept_warnings
from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import Values
from ..._scene.scene import RGB
from ..sheet.contents import Place
from ..sheet.revisions import Choice, Labelling, Revision, StaleError
from ..sheet.shapes import MOST_WIDTH
from .backdrops import FINEST_ZOOM, Look
from .exports import EXPORTS
from .overlay import LAYERS, overlay
from .payloads import marks_payload, pixel_payload, suspects_payload
from .pictures import MOST_SIDE, Pictures
from .readings import legend
from .state import PageState


@dataclass
class _Call:
    """A request's query or JSON, checked as each value is taken, and the page that it is about."""

    page_state: PageState
    values: Mapping[str, Any]

    @property
    def labelling(self) -> Labelling:
        if self.page_state.labelling is None:
            raise ValueError("the fit is not finished")
        return self.page_state.labelling

    @property
    def pictures(self) -> Pictures:
        if self.page_state.pictures is None:
            raise ValueError("the scene is not read yet")
        return self.page_state.pictures

    @cached_property
    def revision(self) -> Revision:
        revision = self.labelling.revision
        if revision.version != self.text("version"):
            raise StaleError("the answers have changed since")
        return revision

    def check(self) -> None:
        """Stop long work for a revision as soon as an edit begins."""
        if self.labelling.is_editing or self.labelling.revision is not self.revision:
            raise StaleError("the answers are changing")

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

    def one_of(self, name: str, options: Collection[str]) -> Any:
        if self.text(name) not in options:
            raise ValueError(f"{name} must be one of {', '.join(options)}")
        return self.values[name]

    def position(self) -> int:
        layout = (self.page_state.labelling or self.pictures).layout  # Pictures are shown during the fit.
        return self.whole("scene", 0, len(layout) - 1) if "scene" in self.values else 0

    def place(self) -> Place:
        return self.position(), self.whole("row"), self.whole("col")

    def backdrop(self) -> int:
        return self.whole("backdrop", 0, len(self.pictures.backdrops) - 1)

    def look(self) -> Look:
        """A channel that is not given has the backdrop's usual band."""
        backdrop = self.pictures.backdrops[self.backdrop()]
        last = backdrop.lead.shape[2] - 1
        bands = tuple(
            self.whole(channel, 0, last) if self.values.get(channel) else usual
            for channel, usual in zip(RGB, backdrop.bands, strict=True)
        )
        steps = self.whole("brightness", -20, 20) if "brightness" in self.values else 0
        return Look(
            bands, self.whole("clip", 0, 200) / 10, 2 ** (steps / 8), self.values.get("over") == "scene"
        )

    def points(self, name: str) -> Values:
        return np.array(self.values.get(name), float)

    def stroke(self) -> tuple[int, Values, int]:
        return self.position(), self.points("path"), self.whole("width", 1, MOST_WIDTH)

    def choice(self) -> Choice:
        return self.text("typed") if "typed" in self.values else self.whole("class")


def _state(call: _Call) -> Any:
    return call.page_state.state(call.values.get("version", ""))


def _picture(call: _Call) -> Response:
    pictures = call.pictures
    side = call.whole("side", 1, MOST_SIDE)
    top, left = (call.whole(name, -(2**31), 2**31) for name in ("top", "left"))
    window = Window(top, top + side, left, left + side)
    zoom = call.whole("zoom", FINEST_ZOOM, 22)
    content = pictures.square(call.position(), call.backdrop(), window, zoom, call.look())
    return Response(content, media_type="image/png", headers={"cache-control": "private, max-age=86400"})


def _legend(call: _Call) -> Any:
    return legend(call.pictures.backdrops[call.backdrop()], call.position(), call.look())


def _overlay(call: _Call) -> Response:
    snapshot = call.revision.snapshot
    view = Window(*map(call.whole, Window._fields))
    layer = LAYERS[call.one_of("product", LAYERS)]
    content = overlay(snapshot, call.position(), view, call.whole("step", 1), layer, call.check)
    return Response(content, media_type="image/png")


def _marks(call: _Call) -> Any:
    return marks_payload(call.labelling, call.revision.snapshot, call.position())


def _question(call: _Call) -> Any:
    return {"place": call.labelling.question(call.revision.snapshot, call.position())}


def _pixel(call: _Call) -> Any:
    snapshot = call.revision.snapshot
    place = call.place()
    if not call.labelling.is_inside(place):
        raise ValueError("that pixel is off the scene")
    truth = None if call.page_state.truth is None else str(call.page_state.truth[place[1:]])
    return pixel_payload(call.labelling, snapshot, call.pictures, place) | {"truth": truth}


def _confidences(call: _Call) -> Any:
    snapshot = call.revision.snapshot
    return call.page_state.estimates.confidences(snapshot, call.check)


def _progress(call: _Call) -> Any:
    snapshot = call.revision.snapshot
    changes = call.page_state.estimates.changes(call.revision, call.check)
    accuracy = None
    if (truth := call.page_state.truth) is not None and snapshot.has_map:
        pixels = np.flatnonzero(truth)
        accuracy = float((snapshot.map_source.sample("label", pixels) == truth.ravel()[pixels]).mean())
    call.check()
    return changes | {"accuracy": accuracy, "suspects": suspects_payload(snapshot)}


def _edit(call: _Call) -> Any:
    labelling = call.labelling
    changes: dict[str, Callable[[], str | None]] = {
        "answer": lambda: labelling.answer(call.place(), call.choice()),
        "draw": lambda: labelling.draw(call.position(), call.points("corners"), call.choice()),
        "paint": lambda: labelling.paint(*call.stroke(), call.choice()),
        "erase": lambda: labelling.erase(*call.stroke()),
        "answer polygon": lambda: labelling.answer_polygon(call.place(), call.choice()),
        "remove": lambda: labelling.remove(call.place(), False),
        "remove polygon": lambda: labelling.remove(call.place(), True),
        "confirm": lambda: labelling.confirm(call.place()),
        "add class": lambda: labelling.add_class(call.text("typed")),
        "rename": lambda: labelling.rename(call.whole("class"), call.text("name")),
        "recolor": lambda: labelling.recolor(call.whole("class"), call.text("color")),
        "merge": lambda: labelling.merge(call.whole("class"), call.whole("into")),
        "remove class": lambda: labelling.remove_class(call.whole("class")),
        "undo": labelling.undo,
    }
    change = changes[call.one_of("kind", changes)]
    remark = labelling.edit(call.text("version"), change)
    return call.page_state.state("earlier") | {"remark": remark}


def _export(call: _Call) -> Any:
    labelling = call.labelling
    product = call.one_of("product", EXPORTS)
    try:
        path = call.page_state.exports.write(labelling, product, call.page_state.report)
    finally:
        call.page_state.activity = None
    return {"path": str(path), "isFile": path.is_file()}


def _download(call: _Call) -> Response:
    path = call.page_state.exports.written.get(call.one_of("product", EXPORTS))
    if path is None or not path.is_file():
        raise ValueError("export it first")
    return FileResponse(path, filename=path.name)


def _assessment(call: _Call) -> Any:
    if call.page_state.assess is None:
        raise ValueError("there is no map to assess")
    warnings = list[str]()

    def keep(message: str) -> bool:
        warnings.append(message)
        return False

    with intercept_warnings(keep):
        report = call.page_state.assess().as_dict()
    return report | {"warnings": warnings}


# Each is served at /api/ and its name.
_GET = (
    _state,
    _picture,
    _legend,
    _overlay,
    _marks,
    _question,
    _pixel,
    _confidences,
    _progress,
    _download,
    _assessment,
)
_POST = _edit, _export


async def _respond(page_state: PageState, handler: Callable[[_Call], Any], request: Request) -> Response:
    try:
        values = json.loads(await request.body()) if request.method == "POST" else dict(request.query_params)
        if not isinstance(values, dict):
            raise ValueError("the request must be a JSON object")
        with intercept_warnings(page_state.notice):
            result = await run_in_threadpool(handler, _Call(page_state, values))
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
        for method, handlers in (("GET", _GET), ("POST", _POST))
        for handler in handlers
    ]
    routes.append(Mount("/leaflet", StaticFiles(directory=import_module("xstatic.pkg.leaflet").BASE_DIR)))
    routes.append(Mount("/", StaticFiles(directory=Path(__file__).parents[1] / "static", html=True)))
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])
