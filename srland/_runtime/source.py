"""The user's cube and mask, checked, and read a window at a time."""

import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import check_flags
from .tiling import Shape, Window


class Block(NamedTuple):
    """A window of the cube, as stored."""

    values: NDArray[Any]  # (rows, cols, bands), perhaps a masked array
    mask: NDArray[np.bool_] | None

    @property
    def shape(self) -> Shape:
        return self.values.shape[0], self.values.shape[1]

    def pick(self, chosen: Any) -> "Block":
        """The pixels chosen by a boolean raster or by (rows, columns), as a block of one row."""
        mask = None if self.mask is None else self.mask[chosen][None]
        return self._replace(values=self.values[chosen][None], mask=mask)

    def doubles(self, start: int, stop: int, bands: NDArray[np.intp] | None = None) -> NDArray[np.float64]:
        """A copy of these rows as (pixels, bands) in float64, with NaN for all that is declared no-data."""
        stored = self.values[start:stop]
        out = np.array(np.ma.getdata(stored), dtype=np.float64, order="C")
        if np.ma.is_masked(stored):
            out[np.ma.getmaskarray(stored)] = np.nan
        if self.mask is not None:
            out[~self.mask[start:stop]] = np.nan
        out = out.reshape(-1, out.shape[2])
        return out if bands is None or len(bands) == out.shape[1] else out.take(bands, axis=1)


class Source:
    """Anything sliceable of shape (rows, cols, bands). It is never modified."""

    def __init__(self, cube: Any, mask: Any = None) -> None:
        if isinstance(cube, str | os.PathLike):
            raise TypeError(f"cube is the path {cube!r} but must be an array; open it with srland.read_scene")
        if not all(hasattr(cube, name) for name in ("shape", "dtype", "__getitem__")):
            cube = np.ma.asarray(cube)
        shape = tuple(cube.shape)
        if len(shape) != 3:
            hint = "; for a single band, pass cube[:, :, None]" if len(shape) == 2 else ""
            raise ValueError(f"cube has shape {shape} but must be (rows, cols, bands){hint}")
        if 0 in shape:
            raise ValueError(f"cube has shape {shape}, so the scene is empty")
        if np.dtype(cube.dtype).kind not in "biuf":
            raise TypeError(f"cube has dtype {cube.dtype} but must hold integers or real floats")
        self.cube = cube
        self.shape: Shape = (int(shape[0]), int(shape[1]))
        self.bands = int(shape[2])
        self.itemsize = np.dtype(cube.dtype).itemsize
        self.mask = None if mask is None else check_flags("mask", mask, self.shape)

    def read(self, window: Window) -> Block:
        mask = None if self.mask is None else self.mask[window.slices]
        return Block(np.asanyarray(self.cube[window.slices]), mask)
