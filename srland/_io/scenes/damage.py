"""Cubes that stay in their files until they are sliced."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Window
from ..._scene.cubes import LazyCube

MOST_PIXELS = 2**36
MOST_SIDE = 2**22
MOST_BANDS = 2**15


def check_size(path: object, shape: Sequence[int]) -> None:
    """Refuse a claim of (rows, cols, bands) before anything is allocated for it."""
    rows, columns, bands = shape
    if min(shape) < 1 or max(rows, columns) > MOST_SIDE or rows * columns > MOST_PIXELS or bands > MOST_BANDS:
        raise ValueError(
            f"{path} claims an impossible size of {rows} rows, {columns} columns and {bands} bands; each "
            "must be at "
            f"least 1, and the limits are {MOST_SIDE} a side, {MOST_PIXELS} pixels and {MOST_BANDS} bands"
        )


def check_length(path: Path, found: int, needed: int) -> None:
    if found < needed:
        raise ValueError(f"{path} has {found} bytes but its header calls for {needed}; it may be cut short")


@contextmanager
def damage(path: Path) -> Iterator[None]:
    """A damaged file can surface as almost any error from the library that parses it."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"{path} is damaged or cut short: {error}") from error


class RawCube(LazyCube):
    """Uncompressed values. `axes` says which stored axes are the rows, columns and bands."""

    is_raw = True

    def __init__(
        self, path: Path, dtype: np.dtype[Any], offset: int, stored: Sequence[int], axes: Sequence[int]
    ) -> None:
        self._file = (path.absolute(), dtype, offset, tuple(stored), tuple(axes))
        self.shape = (stored[axes[0]], stored[axes[1]], stored[axes[2]])
        check_size(path, self.shape)
        check_length(path, path.stat().st_size, offset + self.size * dtype.itemsize)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._file[1]

    def _read(self, window: Window) -> NDArray[Any]:
        path, dtype, offset, stored, axes = self._file
        check_length(path, path.stat().st_size, offset + self.size * dtype.itemsize)
        return np.asarray(np.memmap(path, dtype, "r", offset, stored)).transpose(axes)[window.slices]


class FlagCube(LazyCube):
    """One band that is True where a pixel is usable, by a test of another cube's values."""

    dtype = np.dtype(bool)

    def __init__(self, cube: Any, is_usable: Callable[[NDArray[Any]], NDArray[np.bool_]]) -> None:
        self._cube, self._is_usable = cube, is_usable
        self.shape = (cube.shape[0], cube.shape[1], 1)

    def _read(self, window: Window) -> NDArray[Any]:
        return self._is_usable(self._cube[window.slices]).reshape(*window.shape, 1)


def all_zero(values: NDArray[Any]) -> NDArray[np.bool_]:
    return (values == 0).all(axis=2)


def no_bits(bits: int, values: NDArray[Any]) -> NDArray[np.bool_]:
    return all_zero(values & bits)


class ScaledCube(LazyCube):
    """Stored values × scales + offsets, by band, with NaN where `is_empty` says so."""

    dtype = np.dtype(np.float32)

    def __init__(
        self, cube: Any, scales: Any, offsets: Any, is_empty: Callable[[NDArray[Any]], NDArray[np.bool_]]
    ) -> None:
        self._cube, self._scales, self._offsets, self._is_empty = cube, scales, offsets, is_empty
        self.shape = cube.shape

    def _read(self, window: Window) -> NDArray[Any]:
        stored = self._cube[window.slices]
        values = np.multiply(stored, self._scales, dtype=self.dtype)
        values += np.asarray(self._offsets, self.dtype)
        values[self._is_empty(stored)] = np.nan
        return values
