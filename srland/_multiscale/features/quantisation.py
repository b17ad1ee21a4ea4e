"""Between the float32 that the walks work in and the float16 or bytes that a fit keeps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels import float16, quantisation
from ..._kernels.jit import Floats
from ..._kernels.lanes import WIDTH
from ..._stages.arrays import as_rows

Float16s = NDArray[np.float16]


def encode(strip: Floats, left: int, knees: Floats, out: NDArray[np.int8], start: int) -> None:
    """A column for each knee, which is the size that takes the middle code. See `quantisation.encode`."""
    factors = as_rows(np.reciprocal(knees)[None])[0]
    scratch = np.empty((out.shape[1], len(factors)), np.int8)
    quantisation.encode(strip, left, factors, scratch, out, start, len(knees))


def for_kernels(stored: NDArray[Any]) -> NDArray[Any]:
    """Read-only as from a file, so that one compiled kernel serves."""
    table = np.require(stored, None, ["C", "A"]).view(np.uint16 if stored.itemsize == 2 else np.int8)
    table.flags.writeable = False
    return table


def decoded(parts: Sequence[NDArray[Any]], gains: Sequence[Floats]) -> Floats:
    """The first columns of each part, side by side, in knees times their gains."""
    starts = np.cumsum([0, *map(len, gains)]).tolist()
    out = np.empty((len(parts[0]), starts[-1]), np.float32)
    for part, part_gains, first in zip(parts, gains, starts, strict=False):
        if part.itemsize == 2:  # as in a model before version 5
            out[:, first : first + len(part_gains)] = from_float16(part[:, : len(part_gains)]) * part_gains
        else:
            quantisation.decode(for_kernels(part), part_gains, out, first)
    return out


def to_float16(values: Floats) -> Float16s:
    flat = values.ravel() if values.size >= WIDTH else np.resize(values, WIDTH)
    out = np.empty(flat.size, np.uint16)
    float16.to_float16(flat, out)
    return out[: values.size].view(np.float16).reshape(values.shape)


def from_float16(values: Float16s) -> Floats:
    """A vector of spare values lies after them, which a kernel may load."""
    flat = (
        np.require(values, None, ["C", "W", "A"]).ravel()
        if values.size >= WIDTH
        else np.resize(values, WIDTH)
    )
    out = np.empty(values.size + WIDTH, np.float32)
    float16.from_float16(flat.view(np.uint16), out)
    return out[: values.size].reshape(values.shape)
