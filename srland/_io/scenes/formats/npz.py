"""NumPy's .npz."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._scene.scene import Scene
from ..arrays import loaded_variable, read_array
from ..damage import MOST_DEFLATION, check_length, damage
from ..request import Request
from .npy import npy_header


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
                    shape, _, dtype = npy_header(file)
                    needed = file.tell() + math.prod(shape) * dtype.itemsize
                variables[name] = loaded_variable(request, name, shape, dtype, _load)
                lengths[name] = min(member.file_size, MOST_DEFLATION * member.compress_size), needed
    name = request.choose(variables).path
    check_length(request.path / name, *lengths[name])
    return read_array(request, variables)
