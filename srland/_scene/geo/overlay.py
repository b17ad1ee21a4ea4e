"""Another raster laid over a scene, whatever its own grid and extent, and warped a window at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Doubles, Floats
from ..._kernels.resampling import average_boxes
from ..._runtime.tiling import Window
from ..block import Blend, Block
from ..scene import Scene, metadata, read_block, with_metadata, with_place
from .coordinates import Values, is_inside, is_placed
from .crs import affine
from .outlines import outline_of
from .regridding import convert, needs_resampling, places_in

_MOST_PIXELS = 2**16  # of the scene, at a time
_MOST_VALUES = 2**21  # of the raster, at a time
_KNOTS = 33


def _halves(window: Window) -> list[Window]:
    """Wide ones, since many files are compressed by whole rows."""
    top, bottom, left, right = window
    rows, columns = window.shape
    if rows > 1 and 8 * rows >= columns:
        return [Window(top, top + rows // 2, left, right), Window(top + rows // 2, bottom, left, right)]
    return [Window(top, bottom, left, left + columns // 2), Window(top, bottom, left + columns // 2, right)]


def _check_same_pixels(raster: Scene, scene: Scene) -> None:
    rows, columns, _ = scene.shape
    if raster.shape[:2] != (rows, columns):
        hint = f"{'the scene' if is_placed(raster) else 'it'} has no map coordinates to place it by"
        if raster.shape[:2] == (columns, rows):
            hint = "it may be transposed"
        elif raster.shape[1:] == (rows, columns):
            hint = "its bands must come last"
        size = f"{raster.shape[0]} rows by {raster.shape[1]} columns"
        raise ValueError(f"it is {size} but the scene is {rows} by {columns}; {hint}")
    if raster.transform is None or scene.transform is not None:
        return
    if metadata(scene).swath or raster.transform.e > 0:
        warn("an extra's map coordinates cannot be matched with the scene's, so it is taken pixel for pixel")


@dataclass(frozen=True)
class Overlay:
    raster: Scene
    under: Scene  # It holds no values.
    scale: float | None  # the raster's cells to a pixel, from the same corner; None goes by coordinates
    blend: Blend | None = None

    @classmethod
    def of(cls, raster: Scene, scene: Scene) -> "Overlay":
        under = with_place(outline_of(scene.shape), scene.crs, scene.transform, metadata(scene).swath)
        scale = None if needs_resampling(raster, scene) else 1.0
        if scale:
            _check_same_pixels(raster, scene)
        return cls(with_metadata(raster, plain=None), under, scale)

    @classmethod
    def scaled(cls, raster: Scene, shape: tuple[int, int], scale: float) -> "Overlay":
        return cls(raster, outline_of(shape), scale)

    @cached_property
    def knots(self) -> Values:
        """(rows, columns, 2): where a lattice of the scene's pixels lies in the raster, corners included."""
        sizes = self.under.shape[:2]
        lines = (np.unique(np.linspace(0, size - 1, _KNOTS).round().astype(int)) for size in sizes)
        return self._places(*np.meshgrid(*lines, indexing="ij"))

    @cached_property
    def box(self) -> tuple[float, float]:
        """The rows and columns of the raster that a pixel spans, and at least 1."""
        limits = np.subtract(self.under.shape[:2], 2).clip(min=0)
        rows, columns = np.linspace(0, limits, 9).astype(int).T
        last = np.subtract(self.under.shape[:2], 1)
        here = self._places(rows, columns)
        below = self._places(np.minimum(rows + 1, last[0]), columns)
        beside = self._places(rows, np.minimum(columns + 1, last[1]))
        with np.errstate(invalid="ignore"):
            sides = np.hypot(below - here, beside - here)
        sides = sides[np.isfinite(sides).all(axis=1)]
        height, width = np.median(sides, axis=0).round(4).clip(min=1).tolist() if len(sides) else (1.0, 1.0)
        return height, width

    @cached_property
    def cover(self) -> Window:
        """The part of the raster that lies over the scene. It may be empty."""
        places = self.knots.reshape(-1, 2)
        places = places[np.isfinite(places).all(axis=1)]
        return self._around(places) if len(places) else Window(0, 0, 0, 0)

    @property
    def spanned(self) -> float:
        """About the share of the scene that lies within the raster's extent."""
        return float(is_inside(self.raster, self.knots.reshape(-1, 2)).mean())

    def cells_under(self, window: Window) -> Window:
        """Some of the raster from the middle of a window of the scene. It may be empty."""
        rows, columns = np.meshgrid([window.top, window.bottom - 1], [window.left, window.right - 1])
        places = self._places(rows, columns).reshape(-1, 2)
        if not np.isfinite(places).all():
            return Window(0, 0, 0, 0)
        top, bottom, left, right = cells = self._around(places)
        middle = Window((top + bottom) // 2, (top + bottom) // 2, (left + right) // 2, (left + right) // 2)
        return middle.grown_within(math.isqrt(_MOST_VALUES // self.raster.shape[2]) // 2, cells)

    def read(self, window: Window) -> Block:
        """A window of the raster's own."""
        return read_block(self.raster, window)._replace(blend=self.blend)

    def warped(
        self, window: Window, reduce: Callable[[Doubles], NDArray[Any]], depth: int, nearest: bool = False
    ) -> Floats:
        """(rows, cols, depth) over a window of the scene, with NaN where the raster has no data.

        `reduce` makes a row of each cell's bands. Each pixel gets their mean by area, or its nearest cell's.
        """
        out = np.full((*window.shape, depth), np.nan, np.float32)
        for part, inside, places, cells in self._parts(window):
            values = np.ascontiguousarray(reduce(self.read(cells).doubles(0, cells.shape[0])), np.float32)
            values = values.reshape(*cells.shape, depth)
            places = places - (cells.top, cells.left)
            if nearest or self.scale == 1:
                sampled = values[tuple(np.minimum(places + 1e-6, np.subtract(cells.shape, 1)).astype(int).T)]
            else:
                sampled = np.empty((len(places), depth), np.float32)
                average_boxes(values, places, *self.box, sampled)
            out[part.within(window)][inside.reshape(part.shape)] = sampled
        return out

    def places(self, window: Window, step: float = 1) -> Values:
        """(count, 2): where the centres of a window's cells, each `step` pixels wide, lie in the raster."""
        if self.scale is None and (step == 1 or not metadata(self.under).swath):
            return places_in(self._under_at(step), self.raster, window)
        return self._places(*(np.mgrid[window.slices].reshape(2, -1) + 0.5) * step - 0.5)

    def _under_at(self, step: float) -> Scene:
        if step == 1:
            return self.under
        a, b, c, d, e, f = self.under.transform[:6]
        return replace(self.under, transform=affine(a * step, b * step, c, d * step, e * step, f))

    def _places(self, rows: NDArray[Any], columns: NDArray[Any]) -> Values:
        if self.scale is not None:
            return (np.stack([rows, columns], axis=-1) + 0.5) * self.scale
        return convert(self.under, self.raster, rows.ravel(), columns.ravel()).reshape(*rows.shape, 2)

    def _around(self, places: Values) -> Window:
        reach = np.divide(self.box, 2)
        size = self.raster.shape[:2]
        top, left = np.floor(places.min(axis=0) - reach + 1e-6).clip(0, size).astype(int).tolist()
        bottom, right = np.ceil(places.max(axis=0) + reach - 1e-6).clip(0, size).astype(int).tolist()
        return Window(top, bottom, left, right)

    def _parts(self, window: Window) -> Iterator[tuple[Window, NDArray[np.bool_], Values, Window]]:
        """Small parts of a window: which of their pixels the raster spans, where, and the cells to read."""
        if window.size <= _MOST_PIXELS:
            places = self.places(window)
            if self.scale is not None:
                places = np.minimum(places, np.subtract(self.raster.shape[:2], 0.5))
            inside = is_inside(self.raster, places)
            if not inside.any():
                return
            cells = self._around(places[inside])
            if cells.size * self.raster.shape[2] <= _MOST_VALUES or window.size == 1:
                yield window, inside, places[inside], cells
                return
        for half in _halves(window):
            yield from self._parts(half)
