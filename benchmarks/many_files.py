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
from benchmarks.tables import print_or_publish, slashed, table

SIDE = 128
MOST_OPEN = 256
KINDS = {"ENVI": (".img", 100, {"interleave": "bil"}), "GTiff": (".tif", 10, {"compress": "deflate"})}


def write(path, driver, cube, top=0, left=0):
    transform = rasterio.Affine(20, 0, 5e5 + 20 * left, 0, -20, 4.4e6 - 20 * top)
    place = {"crs": "EPSG:32616", "transform": transform}
    size = dict(zip(("height", "width", "count"), cube.shape, strict=True))
    with rasterio.open(path, "w", driver, dtype=cube.dtype, **size, **place, **KINDS[driver][2]) as dataset:
        for row in range(0, len(cube), SIDE):
            planes = np.moveaxis(cube[row : row + SIDE], 2, 0)
            dataset.write(planes, window=((row, row + SIDE), (0, cube.shape[1])))


def prepare(folder, driver, down, across):
    """Mirrored Indian Pines as one file, and cut into many."""
    suffix, bands, _ = KINDS[driver]
    side = SIDE * max(down, across)
    cube, truth = (
        square[: SIDE * down, : SIDE * across]
        for square in mirrored(side, bands, np.empty((side, side, bands), np.int16))
    )
    write(folder / f"whole{suffix}", driver, cube)
    (folder / "cut").mkdir()
    truths = {"whole": truth}
    for top, left in (SIDE * np.array(corner) for corner in np.ndindex(down, across)):
        name = f"{top}_{left}"
        window = np.s_[top : top + SIDE, left : left + SIDE]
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
    candidates = {name: truth > 0 for name, truth in truths.items()} if path.is_dir() else truths > 0
    places = learner.query(100, candidates)
    learner.teach(places, stack[tuple(places.T)])
    return seconds, max(recorder.peak.values()) / 1e9, 1000 * round_seconds(learner, stack, candidates)


def measure_apart(path):
    command = [sys.executable, "-m", "benchmarks.many_files", "--measure", path]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1], timeout=1800))


def compared(one, many):
    return f"{one:.0f} / {many:.0f} ({many / one:.2f}×)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="six files of one kind, and print only")
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    rows = []
    if arguments.measure:
        print(json.dumps(measure(arguments.measure)))
        return
    repeats = 1 if arguments.quick else 2
    for driver in ["GTiff"] if arguments.quick else KINDS:
        suffix, bands, _ = KINDS[driver]
        with tempfile.TemporaryDirectory() as folder:
            prepare(Path(folder), driver, *((2, 3) if arguments.quick else (25, 40)))
            paths = [Path(folder, f"whole{suffix}"), Path(folder, "cut")]
            runs = [[measure_apart(path) for path in paths] for _ in range(repeats)]
        seconds, _, rounds = np.min(runs, axis=0).T
        peaks = np.max(runs, axis=0)[:, 1]
        name = "GeoTIFF" if driver == "GTiff" else driver
        rows.append([f"{name}, {bands} bands", compared(*seconds), slashed(peaks, 2), compared(*rounds)])
    header = ["One file / 1,000 files", "Seconds to open and fit", "Peak GB", "`teach` + `query`, ms"]
    print_or_publish(arguments.quick, "benchmarks.md", "many files", table(header, rows))


if __name__ == "__main__":
    main()
