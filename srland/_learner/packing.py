"""Layers of flags and small numbers, several to a byte, as a saved model holds them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._runtime.layer import Layer, Piece
from .._runtime.tile_index import TileIndex


def packed_bits(name: str) -> int | None:
    if name == "usable":
        return 1
    return 2 if name.startswith("links") else None


def packed_size(shape: tuple[int, int], bits: int) -> int:
    return -(-math.prod(shape) * bits // 8)


def pack(values: NDArray[Any], bits: int) -> NDArray[np.uint8]:
    """In row-major order, from the low bits of each byte up."""
    fields = np.pad(values.ravel().astype(np.uint8), (0, -values.size % (8 // bits))).reshape(-1, 8 // bits)
    return np.bitwise_or.reduce([fields[:, field] << field * bits for field in range(8 // bits)])


class PackedLayer(Layer):
    """One bit is a flag, and more are a uint8. Only what is asked for is unpacked."""

    def __init__(self, tile_index: TileIndex, pieces: list[Piece], name: str, bits: int) -> None:
        super().__init__(tile_index, pieces, name)
        self._shapes = [window.shape for window in tile_index.windows]
        self._fields = 8 // bits
        table = (np.arange(256)[:, None] >> np.arange(0, 8, bits)) % 2**bits
        self._table = table.astype(bool if bits == 1 else np.uint8)  # by byte and field

    def tile(self, index: int) -> NDArray[Any]:
        shape = self._shapes[index]
        return self._table.take(super().tile(index), axis=0).ravel()[: math.prod(shape)].reshape(shape)

    def _take(self, requests: list[tuple[int, Any, Any]]) -> list[NDArray[Any]]:
        parts = []
        for index, rows, columns in requests:
            byte, field = np.divmod(rows * self._shapes[index][1] + columns, self._fields)
            parts.append(self._table[super().tile(index)[byte], field])
        return parts
