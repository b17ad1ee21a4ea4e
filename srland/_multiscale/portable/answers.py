"""The answers that the basis of a classifier or a predictor stands for.

A file may lack them. They then follow from the posterior, since for each row of an exact one
target = mean + noise / worth * coefficients.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles
from ..gp.covariance import as_panels
from ..gp.posterior import MOST_BASIS
from ..heads.quantities import Standardisation
from ..regions import SAMPLED
from ..regression import Regression
from .frozen import FrozenProcess

_LEAST_WORTH = 1 / (SAMPLED + 1)  # of a pixel that is sampled from a region
_TOLERANCE = 1e-3  # of a target, for the rounding of the covariance


class BasisAnswers(NamedTuple):
    """For each row of the basis."""

    labels: NDArray[Any]  # class ids, or (rows, quantities) in the user's units with NaN for "not measured"
    worth: Doubles  # its precision, where a lone answer has 1


def _basis_means(frozen: FrozenProcess) -> Doubles:
    near = frozen.covariance.against(frozen.basis, as_panels(frozen.basis))[:, : len(frozen.basis)]
    return frozen.prior_mean + near @ frozen.coefficients


def _values(standardisation: Standardisation, targets: Doubles) -> Doubles:
    return standardisation.values(targets).clip(standardisation.low, standardisation.high)


def measured_answers(frozen: FrozenProcess, regression: Regression) -> BasisAnswers:
    """A polygon's parts share its worth. Each has its posterior mean, plus what that misses of the whole."""
    _, values, observed = regression.plots
    if observed.mixing is None:
        return BasisAnswers(values[observed.basis], observed.precision[observed.basis])
    worth = observed.mixing.sum(axis=0)
    targets = _basis_means(frozen) + frozen.covariance.noise / worth[:, None] * frozen.coefficients
    measured = values[observed.mixing.argmax(axis=0)]
    is_as_given = np.isnan(measured) | (worth == 1)[:, None]
    return BasisAnswers(np.where(is_as_given, measured, _values(regression.standardisation, targets)), worth)


def recover_classes(frozen: FrozenProcess, classes: NDArray[np.integer]) -> BasisAnswers:
    """If the posterior is sparse, each row gets the class that it is mapped as, and a worth of 1."""
    means = _basis_means(frozen)
    steps = frozen.covariance.noise * frozen.coefficients
    # Had a row each class in turn: how many steps lead from its mean towards that target, and how near.
    squared_step = np.square(steps).sum(axis=1, keepdims=True)
    along = steps - (steps * means).sum(axis=1, keepdims=True)
    n_steps = (along / np.maximum(squared_step, 1e-300)).clip(1, 1 / _LEAST_WORTH)
    squared_gap = 1 - 2 * means + np.square(means).sum(axis=1, keepdims=True)
    squared_miss = squared_gap - 2 * n_steps * along + n_steps**2 * squared_step
    if squared_miss.min(axis=1).max() > _TOLERANCE**2:
        return BasisAnswers(classes[means.argmax(axis=1)], np.ones(len(means)))
    best = squared_miss.argmin(axis=1)
    worth = 1 / n_steps[np.arange(len(best)), best]
    return BasisAnswers(classes[best], np.where(worth > 0.9, 1, worth))  # Of two pixels, each has 0.6.


def recover_values(frozen: FrozenProcess, standardisation: Standardisation) -> BasisAnswers:
    """Each row has a worth of 1. Under a sparse posterior, or in a polygon, it has about its mean."""
    targets = _basis_means(frozen)
    if len(targets) < MOST_BASIS:
        targets += frozen.covariance.noise * frozen.coefficients
    return BasisAnswers(_values(standardisation, targets), np.ones(len(targets)))
