"""Tell whether files have changed, without reading them."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Stamp(NamedTuple):
    path: str
    size: int
    inode: int
    modified: int
    changed: int  # On Windows, when it was made.


def stamp(path: Path) -> Stamp:
    status = path.stat()
    return Stamp(str(path.resolve()), status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)


def within(paths: Iterable[Path]) -> list[Path]:
    """The paths, and all that the folders among them hold."""
    everything = set(paths)
    for path in list(everything):
        for top, folders, files in os.walk(path):
            everything.update(Path(top, name) for name in folders + files)
    return sorted(everything)


def stamps_of(paths: Iterable[Path]) -> dict[Path, Stamp]:
    """Of those that are files on this machine."""
    stamps = {}
    for path in paths:
        with suppress(OSError):
            if path.is_file():
                stamps[path] = stamp(path)
    return stamps


def check_unchanged(stamps: dict[Path, Stamp]) -> None:
    now = stamps_of(stamps)
    if changed := [path for path in stamps if now.get(path) != stamps[path]]:
        raise OSError(f"{changed[0]} changed during the run, so no map is made of it; run the command again")
