"""The user's cube and mask, checked, and read a window at a time."""

import os
from typing import Any

import numpy as np

from .._checks import check_flags
from .._scene import Scene
from .block import Block
from .tiling import Shape, Window


def as_scene(cube: Any) -> Scene:
    """Anything sliceable of shape (rows, cols, bands), checked."""
    if isinstance(cube, str | os.PathLike):
        raise TypeError(f"cube is the path {cube!r} but must be an array; open it with srland.read_scene")
    if isinstance(cube, Scene):
        scene = cube
    else:
        sliceable = all(hasattr(cube, name) for name in ("shape", "dtype", "__getitem__"))
        scene = Scene(cube if sliceable else np.ma.asarray(cube))
    shape = tuple(scene.data.shape)
    if len(shape) != 3:
        hint = "; for a single band, pass cube[:, :, None]" if len(shape) == 2 else ""
        raise ValueError(f"cube has shape {shape} but must be (rows, cols, bands){hint}")
    if 0 in shape:
        raise ValueError(f"cube has shape {shape}, so the scene is empty")
    if np.dtype(scene.data.dtype).kind not in "biuf":
        raise TypeError(f"cube has dtype {scene.data.dtype} but must hold integers or real floats")
    return scene


class Source:
    """What a fit reads. The cube is never modified."""

    def __init__(self, cube: Any, mask: Any = None) -> None:
        self.scene = as_scene(cube)
        self.shape: Shape = self.scene.shape[:2]
        self.bands = self.scene.shape[2]
        self.itemsize = np.dtype(self.scene.data.dtype).itemsize
        self.mask = None if mask is None else check_flags("mask", mask, self.shape)

    def read(self, window: Window) -> Block:
        block = self.scene._read(window)
        if self.mask is None:
            return block
        mask = self.mask[window.slices]
        return block._replace(mask=mask if block.mask is None else mask & block.mask)
