"""What srland's whole job is timed against: a random forest, and the first release."""

import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

from srland._runtime.threads import use_threads

FIRST_RELEASE = "d3a8ee0"
SIGMAS = (1, 2, 4, 8, 16)
_TIMER = """
import sys, time, numpy, srland
from benchmarks.job import warm_up, whole_job
kind, scene = getattr(srland, sys.argv[1]), numpy.load(sys.argv[2])
cube, truth = scene["cube"], scene["truth"]
warm_up(kind())
start = time.perf_counter()
learner = kind()
whole_job(learner, cube, truth)
seconds = time.perf_counter() - start
learner.save(sys.argv[3])
print(seconds)
"""


def gaussian_forest(cube, truth):
    """Each band and its Gaussian means, and 100 trees on 100 random labels, on every core."""
    planes = np.ascontiguousarray(np.moveaxis(cube, 2, 0), np.float32)
    with use_threads(None) as threads:
        jobs = [(plane, sigma) for plane in planes for sigma in SIGMAS]
        means = threads.map(lambda at, _: ndimage.gaussian_filter(*jobs[at]), len(jobs), 1)
    features = np.ascontiguousarray(np.reshape([*planes, *means], (-1, truth.size)).T)
    asked = np.random.default_rng(0).choice(np.flatnonzero(truth), 100, replace=False)
    forest = RandomForestClassifier(100, n_jobs=threads.count, random_state=0)
    return forest.fit(features[asked], truth.ravel()[asked]).predict(features).reshape(truth.shape)


@contextmanager
def first_release():
    """A folder that holds its source, from this clone's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "source.tar")
        subprocess.run(
            ["git", "archive", "-o", archive, FIRST_RELEASE], cwd=Path(__file__).parent.parent, check=True
        )
        with tarfile.open(archive) as source:
            source.extractall(folder, filter="data")
        yield Path(folder)


def job_in(checkout, name, scene):
    """The seconds of a whole job on an .npz, in a process of its own, and the bytes of its saved model."""
    model = scene.with_suffix(".srland")
    command, environment = [sys.executable, "-c", _TIMER, name, scene, model], {"PYTHONPATH": str(checkout)}
    seconds = subprocess.check_output(command, cwd=checkout, env=os.environ | environment, timeout=900)
    return float(seconds), model.stat().st_size
