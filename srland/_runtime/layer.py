"""A per-pixel result of a fit, held tile by tile."""

from collections.abc import Mapping, Sequence
from typing import Any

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
        out = None
        for index, own in enumerate(self.tiling.windows):
            shared = own.overlap(window)
            if 0 in shared.shape:
                continue
            values = self.tile(index)[shared.within(own)]
            if shared == window:
                return values
            if out is None:
                out = np.empty(window.shape + values.shape[2:], values.dtype)
            out[shared.within(window)] = values
        assert out is not None
        return out

    def whole(self) -> NDArray[Any]:
        rows, columns = self.tiling.shape
        return self.read(Window(0, rows, 0, columns))

    def gather(self, pixels: NDArray[np.integer]) -> NDArray[Any]:
        """The values at these row-major pixels."""
        rows, columns = np.divmod(pixels.astype(np.int64), self.tiling.shape[1])
        tiles = self.tiling.tile_of(rows, columns)
        order = np.argsort(tiles, kind="stable")
        indices, starts = np.unique(tiles[order], return_index=True)
        height, width = self.tiling.tile
        groups = np.split(order, starts[1:])
        requests = [
            (int(index), rows[group] % height, columns[group] % width)
            for index, group in zip(indices if len(indices) else [0], groups, strict=True)
        ]
        values = np.concatenate(self._take(requests))
        out = np.empty_like(values)
        out[order] = values
        return out

    def _take(self, requests: list[tuple[int, Any, Any]]) -> list[NDArray[Any]]:
        return [self.tile(index)[rows, columns] for index, rows, columns in requests]
