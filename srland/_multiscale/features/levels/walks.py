"""A level's two walks between nearby cells."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._kernels.disc_diffusion import BLOCK, DiscGraph, find_degrees, step_rows
from ...._kernels.edges import MARGIN, weigh_rows
from ...._kernels.jit import Doubles, Floats, Offsets
from ...._kernels.lanes import WIDTH
from ...._stages.arrays import aligned_zeros
from ...._stages.randomness import random_signs
from ...._stages.walks import disc_offsets, mean_length, take_steps
from .grid import Grid, flat


def _onward(radius: int) -> Offsets:
    """The rows and columns along each edge of a disc, from its earlier cell."""
    offsets = disc_offsets(radius, (radius + 1, radius + 1))
    return offsets[len(offsets) // 2 :]


FINE_EDGES = _onward(2)
WIDE_EDGES = _onward(4)
# A quarter of those, which spread a state as fast. They serve a large fit: see `MOST_SMALL`.
SPARSE_EDGES = np.array([(0, 1), (0, 4), (1, 0), (2, -2), (2, 2), (4, 0)])
FINE_SHARE = 1.5  # σ, over the mean edge length
FINE_STEPS = 2
WIDE_SHARE = 0.65
WIDE_STEPS = 6
FIELD_TIME = 30
FIELD_STEPS = 14  # With fewer steps, the ripple of the filter shows at odd cells.
WIDE_LOOP = 1e-6  # A cell that is unlike all within reach keeps its own values, and does not take theirs.
COARSE_LOOP = 1.0  # in the fine walk. A lone odd pixel is likely noise, but a lone odd cell is an object.
# All that any view but Field reads, and about 2.7 deviations of Field's spread. It is even, so that a tile
# with its halo starts on a cell of the next level.
HALO = 34
PASSING_HALO = 12  # the same for the means that a level passes up
_ROWS = 32  # that are weighed at a time


def wide_edges(is_sparse: bool) -> Offsets:
    return SPARSE_EDGES if is_sparse else WIDE_EDGES


def _weigh(
    grid: Grid, guide: Floats, columns: int, edges: Offsets, sigma: float, weights: np.ndarray
) -> Doubles:
    def weigh(start: int, stop: int) -> Doubles:
        planes = aligned_zeros(edges[-1, 0] + 1, columns, weights.shape[2])
        totals = np.zeros(2)
        planes[:, 0] = np.nan
        weights[start:stop, :, :MARGIN] = weights[start:stop, :, grid.columns.stop : grid.shape[1]] = 0
        weigh_rows(guide, grid.inside, edges, sigma, planes, weights, totals, start, stop)
        return totals

    return np.sum(grid.by_strip(weigh, 2**20, slice(MARGIN, -MARGIN), _ROWS), axis=0)


def _pitch(grid: Grid) -> int:
    """An odd number of cache lines."""
    return (grid.shape[1] // 32 + 1 | 1) * 32


def edge_length(grid: Grid, guide: Floats, columns: int, edges: Offsets) -> float:
    """The mean, by so many of the guide's columns."""
    return mean_length(_weigh(grid, guide, columns, edges, 0.0, np.empty((0, 0, _pitch(grid)), np.uint16)))


class Walk:
    """P = D⁻¹W. `loop` is the weight of staying put, where an edge between equal cells weighs 1."""

    def __init__(
        self, grid: Grid, guide: Floats, columns: int, edges: Offsets, sigma: float, loop: float
    ) -> None:
        self.grid = grid
        weights = grid.arena.empty((grid.shape[0], len(edges), _pitch(grid)), np.uint16)
        weights[:MARGIN] = 0
        _weigh(grid, guide, columns, edges, sigma, weights)
        onward = edges @ [grid.shape[1], 1]
        neighbours = np.concatenate([-onward[::-1], [0], onward])
        self.graph = DiscGraph(weights, -edges @ [weights[0].size, 1], neighbours, float(loop))

    def diffuse(self, state: Floats, count: int) -> Floats:
        """So many steps of a state, which they use up."""
        return self.take([(1.0, 0.0)] * count, state)

    def smooth(self, state: Floats, time: int, count: int) -> Floats:
        """Spread a state, which it uses up, as far as `time` steps would, in `count` of them.

        After an exact step, this is the Chebyshev polynomial T_n(P cosh θ) / cosh nθ. Its slope at 1 is about
        the power's, and under 1 / cosh θ it is within 1 / cosh nθ of 0. It needs only two states.
        """
        sizes = np.cosh(math.atanh((count - 1) / (time - 1)) * np.arange(count))
        recurrence = [(1 + ratio, -ratio) for ratio in sizes[:-2] / sizes[2:]]
        return self.take([(1.0, 0.0)] * 2 + recurrence, state)

    def take(self, steps: list[tuple[float, float]], state: Floats) -> Floats:
        """Each step is so much of P times the last state, plus so much of the one before."""

        def cross(first: Floats, second: Floats, run: Doubles, spans: Offsets) -> None:
            step_rows(self.graph, self._scratch(), first, second, run, spans)

        other = self.grid.state(state.shape[2])
        n_blocks = (len(state) - 2 * MARGIN) // BLOCK
        return take_steps(cross, n_blocks, 1, state, other, np.array(steps), self.grid.threads)[0]

    def sketch(self, cells: Offsets, count: int, seed: int) -> Floats:
        """D^-½ G / √m for random signs G, which go by the number that `cells` has for each in the grid."""
        signs = self.grid.state(count)
        degrees = np.ones(self.grid.shape, np.float32)

        def draw(start: int, stop: int) -> None:
            find_degrees(self.graph, self._scratch(), degrees, start, stop)
            sizes: Any = self.grid.inside[start:stop] / np.sqrt(degrees[start:stop] * count)
            random_signs(seed, cells[start:stop].ravel(), sizes.ravel(), count, flat(signs[start:stop]))

        self.grid.by_strip(draw, 4 * count)
        return signs

    def _scratch(self) -> Floats:
        return aligned_zeros(len(self.graph.neighbours) + 2, BLOCK, WIDTH)


class Walks(NamedTuple):
    guide: Doubles  # a cell's values → components in units of the noise
    fine_sigma: float
    wide_sigma: float
    fine_loop: float
    is_sparse: bool = False  # whether the wide walk takes `SPARSE_EDGES`, as a large fit's does

    def fine(self, grid: Grid, guide: Floats) -> Walk:
        return Walk(grid, guide, self.guide.shape[1], FINE_EDGES, self.fine_sigma, self.fine_loop)

    def wide(self, grid: Grid, smoothed_guide: Floats) -> Walk:
        edges = wide_edges(self.is_sparse)
        return Walk(grid, smoothed_guide, self.guide.shape[1], edges, self.wide_sigma, WIDE_LOOP)
