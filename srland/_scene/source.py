"""The user's cube and mask, checked, and read a window at a time."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import check_flags, warn
from .._runtime.tiling import Shape, Window
from .block import Block
from .named import has_blank_names, named_scene, named_variable
from .order import bands_first_message, has_first_bands
from .scene import Scene


def as_scene(cube: Any) -> Scene:
    """Anything sliceable of shape (rows, cols, bands), checked."""
    if isinstance(cube, str | os.PathLike):
        raise TypeError(f"cube is the path {cube!r} but must be an array; open it with srland.read_scene")
    if hasattr(cube, "data_vars"):
        raise TypeError(f"cube is a Dataset; pass one of its variables: {list(cube.data_vars)}")
    if isinstance(cube, Scene):
        scene = cube
    elif variable := named_variable(cube):
        scene = named_scene(cube, variable)
    else:
        sliceable = all(hasattr(cube, name) for name in ("shape", "dtype", "__getitem__"))
        scene = Scene(cube if sliceable else np.ma.asarray(cube))
    shape = tuple(scene.data.shape)
    if len(shape) != 3:
        hint = "; for a single band, pass cube[:, :, None]" if len(shape) == 2 else ""
        raise ValueError(f"cube has shape {shape} but must be (rows, cols, bands){hint}")
    if np.isnan(shape).any():
        raise ValueError("cube has chunks of unknown size; call its compute_chunk_sizes first")
    if 0 in shape:
        raise ValueError(f"cube has shape {shape}, so the scene is empty")
    if np.dtype(scene.data.dtype).kind not in "biuf":
        raise TypeError(f"cube has dtype {scene.data.dtype} but must hold integers or real floats")
    return scene


def _warn_of_order(cube: Any, scene: Scene) -> None:
    """Only for a bare array in memory. A file is judged as it is opened, and a `Scene` is as it was meant."""
    variable = named_variable(cube)
    bare = isinstance(cube, np.ndarray) if variable is None else has_blank_names(variable) and not cube.chunks
    if bare and has_first_bands(cube):
        warn(
            f"{bands_first_message('cube', scene.shape)}; pass np.moveaxis(cube, 0, 2), or "
            "srland.Scene(cube) "
            "if it is right"
        )


class Source:
    """What a fit reads. The cube is never modified."""

    def __init__(self, cube: Any, mask: Any = None) -> None:
        self.scene = as_scene(cube)
        _warn_of_order(cube, self.scene)
        self.shape: Shape = self.scene.shape[:2]
        self.bands = self.scene.shape[2]
        self.itemsize = np.dtype(self.scene.data.dtype).itemsize
        self.mask = None if mask is None else check_flags("mask", mask, self.shape)

    @property
    def is_dask(self) -> bool:
        return hasattr(self.scene.data, "__dask_graph__")

    def read(self, window: Window) -> Block:
        return self.scene._read(window).masked(self._mask_in(window))

    def read_lazily(self, window: Window) -> tuple["partial[Block]", Any]:
        """For Dask: a function that holds none of the cube, and the values that it makes a block of."""
        bare = replace(self.scene, data=None, _swath=None, _plain=None)
        finish = partial(_block, bare, window, self._mask_in(window))
        return finish, self.scene.data[window.slices]

    def _mask_in(self, window: Window) -> NDArray[np.bool_] | None:
        return None if self.mask is None else self.mask[window.slices]


def _block(scene: Scene, window: Window, mask: NDArray[np.bool_] | None, values: Any) -> Block:
    return scene._block(window, values).masked(mask)
