"""Arrays in the layout that the kernels expect."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Flags, Floats
from .._kernels.lanes import WIDTH
from .._kernels.products import multiply
from .._runtime.runner import Tile
from .._runtime.threads import Threads


def padded(count: int) -> int:
    """The count, rounded up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def _aligned(make: Callable[..., Floats], shape: tuple[int, ...]) -> Floats:
    size = math.prod(shape)
    buffer = make(size + WIDTH, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(shape)


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    return _aligned(np.zeros, shape)


def aligned_empty(*shape: int) -> Floats:
    return _aligned(np.empty, shape)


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
    out = aligned_empty(len(rows), factor.shape[1])
    threads.map(lambda start, stop: multiply(rows[start:stop], factor, out[start:stop]), len(rows), 4096)
    return out


def _by_strip(usable: Flags, copy: Callable[[slice, slice], None], threads: Threads) -> None:
    """`copy(rows of the raster, the same pixels among the usable ones)`."""
    starts = np.append(0, np.cumsum(usable.sum(axis=1)))

    def copy_strip(top: int, bottom: int) -> None:
        copy(slice(top, bottom), slice(starts[top], starts[bottom]))

    threads.map(copy_strip, len(usable), 8192 // usable.shape[1])


def unpack(values: NDArray[Any], usable: Flags, raster: NDArray[Any], threads: Threads) -> None:
    """raster[usable] = values."""

    def copy(rows: slice, pixels: slice) -> None:
        if usable[rows].all():
            raster[rows] = values[pixels].reshape(raster[rows].shape)
        else:
            raster[rows][usable[rows]] = values[pixels]

    _by_strip(usable, copy, threads)


def pack(raster: Floats, usable: Flags, threads: Threads) -> Floats:
    """raster[usable], which is the raster's own memory if it can be."""
    if raster.flags.c_contiguous and usable.all():
        return raster.reshape(usable.size, -1)
    values = aligned_zeros(int(np.count_nonzero(usable)), raster.shape[2])

    def copy(rows: slice, pixels: slice) -> None:
        if usable[rows].all():
            values[pixels].reshape(raster[rows].shape)[...] = raster[rows]
        else:
            values[pixels] = raster[rows][usable[rows]]

    _by_strip(usable, copy, threads)
    return values


def smallest(keys: NDArray[Any], count: int) -> NDArray[np.intp]:
    """The positions of the `count` smallest keys, smallest first and ties by position."""
    chosen = np.arange(len(keys))
    if 0 < count < len(keys):
        chosen = np.flatnonzero(keys <= np.partition(keys, count - 1)[count - 1])
    return chosen[np.argsort(keys[chosen], kind="stable")[:count]]


def to_raster(values: np.ndarray, usable: Flags, tile: Tile) -> np.ndarray:
    """Rows for the usable pixels of the outer window, as a raster of the core with 0 on no-data."""
    if usable.all():
        return values.reshape(*usable.shape, values.shape[1])[tile.inner]
    raster = np.zeros((*usable.shape, values.shape[1]), values.dtype)
    unpack(values, usable, raster, tile.threads)
    return raster[tile.inner]


def places_in_groups(groups: NDArray[np.integer], order: np.ndarray) -> np.ndarray:
    """Each item's place within its group, given an order that sorts by group first."""
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return places
