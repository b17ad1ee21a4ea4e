"""Which axis of a bare array holds the bands, judged by its values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SIDE = 48  # of the block that is looked at


def _consistencies(cube: Any) -> NDArray[np.float64]:
    """For each axis, the share of a typical step along it that is the same all across the other two.

    Every pixel rises and falls between the same bands, whereas a step on the ground is local.
    """
    middle = [slice(max(0, (size - _SIDE) // 2), (size + _SIDE) // 2) for size in cube.shape]
    block = np.ma.filled(np.ma.asarray(cube[tuple(middle)]).astype(np.float64), np.nan)
    # A fill value, or a few wild ones, would outweigh the rest.
    ranks = np.unique(block, return_inverse=True)[1].reshape(block.shape)
    block = np.where(np.isfinite(block), ranks, np.nan)
    shares = np.zeros(3)
    for axis, size in enumerate(block.shape):
        steps = np.moveaxis(np.diff(block, axis=axis), axis, 0).reshape(size - 1, block.size // size)
        counts = np.isfinite(steps).sum(axis=1)
        steps = np.nan_to_num(steps)
        energy = counts * (steps**2).sum(axis=1)
        if energy.any():
            shares[axis] = np.median(steps.sum(axis=1) ** 2 / np.maximum(energy, 1))
    return shares


def has_first_bands(cube: Any) -> bool:
    """The shape decides only where the values do not."""
    first, middle, last = cube.shape
    if first < 2 or middle < 4 or last < 16 or first > 1024:
        return False
    down, across, deep = _consistencies(cube)
    if down > max(0.05, 4 * across, 4 * deep):
        return True
    return deep <= max(0.05, 2 * down) and (3 * first <= min(middle, last) or 32 <= middle == last != first)


def has_last_bands(cube: Any) -> bool:
    """Whether the values leave little doubt that the last axis is spectral."""
    down, across, deep = _consistencies(cube)
    return bool(cube.shape[0] * cube.shape[1] >= 256 and deep > max(0.05, 4 * down, 4 * across))


def bands_first_message(name: str, shape: tuple[int, ...]) -> str:
    return (
        f"in {name} the bands seem to come first, but it is taken as {shape[0]} rows, {shape[1]} columns and "
        f"{shape[2]} bands"
    )
