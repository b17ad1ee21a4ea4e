"""The server's routes. None of them takes the name of a file."""

import json
import mimetypes
from collections.abc import Callable, Mapping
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

from .._runtime.tiling import Window
from .._scene.places import is_inside
from .desk import Choice, Desk, StaleError, Turn
from .draft import Place
from .overlay import overlay
from .pictures import MOST_SIDE, Pictures
from .site import EXPORTS, Site
from .views import pixel_view, suspects_view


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

    def place(self) -> Place:
        return self.whole("row"), self.whole("col")

    def choice(self) -> Choice:
        return self.text("typed") if "typed" in self.values else self.whole("class")

    def product(self) -> Any:
        if self.text("product") not in EXPORTS:
            raise ValueError(f"product must be one of {', '.join(EXPORTS)}")
        return self.values["product"]


def _desk(site: Site) -> Desk:
    if site.desk is None:
        raise ValueError("the fit is not finished")
    return site.desk


def _pictures(site: Site) -> Pictures:
    if site.pictures is None:
        raise ValueError("the scene is not read yet")
    return site.pictures


def _current(site: Site, asked: Asked) -> tuple[Turn, Callable[[], None]]:
    """The turn that is asked about, and a check that stops long work for it as soon as an edit begins."""
    desk = _desk(site)
    if (turn := desk.turn).version != asked.text("version"):
        raise StaleError("the answers have changed since")

    def check() -> None:
        if desk.is_editing or desk.turn is not turn:
            raise StaleError("the answers are changing")

    return turn, check


def _state(site: Site, asked: Asked) -> Any:
    return site.state(asked.values.get("version", ""))


def _picture(site: Site, asked: Asked) -> Response:
    square = (
        asked.whole("top"),
        asked.whole("left"),
        asked.whole("side", 1, MOST_SIDE),
        2 ** asked.whole("zoom", 0, 22),
    )
    bands = tuple(asked.whole(name) for name in ("red", "green", "blue"))
    content = _pictures(site).square(*square, bands, asked.whole("clip", 0, 200) / 10)
    return Response(content, media_type="image/png", headers={"cache-control": "private, max-age=86400"})


def _overlay(site: Site, asked: Asked) -> Response:
    (turn, check), shape = _current(site, asked), _desk(site).scene.shape[:2]
    view, step = Window(*map(asked.whole, Window._fields)), asked.whole("step", 1)
    return Response(overlay(turn.moment, shape, view, step, asked.product(), check), media_type="image/png")


def _pixel(site: Site, asked: Asked) -> Any:
    desk, turn, place = _desk(site), _current(site, asked)[0], asked.place()
    if not is_inside(desk.scene, np.array([place]))[0]:
        raise ValueError("that pixel is off the scene")
    truth = None if site.truth is None else str(site.truth[place])
    return pixel_view(desk, turn.moment, _pictures(site), place) | {"truth": truth}


def _progress(site: Site, asked: Asked) -> Any:
    turn, check = _current(site, asked)
    assert site.changes is not None
    found = site.changes.of(turn, check) | {"accuracy": site.accuracy(turn.moment)}
    check()
    return found | {"suspects": suspects_view(turn.moment)}


def _edit(site: Site, asked: Asked) -> Any:
    desk = _desk(site)
    changes: dict[str, Callable[[], str | None]] = {
        "answer": lambda: desk.answer(asked.place(), asked.choice()),
        "draw": lambda: desk.draw(np.array(asked.values.get("corners"), float), asked.choice()),
        "answer polygon": lambda: desk.answer_polygon(asked.place(), asked.choice()),
        "remove": lambda: desk.remove(asked.place(), False),
        "remove polygon": lambda: desk.remove(asked.place(), True),
        "add class": lambda: desk.add_class(asked.text("typed")),
        "rename": lambda: desk.rename(asked.whole("class"), asked.text("name")),
        "recolor": lambda: desk.recolor(asked.whole("class"), asked.text("color")),
        "undo": desk.undo,
    }
    if asked.text("kind") not in changes:
        raise ValueError(f"kind must be one of {', '.join(changes)}")
    remark = desk.edit(asked.text("version"), changes[asked.text("kind")])
    return site.state() | {"remark": remark}


def _export(site: Site, asked: Asked) -> Any:
    return {"path": str(site.export(_desk(site), asked.product()))}


def _download(site: Site, asked: Asked) -> Response:
    path = site.exported.get(asked.product())
    if path is None or not path.is_file():
        raise ValueError("export it first")
    return FileResponse(path, filename=path.name)


def _assessment(site: Site, _: Asked) -> Any:
    if site.assess is None:
        raise ValueError("there is no map to assess")
    return site.assess().as_dict()


async def _respond(site: Site, handler: Callable[[Site, Asked], Any], request: Request) -> Response:
    try:
        values = json.loads(await request.body()) if request.method == "POST" else dict(request.query_params)
        if not isinstance(values, dict):
            raise ValueError("the request must be a JSON object")
        result = await run_in_threadpool(handler, site, Asked(values))
        return result if isinstance(result, Response) else JSONResponse(result)
    except (ValueError, TypeError, OverflowError, RecursionError, OSError, MemoryError) as error:
        status = (
            409 if isinstance(error, StaleError) else 500 if isinstance(error, OSError | MemoryError) else 400
        )
        return Response(json.dumps({"error": str(error)}), status, media_type="application/json")


def application(site: Site, token: str) -> Starlette:
    mimetypes.add_type("text/javascript", ".js")  # Windows may have another, and then no module would load.
    reads = (_state, _picture, _overlay, _pixel, _progress, _download, _assessment)
    routes: list[Route | Mount] = [
        Route(f"/api/{handler.__name__[1:]}", partial(_respond, site, handler), methods=[method])
        for method, handlers in (("GET", reads), ("POST", (_edit, _export)))
        for handler in handlers
    ]
    routes += [
        Mount("/leaflet", StaticFiles(directory=import_module("xstatic.pkg.leaflet").BASE_DIR)),
        Mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True)),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])
