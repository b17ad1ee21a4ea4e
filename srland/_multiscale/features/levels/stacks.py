"""Small scenes' coarse levels, many to a tile. One at a time, they would spend most of their time in Python.

The scenes lie one below another, with more no-data between them than any step can cross. So each has the very
values that it would have alone.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np

from ...._kernels.edges import MARGIN
from ...._runtime.layer import Piece
from ...._runtime.runner import Tile
from ...._runtime.tiling import Window
from ...._stages.arrays import padded
from ..pyramid import MEANS

_LARGEST = 128**2  # cells of a scene that gains by it
_MOST_STACKED = 2**15  # cells, beyond which a stack would only take more memory
Arguments = tuple[Any, ...]  # a tile, its means, and any measures of extras


def _of_stack(make: Callable[..., Piece], scenes: list[Arguments]) -> list[Piece]:
    tiles: list[Tile] = [scene[0] for scene in scenes]
    shapes = [tile.core.shape for tile in tiles]
    tops = np.cumsum([0, *(rows + rows % 2 + MARGIN for rows, _ in shapes)]).tolist()  # They must be even.
    places = [Window(top, top + rows, 0, columns) for top, (rows, columns) in zip(tops, shapes, strict=False)]
    whole = Window(0, places[-1].bottom, 0, max(place.right for place in places))

    canvas_rows = np.zeros(whole.bottom, np.int64)
    inputs = [np.zeros((*whole.shape, values.shape[2]), values.dtype) for values in scenes[0][1:]]
    inputs[0][:, :, 0] = np.nan
    for place, (tile, *rasters) in zip(places, scenes, strict=True):
        canvas_rows[place.slices[0]] = np.arange(tile.core.top, tile.core.bottom)
        for stack, raster in zip(inputs, rasters, strict=True):
            stack[place.slices] = raster
    piece = make(tiles[0]._replace(core=whole, outer=whole, frame=whole), *inputs, canvas_rows=canvas_rows)
    return [
        {name: array[place.shrunk(int(name == MEANS)).slices].copy() for name, array in piece.items()}
        for place in places
    ]


def stacked_pieces(make: Callable[..., Piece], tiles: list[Arguments]) -> list[Piece]:
    """`make(*arguments)` for each. Whole scenes share a stack if they are small, and about as wide."""
    pieces = dict[int, Piece]()
    stacks = dict[int, list[list[int]]]()  # by their width
    for index, (tile, *inputs) in enumerate(tiles):
        if tile.core != tile.frame or tile.core.size > _LARGEST:
            pieces[index] = make(tile, *inputs)
            continue
        alike = stacks.setdefault(padded(tile.core.shape[1]), [[]])
        if sum(tiles[member][0].core.size for member in alike[-1]) + tile.core.size > _MOST_STACKED:
            alike.append([])
        alike[-1].append(index)
    for indices in chain(*stacks.values()):
        pieces |= zip(indices, _of_stack(make, [tiles[index] for index in indices]), strict=True)
    return [pieces[index] for index in range(len(tiles))]
