"""The server answers only its own page. Every request here goes to the server that the test starts."""

import json
import socket
import webbrowser
from pathlib import Path
from queue import Queue
from urllib.parse import urlsplit

import pytest

from srland._cli.main import main
from srland._web.server import http_server as server
from srland._web.server.routes import application
from srland._web.server.state import PageState
from tests.web.conftest import Client, Refused


def test_every_route_needs_the_token_the_host_and_the_origin(start):
    page = start()
    token = page.address.path.strip("/")
    port = page.address.port
    assert page.address.hostname == "127.0.0.1" and len(token) >= 32
    *api, _, _ = application(page.page_state, token).routes[0].routes
    routes = [(min(route.methods), route.path[1:]) for route in api]
    assert len(routes) > 8
    for method, path in [*routes, ("GET", ""), ("GET", "main.js"), ("GET", "leaflet/leaflet.css")]:
        assert page.request(method, path)[0] in (200, 400)
        for wrong in (f"/{path}", f"/{token[:-1]}/{path}", f"/%C3%A9/{path}", f"/{path}?token={token}"):
            assert page.request(method, wrong)[0] == 403
        for headers in (
            {"Host": f"other.example:{port}"},
            {"Host": "localhost.example"},
            {"Origin": "http://other.example"},
            {"Origin": f"http://127.0.0.1:{port + 1}"},
            {"Origin": "null"},
        ):
            assert page.request(method, path, **headers)[0] == 403
    status, _, headers = page.request("GET", "", Host="localhost:9000", Origin="http://localhost:9000")
    assert status == 200 and "default-src 'self'" in headers["content-security-policy"]
    assert headers["content-security-policy"].endswith("frame-ancestors 'none'")


def test_sizes_are_limited_and_no_file_can_be_named(start, folder):
    page = start()
    page.answer(2)
    before = sorted(folder.iterdir())
    assert page.request("POST", "api/edit", **{"Content-Length": "70000"})[0] == 413
    assert page.request("POST", "api/edit", **{"Transfer-Encoding": "chunked"})[0] == 413
    for path in ("../routes.py", "%2e%2e/routes.py", "leaflet/../../routes.py", "a.csv"):
        assert page.request("GET", path)[0] == 404
    for call in (page.post, page.get):
        with pytest.raises(Refused, match="product must be"):
            call("export" if call == page.post else "download", product="../a.csv")
    with pytest.raises(Refused, match="side must be"):
        page.get("picture", top=0, left=0, side=9999, zoom=0)
    with pytest.raises(Refused, match="off the scene"):
        page.get("overlay", top=0, bottom=9999, left=0, right=9, step=1, product="classes")
    assert sorted(folder.iterdir()) == before


def test_a_malformed_edit_changes_nothing(start):
    page = start()
    page.answer(1)
    sheet = Path("a.csv").read_bytes()
    good = {"kind": "answer", "version": page.version, "row": 5, "col": 5}
    changes = [
        {},
        {"class": 9},
        {"class": -1},
        {"typed": 3},
        {"typed": "a", "row": 1.5},
        {"typed": "a", "kind": "eat"},
    ]
    changes += [{"kind": "recolor", "class": 0, "color": "red;"}, {"kind": "rename", "class": 0, "name": "?"}]
    for body in ("", "[]", "{", "[" * 9999, *(json.dumps(good | change) for change in changes)):
        assert page.request("POST", "api/edit", body)[0] == 400
    assert Path("a.csv").read_bytes() == sheet


def test_the_browser_is_started_on_an_address_that_works_once(monkeypatch):
    opened = Queue()
    page_state = PageState("a", Path("a.csv"))
    monkeypatch.setattr(webbrowser, "open", opened.put)
    with server.serving(page_state, 0, True) as address:
        page = Client(address, page_state)
        ticket = urlsplit(opened.get(timeout=60)).path
        status, _, headers = page.request("GET", ticket)
        assert (status, headers["location"]) == (303, page.address.path) and page.address.path[:-1] != ticket
        assert page.request("GET", ticket)[0] == 403
        assert page.state["activity"] and page.work is None
        with pytest.raises(Refused, match="not finished"):
            page.edit("undo")


def test_a_port_in_use(monkeypatch, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with server.serving(PageState("a", Path("a.csv")), None, False) as address:
            assert urlsplit(address).port != port
        assert main(f"label scene.tif -o a.csv --no-browser --port {port}".split()) == 1
    assert "choose another --port" in capsys.readouterr().err
