"""Gaussian-process regression over the views."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from .._kernels.covariance import covary
from .._kernels.jit import Doubles, Floats
from .._kernels.lanes import WIDTH
from .._runtime.threads import Threads
from .._stages.arrays import aligned_zeros, padded
from .views import BOUNDS

VIEWS = len(BOUNDS) - 1
OFFSET = 0.3  # The prior variance of each class's overall level.
# While each class has been seen in only one field, the likelihood gives that view nearly all the weight. Then
# nothing would carry an answer to a field, or an island, that has none.
MOST_FIELD = 0.7
MOST_BASIS = 1024  # Beyond this many answers, so many of them stand for the rest.
_START = np.append(np.full(VIEWS, 1 / VIEWS), 0.04)
_SPREAD = np.append(np.ones(VIEWS), 2.0)  # of the prior on their logarithms


def as_panels(points: Floats) -> Floats:
    rows = aligned_zeros(padded(len(points)), points.shape[1])
    rows[: len(points)] = points
    return np.ascontiguousarray(rows.reshape(-1, WIDTH, points.shape[1]).transpose(0, 2, 1))


class Covariance(NamedTuple):
    """The weight of each view, summing to 1, and the noise in an answer."""

    weights: tuple[float, ...] = tuple(_START[:-1])
    noise: float = float(_START[-1])
    offset: float = OFFSET

    @property
    def variance(self) -> float:
        return 1 + self.offset

    def against(self, rows: Floats, panels: Floats) -> Floats:
        """(rows, points padded to whole panels)."""
        out = aligned_zeros(len(rows), len(panels) * WIDTH)
        covary(rows, panels, BOUNDS, np.array(self.weights, np.float32), self.offset, out)
        return out

    def between(self, rows: Floats, points: Floats, threads: Threads) -> Floats:
        panels, out = as_panels(points), np.empty((len(rows), len(points)), np.float32)

        def fill(start: int, stop: int) -> None:
            out[start:stop] = self.against(rows[start:stop], panels)[:, : len(points)]

        threads.map(fill, len(rows), 256)
        return out


def learn_covariance(points: Floats, targets: Doubles, threads: Threads) -> Covariance:
    """Maximise the marginal likelihood, under a log-normal prior around equal weights."""
    targets = targets - targets.mean(axis=0)
    if not targets.any():
        return Covariance()
    targets /= np.sqrt((targets**2).mean())
    count, outputs = targets.shape
    alone = [Covariance(tuple(weights), 0.0, 0.0) for weights in np.eye(VIEWS)]
    parts: Doubles = np.stack([view.between(points, points, threads) for view in alone] + [np.eye(count)])

    def cost(logs: Doubles) -> tuple[float, Doubles]:
        factor = linalg.cho_factor(np.tensordot(np.exp(logs), parts, 1) + OFFSET, check_finite=False)
        inverse = linalg.cho_solve(factor, np.eye(count), check_finite=False)
        solved, shift = inverse @ targets, (logs - np.log(_START)) / _SPREAD
        value = (solved * targets).sum() / 2 + outputs * np.log(np.diag(factor[0])).sum() + shift @ shift / 2
        return value, np.exp(logs) * np.tensordot(
            parts, outputs * inverse - solved @ solved.T, 2
        ) / 2 + shift / _SPREAD

    limits = [(-7.0, 3.0)] * len(_START)
    best = optimize.minimize(
        cost, np.log(_START), jac=True, method="L-BFGS-B", bounds=limits, tol=1e-6, options={"maxiter": 25}
    )
    *weights, noise = np.exp(best.x) / np.exp(best.x[:-1]).sum()
    if weights[-1] > MOST_FIELD:
        weights = [*(np.array(weights[:-1]) * (1 - MOST_FIELD) / (1 - weights[-1])), MOST_FIELD]
    return Covariance(tuple(weights), max(float(noise), 1e-3))


class Posterior(NamedTuple):
    """With k(x) the covariance with `basis`, the mean is level + k(x) @ coefficients.

    The covariance falls by (k(x) @ reduction) · (k(y) @ reduction).
    """

    covariance: Covariance
    basis: Floats
    level: Doubles
    coefficients: Doubles
    reduction: Doubles
    held_out: Doubles  # each answer's mean, had it been left out
    held_out_variance: Doubles  # with the noise


def condition(
    covariance: Covariance,
    points: Floats,
    targets: Doubles,
    level: Doubles,
    basis: np.ndarray,
    threads: Threads,
) -> Posterior:
    """The posterior after `targets` at `points`: exact if `basis` lists them all, else at linear cost."""
    noise, centred = covariance.noise, targets - level
    if len(basis) == len(points):
        matrix = covariance.between(points, points, threads) + noise * np.eye(len(points))
        reduction = _inverse_root(matrix)
        coefficients, precision = reduction @ (reduction.T @ centred), (reduction**2).sum(axis=1)
        held_out = targets - coefficients / precision[:, None]
        return Posterior(covariance, points, level, coefficients, reduction, held_out, 1 / precision)

    # The deterministic training conditional: ridge regression on whitened covariances with the basis.
    chosen, serial = points[basis], Threads(1)
    whitener = _inverse_root(covariance.between(chosen, chosen, threads) + 1e-3 * np.eye(len(basis)))
    narrow = whitener.astype(np.float32)

    def whitened(start: int, stop: int) -> Floats:
        return covariance.between(points[start:stop], chosen, serial) @ narrow

    def moments(start: int, stop: int) -> Doubles:
        total = np.zeros((len(basis), len(basis) + targets.shape[1]))
        for first in range(start, stop, 2048):
            block = whitened(first, min(first + 2048, stop)).astype(np.float64)
            total += np.hstack([block.T @ block, block.T @ centred[first : first + len(block)]])
        return total

    total = np.sum(threads.map(moments, len(points), -(-len(points) // 8)), axis=0)
    spread, axes = np.linalg.eigh(total[:, : len(basis)])
    spread = np.maximum(spread, 0)
    solution = axes @ (axes.T @ total[:, len(basis) :] / (spread + noise)[:, None])
    levers = (axes / np.sqrt(spread + noise)).astype(np.float32)

    def leave_out(start: int, stop: int) -> Doubles:
        block = whitened(start, stop)
        free = np.maximum(1 - ((block @ levers) ** 2).sum(axis=1, keepdims=True), 1e-3)
        unexplained = covariance.variance - (block**2).sum(axis=1, keepdims=True)
        mean = targets[start:stop] - (centred[start:stop] - block @ solution) / free
        return np.hstack([mean, noise / free + np.maximum(unexplained, 0)])

    held = np.concatenate(threads.map(leave_out, len(points), 2048))
    reduction = whitener @ (axes * np.sqrt(spread / (spread + noise)))
    return Posterior(covariance, chosen, level, whitener @ solution, reduction, held[:, :-1], held[:, -1])


def _inverse_root(matrix: Doubles) -> Doubles:
    """R with R Rᵀ = matrix⁻¹."""
    factor = linalg.cholesky(matrix, check_finite=False)
    return linalg.solve_triangular(factor, np.eye(len(matrix)), check_finite=False)
