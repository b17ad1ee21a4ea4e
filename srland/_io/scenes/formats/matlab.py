"""MATLAB. Version 7.3 is HDF5."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ...._scene.scene import Scene
from ..arrays import loaded_variable, read_array
from ..containers import hdf5_container
from ..damage import MOST_DEFLATION, check_file_length, damage
from ..request import Request

_NOT_NUMBERS = ("char", "cell", "struct", "object", "sparse", "function", "opaque", "unknown")


def is_mat(request: Request) -> bool:
    return request.start.startswith(b"MATLAB") or request.suffix == ".mat"


def _load(name: str, path: Path) -> NDArray[Any]:
    return scipy.io.loadmat(path, variable_names=[name])[name]


def read_mat(request: Request) -> Scene:
    path = request.path
    if request.start.startswith(b"MATLAB 7.3") or request.is_hdf5:
        return read_array(request, hdf5_container(path, matlab=True).variables)
    variables = {}
    with damage(path):
        for name, shape, kind in scipy.io.whosmat(path):
            if kind not in _NOT_NUMBERS:
                variables[name] = loaded_variable(request, name, shape, np.dtype(float), _load)
    chosen = request.choose(variables)
    check_file_length(path, math.prod(chosen.shape) // MOST_DEFLATION)
    chosen.values.dtype = chosen.values[()].dtype  # MATLAB stores whole doubles in any type that fits.
    return read_array(replace(request, variable=chosen.path), variables)
