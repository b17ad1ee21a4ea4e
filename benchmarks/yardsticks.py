"""What srland's whole job is timed against: a random forest, and the first release."""

import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

from srland._runtime.threads import thread_count, use_threads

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


def _features(cube, deviations):
    """Each band, its Gaussian means and perhaps its deviations, on every core."""
    planes = np.ascontiguousarray(np.moveaxis(cube, 2, 0), np.float32)
    jobs = [(plane, sigma) for plane in planes for sigma in SIGMAS]

    def describe(at, _):
        plane, sigma = jobs[at]
        mean = ndimage.gaussian_filter(plane, sigma)
        if not deviations:
            return [mean]
        return [mean, np.sqrt(np.maximum(ndimage.gaussian_filter(plane**2, sigma) - mean**2, 0))]

    with use_threads(None) as threads:
        images = [*planes, *chain.from_iterable(threads.map(describe, len(jobs), 1))]
    return np.ascontiguousarray(np.reshape(images, (len(images), -1)).T)


def gaussian_forest(cube, truth, active):
    """A map from 100 trees and 100 labels: random ones, or if `active`, asked five at a time by margin."""
    features, labels, pool = _features(cube, active), truth.ravel(), np.flatnonzero(truth)
    generator, forest = np.random.default_rng(0), RandomForestClassifier(100, random_state=0)
    asked = generator.choice(pool, 15 if active else 100, replace=False)
    while len(asked) < 100:
        fresh = np.setdiff1d(generator.choice(pool, 5000), asked)
        top = np.sort(forest.fit(features[asked], labels[asked]).predict_proba(features[fresh]))
        asked = np.append(asked, fresh[np.argsort(top[:, -1] - top[:, -2])[:5]])
    forest.fit(features[asked], labels[asked]).set_params(n_jobs=thread_count(None))
    return forest.predict(features).reshape(truth.shape)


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
