"""A raster's values at fractional places."""

import numpy as np

from .jit import Doubles, Floats, kernel

_LEAST_SHARE = 1e-3  # of a cell. Any less is the rounding of a box that only touches it.


@kernel
def average_boxes(values: Floats, places: Doubles, height: float, width: float, out: Floats) -> None:
    """The mean, by area, over a box around each place; NaN if it holds no data. NaN cells are left out.

    A box of one cell gives bilinear interpolation.
    """
    rows, columns, depth = values.shape
    for box in range(len(places)):
        top, left = places[box, 0] - height / 2, places[box, 1] - width / 2
        total = 0.0
        for band in range(depth):
            out[box, band] = 0
        for row in range(max(int(np.floor(top)), 0), min(int(np.ceil(top + height)), rows)):
            down = min(row + 1, top + height) - max(row, top)
            for column in range(max(int(np.floor(left)), 0), min(int(np.ceil(left + width)), columns)):
                share = down * (min(column + 1, left + width) - max(column, left))
                if share > _LEAST_SHARE and not np.isnan(values[row, column, 0]):
                    total += share
                    for band in range(depth):
                        out[box, band] += np.float32(share) * values[row, column, band]
        for band in range(depth):
            out[box, band] = out[box, band] / total if total else np.nan
