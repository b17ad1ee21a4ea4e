"""A per-pixel result of a fit, held tile by tile."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tile_index import PixelsByTile, TileIndex
from .tiling import Window

Piece = Mapping[str, NDArray[Any]]

FEW_PIXELS = 200  # For fewer, a plain index is done before `take` has begun.


class Layer:
    """The array `name` of each tile's piece, as one (rows, cols, ...) raster. Pieces may be on disk."""

    def __init__(self, tile_index: TileIndex, pieces: Sequence[Piece], name: str) -> None:
        self.tile_index = tile_index
        self.pieces = pieces
        self.name = name

    def tile(self, index: int) -> NDArray[Any]:
        return self.pieces[index][self.name]

    def read(self, window: Window) -> NDArray[Any]:
        """The values in a window. They may be the layer's own, so do not write to them."""
        parts = [(shared, self.tile(index)[key]) for index, key, shared in self._overlaps(window)]
        return join(window, parts)

    def whole(self) -> NDArray[Any]:
        """Of a layer with one frame."""
        (frame,) = self.tile_index.frames
        return self.read(frame)

    def gather(self, pixels: NDArray[np.integer]) -> NDArray[Any]:
        """The values at these row-major pixels."""
        return self.take(self.tile_index.group(pixels))

    def take(self, pixels: PixelsByTile) -> NDArray[Any]:
        parts = self._take(pixels.requests)
        if pixels.order is None:
            return parts[0]
        values = np.concatenate(parts)
        out = np.empty_like(values)
        out[pixels.order] = values
        return out

    def _take(self, requests: list[tuple[int, Any, Any]]) -> list[NDArray[Any]]:
        return [_pick(self.tile(index), rows, columns) for index, rows, columns in requests]

    def _overlaps(self, window: Window) -> list[tuple[int, tuple[slice, slice], Window]]:
        """For each tile that the window meets: its index, the slices of it, and where those lie."""
        parts = ((index, core, core.overlap(window)) for index, core in self.tile_index.meeting(window))
        return [(index, shared.within(core), shared) for index, core, shared in parts]


class CoarseLayer(NamedTuple):
    """A layer on a raster halved so many `times`, as an input to tiles of the full one."""

    layer: Layer
    times: int
    margin: int  # in its own cells

    def cover(self, window: Window) -> Window:
        return self.layer.tile_index.grown(window.shrunk(self.times), self.margin)

    def read(self, window: Window) -> NDArray[Any]:
        return self.layer.read(self.cover(window))


def _pick(raster: NDArray[Any], rows: Any, columns: Any) -> NDArray[Any]:
    """`take` is several times as quick as an index, but would copy a raster that is not in one piece."""
    if len(rows) < FEW_PIXELS or not (raster.flags.c_contiguous and raster.flags.aligned):
        return raster[rows, columns]
    if columns.max() >= raster.shape[1]:
        raise IndexError("a pixel lies beyond its raster")
    return raster.reshape(-1, *raster.shape[2:]).take(rows * raster.shape[1] + columns, axis=0)


def join(window: Window, parts: Sequence[tuple[Window, NDArray[Any]]]) -> NDArray[Any]:
    first = parts[0][1]
    if len(parts) == 1:
        return first
    out = np.empty(window.shape + first.shape[2:], first.dtype)
    for place, values in parts:
        out[place.within(window)] = values
    return out
