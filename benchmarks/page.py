"""From a key to the next question and to the map, in a real browser: python -m benchmarks.page"""

import argparse
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rasterio

import srland
from benchmarks.browser import LAPTOP, Labeller, chromium, server
from benchmarks.measure import write_scene
from benchmarks.scenes import mirrored
from benchmarks.tables import DOCS, publish, table

HEADER = [
    "Scene",
    "On screen",
    "Pixels mapped",
    "To the question, ms",
    "To the map, ms",
    "At full resolution, ms",
]
SURVEY_HEADER = ["Page", "To the question, ms", "As a ratio", "To the map, ms"]
PARTS = ("scenes", "survey")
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
    """Milliseconds to the question and to the map, for so many answers, of which some cause a refit."""
    for _ in range(rounds):
        user.settle()
        key = user.type(str(truth(user)))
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
            pixels = user.page.locator(".overlay").evaluate("canvas => canvas.width * canvas.height")
            times = np.array(list(timed(user, lambda user: truth[user.place()], rounds))).T
            yield [
                name,
                view,
                f"{pixels:,}",
                *(f"{np.median(milliseconds):.0f} / {milliseconds.max():.0f}" for milliseconds in times),
            ]
            for _ in range(rounds):
                user.press("Backspace")
        user.page.close()


def write_survey(folder, count):
    """Georeferenced scenes of 256 × 256 × 30 in `folder`/scenes, their candidates, and their truths."""
    cube, truth = mirrored(256 + 145, 30)
    for name in ("scenes", "go"):
        (folder / name).mkdir()
    truths = []
    for number, (top, left) in enumerate(np.random.default_rng(0).integers(0, 145, (count, 2))):
        place = rasterio.Affine(20, 0, 500000 + 5120 * (number % 10), 0, -20, 4480000 - 5120 * (number // 10))
        profile = {"width": 256, "height": 256, "count": 30, "dtype": "int16", "crs": "EPSG:32616"}
        with rasterio.open(folder / f"scenes/s{number:03}.tif", "w", transform=place, **profile) as file:
            file.write(cube[top : top + 256, left : left + 256].transpose(2, 0, 1).astype(np.int16))
        truths.append(truth[top : top + 256, left : left + 256])
        np.save(folder / f"go/s{number:03}.npy", (truths[-1] > 0).astype(np.uint8))
    return truths


def survey_rows(browser, folder, count, answers, rounds):
    """The collection's page and that of its first scene alone, taking turns."""
    truths = write_survey(folder, count)
    commands = {
        "One scene": "scenes/s000.tif -o one.csv --candidates go/s000.npy",
        f"{count} scenes": "scenes --collection -o all.csv --candidates go",
    }

    def truth(user):
        return truths[user.scene()][user.place()]

    with ExitStack() as stack:
        users = {}
        for name, line in commands.items():
            address = stack.enter_context(server("label", *line.split(), folder=folder))[1]
            users[name] = user = Labeller(browser.new_page(viewport=LAPTOP), address, timeout=600)
            for _ in range(answers):
                user.answer(truth(user))
        times = {name: [] for name in users}
        for _ in range(rounds):
            for name, user in users.items():
                times[name] += timed(user, truth, 1)
                user.settle()
                user.page.wait_for_timeout(200)
    lone = np.median(times["One scene"], axis=0)[0]
    for name, page_times in times.items():
        question, mapped, _ = np.median(page_times, axis=0)
        yield [name, f"{question:.0f}", f"{question / lone:.2f}", f"{mapped:.0f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a short trial, which leaves the docs alone")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    quick = arguments.quick
    cube, truth = srland.datasets.indian_pines()
    counts = (5, 2) if quick else (100, 10)
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        small, large = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2))
        docs = Path(scratch) if quick else DOCS
        if "survey" in arguments.parts:
            rows = survey_rows(browser, Path(scratch), *((3, 5, 2) if quick else (100, 100, 40)))
            print(table(SURVEY_HEADER, rows))
        if "scenes" not in arguments.parts:
            return
        np.save(small / "scene.npy", cube)
        views = {"The whole scene": ""}
        rows = list(rows_for(browser, "Indian Pines", small / "scene.npy", truth, views, *counts))
        if not quick:
            views |= {"Close to the question": ".", "Filled, at the finest": ".---"}
            truth = write_scene(large, 4096, 100)
            rows += rows_for(browser, "4,096 × 4,096 × 100", large / "scene.hdr", truth, views, *counts)
        publish("benchmarks.md", "page", table(HEADER, rows), docs)


if __name__ == "__main__":
    main()
