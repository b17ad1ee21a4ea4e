"""A thousand small files against one scene of as many pixels: python -m benchmarks.many_files"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio

import srland
from benchmarks.job import StageRecorder, round_seconds, warm_up
from benchmarks.scenes import mirrored
from benchmarks.tables import publish, table

SIDE, MOST_OPEN = 128, 256
KINDS = {"ENVI": (".img", 100, {"interleave": "bil"}), "GTiff": (".tif", 10, {"compress": "deflate"})}


def write(path, driver, cube, top=0, left=0):
    place = {
        "crs": "EPSG:32616",
        "transform": rasterio.Affine(20, 0, 5e5 + 20 * left, 0, -20, 4.4e6 - 20 * top),
    }
    size = dict(zip(("height", "width", "count"), cube.shape, strict=True))
    with rasterio.open(path, "w", driver, dtype=cube.dtype, **size, **place, **KINDS[driver][2]) as dataset:
        for row in range(0, len(cube), SIDE):
            dataset.write(
                np.moveaxis(cube[row : row + SIDE], 2, 0), window=((row, row + SIDE), (0, cube.shape[1]))
            )


def prepare(folder, driver, down, across):
    """Mirrored Indian Pines as one file, and cut into many."""
    (suffix, bands, _), side = KINDS[driver], SIDE * max(down, across)
    cube, truth = (
        it[: SIDE * down, : SIDE * across]
        for it in mirrored(side, bands, np.empty((side, side, bands), np.int16))
    )
    write(folder / f"whole{suffix}", driver, cube)
    (folder / "cut").mkdir()
    truths = {"whole": truth}
    for top, left in (SIDE * np.array(it) for it in np.ndindex(down, across)):
        name, window = f"{top}_{left}", np.s_[top : top + SIDE, left : left + SIDE]
        write(folder / "cut" / f"{name}{suffix}", driver, cube[window], top, left)
        truths[name] = truth[window]
    np.savez(folder / "truths.npz", **truths)


def measure(path):
    """In a process that may open only so many files."""
    resource.setrlimit(resource.RLIMIT_NOFILE, (MOST_OPEN, MOST_OPEN))
    warm_up(srland.MultiscaleLand())
    start = time.perf_counter()
    with StageRecorder() as recorder:
        scenes = srland.read_collection(path) if path.is_dir() else srland.read_scene(path)
        learner = srland.MultiscaleLand().fit(scenes, progress=recorder)
    seconds = time.perf_counter() - start
    with np.load(path.with_name("truths.npz")) as file:
        truths = {name: file[name] for name in scenes} if path.is_dir() else file["whole"]
    stack = np.stack(list(truths.values())) if path.is_dir() else truths
    candidates = {name: it > 0 for name, it in truths.items()} if path.is_dir() else truths > 0
    places = learner.query(100, candidates)
    learner.teach(places, stack[tuple(places.T)])
    return seconds, max(recorder.peak.values()) / 1e9, 1000 * round_seconds(learner, stack, candidates)


def measure_apart(path):
    command = [sys.executable, "-m", "benchmarks.many_files", "--measure", path]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1], timeout=1800))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="six files of one kind, and print only")
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    arguments, rows = parser.parse_args(), []
    if arguments.measure:
        return print(json.dumps(measure(arguments.measure)))
    for driver, (suffix, bands, _) in list(KINDS.items())[arguments.quick :]:
        with tempfile.TemporaryDirectory() as folder:
            prepare(Path(folder), driver, *((2, 3) if arguments.quick else (25, 40)))
            runs = [
                [measure_apart(Path(folder, it)) for it in (f"whole{suffix}", "cut")]
                for _ in range(2 - arguments.quick)
            ]
        (one, many), peak = np.min(runs, axis=0), np.max(runs, axis=0)[:, 1]
        fit, rounds = (f"{one[at]:.0f} / {many[at]:.0f} ({many[at] / one[at]:.2f}×)" for at in (0, 2))
        rows.append(
            [
                f"{'GeoTIFF' if driver == 'GTiff' else driver}, {bands} bands",
                fit,
                "{:.2f} / {:.2f}".format(*peak),
                rounds,
            ]
        )
    text = table(
        ["One file / 1,000 files", "Seconds to open and fit", "Peak GB", "`teach` + `query`, ms"], rows
    )
    return print(text) if arguments.quick else publish("benchmarks.md", "many files", text)


if __name__ == "__main__":
    main()
