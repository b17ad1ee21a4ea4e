"""A view's value in one byte: 127 x / (1 + |x|), rounded. Steps widen away from 0, so nothing is clipped."""

from typing import Any

import numpy as np
from numba import types, uint64
from numba.extending import intrinsic
from numpy.typing import NDArray

from .float16 import widened
from .jit import Floats, Offsets, Shorts, helper, kernel
from .lanes import (
    INT,
    INTS,
    LANES,
    VECTOR,
    WIDTH,
    absolute,
    address_in,
    broadcast,
    copy_four,
    larger,
    load,
    load_one,
    read,
    splat,
    store,
    store_bytes,
)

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


@kernel
def decode(stored: Codes, gains: Floats, out: Floats, first: int) -> None:
    """Each row's first columns, times their gains, into the columns of `out` from `first`."""
    for row in range(len(stored)):
        for column in range(len(gains)):
            out[row, uint64(first + column)] = _value(np.float32(stored[row, column])) * gains[column]


@intrinsic
def _gather_words(_: Any, stored: Any, starts: Any, first: Any, column: Any) -> Any:
    """The bits of four bytes of each of 16 rows, whose flat offsets are the `starts` from `first`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        origin = address_in(context, builder, stored, values[0], values[3])
        offsets = address_in(context, builder, starts, *values[1:3])
        words = INTS(None)
        for lane in range(WIDTH):
            address = builder.gep(origin, [builder.load(builder.gep(offsets, [INT(lane)]))])
            words = builder.insert_element(words, read(builder, address, INT, align=1), INT(lane))
        return builder.bitcast(words, VECTOR)

    return LANES(stored, starts, types.intp, types.intp), generate


@intrinsic
def _unpack(_: Any, stored: Any, words: Any, place: Any) -> Any:
    """The code or the float16 that has this place in each word."""
    size = stored.dtype.bitwidth

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        above = builder.sub(INT(32 - size), builder.mul(values[2], INT(size)))
        bits = builder.shl(builder.bitcast(values[1], INTS), broadcast(builder, above, INTS))
        bits = builder.ashr(bits, INTS([32 - size] * WIDTH))
        return builder.sitofp(bits, VECTOR) if size == 8 else widened(builder, bits)

    return LANES(stored, LANES, types.int32), generate


@helper
def decode_panels(stored: Codes | Shorts, starts: Offsets, gains: Floats, panels: Floats) -> None:
    """The first columns of the rows at these flat offsets, times their gains, as (rows / 16, columns, 16).

    There are at least four, and those with no gain may be left alone. Models before version 5 hold float16.
    """
    n_columns = len(gains)
    to_a_word = 4 if stored.itemsize == 1 else 2
    for start in range(0, n_columns, to_a_word):
        first = min(start, n_columns - to_a_word)
        is_used = False
        for column in range(first, first + to_a_word):
            is_used |= gains[column] != 0
        for panel in range(len(panels) if is_used else 0):
            words = _gather_words(stored, starts, panel * WIDTH, first)
            for place in range(to_a_word):
                values = _unpack(stored, words, place)
                if stored.itemsize == 1:
                    values = values / larger(splat(_MOST) - absolute(values), splat(0.25))
                column = first + place
                store(panels, (panel * n_columns + column) * WIDTH, values * load_one(gains, column))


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
