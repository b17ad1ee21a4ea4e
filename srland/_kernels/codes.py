"""A view's value in one byte: 127 x / (1 + |x|), rounded. Steps widen away from 0, so nothing is clipped."""

import numpy as np
from numpy.typing import NDArray

from .halves import widen_one
from .jit import Floats, Shorts, helper, kernel

Codes = NDArray[np.int8]
_MOST = np.float32(127)


@kernel
def encode(values: Floats, factors: Floats, out: Codes) -> None:
    """The first columns of each row, each times its factor."""
    for row in range(len(values)):
        for column in range(len(factors)):
            value = values[row, column] * factors[column]
            out[row, column] = np.int8(np.rint(_MOST * value / (np.float32(1) + abs(value))))


@helper
def decode_row(stored: Codes | Shorts, gains: Floats, out: Floats) -> None:
    """The first columns, times their gains. Models before version 5 hold float16, which comes as its bits."""
    if stored.itemsize == 2:
        for column in range(len(gains)):
            out[column] = widen_one(np.uint16(stored[column])) * gains[column]
    else:
        for column in range(len(gains)):
            code = np.float32(stored[column])
            out[column] = code / max(_MOST - abs(code), np.float32(0.25)) * gains[column]


@kernel
def decode(stored: Codes | Shorts, gains: Floats, out: Floats, first: int) -> None:
    """Each row, into the columns of `out` from `first`."""
    for row in range(len(stored)):
        decode_row(stored[row], gains, out[row, first:])
