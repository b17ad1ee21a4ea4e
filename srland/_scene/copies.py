"""A scene is passed over several times, so one that has to be decoded is decoded once, into a copy."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._runtime.atomic import PathLike
from .._runtime.budget import parse_bytes
from .._runtime.progress import Report
from .._runtime.stores import spool
from .._runtime.threads import Threads
from .._runtime.tiling import Tiling, Window
from .cubes import LazyCube, partly_held
from .scene import Scene, map_cubes, metadata
from .source import Source

_SHARE = 0.1  # of the memory limit, for a strip, or for whole copies that stay in memory
_MOST_ROWS = 1024


def _bytes(cube: Any) -> int:
    return math.prod(cube.shape) * np.dtype(cube.dtype).itemsize


def _strips(cube: Any, most_bytes: float) -> list[Window]:
    """Whole rows, and a power of two of them, as a file's own blocks mostly have."""
    most_rows = int(most_bytes * cube.shape[0] / _bytes(cube))
    rows = min(1 << max(most_rows.bit_length() - 1, 0), _MOST_ROWS)
    return Tiling(cube.shape[:2], (rows, cube.shape[1])).windows


def _copy(cubes: list[Any], most_bytes: float, folder: Path | None, report: Report) -> Iterator[NDArray[Any]]:
    """In `folder`, or with none, in memory."""
    total = sum(len(_strips(cube, most_bytes)) for cube in cubes)
    done = count()

    def rows(cube: Any) -> Iterator[NDArray[Any]]:
        for window in _strips(cube, most_bytes):
            report("decoding", next(done), total)
            yield from np.asarray(cube[window.slices])

    with spool(folder) as out:
        for cube in cubes:
            out.add(cube.shape, cube.dtype, rows(cube))
        report("decoding", total, total)
        return out.arrays()


def _encoded_cubes(scene: Scene) -> list[Any]:
    return [] if getattr(scene.data, "is_raw", True) else [scene.data, *metadata(scene).valid]


def decoded(
    source: Source, limit: int | str, folder: PathLike | None, spare: float, report: Report
) -> Source:
    """The source itself if it is raw, or if copies would not leave `spare` bytes of the disk."""
    most_bytes = _SHARE * parse_bytes(limit)
    scenes = [part.scene for part in source.parts]
    cubes = [cube for scene in scenes for cube in _encoded_cubes(scene)]
    if not cubes:
        return source
    scratch = None
    if (size := sum(map(_bytes, cubes))) > most_bytes:
        scratch = Path(folder or tempfile.gettempdir())
        if not scratch.is_dir() or shutil.disk_usage(scratch).free < size + spare:
            return source
    copies = _copy(cubes, most_bytes, scratch, report)
    return source.with_scenes(
        [map_cubes(scene, lambda _: next(copies)) if _encoded_cubes(scene) else scene for scene in scenes]
    )


def decoded_window(source: Source, window: Window, limit: int | str, threads: Threads) -> Source:
    """A lone scene, to be read only within this window. It is unchanged if raw, or too large to copy."""
    scene = source.parts[0].scene
    size = sum(map(_bytes, _encoded_cubes(scene))) * window.size / math.prod(scene.shape[:2])
    if not 0 < size <= _SHARE * parse_bytes(limit):
        return source

    def copied(cube: Any) -> LazyCube:
        values = np.empty((*window.shape, cube.shape[2]), cube.dtype)

        def fill(start: int, stop: int) -> None:
            values[start:stop] = cube[window.top + start : window.top + stop, window.slices[1]]

        threads.map(fill, len(values), -(-len(values) // threads.count))
        return partly_held(cube, window, values)

    return source.with_scenes([map_cubes(scene, copied)])
