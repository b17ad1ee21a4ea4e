"""Gaussian-process regression: the posterior, and what it would say of answers that were left out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..._kernels.jit import Doubles, Floats
from ..._runtime.threads import Threads
from .covariance import Covariance, as_panels

MOST_BASIS = 1024  # Beyond this many answers, so many of them stand for the rest.
Rows = NDArray[np.intp]


class Evidence(NamedTuple):
    points: Floats
    targets: Doubles
    worth: Doubles  # as a share of one independent answer; it divides the noise
    level: Doubles  # the prior mean
    basis: Rows  # the points that stand for the rest, or all of them


class Posterior(NamedTuple):
    """With k(x) the covariance with `basis`, the mean is level + k(x) @ coefficients.

    The covariance falls by (k(x) @ reduction) · (k(y) @ reduction).
    """

    covariance: Covariance
    basis: Floats
    level: Doubles
    coefficients: Doubles
    reduction: Doubles


def _inverse_root(matrix: Doubles) -> Doubles:
    """An upper triangle R with R Rᵀ = matrix⁻¹. It takes the place of the matrix, which must be symmetric."""
    factor = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    return linalg.lapack.dtrtri(factor, overwrite_c=True)[0]


class _Exact:
    def __init__(self, covariance: Covariance, evidence: Evidence, threads: Threads) -> None:
        points, centred = evidence.points, evidence.targets - evidence.level
        matrix = covariance.between(points, points, threads).astype(np.float64)
        matrix[np.diag_indices(len(matrix))] += covariance.noise / evidence.worth
        reduction = _inverse_root(matrix)
        self.posterior = Posterior(
            covariance, points, evidence.level, reduction @ (reduction.T @ centred), reduction
        )

    def leave_out(self, groups: Rows) -> tuple[Doubles, Doubles, Doubles]:
        """For (groups, members) rows: their blocks of the precision matrix, that matrix times the centred
        targets, and the prior variance that the basis misses.
        """
        roots = self.posterior.reduction[groups]
        return roots @ roots.swapaxes(1, 2), self.posterior.coefficients[groups], np.zeros(groups.shape)


class _Sparse:
    """The deterministic training conditional: ridge regression on whitened covariances with the basis."""

    def __init__(self, covariance: Covariance, evidence: Evidence, threads: Threads) -> None:
        self.covariance, self.evidence = covariance, evidence
        chosen, size, noise = evidence.points[evidence.basis], len(evidence.basis), covariance.noise
        whitener = _inverse_root(covariance.between(chosen, chosen, threads) + 1e-3 * np.eye(size))
        self.panels, self.whitener = as_panels(chosen), whitener.astype(np.float32)
        count = len(evidence.points)
        total = np.sum(threads.map(self._moments, count, -(-count // 8)), axis=0)
        spread, axes = np.linalg.eigh(total[:, :size])
        spread = np.maximum(spread, 0)
        self.solution = axes @ (axes.T @ total[:, size:] / (spread + noise)[:, None])
        self.levers = axes / np.sqrt(spread + noise)
        reduction = whitener @ (axes * np.sqrt(spread / (spread + noise)))
        self.posterior = Posterior(covariance, chosen, evidence.level, whitener @ self.solution, reduction)

    def _whitened(self, rows: Rows) -> Doubles:
        near = self.covariance.against(self.evidence.points[rows], self.panels)
        return (near[:, : len(self.whitener)] @ self.whitener).astype(np.float64)

    def _moments(self, start: int, stop: int) -> Doubles:
        evidence, size = self.evidence, len(self.whitener)
        total = np.zeros((size, size + len(evidence.level)))
        for first in range(start, stop, 2048):
            rows = np.arange(first, min(first + 2048, stop))
            root = np.sqrt(evidence.worth[rows])[:, None]
            block = self._whitened(rows) * root
            total += np.hstack(
                [block.T @ block, block.T @ ((evidence.targets[rows] - evidence.level) * root)]
            )
        return total

    def leave_out(self, groups: Rows) -> tuple[Doubles, Doubles, Doubles]:
        evidence, noise = self.evidence, self.covariance.noise
        flat, worth = self._whitened(groups.ravel()), evidence.worth[groups][:, :, None]
        levered = (flat @ self.levers).reshape(*groups.shape, -1) * worth
        blocks = (worth * np.eye(groups.shape[1]) - levered @ levered.swapaxes(1, 2)) / noise
        residual = (
            evidence.targets[groups] - evidence.level - (flat @ self.solution).reshape(*groups.shape, -1)
        )
        missed = np.maximum(self.covariance.variance - (flat**2).sum(axis=1), 0)
        return blocks, residual * worth / noise, missed.reshape(groups.shape)


def _solve(covariance: Covariance, evidence: Evidence, threads: Threads) -> _Exact | _Sparse:
    return (_Exact if len(evidence.basis) == len(evidence.points) else _Sparse)(covariance, evidence, threads)


def condition(covariance: Covariance, evidence: Evidence, threads: Threads) -> Posterior:
    """The posterior: exact if the basis lists every point, else at linear cost."""
    return _solve(covariance, evidence, threads).posterior


def hold_out(
    covariance: Covariance, evidence: Evidence, group: Rows, threads: Threads
) -> tuple[Doubles, Doubles]:
    """Each point's mean, and its variance with one answer's noise, had its whole group been left out."""
    solved, sizes = _solve(covariance, evidence, threads), np.bincount(group)[group]
    mean, variance = np.empty_like(evidence.targets), np.empty(len(group))
    order = np.argsort(group, kind="stable")

    def filler(groups: Rows) -> Callable[[int, int], None]:
        def fill(start: int, stop: int) -> None:
            rows = groups[start:stop]
            blocks, pull, missed = solved.leave_out(rows)
            spread = np.linalg.inv(blocks)
            mean[rows] = evidence.targets[rows] - spread @ pull
            latent = np.diagonal(spread, axis1=1, axis2=2) - covariance.noise / evidence.worth[rows]
            variance[rows] = np.maximum(latent, 0) + missed + covariance.noise

        return fill

    for size in np.unique(sizes).tolist():
        groups = order[sizes[order] == size].reshape(-1, size)
        threads.map(filler(groups), len(groups), 1024 // size)
    return mean, variance
