"""NumPy's .npz."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._scene.scene import Scene
from .arrays import MOST_DEFLATION, LoadedCube, damage
from .lazy import check_length
from .npy import npy_header
from .request import Request


def is_npz(request: Request) -> bool:
    return request.suffix == ".npz"


def _load_npz(name: str, path: Path) -> NDArray[Any]:
    with np.load(path, allow_pickle=False) as file:
        return file[name]


def read_npz(request: Request) -> Scene:
    path = request.path
    headers = {}
    with damage(path), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    shape, _, dtype = npy_header(file)
                    if dtype.kind in "biuf":
                        needed = file.tell() + math.prod(shape) * dtype.itemsize
                        found = min(member.file_size, MOST_DEFLATION * member.compress_size)
                        headers[member.filename[:-4]] = shape, found, needed
    name = request.choose({name: header[0] for name, header in headers.items()})
    cube = LoadedCube(path, headers[name][0], request, partial(_load_npz, name))
    check_length(path / name, *headers[name][1:])
    return Scene(cube, _files=(path,))
