"""Gaussian-process regression: the posterior, and what it would say of rows that were left out."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..._kernels.jit import Doubles, Floats
from ..._runtime.threads import Threads
from .covariance import Covariance, as_panels

MOST_BASIS = 1024  # Beyond this many rows, so many of them stand for the rest.
Rows = NDArray[np.intp]


def mean_function(points: Floats, prior_mean: Doubles, slopes: Doubles | None) -> Doubles:
    """The mean before any row is seen: a constant, plus any `slopes` on the points' last columns."""
    return prior_mean if slopes is None else prior_mean + points[..., -len(slopes) :] @ slopes


class Observations(NamedTuple):
    points: Floats
    targets: Doubles  # (rows, targets). They all share one covariance.
    precision: Doubles  # of each row, where a lone answer has 1: see `noise`
    prior_mean: Doubles  # of each target
    basis: Rows  # the rows that stand for the rest, or all of them
    # If some rows are means over areas: points that stand for those, and each row's shares of them.
    parts: Floats | None = None
    mixing: Doubles | None = None
    slopes: Doubles | None = None  # see `mean_function`

    def take(self, rows: Rows) -> "Observations":
        basis = np.flatnonzero(np.isin(rows, self.basis)) if len(rows) > MOST_BASIS else np.arange(len(rows))
        mixing = None if self.mixing is None else self.mixing[rows]
        taken = self.points[rows], self.targets[rows], self.precision[rows]
        return Observations(*taken, self.prior_mean, basis, self.parts, mixing, self.slopes)

    def joined(self, more: "Observations") -> "Observations":
        """With more rows, which are no areas, after its own. Too large a basis is thinned evenly."""
        points = np.concatenate([self.points, more.points])
        targets = np.concatenate([self.targets, more.targets])
        precision = np.append(self.precision, more.precision)
        basis = np.append(self.basis, len(self.points) + more.basis)
        basis = basis[np.linspace(0, len(basis) - 1, min(len(basis), MOST_BASIS)).astype(np.intp)]
        joined = Observations(points, targets, precision, np.average(targets, 0, precision), basis)
        if self.parts is None or len(self.parts) + len(more.points) > MOST_BASIS:
            return joined
        mixing = linalg.block_diag(self.mixing, np.eye(len(more.points)))
        return joined._replace(parts=np.concatenate([self.parts, more.points]), mixing=mixing)

    def centred(self, rows: Rows | slice = slice(None)) -> Doubles:
        points = self.points if self.slopes is None else self.points[rows]
        return self.targets[rows] - mean_function(points, self.prior_mean, self.slopes)

    def noise(self, covariance: Covariance) -> Doubles:
        """The variance of each row's error. The covariance has learnt that of a lone answer."""
        return covariance.noise / self.precision


class Posterior(NamedTuple):
    """With k(x) the covariance with `basis`, the mean is `mean_function` + k(x) @ coefficients.

    The covariance falls by (k(x) @ reduction) · (k(y) @ reduction).
    """

    covariance: Covariance
    basis: Floats
    prior_mean: Doubles
    coefficients: Doubles
    reduction: Doubles
    slopes: Doubles | None = None


def _inverse_root(matrix: Doubles) -> Doubles:
    """An upper triangle R with R Rᵀ = matrix⁻¹. It takes the place of the matrix, which must be symmetric."""
    factor = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    return linalg.lapack.dtrtri(factor, overwrite_c=True)[0]


class _Exact:
    def __init__(self, covariance: Covariance, observed: Observations, threads: Threads) -> None:
        points = observed.points if observed.parts is None else observed.parts
        mixing = observed.mixing
        matrix = covariance.between(points, points, threads).astype(np.float64)
        if mixing is not None:
            matrix = mixing @ matrix @ mixing.T
        matrix[np.diag_indices(len(matrix))] += observed.noise(covariance)
        reduction = self.root = _inverse_root(matrix)
        coefficients = self.solution = reduction @ (reduction.T @ observed.centred())
        if mixing is not None:
            coefficients = mixing.T @ coefficients
            reduction = np.pad(mixing.T @ reduction, [(0, 0), (len(points) - len(matrix), 0)])
        self.posterior = Posterior(
            covariance, points, observed.prior_mean, coefficients, reduction, observed.slopes
        )

    def leave_out(self, groups: Rows) -> tuple[Doubles, Doubles, Doubles]:
        """For (groups, members) rows: their blocks of the precision matrix, that matrix times the centred
        targets, and the prior variance that the basis misses.
        """
        roots = self.root[groups]
        return roots @ roots.swapaxes(1, 2), self.solution[groups], np.zeros(groups.shape)


class _Sparse:
    """The deterministic training conditional: ridge regression on whitened covariances with the basis."""

    def __init__(self, covariance: Covariance, observed: Observations, threads: Threads) -> None:
        self.covariance = covariance
        self.observed = observed
        basis = observed.points[observed.basis]
        size = len(basis)
        whitener = _inverse_root(covariance.between(basis, basis, threads) + 1e-3 * np.eye(size))
        self.panels = as_panels(basis)
        self.whitener = whitener.astype(np.float32)

        count = len(observed.points)
        moments = np.sum(threads.map(self._moments, count, -(-count // 8)), axis=0)
        spread, axes = np.linalg.eigh(moments[:, :size])
        spread = np.maximum(spread, 0)
        with_noise = spread + covariance.noise
        self.solution = axes @ (axes.T @ moments[:, size:] / with_noise[:, None])
        self.levers = axes / np.sqrt(with_noise)
        reduction = whitener @ (axes * np.sqrt(spread / with_noise))
        coefficients = whitener @ self.solution
        self.posterior = Posterior(
            covariance, basis, observed.prior_mean, coefficients, reduction, observed.slopes
        )

    def _whitened(self, rows: Rows) -> Doubles:
        near = self.covariance.against(self.observed.points[rows], self.panels)
        return (near[:, : len(self.whitener)] @ self.whitener).astype(np.float64)

    def _moments(self, start: int, stop: int) -> Doubles:
        observed = self.observed
        size = len(self.whitener)
        total = np.zeros((size, size + len(observed.prior_mean)))
        for first in range(start, stop, 2048):
            rows = np.arange(first, min(first + 2048, stop))
            root = np.sqrt(observed.precision[rows])[:, None]
            block = self._whitened(rows) * root
            centred = observed.centred(rows) * root
            total += np.hstack([block.T @ block, block.T @ centred])
        return total

    def leave_out(self, groups: Rows) -> tuple[Doubles, Doubles, Doubles]:
        observed = self.observed
        noise = self.covariance.noise
        whitened = self._whitened(groups.ravel())
        precision = observed.precision[groups][:, :, None]
        levered = (whitened @ self.levers).reshape(*groups.shape, -1) * precision
        blocks = (precision * np.eye(groups.shape[1]) - levered @ levered.swapaxes(1, 2)) / noise
        fitted = (whitened @ self.solution).reshape(*groups.shape, -1)
        residual = observed.centred(groups) - fitted
        missed = np.maximum(self.covariance.variance - (whitened**2).sum(axis=1), 0)
        return blocks, residual * precision / noise, missed.reshape(groups.shape)


def _solve(covariance: Covariance, observed: Observations, threads: Threads) -> _Exact | _Sparse:
    solver = _Exact if len(observed.basis) == len(observed.points) else _Sparse
    return solver(covariance, observed, threads)


def condition(covariance: Covariance, observed: Observations, threads: Threads) -> Posterior:
    """The posterior: exact if the basis lists every row, else at linear cost."""
    return _solve(covariance, observed, threads).posterior


def hold_out(
    covariance: Covariance, observed: Observations, group: Rows, threads: Threads
) -> tuple[Doubles, Doubles]:
    """Each row's mean, and its variance with a lone answer's noise, had its whole group been left out."""
    solved = _solve(covariance, observed, threads)
    noise = observed.noise(covariance)
    mean = np.empty_like(observed.targets)
    variance = np.empty(len(group))

    def fill(groups: Rows, start: int, stop: int) -> None:
        rows = groups[start:stop]
        blocks, pull, missed = solved.leave_out(rows)
        spread = np.linalg.inv(blocks)
        mean[rows] = observed.targets[rows] - spread @ pull
        latent = np.diagonal(spread, axis1=1, axis2=2) - noise[rows]
        variance[rows] = np.maximum(latent, 0) + missed + covariance.noise

    sizes = np.bincount(group)[group]
    order = np.argsort(group, kind="stable")
    for size in np.unique(sizes).tolist():
        groups = order[sizes[order] == size].reshape(-1, size)
        threads.map(partial(fill, groups), len(groups), 1024 // size)
    return mean, variance
