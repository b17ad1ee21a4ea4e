"""A per-pixel result of a fit, held tile by tile."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tiling import Tiling, Window

Piece = Mapping[str, NDArray[Any]]


class Layer:
    """The array `name` of each tile's piece, as one (rows, cols, ...) raster. Pieces may be on disk."""

    def __init__(self, tiling: Tiling, pieces: Sequence[Piece], name: str) -> None:
        self.tiling = tiling
        self.pieces = pieces
        self.name = name

    def tile(self, index: int) -> NDArray[Any]:
        return self.pieces[index][self.name]

    def read(self, window: Window) -> NDArray[Any]:
        """The values in a window. They may be the layer's own, so do not write to them."""
        return join(
            window, [(shared, self.tile(index)[key]) for index, key, shared in self._overlaps(window)]
        )

    def whole(self) -> NDArray[Any]:
        rows, columns = self.tiling.shape
        return self.read(Window(0, rows, 0, columns))

    def gather(self, pixels: NDArray[np.integer]) -> NDArray[Any]:
        """The values at these row-major pixels."""
        rows, columns = np.divmod(pixels.astype(np.int64), self.tiling.shape[1])
        if len(self.pieces) == 1 or not len(pixels):
            return self._take([(0, rows, columns)])[0]
        tiles, (height, width) = self.tiling.tile_of(rows, columns), self.tiling.tile
        if tiles.min() == tiles.max():
            return self._take([(int(tiles[0]), rows % height, columns % width)])[0]
        order = np.argsort(tiles, kind="stable")
        indices, starts = np.unique(tiles[order], return_index=True)
        groups = np.split(order, starts[1:])
        requests = [
            (int(index), rows[group] % height, columns[group] % width)
            for index, group in zip(indices, groups, strict=True)
        ]
        values = np.concatenate(self._take(requests))
        out = np.empty_like(values)
        out[order] = values
        return out

    def _take(self, requests: list[tuple[int, Any, Any]]) -> list[NDArray[Any]]:
        return [self.tile(index)[rows, columns] for index, rows, columns in requests]

    def _overlaps(self, window: Window) -> list[tuple[int, tuple[slice, slice], Window]]:
        """For each tile that the window meets: its index, the slices of it, and where those lie."""
        parts = ((index, own, own.overlap(window)) for index, own in enumerate(self.tiling.windows))
        return [(index, shared.within(own), shared) for index, own, shared in parts if 0 not in shared.shape]


class Shrunk(NamedTuple):
    """A layer on a raster halved so many `times`, as an input to tiles of the full one."""

    layer: Layer
    times: int
    margin: int  # in its own cells

    def cover(self, window: Window) -> Window:
        return window.shrunk(self.times).grown(self.margin, self.layer.tiling.shape)

    def read(self, window: Window) -> NDArray[Any]:
        return self.layer.read(self.cover(window))


def join(window: Window, parts: list[tuple[Window, NDArray[Any]]]) -> NDArray[Any]:
    first = parts[0][1]
    if len(parts) == 1:
        return first
    out = np.empty(window.shape + first.shape[2:], first.dtype)
    for place, values in parts:
        out[place.within(window)] = values
    return out
