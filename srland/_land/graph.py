"""The spatial graph, and plain LAND's graph of like spectra, as random walks that can be stepped."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._kernels.diffusion import StencilGraph, step_sparse, step_stencil
from .._kernels.graph import WEIGHT_FLOOR, sum_edges, weigh_edges
from .._kernels.jit import Doubles, Flags, Floats, Indices, Offsets
from .._runtime.threads import Threads
from .._runtime.tiling import Shape
from .._stages.arrays import aligned_zeros, pack, padded, unpack
from .._stages.walks import disc_offsets, mean_length, take_steps


class WalkStep(NamedTuple):
    """out = walk × P·state + add × extra + keep × out."""

    walk: float = 1.0
    add: float = 0.0
    keep: float = 0.0


class RandomWalk(Protocol):
    """P = D⁻¹W over the usable pixels. A *state* is columns of per-pixel values in the walk's own layout."""

    threads: Threads

    @property
    def degree(self) -> Doubles: ...

    def spread(self, values: NDArray[Any], fill: float) -> NDArray[Any]:
        """One value for each usable pixel, in the layout of a state."""

    def to_state(self, values: Floats) -> Floats: ...

    def from_state(self, state: Floats) -> Floats: ...

    def take(
        self, steps: Sequence[WalkStep], state: Floats, other: Floats, extra: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Step from one state into the other and back in turn. Returns both, the latest first.

        `extra` is the first state unless it is given.
        """


def stencil_bytes(radius: float, shape: Shape) -> int:
    """An upper bound on the memory of one pixel's weights."""
    down, across = (2 * min(math.floor(radius), size - 1) + 2 for size in shape)
    return 2 * min(down * across + 4, math.ceil(math.pi * (min(radius, sum(shape)) + 1) ** 2))


class Stencil:
    """The layout of a tile's graph: see `_kernels.graph`."""

    def __init__(self, radius: float, shape: Shape) -> None:
        offsets = disc_offsets(radius, shape)
        down, across = map(int, np.abs(offsets).max(axis=0, initial=0))
        self.shape = shape
        self.blocks = (-(-shape[0] // 2), -(-shape[1] // 2))
        self.grid_shape = (2 * (self.blocks[0] + down), 2 * (self.blocks[1] + across))
        self.inner = (slice(down, down + shape[0]), slice(across, across + shape[1]))
        self.lag = max(1, -(-math.floor(radius) // 2))
        stride = self.grid_shape[1]
        self.corner = down * stride + across
        block = np.array([0, 1, stride, stride + 1], np.int64)
        steps = offsets @ np.array([stride, 1])
        reached, counts = np.unique(block[:, None] + steps, return_counts=True)
        shared = np.concatenate([block, np.setdiff1d(reached[counts == 4], block)])
        self.shared = len(shared)
        sources = np.concatenate([shared, np.setdiff1d(reached, shared)])
        spare = -len(sources) % 4
        joined = np.stack([np.isin(sources, pixel + steps) for pixel in block], axis=1)
        self.sources = np.pad(sources, (0, spare))
        self.joined = np.where(np.pad(joined, ((0, spare), (0, 0))), 0, np.nan).astype(np.float32)
        self.served = (self.joined == 0) @ np.array([1, 2, 4, 8])

    @cached_property
    def mirror(self) -> Offsets:
        """For each source: the rows and columns to its block, and the flat offsets to its edges there."""
        stride = self.grid_shape[1]
        margin = self.inner[1].start
        down, across = np.divmod(self.sources[:, None] + margin, stride)
        across -= margin
        wanted = self.sources[:4] - (down & ~1) * stride - (across & ~1)
        order = np.argsort(self.sources, kind="stable")
        source = order[np.searchsorted(self.sources[order], wanted).clip(max=len(order) - 1)]
        first = ((down >> 1) * self.blocks[1] + (across >> 1)) * self.joined.size
        return np.hstack([down >> 1, across >> 1, first + 4 * source + 2 * (down & 1) + (across & 1)])

    def one_way(self) -> tuple[Offsets, Floats]:
        """`sources` and `joined` for each edge once, from the earlier of its pixels."""
        is_onward = (self.joined == 0) & (self.sources[:, None] > self.sources[:4])
        kept = np.flatnonzero(is_onward.any(axis=1))
        kept = np.pad(kept, (0, -len(kept) % 4))
        return self.sources[kept], np.where(is_onward[kept], 0, np.nan).astype(np.float32)

    @property
    def band_rows(self) -> int:
        """So many rows of blocks are worth a thread's call, and hold both ends of most edges."""
        return max(4 * self.lag, 2**17 // (self.blocks[1] * len(self.sources)))

    def corner_of(self, row: int) -> int:
        """The flat pixel at which a row of blocks starts."""
        return self.corner + 2 * row * self.grid_shape[1]

    def zeros(self, columns: int) -> Floats:
        return aligned_zeros(*self.grid_shape, padded(columns))

    def mark(self, grid: Floats) -> Floats:
        """Put NaN first in each cell of the padding."""
        rows, columns = self.inner
        grid[: rows.start, :, 0] = grid[rows.stop :, :, 0] = np.nan
        grid[:, : columns.start, 0] = grid[:, columns.stop :, 0] = np.nan
        return grid

    def by_pixel(self, by_block: NDArray[np.floating]) -> Doubles:
        """(block rows, block columns, 4) as (rows, cols)."""
        down, across = self.blocks
        pixels = by_block.reshape(down, across, 2, 2).transpose(0, 2, 1, 3).reshape(2 * down, 2 * across)
        return pixels[: self.shape[0], : self.shape[1]].astype(np.float64)


def measure_edges(
    stencil: Stencil, grid: Floats, threads: Threads, least: float = -1.0, window: Any = ...
) -> Doubles:
    """The total length and the count of the edges longer than `least` whose earlier pixel is in `window`."""
    down, across = stencil.blocks
    sources, joined = stencil.one_way()
    sums = np.empty((down, across, 2, 4), np.float32)

    def measure_rows(start: int, stop: int) -> None:
        lanes = aligned_zeros(stop - start, across, 2, 4, 4)
        sum_edges(grid, stencil.corner_of(start), sources, joined, least, aligned_zeros(joined.size), lanes)
        sums[start:stop] = lanes[..., 0, :] + lanes[..., 1, :] + lanes[..., 2, :] + lanes[..., 3, :]

    threads.map(measure_rows, down, stencil.band_rows // 2)
    return np.array([stencil.by_pixel(sums[:, :, part])[window].sum() for part in range(2)])


class SpatialWalk:
    """The walk between pixels within a radius. `sigma` defaults to half of the mean edge length."""

    def __init__(self, stencil: Stencil, grid: Floats, threads: Threads, sigma: float | None = None) -> None:
        self.stencil = stencil
        self.threads = threads
        self.usable: Flags = ~np.isnan(grid[stencil.inner][:, :, 0])
        if sigma is None:
            sigma = mean_length(measure_edges(stencil, grid, threads)) / 2
        weights = np.empty((*stencil.blocks, *stencil.joined.shape), np.uint16)
        degree = np.empty((*stencil.blocks, 4))
        layout = stencil.sources, stencil.joined, stencil.mirror

        def weigh(start: int, stop: int) -> None:
            results = aligned_zeros(2 * stencil.joined.size), weights[start:stop], degree[start:stop]
            weigh_edges(grid, stencil.corner_of(start), *layout, sigma, *results)

        threads.map(weigh, len(weights), stencil.band_rows)
        self.graph = StencilGraph(
            weights, degree, stencil.sources, stencil.served, stencil.shared, stencil.corner, stencil.lag
        )

    @cached_property
    def degree(self) -> Doubles:
        return self.stencil.by_pixel(self.graph.degree)[self.usable]

    def spread(self, values: NDArray[Any], fill: float) -> NDArray[Any]:
        grid = np.full(self.stencil.grid_shape, fill, values.dtype)
        grid[self.stencil.inner][self.usable] = values
        return grid

    def to_state(self, values: Floats) -> Floats:
        state = self.stencil.zeros(values.shape[1])
        unpack(values, self.usable, state[self.stencil.inner][:, :, : values.shape[1]], self.threads)
        return state

    def from_state(self, state: Floats) -> Floats:
        return pack(state[self.stencil.inner], self.usable, self.threads)

    def take(
        self, steps: Sequence[WalkStep], state: Floats, other: Floats, extra: Floats | None = None
    ) -> tuple[Floats, Floats]:
        graph = self.graph
        extra = state if extra is None else extra

        def sweep(first: Floats, second: Floats, run: Doubles, spans: Offsets) -> None:
            step_stencil(graph, aligned_zeros(8 * len(graph.sources)), first, second, extra, run, spans)

        factors = np.array(steps, float)
        return take_steps(sweep, len(graph.weights), graph.lag, state, other, factors, self.threads)


class SpectralWalk:
    """The walk between pixels of which either is among the other's nearest spectra."""

    def __init__(self, ids: Indices, squared: Floats, sigma: float, threads: Threads) -> None:
        count, k = ids.shape
        with np.errstate(under="ignore", over="ignore"):
            variance = np.float32(np.clip(sigma, 1e-15, 1e15) ** 2)
            weights = np.maximum(np.exp(-squared / variance), np.float32(WEIGHT_FLOOR))
        directed = sparse.csr_array((weights.ravel(), ids.ravel(), np.arange(count + 1) * k), (count, count))
        self.matrix = directed.maximum(directed.T).tocsr()
        self.degree = self.matrix @ np.ones(count)
        self.threads = threads
        starts = self.matrix.indptr.astype(np.int64)
        columns = self.matrix.indices.astype(np.int32, copy=False)
        self._step: Callable[..., None] = partial(step_sparse, self.matrix.data, self.degree, starts, columns)

    def to_state(self, values: Floats) -> Floats:
        state = aligned_zeros(len(values), padded(values.shape[1]))
        state[:, : values.shape[1]] = values
        return state

    def from_state(self, state: Floats) -> Floats:
        return state

    def spread(self, values: NDArray[Any], fill: float) -> NDArray[Any]:
        return values

    def take(
        self, steps: Sequence[WalkStep], state: Floats, other: Floats, extra: Floats | None = None
    ) -> tuple[Floats, Floats]:
        extra = state if extra is None else extra
        for step in steps:
            self.threads.map(partial(self._step, state, extra, other, *step), len(state), 2048)
            state, other = other, state
        return state, other
