"""The tiles of one raster or many.

The rasters lie one below another on a *canvas*, each in its own *frame*, and a pixel is numbered by its row
and column there. So a stage needs no other code for a collection than for one scene. The canvas is never
allocated, and no tile or halo crosses from one frame into another.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tiling import Shape, Tiling, Window

Numbers = NDArray[np.int64]
_ALIGNMENT = 64  # rows, so that a frame still starts on a whole cell after it is halved several times


def stacked(shapes: Sequence[Shape]) -> list[Window]:
    """A frame for each raster. No two touch."""
    tops = accumulate(((rows // _ALIGNMENT + 2) * _ALIGNMENT for rows, _ in shapes), initial=0)
    return [Window(top, top + rows, 0, columns) for top, (rows, columns) in zip(tops, shapes, strict=False)]


class PixelsByTile(NamedTuple):
    """Pixels by the tile that holds them."""

    requests: list[tuple[int, Numbers, Numbers]]  # a tile, and rows and columns within it
    order: NDArray[np.intp] | None  # where each of those pixels was, unless they are as they were


class TileIndex:
    """A tiling for each frame, from the top down. Tiles are numbered through them all."""

    def __init__(self, tilings: Sequence[Tiling], tops: Sequence[int] = (0,), columns: int = 0) -> None:
        self.tilings = list(tilings)
        self.tops = list(tops)
        self.frames = [
            Window(top, top + tiling.shape[0], 0, tiling.shape[1])
            for top, tiling in zip(tops, tilings, strict=True)
        ]
        self.shape: Shape = self.frames[-1].bottom, max(columns, *(frame.right for frame in self.frames))

    @cached_property
    def windows(self) -> list[Window]:
        placed = zip(self.tops, self.tilings, strict=True)
        return [window.lowered(top) for top, tiling in placed for window in tiling.windows]

    @cached_property
    def size(self) -> int:
        """The pixels in all frames."""
        return sum(frame.size for frame in self.frames)

    def frame_number(self, window: Window) -> int:
        return bisect_right(self.tops, window.top) - 1

    def frame_of(self, window: Window) -> Window:
        return self.frames[self.frame_number(window)]

    def grown(self, window: Window, halo: int) -> Window:
        """As far as its frame allows."""
        return window.grown_within(halo, self.frame_of(window))

    def meeting(self, window: Window) -> Iterator[tuple[int, Window]]:
        """The tiles that a window overlaps, with their numbers."""
        frame = self.frame_number(window)
        for index in range(self._firsts[frame], self._firsts[frame + 1]):
            if self.windows[index].overlap(window).size:
                yield index, self.windows[index]

    def only(self, frame: Window) -> "TileIndex":
        """The tiles of one frame, where they are on the canvas."""
        return TileIndex([self.tilings[self.frame_number(frame)]], [frame.top], self.shape[1])

    def halved(self) -> "TileIndex":
        return TileIndex([tiling.halved() for tiling in self.tilings], [top // 2 for top in self.tops])

    def frames_at(self, rows: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """The top, bottom and right side of the frame that holds each of these rows."""
        top, bottom, _, right = self._frames[:, self._frame_numbers(rows)]
        return top, bottom, right

    def nth_pixels(self, counts: Numbers) -> Numbers:
        """The pixels that come so far along, when the frames are read in turn and row by row."""
        top, bottom, _, right = self._frames
        starts = np.cumsum((bottom - top) * right) - (bottom - top) * right
        frames = np.searchsorted(starts, counts, "right") - 1
        rows, columns = np.divmod(counts - starts[frames], right[frames])
        return (rows + top[frames]) * self.shape[1] + columns

    def group(self, pixels: NDArray[np.integer]) -> PixelsByTile:
        rows, columns = np.divmod(pixels.astype(np.int64), self.shape[1])
        if len(self.windows) == 1 or not len(pixels):
            return PixelsByTile([(0, rows - self.tops[0], columns)], None)
        frames = self._frame_numbers(rows) if len(self.frames) > 1 else 0
        first, height, width = self._tiles[:, frames]
        down, rows = np.divmod(rows - self._frames[0, frames], height)
        across, columns = np.divmod(columns, width)
        tiles = first + down * -(-self._frames[3, frames] // width) + across
        if tiles.min() == tiles.max():
            return PixelsByTile([(int(tiles[0]), rows, columns)], None)
        order = np.argsort(tiles.astype(np.min_scalar_type(len(self.windows))), kind="stable")
        tiles = tiles[order]
        rows, columns = rows[order], columns[order]
        starts = np.flatnonzero(np.diff(tiles, prepend=-1))
        spans = pairwise([*starts.tolist(), len(tiles)])
        requests = [(int(tiles[start]), rows[start:stop], columns[start:stop]) for start, stop in spans]
        return PixelsByTile(requests, order)

    def _frame_numbers(self, rows: Numbers) -> NDArray[np.intp]:
        return np.searchsorted(self._frames[0], rows, "right") - 1

    @cached_property
    def _frames(self) -> Numbers:
        return np.array(self.frames, np.int64).T.copy()

    @cached_property
    def _firsts(self) -> list[int]:
        """The number of each frame's first tile, and then the count of all."""
        return list(accumulate((tiling.n_tiles for tiling in self.tilings), initial=0))

    @cached_property
    def _tiles(self) -> Numbers:
        """For each frame, its first tile's number, height and width."""
        heights, widths = zip(*(tiling.tile for tiling in self.tilings), strict=True)
        return np.array([self._firsts[:-1], heights, widths], np.int64)
