"""Cubes whose values are read, or worked out from other cubes, only when they are sliced."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._runtime.tiling import Window

_MOST_VALUES = 2**20  # that are worked on at once
PixelTest = Callable[[NDArray[Any]], NDArray[np.bool_]]


class LazyCube:
    """(rows, cols, bands). It holds no open file, so threads and processes can share it."""

    ndim = 3

    def __init__(self, shape: Any, dtype: Any, read: Callable[[Window], Any], is_raw: bool = False) -> None:
        self.shape: tuple[int, int, int] = shape
        self.dtype = np.dtype(dtype)
        self.is_raw = is_raw  # whether to read it again costs no more than to read a copy
        self._read = read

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
        keys = list(key) if isinstance(key, tuple) else [key]
        bounds = [(0, self.shape[0]), (0, self.shape[1])]
        for axis, index in enumerate(keys[:2]):
            if isinstance(index, bool) or not isinstance(index, int | np.integer | slice):
                break
            span: Any = range(self.shape[axis])[index]
            if isinstance(span, int):
                bounds[axis] = span, span + 1
                keys[axis] = 0
            elif len(span):
                bounds[axis] = min(span[0], span[-1]), max(span[0], span[-1]) + 1
                keys[axis] = slice(None, None, span.step)
        return self._read(Window(*bounds[0], *bounds[1]))[tuple(keys)]


def _read_transposed(array: Any, order: Sequence[int], dtype: Any, window: Window) -> NDArray[Any]:
    key = [slice(None)] * len(order)
    key[order[0]], key[order[1]] = window.slices
    values = np.asarray(array[tuple(key)]).astype(dtype, copy=False).transpose(order)
    return values.reshape(*window.shape, math.prod(values.shape[2:]))


def transposed(array: Any, order: Sequence[int], dtype: Any, is_raw: bool = False) -> LazyCube:
    """An array with its axes in this `order`: the rows, the columns, and any others, which are the bands."""
    rows, columns, *others = (array.shape[axis] for axis in order)
    read = partial(_read_transposed, array, order, dtype)
    return LazyCube((rows, columns, math.prod(others)), dtype, read, is_raw)


def _read_held(held: Window, values: NDArray[Any], window: Window) -> NDArray[Any]:
    return values[window.within(held)]


def partly_held(cube: Any, window: Window, values: NDArray[Any]) -> LazyCube:
    """In place of a cube of which only this window is read, and whose `values` there are at hand."""
    return LazyCube(cube.shape, cube.dtype, partial(_read_held, window, values), is_raw=True)


def _read_reindexed(cube: Any, rows: Any, columns: Any, window: Window) -> NDArray[Any]:
    rows, columns = rows[window.slices[0]], columns[window.slices[1]]
    values = cube[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    return values[_as_slice(rows - rows.min())][:, _as_slice(columns - columns.min())]


def reindexed(rows: NDArray[np.intp], columns: NDArray[np.intp], cube: Any) -> LazyCube:
    """These rows and columns of another cube. They may repeat, or run backwards."""
    shape = len(rows), len(columns), cube.shape[2]
    return LazyCube(shape, cube.dtype, partial(_read_reindexed, cube, rows, columns))


def _as_slice(indices: NDArray[np.intp]) -> Any:
    """A slice if they are evenly spaced, since that copies nothing."""
    steps = np.unique(np.diff(indices))
    if len(steps) != 1 or steps[0] == 0:
        return indices
    stop = indices[-1] + steps[0]
    return slice(indices[0], stop if stop >= 0 else None, steps[0])


def is_dask(cube: Any) -> bool:
    return hasattr(cube, "__dask_graph__")


def _by_rows(function: Callable[..., Any], bands: int, dtype: Any, *blocks: Any) -> NDArray[Any]:
    rows, columns = blocks[0].shape[:2]
    out = np.empty((rows, columns, bands), dtype)
    step = 1 + _MOST_VALUES // max(1, columns * sum(block.shape[2] for block in blocks))
    for top in range(0, rows, step):
        out[top : top + step] = function(*(block[top : top + step] for block in blocks))
    return out


def _read_derived(cubes: Sequence[Any], make: Callable[..., Any], window: Window) -> NDArray[Any]:
    return make(*(np.asanyarray(cube[window.slices]) for cube in cubes))


def derived(cubes: Sequence[Any], function: Callable[..., Any], bands: int, dtype: Any) -> Any:
    """The cube that `function` makes of the same rows of each of these. It is a Dask array if they are."""
    make = partial(_by_rows, function, bands, np.dtype(dtype))
    if not all(map(is_dask, cubes)):
        return LazyCube((*cubes[0].shape[:2], bands), dtype, partial(_read_derived, cubes, make))
    # Each chunk comes to hold every band, so its sides are cut to suit.
    side = max(64, math.isqrt(16 * _MOST_VALUES // sum(cube.shape[2] for cube in cubes)))
    chunks = (*(min(side, size) for size in cubes[0].chunksize[:2]), -1)
    arrays = [cube.rechunk(chunks) for cube in cubes]
    return import_module("dask.array").map_blocks(
        make, *arrays, chunks=(*arrays[0].chunks[:2], bands), meta=np.empty((0, 0, 0), dtype)
    )


def _read_stacked(cubes: Sequence[Any], bands: NDArray[np.intp], dtype: Any, window: Window) -> NDArray[Any]:
    out = np.empty((*window.shape, len(bands)), dtype)
    first = 0
    for cube in cubes:
        places = np.flatnonzero((bands >= first) & (bands < first + cube.shape[2]))
        if len(places):
            targets, sources = _as_slice(places), _as_slice(bands[places] - first)
            # By row, so that a mapped file is never copied whole.
            for out_row, row in zip(out, np.asarray(cube[window.slices]), strict=True):
                out_row[:, targets] = row[:, sources]
        first += cube.shape[2]
    return out


def _joined_bands(bands: NDArray[np.intp], *blocks: NDArray[Any]) -> NDArray[Any]:
    return stacked(blocks, bands)[:, :]


def stacked(cubes: Sequence[Any], bands: NDArray[np.intp]) -> Any:
    """The chosen bands of several cubes laid one after another. It is a Dask array if they are."""
    dtype = np.result_type(*(cube.dtype for cube in cubes))
    if all(map(is_dask, cubes)):
        return derived(cubes, partial(_joined_bands, bands), len(bands), dtype)
    is_raw = all(getattr(cube, "is_raw", True) for cube in cubes)
    read = partial(_read_stacked, cubes, bands, dtype)
    return LazyCube((*cubes[0].shape[:2], len(bands)), dtype, read, is_raw)


def flag_cube(cube: Any, is_usable: PixelTest) -> Any:
    """One band that is True where a pixel is usable, by a test of another cube's values."""
    return derived([cube], is_usable, 1, bool)


def all_zero(values: NDArray[Any]) -> NDArray[np.bool_]:
    return (values == 0).all(axis=2, keepdims=True)
