"""A view's value in one byte: 127 x / (1 + |x|), rounded. Steps widen away from 0, so nothing is clipped."""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .float16 import float16_value
from .jit import Floats, Shorts, helper, kernel
from .lanes import WIDTH, absolute, copy_four, load, splat, store_bytes

Codes = NDArray[np.int8]
_MOST = np.float32(127)


@kernel
def encode(
    state: Floats, left: int, factors: Floats, scratch: Codes, out: Codes, start: int, count: int
) -> None:
    """So many of a state's first columns, each times its factor, to those of `out` from `start`.

    `out` has the cells from `left` on. `factors` is whole vectors, and `scratch` has as many for each cell.
    """
    _, columns, width = state.shape
    size = len(factors)
    for row in range(len(out)):
        for cell in range(out.shape[1]):
            origin = (row * columns + left + cell) * width
            for index in range(0, size, WIDTH):
                values = load(state, origin + index) * load(factors, index)
                codes = splat(_MOST) * values / (splat(1.0) + absolute(values))
                store_bytes(scratch, cell * size + index, codes)
        for column in range(0, count, 4 if count >= 4 else 1):
            first = min(column, count - 4)
            index = row * out[0].size + start
            for cell in range(out.shape[1]):
                if count >= 4:
                    copy_four(out, index + cell * out.shape[2] + first, scratch, cell * size + first)
                else:
                    out[row, cell, start + column] = scratch[cell, column]


@helper
def _value(code: np.float32) -> np.float32:
    return code / max(_MOST - abs(code), np.float32(0.25))


@helper
def decode_row(stored: Codes | Shorts, gains: Floats, out: Floats) -> None:
    """The first columns, times their gains. Models before version 5 hold float16, which comes as its bits."""
    if stored.itemsize == 2:
        for column in range(len(gains)):
            out[column] = float16_value(np.uint16(stored[column])) * gains[column]
    else:
        for column in range(len(gains)):
            out[column] = _value(np.float32(stored[column])) * gains[column]


@kernel
def decode(stored: Codes | Shorts, gains: Floats, out: Floats, first: int) -> None:
    """Each row, into the columns of `out` from `first`."""
    for row in range(len(stored)):
        decode_row(stored[row], gains, out[row, first:])


@kernel
def square_lengths(stored: Codes, first: int, gains: Floats, scratch: Floats, out: Floats) -> None:
    """Of each row's columns from `first`, decoded. `scratch` has a place for each of the 256 codes."""
    for code in range(-128, 128):
        scratch[code + 128] = _value(np.float32(code))
    for row in range(len(stored)):
        sums = np.float32(0)
        for column in range(len(gains)):
            value = scratch[uint64(stored[row, uint64(first + column)] + 128)] * gains[column]
            sums += value * value
        out[row] = sums
