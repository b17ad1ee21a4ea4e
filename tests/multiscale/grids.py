"""Small random rasters in the layout of the pyramid's kernels."""

import numpy as np

from srland._multiscale.features.levels.grid import Grid
from srland._runtime.arena import Arena


def laid(values, usable, threads):
    """A grid, and the values as its state. Its memory starts as NaN, so that a stale read shows."""
    arena = Arena(2**24)
    arena.empty((2**22,))[:] = np.nan
    grid = Grid(usable.shape, threads, arena)
    grid.inside[grid.inner] = usable
    grid.put(grid.rows.start, np.float32(values), state := grid.state(values.shape[2]))
    return grid, state


def random_raster(seed, columns, sides=(1, 2, 7, 18, 37)):
    generator = np.random.default_rng(seed)
    usable = generator.random(generator.choice(sides, 2)) < generator.choice([0.5, 1])
    usable[0, 0] = True
    return generator.normal(size=(*usable.shape, columns)) * usable[:, :, None], usable
