"""Where a fit keeps its finished tiles."""

import json
import mmap
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .atomic import PathLike, atomic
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

    def finished(self, stage: str, index: int) -> Piece | None:
        """A tile from an earlier, interrupted fit."""
        return None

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
                places[index] = {name: _append(file, array) for name, array in piece.items()}
                del piece  # Or it would live while the next tile is made.
            file.flush()
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return {
            index: {
                name: np.ndarray(shape, dtype, mapped, start) for name, (shape, dtype, start) in own.items()
            }
            for index, own in places.items()
        }


def _append(file: Any, array: NDArray[Any]) -> tuple[Any, ...]:
    start = file.seek(-file.tell() % 64, 1)
    file.write(np.ascontiguousarray(array).data)
    return array.shape, array.dtype, start


class _TileFiles(Mapping[str, NDArray[Any]]):
    """Mapped on each use, so that thousands of tiles hold no file open."""

    def __init__(self, marker: Path) -> None:
        self.marker = marker
        self.names = json.loads(marker.read_text())

    def __getitem__(self, name: str) -> NDArray[Any]:
        return np.asarray(np.load(self.marker.with_suffix(f".{name}.npy"), mmap_mode="r"))

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


class ResumableStore(MemoryStore):
    """Files in `<model>.partial`. Their names start with a `key` for the scene and settings."""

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
        with ExitStack() as stack:
            if sys.platform != "win32":
                import fcntl

                handle = os.open(self.folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                try:
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise OSError(
                        f"another fit is at work in {self.folder}; wait for it, or use another path"
                    ) from None
                except OSError:  # Some network file systems have no locks.
                    pass
            yield
            self._remove(keep=None)
            with suppress(OSError):  # It holds something that is not ours.
                self.folder.rmdir()

    def finished(self, stage: str, index: int) -> Piece | None:
        try:
            piece = _TileFiles(self._marker(stage, index))
            list(piece.values())
        except (OSError, ValueError, EOFError):
            return None
        return piece

    def take(self, stage: str, tiles: Iterable[tuple[int, Piece]]) -> dict[int, Piece]:
        pieces: dict[int, Piece] = {}
        for index, piece in tiles:
            marker = self._marker(stage, index)
            for name in piece:
                with atomic(marker.with_suffix(f".{name}.npy")) as draft, open(draft, "wb") as file:
                    np.save(file, piece[name])
            with atomic(marker) as draft:
                draft.write_text(json.dumps(list(piece)))
            pieces[index] = _TileFiles(marker)
            del piece
        return pieces

    def _marker(self, stage: str, index: int) -> Path:
        return self.folder / f"{self.key}-{stage}-{index}.done"

    def _remove(self, keep: str | None) -> bool:
        """Delete our files but for those that start with `keep`, and say whether a finished tile went."""
        ours = (
            it
            for it in self.folder.iterdir()
            if re.fullmatch(r"\.?[0-9a-f]{16}-\w+-\d+\..*(done|npy|tmp)", it.name)
        )
        stale = [file for file in ours if not (keep and file.name.startswith(keep))]
        for file in stale:
            file.unlink()
        return any(file.suffix == ".done" for file in stale)
