"""What a level's walks measure distance by, and their bandwidths, from samples of the level."""

from collections.abc import Callable

import numpy as np

from ...._kernels.edges import MARGIN
from ...._kernels.jit import Doubles, Flags, Floats
from ...._learner.answers import Pixels
from ...._runtime.threads import Threads
from ...._runtime.tile_index import TileIndex
from ...._stages.arrays import unpack
from ...._stages.spectra import is_usable, principal_axes
from .grid import Grid
from .walks import FINE_EDGES, FINE_SHARE, FINE_STEPS, WIDE_SHARE, Walk, Walks, edge_length, wide_edges

_SQUARES = 80  # The bandwidths come from so many squares.
_SQUARE = 24  # the side of each
_IN_A_ROW = 8

# The values at row-major cells, times a matrix if one is given, and NaN on no-data.
Gather = Callable[[Pixels, Doubles | None], Floats]


def guide_width(is_sparse: bool) -> int:
    """The most components. The last ones are mostly noise, so a large fit saves their time."""
    return 16 if is_sparse else 32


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


def _guide(gather: Gather, tile_index: TileIndex, cells: Pixels, values: Floats) -> Doubles:
    rows, columns = np.divmod(cells, tile_index.shape[1])
    _, bottom, right = tile_index.frames_at(rows)
    has_below = rows + 1 < bottom
    has_right = columns + 1 < right
    neighbours = np.append(cells[has_below] + tile_index.shape[1], cells[has_right] + 1)
    steps = gather(neighbours, None)[:, : values.shape[1]]
    steps -= np.concatenate([values[has_below], values[has_right]])
    whitener = _noise_whitener(steps[is_usable(steps)])
    return whitener @ principal_axes(values @ whitener)


def _mosaic(gather: Gather, tile_index: TileIndex, cells: Pixels, guide: Doubles) -> tuple[Floats, Flags]:
    """The guide in squares around the first of the cells, side by side and too far apart to join."""
    width = tile_index.shape[1]
    rows, columns = np.divmod(cells, width)
    corners = (rows - (rows - tile_index.frames_at(rows)[0]) % _SQUARE) * width + columns - columns % _SQUARE
    corners = corners[np.sort(np.unique(corners, return_index=True)[1])[:_SQUARES]]
    corners = np.pad(corners, (0, -len(corners) % _IN_A_ROW), constant_values=-1).reshape(-1, 1, _IN_A_ROW, 1)
    _, down, _, across = np.ogrid[:1, : _SQUARE + MARGIN, :1, : _SQUARE + MARGIN]
    _, bottom, right = tile_index.frames_at(corners.clip(min=0) // width)
    rows = corners // width + down
    columns = corners % width + across
    usable = (corners >= 0) & (down < _SQUARE) & (across < _SQUARE) & (rows < bottom) & (columns < right)
    values = gather((rows * width + columns)[usable], guide)
    has_data = is_usable(values)
    usable[usable.copy()] = has_data
    return values if has_data.all() else values[has_data], usable.reshape(-1, usable[0, 0].size)


def fit_walks(
    gather: Gather,
    tile_index: TileIndex,
    cells: Pixels,
    values: Floats,
    loop: float,
    is_sparse: bool,
    threads: Threads,
) -> Walks:
    """From usable cells in random order, and their values. The tiling makes no difference."""
    guide = _guide(gather, tile_index, cells, values)[:, : guide_width(is_sparse)]
    sample, usable = _mosaic(gather, tile_index, cells, guide)
    grid = Grid((usable.shape[0], usable.shape[1]), threads)
    width = guide.shape[1]
    state = grid.state(sample.shape[1])
    grid.inside[grid.inner] = usable
    state[...] = 0
    unpack(sample, usable, state[grid.inner], threads)
    sigma = FINE_SHARE * edge_length(grid, state, width, FINE_EDGES)
    state = Walk(grid, state, width, FINE_EDGES, sigma, loop).diffuse(state, FINE_STEPS)
    wide_sigma = WIDE_SHARE * edge_length(grid, state, width, wide_edges(is_sparse))
    return Walks(guide, sigma, wide_sigma, loop, is_sparse)
