"""Cubes whose values are read, or worked out from other cubes, only when they are sliced."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._runtime.tiling import Window

_MOST_VALUES = 2**20  # that are worked on at once


class LazyCube(ABC):
    """(rows, cols, bands). It holds no open file, so threads and processes can share it."""

    ndim = 3
    is_raw = False  # whether to read it again costs no more than to read a copy
    shape: tuple[int, int, int]

    @property
    @abstractmethod
    def dtype(self) -> np.dtype[Any]: ...

    @abstractmethod
    def _read(self, window: Window) -> NDArray[Any]: ...

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{' × '.join(map(str, self.shape))} values in a file>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self[:, :], dtype, copy=copy or None)

    def __getitem__(self, key: Any) -> Any:
        """NumPy's indexing. Integers and slices of rows and columns read only what they span."""
        keys = key if isinstance(key, tuple) else (key,)
        bounds, rest = [(0, self.shape[0]), (0, self.shape[1])], list(keys)
        for axis, index in enumerate(keys[:2]):
            if isinstance(index, bool) or not isinstance(index, int | np.integer | slice):
                break
            span: Any = range(self.shape[axis])[index]
            if isinstance(span, int):
                bounds[axis], rest[axis] = (span, span + 1), 0
            elif len(span):
                bounds[axis] = min(span[0], span[-1]), max(span[0], span[-1]) + 1
                rest[axis] = slice(None, None, span.step)
        return self._read(Window(*bounds[0], *bounds[1]))[tuple(rest)]


def is_dask(cube: Any) -> bool:
    return hasattr(cube, "__dask_graph__")


def _by_rows(function: Callable[..., Any], bands: int, kind: np.dtype[Any], *parts: Any) -> NDArray[Any]:
    rows, columns = parts[0].shape[:2]
    out = np.empty((rows, columns, bands), kind)
    step = 1 + _MOST_VALUES // max(1, columns * sum(it.shape[2] for it in parts))
    for top in range(0, rows, step):
        out[top : top + step] = function(*(it[top : top + step] for it in parts))
    return out


class _Derived(LazyCube):
    def __init__(
        self, cubes: Sequence[Any], make: Callable[..., Any], bands: int, kind: np.dtype[Any]
    ) -> None:
        self._cubes, self._make, self._kind = cubes, make, kind
        self.shape = (cubes[0].shape[0], cubes[0].shape[1], bands)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._kind

    def _read(self, window: Window) -> NDArray[Any]:
        return self._make(*(np.asanyarray(it[window.slices]) for it in self._cubes))


def derived(cubes: Sequence[Any], function: Callable[..., Any], bands: int, dtype: Any) -> Any:
    """The cube that `function` makes of the same rows of each of these. It is a Dask array if they are."""
    make = partial(_by_rows, function, bands, np.dtype(dtype))
    if not all(map(is_dask, cubes)):
        return _Derived(cubes, make, bands, np.dtype(dtype))
    # Each chunk comes to hold every band, so its sides are cut to suit.
    side = max(64, math.isqrt(16 * _MOST_VALUES // sum(it.shape[2] for it in cubes)))
    chunks = (*(min(side, it) for it in cubes[0].chunksize[:2]), -1)
    parts = [it.rechunk(chunks) for it in cubes]
    return import_module("dask.array").map_blocks(
        make, *parts, chunks=(*parts[0].chunks[:2], bands), meta=np.empty((0, 0, 0), dtype)
    )
