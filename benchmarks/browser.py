"""The labelling page in a real browser, for its benchmark and its tests."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = os.environ.get("SRLAND_CHROMIUM") or shutil.which("chromium")
_PYTHON = os.environ.get("SRLAND_PYTHON", sys.executable)  # Another may have srland from a wheel.
LAPTOP = {"width": 1366, "height": 768}
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)


@contextmanager
def server(*arguments, folder):
    """`srland` with these arguments, as a process and the address that it prints. It is killed at the end."""
    command = [_PYTHON, "-m", "srland", *map(str, arguments), "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, next(line for line in process.stdout if "http://" in line).split()[-1]
        finally:
            process.kill()


class Labeller:
    """A user who answers by keyboard. The page marks each part with the version of the work that it shows."""

    def __init__(self, page, address, timeout=120):
        self.page = page
        page.set_default_timeout(1000 * timeout)
        page.goto(address)

    def version(self):
        return self.page.wait_for_selector("#subject[data-version]").get_attribute("data-version")

    def place(self):
        subject = self.page.wait_for_selector("#subject[data-row]")
        return tuple(subject.evaluate("node => [+node.dataset.row, +node.dataset.col]"))

    def scene(self):
        return int(self.page.wait_for_selector("#subject[data-row]").get_attribute("data-scene"))

    @contextmanager
    def change(self):
        """Waits, after the block, for the next question."""
        old = self.version()
        yield
        self.page.wait_for_selector(f"#subject:not([data-version='{old}'])")

    def press(self, key):
        with self.change():
            self.page.keyboard.press(key)

    def type(self, text):
        """All but the last key of an answer, which is returned."""
        numbers = self.page.locator("#classes kbd").all_text_contents()
        if text == "0" or [number for number in numbers if number.startswith(text[0])] == [text]:
            return text
        self.page.keyboard.type(f"/{text}" if text[0].isdigit() else text)
        return "Shift+Enter"  # It answers with that class, which may be new.

    def answer(self, label):
        self.version()
        self.press(self.type(str(label)))

    def settle(self):
        """Wait for the map and the figures."""
        self.page.wait_for_selector(f"#progress[data-version='{self.version()}']")
