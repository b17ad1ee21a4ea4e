"""From a key to the next question and to the map, in a real browser: python -m benchmarks.page"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import srland
from benchmarks.browser import LAPTOP, Labeller, chromium, server
from benchmarks.measure import write_scene
from benchmarks.tables import DOCS, publish, table

HEADER = [
    "Scene",
    "On screen",
    "Pixels mapped",
    "To the question, ms",
    "To the map, ms",
    "At full resolution, ms",
]
# The page's own clock, from the key to the frame after each part takes the new version.
_WATCH = """() => {
  window.times = new Promise((done) => addEventListener("keydown", ({ timeStamp }) => {
    const part = (selector, name) => new Promise((seen) => new MutationObserver((_, watcher) => {
      watcher.disconnect();
      requestAnimationFrame(() => seen(performance.now() - timeStamp));
    }).observe(document.querySelector(selector), { attributeFilter: [`data-${name}`] }));
    done(Promise.all([part("#subject", "version"), part(".overlay", "version"), part(".overlay", "sharp")]));
  }, { once: true, capture: true }));
}"""


def timed(user, truth, rounds):
    """Milliseconds to the question and to the map, for answers that include refits in their share."""
    for _ in range(rounds):
        user.settle()
        key = user.type(str(truth[user.place()]))
        user.page.evaluate(_WATCH)
        user.press(key)
        yield user.page.evaluate("window.times")


def rows_for(browser, name, scene, truth, views, answers, rounds):
    """`views` has the keys that lead to each, from the whole scene."""
    np.save(scene.with_name("go.npy"), (truth > 0).astype(np.uint8))
    with server("label", scene, "-o", "a.csv", "--candidates", "go.npy", folder=scene.parent) as (_, address):
        user = Labeller(browser.new_page(viewport=LAPTOP), address, timeout=1800)
        user.place()
        user.page.keyboard.press("Space")  # No map is needed on the way there.
        for _ in range(answers):
            user.answer(truth[user.place()])
        user.page.keyboard.press("Space")
        for view, keys in views.items():
            for key in f",{keys}":
                user.page.keyboard.press(key)
                user.page.wait_for_timeout(1500)
            user.settle()
            pixels = user.page.locator(".overlay").evaluate("it => it.width * it.height")
            times = np.array(list(timed(user, truth, rounds))).T
            yield [name, view, f"{pixels:,}", *(f"{np.median(it):.0f} / {it.max():.0f}" for it in times)]
            for _ in range(rounds):
                user.press("Backspace")
        user.page.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="a short trial on a small scene, which leaves the docs alone"
    )
    quick = parser.parse_args().quick
    (cube, truth), counts = srland.datasets.indian_pines(), (5, 2) if quick else (100, 10)
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        small, large = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2))
        np.save(small / "scene.npy", cube)
        rows = list(
            rows_for(browser, "Indian Pines", small / "scene.npy", truth, {"The whole scene": ""}, *counts)
        )
        if not quick:
            views = {"The whole scene": "", "Close to the question": ".", "Filled, at the finest": ".---"}
            truth = write_scene(large, 4096, 100)
            rows += rows_for(browser, "4,096 × 4,096 × 100", large / "scene.hdr", truth, views, *counts)
        publish("benchmarks.md", "page", table(HEADER, rows), Path(scratch) if quick else DOCS)


if __name__ == "__main__":
    main()
