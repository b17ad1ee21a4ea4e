"""One whole job in a process of its own, as JSON: python -m benchmarks.measure LEARNER SIDE BANDS"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import srland
from benchmarks.job import StageRecorder, race, round_seconds, taught, warm_up
from benchmarks.scenes import mirrored


def write_scene(folder, side, bands):
    """Mirrored Indian Pines as a georeferenced ENVI file of int16, made a row at a time."""
    stored = np.memmap(folder / "scene.img", np.int16, "w+", shape=(side, bands, side))
    truth = mirrored(side, bands, stored.transpose(0, 2, 1))[1]
    stored.flush()
    (folder / "scene.hdr").write_text(
        f"ENVI\nsamples = {side}\nlines = {side}\nbands = {bands}\ndata type = 2\ninterleave = bil\n"
        "map info = {UTM, 1, 1, 500000, 4480000, 20, 20, 16, North, WGS-84}\n"
    )
    return truth


def grown(learner, truth):
    """From the 110 answers that it has by now to 1,000, or all that a tiny scene allows."""
    pixels = learner.query(min(890, np.count_nonzero(truth) - 200), truth > 0)
    return learner.teach(pixels, truth[tuple(pixels.T)])


def measure(name, side, bands, folder):
    """From a file on disk to a GeoTIFF, under the default memory limit."""
    warm_up(getattr(srland, name)())
    truth = write_scene(folder, side, bands)
    srland.write_map(folder / "map.tif", truth[:9, :9])
    runs = []
    for _ in range(3 if side <= 512 else 1):
        learner = getattr(srland, name)()
        with StageRecorder() as recorder:
            scene = srland.read_scene(folder / "scene.hdr")
            srland.write_map(folder / "map.tif", taught(learner, scene, truth, recorder), scene)
        runs.append(recorder)
    best = min(runs, key=lambda run: sum(run.seconds.values()))
    return {
        "seconds": {**best.seconds, "all": sum(best.seconds.values())},
        "peak": {**runs[0].peak, "all": max(runs[0].peak.values())},
        "round": {100: round_seconds(learner, truth), 1000: round_seconds(grown(learner, truth), truth)},
        "fdp": getattr(learner, "fdp_failure_rate_", None),
    }


def survey_seconds(count, side=256):
    """A whole job on so many small scenes of 9 bands, in memory, with every map."""
    warm_up(srland.MultiscaleLand())
    cube, truth = mirrored(side + 145, 9)
    corners = np.random.default_rng(0).integers(0, 145, (count, 2))
    windows = [np.s_[top : top + side, left : left + side] for top, left in corners]
    cubes = dict(enumerate(cube[window] for window in windows))
    truths = [truth[window] for window in windows]

    def job():
        learner = srland.MultiscaleLand().fit(cubes)
        places = learner.query(100, {scene: truths[scene] > 0 for scene in cubes})
        learner.teach(places, [truths[scene][row, column] for scene, row, column in places])
        list(learner.predict().values())

    return race(job, rounds=2)[0]


def measure_apart(name, side, bands=100):
    command = [sys.executable, "-m", "benchmarks.measure", name, str(side), str(bands)]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1], timeout=3600))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), Path(scratch))))
