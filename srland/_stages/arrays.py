"""Arrays in the layout that the kernels expect."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.dense import multiply
from .._kernels.jit import Floats
from .._kernels.lanes import WIDTH
from .._runtime.threads import Threads


def padded(count: int) -> int:
    """The count, rounded up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + WIDTH, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(shape)


def as_rows(values: NDArray[Any]) -> Floats:
    """(count, dimensions) as contiguous float32, padded with zeros to whole vectors."""
    count, dimensions = values.shape
    if dimensions == padded(dimensions):
        return np.require(values, np.float32, ["C", "W", "A", "E"])
    out = aligned_zeros(count, padded(dimensions))
    out[:, :dimensions] = values
    return out


def project(rows: Floats, matrix: NDArray[Any], threads: Threads) -> Floats:
    """rows @ matrix, padded to whole vectors. Equal rows give equal results."""
    factor = as_rows(matrix)
    out = aligned_zeros(len(rows), factor.shape[1])
    threads.map(lambda start, stop: multiply(rows[start:stop], factor, out[start:stop]), len(rows), 4096)
    return out


def smallest(keys: NDArray[Any], count: int) -> NDArray[np.intp]:
    """The positions of the `count` smallest keys, smallest first and ties by position."""
    chosen = np.arange(len(keys))
    if 0 < count < len(keys):
        chosen = np.flatnonzero(keys <= np.partition(keys, count - 1)[count - 1])
    return chosen[np.argsort(keys[chosen], kind="stable")[:count]]
