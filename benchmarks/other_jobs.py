"""Whole jobs beside the plain class map, on mirrored Indian Pines of 9 bands in memory."""

import numpy as np

import srland
from benchmarks.job import race, taught
from benchmarks.scenes import mirrored


def quantity(cube, truth):
    learner = srland.MultiscaleRegressor().fit(cube)
    pixels = learner.query(100)
    learner.teach(pixels, truth[*pixels.T] + cube[*pixels.T, 0] / 1000).predict()


def old_map(cube, truth):
    coarse = np.arange(len(truth)) // 16 * 16
    learner = srland.MultiscaleLand().fit(cube, prior=truth[np.ix_(coarse, coarse)])
    pixels = learner.query(100, truth > 0)
    learner.teach(pixels, truth[*pixels.T]).predict()


def dataset(cube, truth):
    taught(srland.MultiscaleLand(), cube, truth).to_xarray()[["label", "confidence"]].load()


JOBS = {"A quantity": quantity, "An old map as a prior": old_map, "`to_xarray`": dataset}


def job_seconds(name, side):
    JOBS[name](*mirrored(230, 9))  # It compiles the kernels.
    scene = mirrored(side, 9)
    return race(lambda: JOBS[name](*scene), rounds=2 if side <= 1024 else 1)[0]
