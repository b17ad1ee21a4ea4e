"""NumPy's .npy."""

from typing import Any

import numpy as np

from ..._scene.scene import Scene
from .arrays import damage
from .lazy import RawCube
from .request import Request, choose_variable


def is_npy(request: Request) -> bool:
    return request.start.startswith(b"\x93NUMPY") or request.suffix == ".npy"


def npy_header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    first = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)


def read_npy(request: Request) -> Scene:
    path = request.path
    with damage(path), open(path, "rb") as file:
        (shape, fortran, dtype), offset = npy_header(file), file.tell()
    if request.variable is not None:
        choose_variable(path, {}, [], request.variable)
    axes, stored = request.axes(shape), (*shape, 1)[:3]
    if fortran:
        return Scene(RawCube(path, dtype, offset, stored[::-1], [2 - axis for axis in axes]), _files=(path,))
    return Scene(RawCube(path, dtype, offset, stored, axes), _files=(path,))
