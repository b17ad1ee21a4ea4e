"""Plain LAND's graph, which joins like spectra wherever they lie."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._kernels.diffusion import step_sparse
from .._kernels.graph import WEIGHT_FLOOR
from .._kernels.jit import Floats, Indices
from .._runtime.threads import Threads
from .._stages.arrays import aligned_zeros, padded
from .graph import WalkStep


class SpectralWalk:
    """The walk between pixels of which either is among the other's nearest spectra."""

    def __init__(self, ids: Indices, squared: Floats, sigma: float, threads: Threads) -> None:
        count, k = ids.shape
        with np.errstate(under="ignore", over="ignore"):
            variance = np.float32(np.clip(sigma, 1e-15, 1e15) ** 2)
            weights = np.maximum(np.exp(-squared / variance), np.float32(WEIGHT_FLOOR))
        directed = sparse.csr_array((weights.ravel(), ids.ravel(), np.arange(count + 1) * k), (count, count))
        self.matrix = directed.maximum(directed.T).tocsr()
        self.degree = self.matrix @ np.ones(count)
        self.threads = threads
        starts = self.matrix.indptr.astype(np.int64)
        columns = self.matrix.indices.astype(np.int32, copy=False)
        self._step: Callable[..., None] = partial(step_sparse, self.matrix.data, self.degree, starts, columns)

    def to_state(self, values: Floats) -> Floats:
        state = aligned_zeros(len(values), padded(values.shape[1]))
        state[:, : values.shape[1]] = values
        return state

    def from_state(self, state: Floats) -> Floats:
        return state

    def spread(self, values: NDArray[Any], fill: float) -> NDArray[Any]:
        return values

    def take(
        self, steps: Sequence[WalkStep], state: Floats, other: Floats, extra: Floats | None = None
    ) -> tuple[Floats, Floats]:
        extra = state if extra is None else extra
        for step in steps:
            self.threads.map(partial(self._step, state, extra, other, *step), len(state), 2048)
            state, other = other, state
        return state, other
