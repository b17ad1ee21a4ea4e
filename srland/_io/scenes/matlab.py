"""MATLAB 5. Version 7.3 is HDF5."""

from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from scipy import io

from ..._scene.scene import Scene
from .arrays import MOST_DEFLATION, LoadedCube, damage
from .lazy import check_length
from .request import Request

_NOT_NUMBERS = ("char", "cell", "struct", "object", "sparse", "function", "opaque", "unknown")


def is_mat(request: Request) -> bool:
    return request.start.startswith(b"MATLAB") or request.suffix == ".mat"


def _load_mat(name: str, path: Path) -> NDArray[Any]:
    return io.loadmat(path, variable_names=[name])[name]


def read_mat(request: Request) -> Scene:
    path = request.path
    with damage(path):
        shapes = {name: shape for name, shape, kind in io.whosmat(path) if kind not in _NOT_NUMBERS}
    name = request.choose(shapes)
    cube = LoadedCube(path, shapes[name], request, partial(_load_mat, name))
    check_length(path, path.stat().st_size, cube.size // MOST_DEFLATION)
    return Scene(cube, _files=(path,))
