"""Rectangles of a scene, and how large a tile fits in memory."""

import math
from collections.abc import Iterable
from operator import add
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, int]


class Window(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> Shape:
        return self.bottom - self.top, self.right - self.left

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @classmethod
    def around(cls, rows: NDArray[Any], columns: NDArray[Any]) -> "Window":
        return cls(int(rows.min()), int(rows.max()) + 1, int(columns.min()), int(columns.max()) + 1)

    def lowered(self, rows: int) -> "Window":
        return Window(self.top + rows, self.bottom + rows, self.left, self.right)

    def grown(self, halo: int, shape: Shape) -> "Window":
        return self.grown_within(halo, Window(0, shape[0], 0, shape[1]))

    def grown_within(self, halo: int, frame: "Window") -> "Window":
        return Window(self.top - halo, self.bottom + halo, self.left - halo, self.right + halo).overlap(frame)

    def shrunk(self, times: int) -> "Window":
        """The cells that cover this window once the raster has been halved so many times."""
        return Window(
            self.top >> times, -(-self.bottom >> times), self.left >> times, -(-self.right >> times)
        )

    def overlap(self, other: "Window") -> "Window":
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Window(top, max(top, bottom), left, max(left, right))

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """This window's slices in an array that holds `outer`."""
        rows = slice(self.top - outer.top, self.bottom - outer.top)
        return rows, slice(self.left - outer.left, self.right - outer.left)

    def locate(self, pixels: NDArray[np.int64], columns: int) -> tuple[NDArray[np.bool_], tuple[Any, Any]]:
        """Which of these row-major pixels are in the window, and the rows and columns of those within it."""
        row, column = np.divmod(pixels, columns)
        inside = (row >= self.top) & (row < self.bottom) & (column >= self.left) & (column < self.right)
        return inside, (row[inside] - self.top, column[inside] - self.left)

    def pixels(self, columns: int) -> NDArray[np.int64]:
        """The row-major index of each pixel, in a scene that is `columns` wide."""
        rows = np.arange(self.top, self.bottom, dtype=np.int64)
        return rows[:, None] * columns + np.arange(self.left, self.right)


def bounding(windows: Iterable[Window]) -> Window:
    tops, bottoms, lefts, rights = zip(*windows, strict=True)
    return Window(min(tops), max(bottoms), min(lefts), max(rights))


class Tiling(NamedTuple):
    """Tiles of one size in row-major order; the last in each direction may be smaller."""

    shape: Shape
    tile: Shape

    @classmethod
    def even(cls, shape: Shape, height: int, width: int) -> "Tiling":
        """The fewest tiles of at most this size, made as equal as they can be."""
        rows, columns = shape
        return cls(shape, (-(-rows // -(-rows // height)), -(-columns // -(-columns // width))))

    @property
    def n_tiles(self) -> int:
        (rows, columns), (height, width) = self
        return -(-rows // height) * -(-columns // width)

    @property
    def windows(self) -> list[Window]:
        (rows, columns), (height, width) = self
        return [
            Window(top, min(top + height, rows), left, min(left + width, columns))
            for top in range(0, rows, height)
            for left in range(0, columns, width)
        ]

    def windows_from(self, corner: Window) -> list[Window]:
        """With the first at that window's top left."""
        shift = (corner.top, corner.top, corner.left, corner.left)
        return [Window(*map(add, window, shift)) for window in self.windows]

    def halvable(self) -> "Tiling":
        """With the tiles' sides rounded up to even numbers."""
        height, width = self.tile
        return Tiling(self.shape, (height + height % 2, width + width % 2))

    def halved(self) -> "Tiling":
        """The same tiles, which must be halvable, on cells of 2 × 2."""
        (rows, columns), (height, width) = self
        return Tiling((-(-rows // 2), -(-columns // 2)), (height // 2, width // 2))


SMALLEST_TILE = 32


def plan_tiles(shape: Shape, halo: int, most_pixels: int, most_rows: int = 2**62) -> Tiling | None:
    """The tiling that repeats least work while no tile, with its halo, has over `most_pixels`.

    Without its halo, none has over `most_rows`.
    """
    rows, columns = shape
    best = None
    least = math.inf
    for down in range(-(-rows // most_rows), -(-rows // SMALLEST_TILE) + 1):
        height = -(-rows // down)
        outer_height = min(rows, height + min(down - 1, 2) * halo)
        room = most_pixels // outer_height
        if room >= columns:
            across = 1
        elif room >= -(-columns // 2) + halo:
            across = 2
        elif room - 2 * halo >= SMALLEST_TILE:
            across = -(-columns // (room - 2 * halo))
        else:
            continue
        work = (rows + 2 * (down - 1) * halo) * (columns + 2 * (across - 1) * halo) + down * across
        if work < least:
            best = Tiling(shape, (height, -(-columns // across)))
            least = work
    return best


def strips(shape: Shape, pixel_bytes: int) -> list[Window]:
    """Runs of whole rows, of about 64 MB."""
    return Tiling(shape, (max(1, 2**26 // (shape[1] * pixel_bytes)), shape[1])).windows
