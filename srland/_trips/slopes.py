"""How much a slope slows a walk, by Tobler's hiking function: speed goes as exp(−3.5 |slope + 0.05|)."""

import numpy as np
import scipy

from .._kernels.jit import Floats

_STRIDE = 5.0  # metres. Finer relief is stepped over.


def slowing(heights: Floats, metres: float) -> Floats:
    """For cells of this side, against level ground: the mean of going up and down the steepest way.

    So a way takes as long in both directions, and a steep hillside is slow even along its contours. Where
    the height is NaN, the ground counts as level.
    """
    width = round(_STRIDE / metres)
    if width > 1:
        is_seen = np.isfinite(heights)
        share = np.where(is_seen, scipy.ndimage.uniform_filter(is_seen.astype(np.float32), width), np.nan)
        heights = scipy.ndimage.uniform_filter(np.nan_to_num(heights), width) / share
    slope = np.nan_to_num(np.hypot(*np.gradient(heights, np.float32(metres)))).clip(max=10)
    return (np.exp(3.5 * slope) + np.exp(3.5 * (np.abs(slope - 0.05) - 0.05))) / 2
