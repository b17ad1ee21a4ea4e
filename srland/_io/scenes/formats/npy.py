"""NumPy's .npy, and .npz, which is a zip of those."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._scene.cf.selection import choose_name
from ...._scene.scene import Scene
from ..arrays import loaded_variable, read_array
from ..containers import bare_variable, mapped_array
from ..damage import MOST_DEFLATION, check_length, damage
from ..request import Request


def is_npy(request: Request) -> bool:
    return request.start.startswith(b"\x93NUMPY") or request.suffix == ".npy"


def _header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def read_npy(request: Request) -> Scene:
    path = request.path
    with damage(path), open(path, "rb") as file:
        shape, is_fortran, dtype = _header(file)
        offset = file.tell()
    if request.variable is not None:
        choose_name(path, {}, [], request.variable)
    if len(shape) not in (2, 3):
        raise ValueError(f"{path} holds an array of shape {shape}, but an image has 2 or 3 axes")
    if dtype.kind not in "biuf":
        raise ValueError(f"{path} holds {dtype} values, but a scene must hold real numbers")
    values = mapped_array(path, dtype, offset, shape, "F" if is_fortran else "C")
    return read_array(request, {"": bare_variable("", values)})


def is_npz(request: Request) -> bool:
    return request.suffix == ".npz"


def _load(name: str, path: Path) -> NDArray[Any]:
    with np.load(path, allow_pickle=False) as file:
        return file[name]


def read_npz(request: Request) -> Scene:
    variables = {}
    lengths = {}  # in bytes: the most that each member can hold, and what its header calls for
    with damage(request.path), zipfile.ZipFile(request.path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                name = member.filename.removesuffix(".npy")
                with archive.open(member) as file:
                    shape, _, dtype = _header(file)
                    needed = file.tell() + math.prod(shape) * dtype.itemsize
                variables[name] = loaded_variable(request, name, shape, dtype, _load)
                lengths[name] = min(member.file_size, MOST_DEFLATION * member.compress_size), needed
    name = request.choose(variables).path
    check_length(request.path / name, *lengths[name])
    return read_array(request, variables)
