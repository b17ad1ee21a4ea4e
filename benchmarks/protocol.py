"""The protocol in docs/benchmarks.md: a campaign against a truth, and what is measured of its map."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import ndimage

import srland


def campaign(learner, cube, truth, budgets, batch=1, restrict=True, wrong=0.0):
    """Fit, and yield the learner at each budget. `wrong` is the share of the answers to falsify."""
    generator = np.random.default_rng(learner.random_state)
    is_falsified = generator.permutation(max(budgets)) < round(wrong * max(budgets))
    learner.fit(cube)
    asked = 0
    for budget in budgets:
        while asked < budget:
            pixels = learner.query(min(batch, budget - asked), truth > 0 if restrict else None)
            labels = truth[tuple(pixels.T)]
            for index in np.flatnonzero(is_falsified[asked : asked + len(pixels)]):
                labels[index] = generator.choice(np.setdiff1d(truth, [0, labels[index]]))
            learner.teach(pixels, labels)
            asked += len(pixels)
        yield learner


def calibration_gap(confidence, right):
    """The mean gap between confidence and accuracy, in 15 equal bins weighted by their pixels."""
    gaps = np.bincount(np.minimum(confidence * 15, 14).astype(int), confidence - right)
    return np.abs(gaps).sum() / len(right)


def calibration_error(learner, truth):
    chances = learner.predict_proba()[truth > 0]
    return calibration_gap(chances.max(axis=1), learner.classes_[chances.argmax(axis=1)] == truth[truth > 0])


def near_edges(truth):
    """The annotated pixels within 2 of a change in the truth. Some truths leave the edge itself blank."""
    return (truth > 0) & (ndimage.maximum_filter(truth, 5) != ndimage.minimum_filter(truth, 5))


def assess(learner, truth):
    """Overall and average accuracy, the classes found, calibration error, and accuracy near edges."""
    class_map = learner.predict()
    edges = near_edges(truth)
    result = srland.score(class_map, truth)
    error = calibration_error(learner, truth) if hasattr(learner, "predict_proba") else np.nan
    sharp = (class_map == truth)[edges].mean() if edges.any() else np.nan
    return result.overall_accuracy, result.average_accuracy, len(learner.classes_), error, sharp


def workers():
    """A process for each core. A learner gives the same map on one thread as on many."""
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def over_seeds(pool, seeds, trial, *arguments, **options):
    """Start `trial(*arguments, seed)` for each seed, and return a function that waits for the results."""
    results = pool.map(partial(trial, *arguments, **options), range(seeds))
    return lambda: np.array(list(results))
