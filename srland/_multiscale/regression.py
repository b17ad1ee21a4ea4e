"""MultiscaleLand's Gaussian process as a function of the fit and the answers, cached on the fit."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Floats
from .._learner.answers import Answers, Pixels
from .._learner.fit import Fit
from .._runtime.threads import Threads
from .._stages.arrays import smallest
from .._stages.randomness import TARGET, hash_pixels
from .acquisition import Pool
from .gaussian_process import MOST_BASIS, Covariance, Posterior, condition, learn_covariance

Value = TypeVar("Value")

_REFIT_EVERY = 5
_MOST_REFIT = 300


def cached(fit: Fit, name: str, key: object, make: Callable[[], Value]) -> Value:
    entry = fit.cache.get(name)
    if entry is None or entry[0] != key:
        entry = fit.cache[name] = key, make()
    return entry[1]


def _points(fit: Fit, pixels: Pixels) -> Floats:
    return fit.layers["views"].gather(pixels).astype(np.float32) * fit.arrays["gains"]


def make_pool(fit: Fit, candidates: Pixels, covariance: Covariance, threads: Threads) -> Pool:
    own = cached(fit, "candidates", candidates.tobytes(), lambda: _points(fit, candidates))
    points = np.concatenate([own, fit.arrays["targets"] * fit.arrays["gains"]])
    return Pool(points, len(own), covariance.between(points, own, threads))


def _one_hot(labels: NDArray[np.int64]) -> NDArray[np.float64]:
    return (labels[:, None] == np.unique(labels)).astype(np.float64)


def _representatives(fit: Fit, answers: Answers, count: int) -> NDArray[np.intp]:
    """Up to `count` of the answers, at random, taking from each class in turn."""
    order = np.lexsort((hash_pixels(fit.seed, TARGET, answers.pixels), answers.labels))
    labels = answers.labels[order]
    return np.sort(order[smallest(np.arange(len(order)) - np.searchsorted(labels, labels), count)])


def learnt_covariance(fit: Fit, told: Answers, threads: Threads) -> Covariance:
    """Learnt from whole fives of answers, so it does not depend on how they were batched."""
    count = len(told.pixels) // _REFIT_EVERY * _REFIT_EVERY
    if not count:
        return Covariance()
    used = _representatives(fit, Answers(told.pixels[:count], told.labels[:count]), _MOST_REFIT)
    pixels, labels = told.pixels[used], told.labels[used]
    key = (pixels.tobytes(), labels.tobytes())
    return cached(
        fit, "covariance", key, lambda: learn_covariance(_points(fit, pixels), _one_hot(labels), threads)
    )


def regress(
    fit: Fit, covariance: Covariance, answers: Answers, targets: Any, level: Any, threads: Threads
) -> Posterior:
    basis = _representatives(fit, answers, MOST_BASIS)
    return condition(covariance, _points(fit, answers.pixels), targets, level, basis, threads)


def class_posterior(fit: Fit, told: Answers, threads: Threads) -> Posterior:
    def make() -> Posterior:
        targets = _one_hot(told.labels)
        return regress(
            fit, learnt_covariance(fit, told, threads), told, targets, targets.mean(axis=0), threads
        )

    return cached(fit, "posterior", (told.pixels.tobytes(), told.labels.tobytes()), make)
