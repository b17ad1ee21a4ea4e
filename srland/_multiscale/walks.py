"""A level's two walks: what they measure distance by, and their bandwidths, from samples of the level."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Doubles, Flags, Floats
from .._learner.answers import Pixels
from .._runtime.atlas import Atlas
from .._runtime.threads import Threads
from .._runtime.tiling import Shape
from .._stages.arrays import as_rows
from .._stages.embedding import diffuse, walk_reach
from .._stages.graph import SpatialWalk, Stencil, mean_length, measure
from .._stages.spectra import is_usable, principal_axes

GUIDE = 32
FINE_RADIUS, FINE_SHARE, FINE_STEPS = 2, 1.5, 2
WIDE_RADIUS, WIDE_SHARE, WIDE_STEPS = 4, 0.65, 6
FIELD_TIME, FIELD_STEPS = 30, 14  # With fewer steps, the ripple of the filter shows at odd cells.
WIDE_LOOP = 1e-6  # A cell that is unlike all within reach keeps its own values, and does not take theirs.
COARSE_LOOP = 1.0  # in the fine walk. A lone odd pixel is likely noise, but a lone odd cell is an object.
# Even, so that a tile with its halo starts on a cell of the next level.
HALO = -(-(FINE_RADIUS * FINE_STEPS + walk_reach(WIDE_RADIUS, FIELD_TIME)) // 2) * 2
_SQUARE, _SQUARES = 24, 80  # The bandwidths come from so many squares of this side.

# The values at row-major cells, times a matrix if one is given, and NaN on no-data.
Gather = Callable[[Pixels, Doubles | None], Floats]


class Walks(NamedTuple):
    guide: Doubles  # a cell's values → components in units of the noise
    fine_sigma: float
    wide_sigma: float
    fine_loop: float

    def fine(self, guide: Floats, usable: Flags, threads: Threads) -> SpatialWalk:
        return _walk(FINE_RADIUS, self.fine_sigma, self.fine_loop, guide, usable, threads)

    def wide(self, smoothed_guide: Floats, usable: Flags, threads: Threads) -> SpatialWalk:
        return _walk(WIDE_RADIUS, self.wide_sigma, WIDE_LOOP, smoothed_guide, usable, threads)


@lru_cache(256)
def layout(shape: Shape, radius: int = WIDE_RADIUS) -> Stencil:
    """Both walks have the same states. Their margin is even, so that cells lie over whole blocks."""
    return Stencil(radius, shape, WIDE_RADIUS)


def _walk(
    radius: int, sigma: float, loop: float, guide: Floats, usable: Flags, threads: Threads
) -> SpatialWalk:
    """The guide is a state, and is left as it was."""
    stencil = layout((usable.shape[0], usable.shape[1]), radius)
    walk = SpatialWalk(stencil, stencil.mark(guide, usable, np.nan), threads, sigma, loop=loop, usable=usable)
    stencil.mark(guide, usable, 0)
    return walk


def _grid(values: Floats, usable: Flags, radius: int, threads: Threads) -> tuple[Stencil, Floats]:
    stencil = Stencil(radius, (usable.shape[0], usable.shape[1]))
    return stencil, stencil.grid_of(as_rows(values), usable, threads)


def _noise_whitener(steps: Floats) -> Doubles:
    """Whitens the differences between adjacent cells, which are mostly noise (as the MNF transform does)."""
    values = steps.astype(np.float64)
    squared = (values**2).sum(axis=1)
    if np.count_nonzero(squared) < 4 * values.shape[1]:  # Too few to estimate a covariance.
        return np.eye(values.shape[1])
    # A step across a field's edge counts no more than a typical one.
    values /= np.sqrt(np.maximum(squared, np.median(squared[squared > 0])))[:, None]
    variance, axes = np.linalg.eigh(values.T @ values)
    return axes / np.sqrt(variance / variance.mean() + 1e-3)


def _guide(gather: Gather, atlas: Atlas, cells: Pixels, values: Floats) -> Doubles:
    rows, columns = np.divmod(cells, atlas.shape[1])
    _, bottom, right = atlas.frames_at(rows)
    above, left = rows + 1 < bottom, columns + 1 < right
    steps = gather(np.append(cells[above] + atlas.shape[1], cells[left] + 1), None)[:, : values.shape[1]]
    steps -= np.concatenate([values[above], values[left]])
    whitener = _noise_whitener(steps[is_usable(steps)])
    return (whitener @ principal_axes(values @ whitener))[:, :GUIDE]


def _mosaic(gather: Gather, atlas: Atlas, cells: Pixels, guide: Doubles) -> tuple[Floats, Flags]:
    """The guide in squares around the first of the cells, one below another and too far apart to join."""
    rows, columns = np.divmod(cells, width := atlas.shape[1])
    corners = (rows - (rows - atlas.frames_at(rows)[0]) % _SQUARE) * width + columns - columns % _SQUARE
    corners = corners[np.sort(np.unique(corners, return_index=True)[1])[:_SQUARES], None, None]
    down, across = np.mgrid[: _SQUARE + WIDE_RADIUS, :_SQUARE]
    _, bottom, right = atlas.frames_at(corners // width)
    rows, columns = corners // width + down, corners % width + across
    usable = (down < _SQUARE) & (rows < bottom) & (columns < right)
    values = gather((rows * width + columns)[usable], guide)
    usable[usable.copy()] = is_usable(values)
    return values[is_usable(values)], usable.reshape(-1, _SQUARE)


def fit_walks(
    gather: Gather, atlas: Atlas, cells: Pixels, values: Floats, loop: float, threads: Threads
) -> Walks:
    """From usable cells in random order, and their values. The tiling makes no difference."""
    guide = _guide(gather, atlas, cells, values)
    sample, usable = _mosaic(gather, atlas, cells, guide)
    walk = SpatialWalk(*_grid(sample, usable, FINE_RADIUS, threads), threads, share=FINE_SHARE, loop=loop)
    edges = measure(*_grid(diffuse(walk, sample, FINE_STEPS), usable, WIDE_RADIUS, threads), threads)
    return Walks(guide, walk.sigma, WIDE_SHARE * mean_length(edges.totals()), loop)
