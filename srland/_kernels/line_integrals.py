"""The time to go straight across a raster of paces."""

import numpy as np

from .jit import Floats, kernel


@kernel
def integrate_line(pace: Floats, row: float, column: float, down: float, across: float) -> float:
    """From a place, by so many rows and columns: each cell's pace times the length that lies in it.

    Places are whole at the centres of cells. Beyond the raster, its edge goes on.
    """
    rows, columns = pace.shape
    cell_row, cell_column = np.floor(row + 0.5), np.floor(column + 0.5)
    way_down, way_across = np.sign(down), np.sign(across)
    done = total = 0.0
    while done < 1:
        next_row = (cell_row + way_down / 2 - row) / down if down else np.inf
        next_column = (cell_column + way_across / 2 - column) / across if across else np.inf
        until = min(next_row, next_column, 1.0)
        if until > done:
            cell = min(max(int(cell_row), 0), rows - 1), min(max(int(cell_column), 0), columns - 1)
            total += (until - done) * pace[cell]
            done = until
        cell_row += way_down * (next_row <= until)
        cell_column += way_across * (next_column <= until)
    return total * np.hypot(down, across)
