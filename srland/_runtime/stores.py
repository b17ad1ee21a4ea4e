"""Where a fit keeps its finished tiles."""

import io
import mmap
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .atomic import PathLike
from .disk import require_disk, scratch_file
from .layer import Piece

CAN_RELEASE = hasattr(mmap, "MADV_REMOVE")


class MemoryStore:
    resumable = False

    def check(self) -> None:
        """Raise if there is no room."""

    def finished(self, stage: str) -> dict[int, Piece]:
        """The tiles from an earlier, interrupted fit."""
        return {}

    def take(self, stage: str, tiles: Iterable[tuple[int, Piece]]) -> dict[int, Piece]:
        return dict(tiles)

    def drop(self, piece: Piece, name: str) -> None:
        """Let go of an array that will not be read again."""
        if isinstance(piece, dict):
            release(piece.pop(name))


class ScratchStore(MemoryStore):
    """One nameless file a stage, mapped into memory. The system frees it however the fit ends.

    Arrays with the name `transient` are soon dropped, so they stay in memory while they fit in `room` bytes.
    """

    def __init__(
        self, folder: PathLike | None, size: float, transient: str | None = None, room: float = 0
    ) -> None:
        self.folder = Path(folder or tempfile.gettempdir())
        self.size = size
        self._transient = transient
        self._room = room
        self._in_memory = weakref.WeakValueDictionary[int, NDArray[Any]]()

    def check(self) -> None:
        require_disk(self.folder, self.size, "choose another scratch_dir, or raise memory_limit")

    def take(self, stage: str, tiles: Iterable[tuple[int, Piece]]) -> dict[int, Piece]:
        pieces = dict[int, dict[str, Any]]()
        with spool(self.folder) as out:
            for index, piece in tiles:
                pieces[index] = {name: self._add(out, name, array) for name, array in piece.items()}
                del piece  # Or it would live while the next tile is made.
            arrays = out.arrays()
        for piece in pieces.values():
            piece |= {name: next(arrays) for name, array in piece.items() if array is None}
        return dict(pieces)

    def _add(self, out: "Spool", name: str, array: NDArray[Any]) -> NDArray[Any] | None:
        """The array itself, if it stays in memory."""
        if name == self._transient:
            taken = sum(held.nbytes for held in self._in_memory.values())
            if taken + array.nbytes <= self._room:
                self._in_memory[id(array)] = array
                return array
        out.add(array.shape, array.dtype, [array])
        return None


class _Mapped(mmap.mmap):
    """A scratch file of our own."""


def _advise(array: Any, advice: str) -> None:
    """The system, about the whole pages under a spooled array. Any other array is left alone."""
    owner = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if hasattr(mmap, advice) and isinstance(owner, _Mapped):
        start = array.ctypes.data - np.frombuffer(owner, np.uint8).ctypes.data
        first = start + -start % mmap.PAGESIZE
        last = (start + array.nbytes) // mmap.PAGESIZE * mmap.PAGESIZE
        if first < last:
            with suppress(OSError):
                owner.madvise(getattr(mmap, advice), first, last - first)


def release(array: Any) -> None:
    """Give back the disk under a spooled array, or its first rows, which must never be read again.

    Not every system can make such holes in a file.
    """
    _advise(array, "MADV_REMOVE")


def page_out(array: Any) -> None:
    """A spooled array that has been read counts as the process's memory, until this. It stays on disk."""
    _advise(array, "MADV_DONTNEED")


def append_array(file: Any, shape: tuple[int, ...], dtype: Any, parts: Iterable[Any]) -> tuple[Any, ...]:
    """Write its consecutive parts from a 64-byte boundary, and give its shape, dtype and start."""
    start = file.seek(-file.tell() % 64, 1)
    for part in parts:
        file.write(np.ascontiguousarray(part, dtype).data)
    return shape, dtype, start


class Spool:
    """Many arrays in one file, so that a thousand keep only that one open."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._places = list[tuple[Any, ...]]()

    def add(self, shape: tuple[int, ...], dtype: Any, parts: Iterable[Any]) -> None:
        self._places.append(append_array(self._file, shape, dtype, parts))

    def arrays(self) -> Iterator[NDArray[Any]]:
        """In the order of their adding, and not to be written to. They outlast the spool."""
        file = self._file
        file.flush()
        stored = file.getvalue() if isinstance(file, io.BytesIO) else _Mapped(file.fileno(), 0)
        arrays = [np.ndarray(shape, dtype, stored, start) for shape, dtype, start in self._places]
        for array in arrays:
            array.flags.writeable = False
        return iter(arrays)


@contextmanager
def spool(folder: Path | None) -> Iterator[Spool]:
    """In a nameless file in `folder`, or with none, in memory."""
    with scratch_file(folder) if folder else io.BytesIO() as file:
        yield Spool(file)
