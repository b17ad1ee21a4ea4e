"""NumPy's .npy."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...._scene.scene import Scene
from ..arrays import bare, read_array
from ..containers import StoredArray
from ..damage import check_length, damage
from ..request import Request, choose_variable


def is_npy(request: Request) -> bool:
    return request.start.startswith(b"\x93NUMPY") or request.suffix == ".npy"


def npy_header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    first = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)


def _read_npy(
    path: Path, needed: int, dtype: Any, offset: int, shape: tuple[int, ...], order: Any, key: Any
) -> Any:
    check_length(path, path.stat().st_size, needed)
    return np.asarray(np.memmap(path, dtype, "r", offset, shape, order))[key]


def read_npy(request: Request) -> Scene:
    path = request.path
    with damage(path), open(path, "rb") as file:
        (shape, fortran, dtype), offset = npy_header(file), file.tell()
    if request.variable is not None:
        choose_variable(path, {}, [], request.variable)
    if len(shape) not in (2, 3):
        raise ValueError(f"{path} holds an array of shape {shape}, but an image has 2 or 3 axes")
    if dtype.kind not in "biuf":
        raise ValueError(f"{path} holds {dtype} values, but a scene must hold real numbers")
    check_length(path, path.stat().st_size, needed := offset + math.prod(shape) * dtype.itemsize)
    read = partial(_read_npy, path.absolute(), needed, dtype, offset, shape, "F" if fortran else "C")
    return read_array(request, {"": bare("", StoredArray(shape, dtype, read))})
