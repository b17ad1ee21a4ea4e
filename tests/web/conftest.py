"""`srland label` in this process, and a client that asks as the page does."""

import http.client
import io
import json
from contextlib import ExitStack, contextmanager
from urllib.parse import urlencode, urlsplit
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
from PIL import Image
from playwright.sync_api import expect

import srland
from benchmarks.browser import CHROMIUM, LAPTOP, Labeller, chromium
from srland._cli import label
from srland._cli.arguments import make_parser
from srland._cli.main import main
from tests.helpers import fields
from tests.io.files import geotiff

CUBE, TRUTH = fields(noise=0.4)
CUBE[:2, :3] = np.nan
NAMES = {1: "ash", 2: "birch", 3: "cedar"}
# A sheet that leaves the last stripe without an answer.
TWO_OF_THREE = "row,col,label\n" + "".join(
    f"{row},{column},{NAMES[TRUTH[row, column]]}\n" for row in range(3, 24, 4) for column in (1, 5, 11, 15)
)


class Refused(Exception):
    pass


class Client:
    def __init__(self, address, page_state):
        self.address = urlsplit(address)
        self.page_state = page_state
        self.state = {}
        self.refresh()

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection(self.address.netloc, timeout=60)
        try:
            connection.request(
                method, path if path.startswith("/") else self.address.path + path, body, headers
            )
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def _reply(self, status, body, headers):
        if status != 200:
            raise Refused(f"{status} {json.loads(body)['error']}")
        if headers["content-type"] == "image/png":
            return np.array(Image.open(io.BytesIO(body)).convert("RGBA"))
        return json.loads(body) if headers["content-type"] == "application/json" else body

    def get(self, route, **query):
        return self._reply(
            *self.request("GET", f"api/{route}?{urlencode({'version': self.version} | query)}")
        )

    def post(self, route, **values):
        return self._reply(*self.request("POST", f"api/{route}", json.dumps(values)))

    def refresh(self):
        self.version = ""
        self._take(self.get("state"))

    def _take(self, state):
        self.state = self.state | state
        self.version = state["version"]
        self.work = state["work"]

    def edit(self, kind, place=None, **values):
        names = ("scene", "row", "col")[-len(place or "...") :]
        where = dict(zip(names, map(int, place), strict=True)) if place else {}
        self._take(self.post("edit", kind=kind, version=self.version, **where, **values))

    def answer(self, count):
        for _ in range(count):
            self.edit("answer", self.work["question"], typed=NAMES[TRUTH[tuple(self.work["question"][1:])]])

    def position(self, name):
        return {"class": [listed["name"] for listed in self.work["classes"]].index(name)}


@contextmanager
def labelling(line="", scene="scene.tif"):
    arguments = make_parser().parse_args(f"label {scene} -o a.csv --no-browser --port 0 {line}".split())
    plan, page_state = label.prepare(arguments)
    with label.opened(plan, page_state, arguments) as address:
        yield Client(address, page_state)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    geotiff("scene.tif", CUBE)
    return tmp_path


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs `chromium` on the PATH, or SRLAND_CHROMIUM")
    expect.set_options(timeout=60_000)
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a tab. No tab may raise an error, or ask for anything outside its own address."""
    context = browser.new_context(viewport=LAPTOP)
    faults = []

    def visit(target):
        address = target if isinstance(target, str) else target.address.geturl()

        def check_message(message):
            if "Content Security" in message.text:
                faults.append(message.text)

        def check_request(request):
            if not request.url.startswith((address, "data:")):
                faults.append(request.url)

        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", check_message)
        page.on("request", check_request)
        return Labeller(page, address)

    yield visit
    context.close()
    assert not faults


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda *given: stack.enter_context(labelling(*given))


def classified(line="--labels a.csv", scene="scene.tif"):
    assert main(f"classify {scene} -o by-command.tif {line}".split()) == 0
    return srland.read_labels("by-command.tif")


def read_back(path):
    """All that a map's file holds but its colours."""
    beside = ElementTree.parse(f"{path}.aux.xml")
    table = [[cell.text for cell in (*row[:3], *row[6:])] for row in beside.iter("Row")]
    with rasterio.open(path) as file:
        return (
            file.read().tolist(),
            file.profile,
            file.tags(1),
            [category.text for category in beside.iter("Category")],
            table,
        )


def on_disk(*paths, scene="scene.tif"):
    """The class name, or else the number, of each labelled pixel, as any reader finds them."""
    answers = srland.read_answers(
        list(paths or ["a.csv"]), srland.read_scene(scene) if isinstance(scene, str) else scene
    )
    names = [answers.class_names.get(label, label) for label in answers.labels.tolist()]
    return dict(zip(map(tuple, answers.pixels.tolist()), names, strict=True))
