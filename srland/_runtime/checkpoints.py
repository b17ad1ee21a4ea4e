"""Finished tiles on disk, from which an interrupted fit goes on."""

import json
import math
import os
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .disk import require_disk, writing_in
from .layer import Piece
from .locks import locked
from .stores import MemoryStore, append_array

_MOST_HEADING = 4096


class _Stored(Mapping[str, NDArray[Any]]):
    """A piece in a file. It is mapped on each use, so that thousands of tiles hold no file open."""

    def __init__(self, path: Path, places: dict[str, tuple[Any, ...]]) -> None:
        self.path = str(path)
        self.places = places

    def __getitem__(self, name: str) -> NDArray[Any]:
        shape, dtype, start = self.places[name]
        return np.asarray(np.memmap(self.path, dtype, "r", start, shape))

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


def _checksum(heading: bytes, piece: Piece) -> bytes:
    value = zlib.crc32(heading)
    for array in piece.values():
        value = zlib.crc32(np.ascontiguousarray(array).data, value)
    return value.to_bytes(4)


def _write_record(path: Path, file: BinaryIO, index: int, piece: Piece) -> Piece:
    """A line of JSON, the arrays, and a checksum of both, which stands in for syncing the disk."""
    forms = {name: (array.shape, array.dtype.str) for name, array in piece.items()}
    heading = json.dumps([index, forms]).encode() + b"\n"
    file.write(heading)
    places = {name: append_array(file, array.shape, array.dtype, [array]) for name, array in piece.items()}
    file.write(_checksum(heading, piece))
    file.flush()
    return _Stored(path, places)


def _read_record(path: Path, file: BinaryIO) -> tuple[int, Piece]:
    """Raises ValueError or TypeError unless it is whole."""
    heading = file.readline(_MOST_HEADING)
    index, forms = json.loads(heading)
    stored = _Stored(path, {})
    for name, (shape, dtype) in dict(forms).items():
        stored.places[name] = tuple(shape), dtype, file.seek(-file.tell() % 64, 1)
        file.seek(math.prod(shape) * np.dtype(dtype).itemsize, 1)
    checksum = file.read(4)  # Without one the file is cut short, and Windows would refuse to map it.
    if len(checksum) < 4 or checksum != _checksum(heading, stored):
        raise ValueError("the tile is damaged")
    return index, stored


class ResumableStore(MemoryStore):
    """A file for each stage in `<model>.partial`, whose name starts with the scene's and settings' `key`."""

    resumable = True

    def __init__(self, model: Path, key: str, size: float) -> None:
        self.folder = model.with_name(f"{model.name}.partial")
        self.key = key
        self.size = size

    def check(self) -> None:
        if self._remove(keep=f"{self.key}-"):
            warn(
                f"the tiles in {self.folder} were for another scene, seed, memory_limit or settings; "
                "starting over"
            )
        done = sum(file.stat().st_size for file in self.folder.glob(f"{self.key}-*"))
        require_disk(self.folder, 2 * self.size - done, "it is written as tiles and then as the model")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other fits out of the folder, and remove it if the block succeeds."""
        if self.folder.is_file():
            raise FileExistsError(f"{self.folder} is a file, but that name is needed for the fit's tiles")
        self.folder.mkdir(exist_ok=True)
        if_busy = f"another fit is at work in {self.folder}; wait for it, or use another path"
        with locked(self.folder / "fit.lock", if_busy):
            yield
            self._remove(keep=None)
        with suppress(OSError):  # It holds something that is not ours.
            self.folder.rmdir()

    def finished(self, stage: str) -> dict[int, Piece]:
        """The file is cut back to its last whole tile, so that `take` can go on from there."""
        path = self._path(stage)
        pieces = dict[int, Piece]()
        end = 0
        path.touch()
        with open(path, "rb") as file, suppress(ValueError, TypeError):
            while True:
                index, pieces[index] = _read_record(path, file)
                end = file.tell()
        os.truncate(path, end)
        return pieces

    def take(self, stage: str, tiles: Iterable[tuple[int, Piece]]) -> dict[int, Piece]:
        path = self._path(stage)
        pieces = dict[int, Piece]()
        with writing_in(self.folder, "make room there, and the fit will go on"), open(path, "rb+") as file:
            file.seek(0, os.SEEK_END)
            for index, piece in tiles:
                pieces[index] = _write_record(path, file, index, piece)
                del piece  # Or it would live while the next tile is made.
        return pieces

    def _path(self, stage: str) -> Path:
        return self.folder / f"{self.key}-{stage}.tiles"

    def _remove(self, keep: str | None) -> bool:
        """Delete our files but for those that start with `keep`, and say whether a finished tile went.

        An earlier release may have left files for each tile.
        """
        ours = r"\.?[0-9a-f]{16}-\w+(\.tiles|-\d+\..*(done|npy|tmp))"
        stale = {
            file: file.stat().st_size
            for file in self.folder.iterdir()
            if re.fullmatch(ours, file.name) and not (keep and file.name.startswith(keep))
        }
        for file in stale:
            file.unlink()
        return any(stale.values())
