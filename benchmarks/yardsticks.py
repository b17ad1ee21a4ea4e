"""What srland's whole job is timed against: a random forest."""

from itertools import chain

import numpy as np
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

from srland._runtime.threads import thread_count, use_threads

SIGMAS = (1, 2, 4, 8, 16)


def _features(cube, deviations):
    """Each band, its Gaussian means and perhaps its deviations, on every core."""
    planes = np.ascontiguousarray(np.moveaxis(cube, 2, 0), np.float32)
    jobs = [(plane, sigma) for plane in planes for sigma in SIGMAS]

    def describe(index, _):
        plane, sigma = jobs[index]
        mean = ndimage.gaussian_filter(plane, sigma)
        if not deviations:
            return [mean]
        return [mean, np.sqrt(np.maximum(ndimage.gaussian_filter(plane**2, sigma) - mean**2, 0))]

    with use_threads(None) as threads:
        images = [*planes, *chain.from_iterable(threads.map(describe, len(jobs), 1))]
    return np.ascontiguousarray(np.reshape(images, (len(images), -1)).T)


def gaussian_forest(cube, truth, active):
    """A map from 100 trees and 100 labels: random ones, or if `active`, asked five at a time by margin."""
    features = _features(cube, active)
    labels = truth.ravel()
    pool = np.flatnonzero(truth)
    generator = np.random.default_rng(0)
    forest = RandomForestClassifier(100, random_state=0)
    asked = generator.choice(pool, 15 if active else 100, replace=False)
    while len(asked) < 100:
        fresh = np.setdiff1d(generator.choice(pool, 5000), asked)
        top = np.sort(forest.fit(features[asked], labels[asked]).predict_proba(features[fresh]))
        asked = np.append(asked, fresh[np.argsort(top[:, -1] - top[:, -2])[:5]])
    forest.fit(features[asked], labels[asked]).set_params(n_jobs=thread_count(None))
    return forest.predict(features).reshape(truth.shape)
