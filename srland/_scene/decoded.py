"""A fit passes over its scene several times, so one that has to be decoded is decoded once."""

import io
import math
import mmap
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._runtime.atomic import PathLike
from .._runtime.budget import parse_bytes
from .._runtime.progress import Report
from .._runtime.tiling import Tiling
from .source import Source

_SHARE = 0.1  # of the memory limit, for a strip, or for a whole copy that stays in memory
_MOST_ROWS = 1024


def _strips(source: Source, most_bytes: float) -> Tiling:
    """Whole rows, and a power of two of them, as a file's own blocks mostly have."""
    rows = int(most_bytes / (source.shape[1] * source.bands * source.itemsize))
    return Tiling(source.shape, (min(1 << max(rows.bit_length() - 1, 0), _MOST_ROWS), source.shape[1]))


def _copy(cube: Any, strips: Tiling, folder: Path | None, report: Report) -> NDArray[Any]:
    """In memory, or in a nameless file in `folder`."""
    (rows, columns, bands), windows = cube.shape, strips.windows
    with tempfile.TemporaryFile(prefix="srland-", dir=folder) if folder else io.BytesIO() as file:
        for done, window in enumerate(windows):
            report("decoding", done, len(windows))
            for row in np.asarray(cube[window.slices], cube.dtype):
                file.write(row.tobytes())
        file.flush()
        report("decoding", len(windows), len(windows))
        stored = (
            file.getvalue()
            if isinstance(file, io.BytesIO)
            else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        )
    return np.ndarray((rows, columns, bands), cube.dtype, stored)


def decoded(
    source: Source, limit: int | str, folder: PathLike | None, spare: float, report: Report
) -> Source:
    """The source itself if it is raw, or if a copy would not leave `spare` bytes of the disk."""
    scene, most = source.scene, _SHARE * parse_bytes(limit)
    if getattr(scene.data, "is_raw", True):
        return source
    cubes, place = (scene.data, *scene._valid), None
    size = sum(math.prod(cube.shape) * np.dtype(cube.dtype).itemsize for cube in cubes)
    if size > most:
        place = Path(folder or tempfile.gettempdir())
        if not place.is_dir() or shutil.disk_usage(place).free < size + spare:
            return source
    data, *valid = (_copy(cube, _strips(source, most), place, report) for cube in cubes)
    return Source(replace(scene, data=data, _valid=tuple(valid)), source.mask)
