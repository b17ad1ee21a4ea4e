"""Room on a disk: asked for before long work, and named as the cause when it runs out."""

import errno
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from .budget import show_bytes

_FULL = (errno.ENOSPC, errno.EDQUOT)
_SAID = "the disk is full in"
_LEAST_FREE = 2**18  # bytes. A write that found no room may leave a few blocks unused.


def require_disk(folder: Path, needed: float, remedy: str) -> None:
    if not folder.is_dir():
        raise FileNotFoundError(f"the folder {folder} does not exist; {remedy}")
    free = shutil.disk_usage(folder).free
    if free < needed:
        raise OSError(
            f"the fit needs {show_bytes(needed)} of disk in {folder} but {show_bytes(free)} is free; {remedy}"
        )


def is_writable(folder: Path) -> bool:
    """On Windows `os.access` ignores permissions, and `tempfile` then tries names for ever."""
    if sys.platform != "win32":
        return os.access(folder, os.W_OK)
    try:
        os.close(os.open(folder / f".{secrets.token_hex(4)}.tmp", os.O_CREAT | os.O_TEMPORARY))
    except PermissionError:
        return False
    return True


def _is_full(error: OSError, folder: Path) -> bool:
    """The errors of GDAL and SQLite have no number, and GDAL's seldom give the cause."""
    if error.errno is not None:
        return error.errno in _FULL and not str(error.strerror).startswith(_SAID)  # of another folder
    if "disk is full" in str(error):
        return True
    usage = shutil.disk_usage(folder)
    return usage.free < min(_LEAST_FREE, usage.total)  # A mounted bucket may give no size at all.


@contextmanager
def writing_in(folder: Path, remedy: str = "make room there") -> Iterator[None]:
    """If the block fills the disk, its error says so. It must end before its unfinished files are removed."""
    try:
        yield
    except OSError as error:
        if not _is_full(error, folder):
            raise
        number = error.errno or errno.ENOSPC
        raise OSError(number, f"{_SAID} {folder} ({os.strerror(number)}); {remedy}") from error


@contextmanager
def scratch_file(folder: str | os.PathLike[str] | None) -> Iterator[IO[bytes]]:
    """It has no name, so the system frees it however the program ends."""
    folder = Path(folder or tempfile.gettempdir())
    if folder.is_dir() and not is_writable(folder):
        raise PermissionError(f"cannot write in {folder}: permission denied; choose another scratch_dir")
    with (
        writing_in(folder, "make room there, or choose another scratch_dir"),
        tempfile.TemporaryFile(prefix="srland-", dir=folder) as file,
    ):
        yield file
