"""Where a fit keeps its finished tiles."""

import mmap
import shutil
import tempfile
from collections.abc import Iterable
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
        places: dict[int, dict[str, Any]] = {}
        with tempfile.TemporaryFile(prefix="srland-", dir=self.folder) as file:
            for index, piece in tiles:
                places[index] = {name: append_array(file, array) for name, array in piece.items()}
                del piece  # Or it would live while the next tile is made.
            file.flush()
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return {
            index: {
                name: np.ndarray(shape, dtype, mapped, start) for name, (shape, dtype, start) in own.items()
            }
            for index, own in places.items()
        }


def append_array(file: Any, array: NDArray[Any]) -> tuple[Any, ...]:
    """Write it on a 64-byte boundary, and give its shape, dtype and start."""
    start = file.seek(-file.tell() % 64, 1)
    file.write(np.ascontiguousarray(array).data)
    return array.shape, array.dtype, start
