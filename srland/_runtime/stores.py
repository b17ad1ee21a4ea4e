"""Where a fit keeps its finished tiles."""

import io
import mmap
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .atomic import PathLike
from .budget import show_bytes
from .layer import Piece


def require_disk(folder: Path, needed: float, remedy: str) -> None:
    if not folder.is_dir():
        raise FileNotFoundError(f"the folder {folder} does not exist; {remedy}")
    free = shutil.disk_usage(folder).free
    if free < needed:
        raise OSError(
            f"the fit needs {show_bytes(needed)} of disk in {folder} but {show_bytes(free)} is free; {remedy}"
        )


class MemoryStore:
    resumable = False

    def check(self) -> None:
        """Raise if there is no room."""

    def finished(self, stage: str) -> dict[int, Piece]:
        """The tiles from an earlier, interrupted fit."""
        return {}

    def take(self, stage: str, tiles: Iterable[tuple[int, Piece]]) -> dict[int, Piece]:
        return dict(tiles)


class ScratchStore(MemoryStore):
    """One nameless file a stage, mapped into memory. The system frees it however the fit ends."""

    def __init__(self, folder: PathLike | None, size: float) -> None:
        self.folder = Path(folder or tempfile.gettempdir())
        self.size = size

    def check(self) -> None:
        require_disk(self.folder, self.size, "choose another scratch_dir, or raise memory_limit")

    def take(self, stage: str, tiles: Iterable[tuple[int, Piece]]) -> dict[int, Piece]:
        names = dict[int, list[str]]()
        with spool(self.folder) as out:
            for index, piece in tiles:
                names[index] = list(piece)
                for name in piece:
                    out.add(piece[name].shape, piece[name].dtype, [piece[name]])
                del piece  # Or it would live while the next tile is made.
            arrays = out.arrays()
        return {index: {name: next(arrays) for name in own} for index, own in names.items()}


def append_array(file: Any, shape: tuple[int, ...], dtype: Any, parts: Iterable[Any]) -> tuple[Any, ...]:
    """Write its consecutive parts from a 64-byte boundary, and give its shape, dtype and start."""
    start = file.seek(-file.tell() % 64, 1)
    for part in parts:
        file.write(np.ascontiguousarray(part, dtype).data)
    return shape, dtype, start


class Spool:
    """Many arrays in one file, so that a thousand keep only that one open."""

    def __init__(self, file: Any) -> None:
        self._file, self._places = file, list[tuple[Any, ...]]()

    def add(self, shape: tuple[int, ...], dtype: Any, parts: Iterable[Any]) -> None:
        self._places.append(append_array(self._file, shape, dtype, parts))

    def arrays(self) -> Iterator[NDArray[Any]]:
        """In the order of their adding, and not to be written to. They outlast the spool."""
        (file := self._file).flush()
        is_memory = isinstance(file, io.BytesIO)
        stored = file.getvalue() if is_memory else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return (np.ndarray(shape, dtype, stored, start) for shape, dtype, start in self._places)


@contextmanager
def spool(folder: Path | None) -> Iterator[Spool]:
    """In a nameless file in `folder`, or with none, in memory."""
    with tempfile.TemporaryFile(prefix="srland-", dir=folder) if folder else io.BytesIO() as file:
        yield Spool(file)
