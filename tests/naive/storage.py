"""Values in two bytes, or in one."""

import numpy as np


def float16_bits(values):
    with np.errstate(under="ignore"):
        return values.clip(-6e4, 6e4).astype(np.float16).view(np.uint16)


@np.errstate(invalid="ignore")  # ARM flags a signalling NaN.
def float16_values(bits):
    return bits.view(np.float16).astype(np.float32)


def unrounded_codes(values):
    return 127 * values / (1 + np.abs(values))


def code_values(codes):
    """The inverse of `unrounded_codes`. The outermost codes stand for ±508, and not for infinity."""
    shares = codes / 127
    with np.errstate(divide="ignore"):
        return (shares / (1 - np.abs(shares))).clip(-508, 508)
