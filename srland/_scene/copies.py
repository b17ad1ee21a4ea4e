"""A scene is passed over several times, so one that has to be decoded is decoded into a copy."""

import math
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._runtime.atomic import PathLike
from .._runtime.budget import parse_bytes
from .._runtime.layer import join
from .._runtime.progress import Report
from .._runtime.stores import spool
from .._runtime.threads import Threads, use_threads
from .._runtime.tiling import Tiling, Window
from .cubes import LazyCube, partly_held
from .scene import Scene, map_cubes, metadata
from .source import Source

_SHARE = 0.1  # of the memory limit, for strips. Whole copies stay in memory if they take half of that.
_MOST_ROWS = 1024
_BLOCK = 512  # rows or columns. A file's own blocks mostly have so many, or a whole number fit in them.
_MOST_PARTS = 4  # of a strip, side by side. If a file is stored by rows, each part decodes all of the strip.
_QUICK = 4e7  # bytes a second, which JPEG 2000 and most servers fall short of


def _bytes(cube: Any) -> int:
    return math.prod(cube.shape) * np.dtype(cube.dtype).itemsize


def _strips(cube: Any, most_bytes: float) -> list[Window]:
    """Whole rows, and a power of two of them, as a file's own blocks mostly have."""
    most_rows = int(most_bytes * cube.shape[0] / _bytes(cube))
    rows = min(1 << max(most_rows.bit_length() - 1, 0), _MOST_ROWS)
    return Tiling(cube.shape[:2], (rows, cube.shape[1])).windows


def _for_reading(threads: Threads) -> Threads:
    """A caller's `rasterio.Env`, which may hold credentials, serves only the caller's own thread."""
    rasterio = sys.modules.get("rasterio.env")
    return Threads(1) if rasterio and rasterio.hasenv() else threads


def _decode(cube: Any, window: Window, threads: Threads) -> NDArray[Any]:
    values = np.empty((*window.shape, cube.shape[2]), cube.dtype)

    def fill(start: int, stop: int) -> None:
        values[:, start:stop] = cube[window.slices[0], window.left + start : window.left + stop]

    n_blocks = -(-window.shape[1] // (_BLOCK * min(threads.count, _MOST_PARTS)))
    _for_reading(threads).map(fill, window.shape[1], n_blocks * _BLOCK)
    return values


def _decoded_strips(
    strips: list[tuple[Any, Window]], most_bytes: float, threads: Threads, report: Report
) -> Iterator[NDArray[Any]]:
    """Small ones are decoded side by side."""
    largest = max(_bytes(cube) * window.shape[0] / cube.shape[0] for cube, window in strips)
    at_once = int(np.clip(most_bytes / largest / 4, 1, 16 * threads.count))

    def decode(first: int, index: int, _: int) -> NDArray[Any]:
        return _decode(*strips[first + index], threads.share(min(at_once, len(strips) - first)))

    for first in range(0, len(strips), at_once):
        report("decoding", first, len(strips))
        yield from threads.map(partial(decode, first), min(at_once, len(strips) - first), 1)


def _copy(
    cubes: list[Any], most_bytes: float, folder: Path | None, threads: Threads, report: Report
) -> Iterator[NDArray[Any]]:
    """In `folder`, or with none, in memory."""
    windows = [_strips(cube, most_bytes) for cube in cubes]
    strips = [(cube, window) for cube, of_cube in zip(cubes, windows, strict=True) for window in of_cube]
    values = _decoded_strips(strips, most_bytes, _for_reading(threads), report)
    with spool(folder) as out:
        for cube, of_cube in zip(cubes, windows, strict=True):
            out.add(cube.shape, cube.dtype, (next(values) for _ in of_cube))
        report("decoding", len(strips), len(strips))
        return out.arrays()


class _RollingStrips:
    """Reads the tiles of a pass down a cube. It holds only the strips that the last of them met."""

    def __init__(self, cube: Any, n_jobs: int) -> None:
        self._cube = cube
        self._n_jobs = n_jobs
        self._strips = Tiling(cube.shape[:2], (_BLOCK, cube.shape[1])).windows
        self._held = dict[Window, NDArray[Any]]()
        self._lock = threading.Lock()

    def __call__(self, window: Window) -> NDArray[Any]:
        met = self._strips[window.top // _BLOCK : -(-window.bottom // _BLOCK)]
        with self._lock, use_threads(self._n_jobs) as threads:
            held = self._held = {strip: self._held[strip] for strip in met if strip in self._held}
            held |= {strip: _decode(self._cube, strip, threads) for strip in met if strip not in held}
            if (window.bottom, window.right) == self._cube.shape[:2]:
                self._held = {}
            parts = [(strip.overlap(window), strip) for strip in met]
            return join(window, [(part, held[strip][part.within(strip)]) for part, strip in parts])


def _encoded_cubes(scene: Scene) -> list[Any]:
    return [] if getattr(scene.data, "is_raw", True) else [scene.data, *metadata(scene).valid]


def decoded(
    source: Source, limit: int | str, folder: PathLike | None, spare: float, threads: Threads, report: Report
) -> Source:
    """The source itself if it is raw, or if copies would not leave `spare` bytes of the disk."""
    most_bytes = _SHARE * parse_bytes(limit)
    scenes = [part.scene for part in source.parts]
    cubes = [cube for scene in scenes for cube in _encoded_cubes(scene)]
    if not cubes:
        return source
    scratch = None
    if (size := sum(map(_bytes, cubes))) > most_bytes / 2:
        scratch = Path(folder or tempfile.gettempdir())
        if not scratch.is_dir() or shutil.disk_usage(scratch).free < size + spare:
            return source
    copies = _copy(cubes, most_bytes, scratch, threads, report)
    return source.with_scenes(
        [map_cubes(scene, lambda _: next(copies)) if _encoded_cubes(scene) else scene for scene in scenes]
    )


def rolling(source: Source, limit: int | str, threads: Threads) -> Source:
    """A lone scene for two passes. If its copy would go to disk and it decodes quickly, it gets none."""
    scene = source.parts[0].scene
    size = sum(map(_bytes, _encoded_cubes(scene)))
    if not 3 * _BLOCK * size / scene.shape[0] <= _SHARE * parse_bytes(limit) < 2 * size:
        return source

    def rolled(cube: Any) -> LazyCube:
        return LazyCube(cube.shape, cube.dtype, _RollingStrips(cube, threads.count), is_raw=True)

    scene = map_cubes(scene, rolled)
    start = time.perf_counter()
    scene.data[:1, :1]
    rate = _BLOCK * size / scene.shape[0] / (time.perf_counter() - start + 1e-9)
    return source.with_scenes([scene]) if rate > _QUICK else source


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

        _for_reading(threads).map(fill, len(values), -(-len(values) // threads.count))
        return partly_held(cube, window, values)

    return source.with_scenes([map_cubes(scene, copied)])
