"""The values that compression and anti-aliasing add to a drawn mask, which are no classes."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from ..._checks import warn
from .legends import LOSSY

_LEAST_BRIGHT = 64  # Classes that are numbered from 1 leave no room for blends.
_LEAST_NOISY = 16  # values


def is_compressed_binary(path: Path, image: NDArray[Any]) -> bool:
    """Whether it is a JPEG of black and white."""
    if path.suffix.lower() not in LOSSY or image.max() != 255:
        return False
    return bool(np.mean((image > 50) & (image < 205)) < np.mean(image >= 205) / 20)


def without_soft_edges(path: Path, image: NDArray[Any]) -> NDArray[Any]:
    """A blend fills no patch of 3 × 3 pixels, and lies between a lower and a higher value."""
    values = np.unique(image[image != 0])
    if path.suffix.lower() in LOSSY and (len(values) >= _LEAST_NOISY or 1 in np.diff(values)):
        raise ValueError(
            f"{path} has {len(values)} different values, since JPEG's compression blurs classes into "
            "others; export the mask again from its drawing, as PNG or TIFF"
        )
    fewest = 4 if values.max(initial=0) >= _LEAST_BRIGHT else _LEAST_NOISY
    if image.dtype.kind not in "iu" or len(values) < fewest:
        return image
    low = scipy.ndimage.minimum_filter(image, 3)
    high = scipy.ndimage.maximum_filter(image, 3)
    is_flat = low == high
    is_thin = (image != 0) & ~np.isin(image, np.unique(image[is_flat]))
    thin, indices, counts = np.unique(image[is_thin], return_inverse=True, return_counts=True)
    is_edge = (low < image) & (image < high) & scipy.ndimage.maximum_filter(is_flat, 5)
    blends = thin[np.bincount(indices, is_edge[is_thin]) >= 0.9 * counts]
    if len(blends) >= max(3, 0.8 * len(thin)):
        warn(
            f"{path} has soft edges, so {len(blends)} values that only lie between its classes are left out; "
            "to avoid them, draw and resize it without anti-aliasing"
        )
        return np.where(np.isin(image, blends), 0, image)
    if len(thin) >= max(_LEAST_NOISY, 0.75 * len(values)) and np.mean((image < high)[is_thin]) > 0.5:
        warn(
            f"{path} has {len(values)} different values, and each is read as a class, though most fill no "
            "patch; it may have soft edges or lossy compression, or hold amounts"
        )
    return image
