"""The page in a cell of a real JupyterLab, which the test starts on the loopback address."""

import json
import os
import secrets
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.browser import CHROMIUM, LAPTOP
from tests.web.conftest import CUBE, NAMES, TRUTH, on_disk

pytest.importorskip("jupyterlab")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs `chromium` on the PATH, or SRLAND_CHROMIUM")
CELLS = [
    "import numpy as np, srland\ncube = np.array(srland.read_scene('scene.tif').data)\n"
    "page = srland.label(cube, 'a.csv', port=0)",
    "print('mapped', np.unique(page.learner.predict()).tolist(), page.class_names)\npage.close()",
]


@pytest.fixture
def notebook(folder):
    """Its address."""
    blank = {"cell_type": "code", "execution_count": None, "metadata": {}, "outputs": []}
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python"}}
    cells = [blank | {"source": source} for source in CELLS]
    Path("a.ipynb").write_text(
        json.dumps({"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4})
    )
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    token = secrets.token_hex(16)
    home = folder / "home"
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        *("--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"),
        "--LabApp.extension_manager=readonly",
    ]
    environment = os.environ | dict.fromkeys(homes, str(home))
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], env=environment) as process:
        try:
            while not (pages := list(home.glob("jpserver-*-open.html"))):
                assert process.poll() is None
                time.sleep(0.1)
            port = json.loads(Path(str(pages[0]).replace("-open.html", ".json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/a.ipynb?token={token}"
        finally:
            process.terminate()


def test_answers_in_a_cell_survive_running_it_again(browser, notebook):
    page = browser.new_page(viewport=LAPTOP)
    asked = {}
    page.set_default_timeout(120_000)
    page.goto(notebook)
    page.get_by_text("| Idle").wait_for()
    for done in (0, 4):
        page.locator(".jp-Cell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        page.locator(".jp-InputPrompt").first.get_by_text(f"[{1 + bool(done)}]").wait_for()
        frame = page.frame_locator("iframe[title=srland]")
        for count in range(done, done + 4):
            expect(frame.locator("#heading")).to_have_text(f"Question {count + 1}", timeout=120_000)
            subject = frame.locator("#subject")
            place = int(subject.get_attribute("data-row")), int(subject.get_attribute("data-col"))
            asked[place] = NAMES[TRUTH[place]]
            frame.locator("#heading").click()
            page.keyboard.type(asked[place])
            page.keyboard.press("Shift+Enter")
        expect(frame.locator("#saved")).to_contain_text(f"{done + 4} answers")
    page.locator(".jp-Cell .cm-content").nth(1).click()
    page.keyboard.press("Control+Enter")
    page.get_by_text(f"mapped [0, 1, 2, 3] {NAMES}").wait_for()
    assert on_disk(scene=CUBE) == asked
