"""NumPy's .npz."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._scene.scene import Scene
from ..arrays import MOST_DEFLATION, LoadedArray, bare, read_array
from ..damage import check_length, damage
from ..request import Request
from .npy import npy_header


def is_npz(request: Request) -> bool:
    return request.suffix == ".npz"


def _load_npz(name: str, path: Path) -> NDArray[Any]:
    with np.load(path, allow_pickle=False) as file:
        return file[name]


def read_npz(request: Request) -> Scene:
    path = request.path
    variables, lengths = {}, {}
    with damage(path), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    name, (shape, _, dtype) = member.filename[:-4], npy_header(file)
                    needed = file.tell() + math.prod(shape) * dtype.itemsize
                variables[name] = bare(name, LoadedArray(request, shape, dtype, partial(_load_npz, name)))
                lengths[name] = min(member.file_size, MOST_DEFLATION * member.compress_size), needed
    name = request.choose(variables).path
    check_length(path / name, *lengths[name])
    return read_array(request, variables)
