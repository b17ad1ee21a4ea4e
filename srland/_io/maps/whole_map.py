"""A whole class map at once, for GDAL's routines that follow a patch wherever it goes."""

import os
import tempfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._runtime.budget import stays_in_memory
from .raster import Raster

_COPIES = 4  # of a map, that a routine has at once


def scratch_array(raster: Raster, dtype: Any) -> NDArray[Any]:
    """An array of the map's shape: in memory, or if that is short, in a nameless scratch file."""
    size = raster.shape[0] * raster.shape[1] * np.dtype(dtype).itemsize
    if stays_in_memory(raster.memory_limit, _COPIES * size):
        return np.zeros(raster.shape, dtype)
    with tempfile.TemporaryFile(prefix="srland-", dir=raster.scratch_dir) as file:
        if hasattr(os, "posix_fallocate"):  # So that a full disk is an error, and not a crash.
            os.posix_fallocate(file.fileno(), 0, size)
        return np.asarray(np.memmap(file, dtype, "w+", shape=raster.shape))


def class_indices(raster: Raster) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each pixel's index among the classes, in a type that GDAL takes; and the classes, with 0 first."""
    values = np.array([0, *sorted(raster.classes or ())], raster.dtype)
    indices = scratch_array(raster, np.uint8 if len(values) <= 2**8 else np.int32)
    for window, block in raster.blocks():
        indices[window.slices] = np.searchsorted(values, block)
    return indices, values
