"""How far to trust a prior, as the real answers tell."""

import numpy as np
from scipy import linalg

from ..._kernels.jit import Doubles, Floats
from ..._runtime.threads import Threads
from ..gp.covariance import Covariance
from ..gp.posterior import MOST_BASIS, Observations

_TRUSTS = 4.0 ** -np.arange(7)
_GOODWILL = 0.3  # the power of a trust that is its probability before any answer

# An old map's slopes are its trust times its matches, plus a confusion between classes.
_TRUST_SPREAD = 0.3  # the deviation of that trust about 1
_CONFUSION_SPREAD = 0.2  # of each class's confusion, as expected
_FREEDOM = 2  # The confusion is Student's, so one class may be wholly wrong and leave the others right.
_EXPECTED_ANSWERS = 5  # as many as the expected scale of the misfit counts for
_ROUNDS = 8


def _factor(matrix: Doubles, noise: Doubles) -> Doubles:
    return linalg.cholesky(matrix + np.diag(noise), lower=True, check_finite=False)


def likeliest_trust(covariance: Covariance, weak: Observations, points: Floats, targets: Doubles) -> float:
    """The factor on the weak answers' worth under which they best predict these real ones."""
    weak = weak.take(np.arange(min(len(weak.points), MOST_BASIS)))
    every = np.concatenate([weak.points, points])
    matrix = covariance.between(every, every, Threads(1)).astype(np.float64)
    centred = np.concatenate([weak.targets, targets]) - targets.mean(axis=0)
    real = slice(len(weak.points), None)

    def cost(trust: float) -> float:
        """The last rows of a Cholesky factor are those of the real answers, given the weak ones."""
        factor = _factor(matrix, covariance.noise / np.append(trust * weak.precision, np.ones(len(points))))
        misses = linalg.solve_triangular(factor, centred, lower=True, check_finite=False)[real]
        misfit = len(points) / 2 * np.log(np.mean(misses**2) + 1e-12) + np.log(np.diag(factor)[real]).sum()
        return misfit - _GOODWILL * np.log(trust)

    return min(_TRUSTS.tolist(), key=cost)


def likeliest_slopes(covariance: Covariance, points: Floats, targets: Doubles, matches: Doubles) -> Doubles:
    """What each old class's score, in the points' last columns, adds to each target.

    `matches` has the targets of each old class, which are the slopes if the old map is right. It is
    generalised least squares, with the scales of the confusions and the misfit found by EM.
    """
    if not len(points):
        return matches
    n_old, n_targets = matches.shape
    matrix = covariance.between(points, points, Threads(1)).astype(np.float64)
    factor = _factor(matrix, np.full(len(points), covariance.noise))
    scores = linalg.solve_triangular(factor, points[:, -n_old:], lower=True)
    whitened = linalg.solve_triangular(factor, targets, lower=True)
    moments = scores.T @ scores
    products = scores.T @ whitened

    variances = np.full(n_old, _CONFUSION_SPREAD**2)
    misfit = 1 / n_targets
    for _ in range(_ROUNDS):
        ridge = np.diag(misfit / variances)
        inverse = np.linalg.inv(moments + ridge)
        onto_matches = matches.T @ ridge @ inverse / misfit * _TRUST_SPREAD**2
        trust = (1 + np.trace(onto_matches @ products)) / (1 + np.trace(onto_matches @ moments @ matches))
        confusion = inverse @ (products - trust * moments @ matches)
        slopes = trust * matches + confusion
        squares = np.square(confusion).sum(axis=1) + n_targets * misfit * np.diag(inverse)
        variances = (_FREEDOM * _CONFUSION_SPREAD**2 + squares) / (_FREEDOM + n_targets)
        residual = np.square(whitened - scores @ slopes).sum()
        misfit = (residual + _EXPECTED_ANSWERS) / ((len(points) + _EXPECTED_ANSWERS) * n_targets)
    return slopes
