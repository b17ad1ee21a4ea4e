"""The time to go straight across a raster of paces."""

import numpy as np

from .jit import Floats, kernel


@kernel
def integrate_line(pace: Floats, row: float, column: float, down: float, across: float) -> float:
    """From a place, by so many rows and columns: each cell's pace times the length that lies in it.

    Places are whole at the centres of cells. Beyond the raster, its edge goes on.
    """
    rows, columns = pace.shape
    here, there = np.floor(row + 0.5), np.floor(column + 0.5)
    way_down, way_across, done, total = np.sign(down), np.sign(across), 0.0, 0.0
    while done < 1:
        next_row = (here + way_down / 2 - row) / down if down else np.inf
        next_column = (there + way_across / 2 - column) / across if across else np.inf
        until = min(next_row, next_column, 1.0)
        if until > done:
            total += (until - done) * pace[
                min(max(int(here), 0), rows - 1), min(max(int(there), 0), columns - 1)
            ]
            done = until
        here += way_down * (next_row <= until)
        there += way_across * (next_column <= until)
    return total * np.hypot(down, across)
