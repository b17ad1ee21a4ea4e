"""float16 as its bits, since Numba has no such type. NumPy's own conversions take a value at a time."""

import numpy as np

from .jit import Floats, Shorts, helper, kernel

MOST = 6e4


@helper
def _float16_bits(value: np.float32) -> np.uint16:
    """Rounded to the nearest, with ties to even."""
    size = min(abs(value), np.float32(MOST))
    bits = np.float32(size).view(np.int32)
    normal = np.int32(bits - np.int32((112 << 23) - 0xFFF) + ((bits >> 13) & 1)) >> 13
    # The sum rounds to float16's least step.
    tiny = np.float32(size + np.float32(0.5)).view(np.int32) & 0x7FF
    sign = (np.float32(value).view(np.int32) >> 16) & 0x8000
    return np.uint16(0x7E00 if value != value else sign | (tiny if size < np.float32(2**-14) else normal))


@helper
def float16_value(bits: np.uint16) -> np.float32:
    size = np.int32(bits & 0x7FFF)
    normal = np.int32((size << 13) + ((224 if size >= 0x7C00 else 112) << 23)).view(np.float32)
    value = np.float32(size) * np.float32(2**-24) if size < 0x400 else normal
    return -value if bits & 0x8000 else value


@kernel
def to_float16(values: Floats, out: Shorts) -> None:
    """Flat arrays. Sizes beyond `MOST` are clipped."""
    for index in range(len(values)):
        out[index] = _float16_bits(values[index])


@kernel
def from_float16(bits: Shorts, out: Floats) -> None:
    """Flat arrays."""
    for index in range(len(bits)):
        out[index] = float16_value(bits[index])
