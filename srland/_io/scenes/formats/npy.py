"""NumPy's .npy."""

from typing import Any

import numpy as np

from ...._scene.cf.selection import choose_name
from ...._scene.scene import Scene
from ..arrays import read_array
from ..containers import bare_variable, mapped_array
from ..damage import damage
from ..request import Request


def is_npy(request: Request) -> bool:
    return request.start.startswith(b"\x93NUMPY") or request.suffix == ".npy"


def npy_header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def read_npy(request: Request) -> Scene:
    path = request.path
    with damage(path), open(path, "rb") as file:
        shape, is_fortran, dtype = npy_header(file)
        offset = file.tell()
    if request.variable is not None:
        choose_name(path, {}, [], request.variable)
    if len(shape) not in (2, 3):
        raise ValueError(f"{path} holds an array of shape {shape}, but an image has 2 or 3 axes")
    if dtype.kind not in "biuf":
        raise ValueError(f"{path} holds {dtype} values, but a scene must hold real numbers")
    values = mapped_array(path, dtype, offset, shape, "F" if is_fortran else "C")
    return read_array(request, {"": bare_variable("", values)})
