"""Between the float32 that the walks work in and the float16 that a fit keeps."""

import numpy as np
from numpy.typing import NDArray

from ..._kernels import float16
from ..._kernels.jit import Floats

Float16s = NDArray[np.float16]


def to_float16(values: Floats) -> Float16s:
    out = np.empty(values.shape, np.float16)
    float16.to_float16(values.ravel(), out.reshape(-1).view(np.uint16))
    return out


def from_float16(values: Float16s) -> Floats:
    out = np.empty(values.shape, np.float32)
    float16.from_float16(
        np.require(values, None, ["C", "W", "A"]).reshape(-1).view(np.uint16), out.reshape(-1)
    )
    return out
