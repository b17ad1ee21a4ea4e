"""This checkout against an earlier commit, in turns. It only prints: python -m benchmarks.against COMMIT"""

import argparse
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.full_size import SIDE, write_answers, write_tile
from benchmarks.job import WHOLE_JOBS, watched
from benchmarks.scenes import mirrored
from benchmarks.tables import DOCS, table

PARTS = ("jobs", "shell", "tile")
_JOB = """
import sys, numpy, srland
from benchmarks.job import race, warm_up, whole_job
kind, scene = getattr(srland, sys.argv[1]), numpy.load("scene.npz")
cube, truth = scene["cube"], scene["truth"]
warm_up(kind())
learner = kind()
steps = [lambda: whole_job(learner, cube, truth)]
if sys.argv[1] == "MultiscaleLand":
    whole_job(learner, cube, truth)
    classifier = learner.classifier()
    classifier.predict(cube[:260, :260])
    steps += [learner.predict, lambda: classifier.predict(cube)]
print(*race(*steps, rounds=2))
"""
_TILE = """
import numpy, srland
from benchmarks.job import taught
scene, truth = srland.read_scene("scene.tif"), numpy.load("truth.npy")
learner = taught(srland.MultiscaleLand(scratch_dir="."), scene, truth)
srland.write_map("map.tif", learner, scene)
learner.classifier().save("a.srlc")
"""


def row(what, ours, theirs):
    return [what, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}×"]


def jobs(checkouts, folder):
    def seconds(checkout, name):
        command = [sys.executable, "-c", _JOB, name]
        environment = os.environ | {"PYTHONPATH": checkout}
        printed = subprocess.check_output(command, cwd=folder, env=environment, timeout=900)
        return np.array(printed.split(), float)

    for name, bands in WHOLE_JOBS:
        cube, truth = mirrored(1000, bands)
        np.savez(folder / "scene.npz", cube=cube, truth=truth)
        times = [[seconds(checkout, name) for checkout in checkouts] for _ in range(2)]
        steps = (
            f"{name}, 1M pixels, {bands} bands, s",
            "Its predict alone, s",
            "Its classifier's predict, s",
        )
        for step, best in zip(steps, np.min(times, axis=0).T, strict=False):
            yield row(step, *best)


def shell(checkouts, folder):
    write_answers(folder / "answers.csv", write_tile(folder / "scene.tif", 707))
    command = ["-m", "srland", "classify", "scene.tif", "--labels", "answers.csv", "-o", "map.tif"]

    def seconds(checkout):
        cache = folder / f"cache{checkouts.index(checkout)}"
        return watched(command, folder, PYTHONPATH=checkout, NUMBA_CACHE_DIR=str(cache))[0]

    first, *later = ([seconds(checkout) for checkout in checkouts] for _ in range(5))
    yield row("srland classify of 500,000 pixels, the first ever, s", *first)
    yield row("A later one, s", *np.min(later, axis=0))


def tile(checkouts, folder, side=SIDE):
    np.save(folder / "truth.npy", write_tile(folder / "scene.tif", side))

    def costs(checkout):
        output = f"applied{checkouts.index(checkout)}/"
        apply = ["-m", "srland", "apply", "a.srlc", "scene.tif", "-o", output, "--scratch-dir", "."]
        return [watched(command, folder, PYTHONPATH=checkout) for command in (["-c", _TILE], apply)]

    runs = np.transpose([costs(checkout) for checkout in checkouts], (1, 2, 0))
    for what, (seconds, memory, disk) in zip(
        (f"A tile of {side:,} pixels a side", "srland apply"), runs, strict=True
    ):
        yield row(f"{what}, s", *seconds)
        yield row("Its memory, GB", *memory / 1e9)
        yield row("Its scratch, GB", *disk / 1e9)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        old = Path(scratch, "old")
        archive = Path(scratch, "old.tar")
        subprocess.run(["git", "archive", "-o", archive, arguments.commit], cwd=DOCS.parent, check=True)
        with tarfile.open(archive) as source:
            source.extractall(old, filter="data")
        for part in arguments.parts:
            rows = globals()[part]([str(DOCS.parent), str(old)], Path(tempfile.mkdtemp(dir=scratch)))
            print(table(["What", "Now", arguments.commit, "Gain"], rows), flush=True)


if __name__ == "__main__":
    main()
