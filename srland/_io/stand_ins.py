"""Stand-ins for the files that GDAL would take for others, or would change by reading them."""

import atexit
import glob
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from .._optional import require
from .file_stamps import Stamp, stamps_of

_LOGS = ("-wal", "-journal")  # SQLite's, beside its file


def has_log(path: Path) -> bool:
    """Whether it is an SQLite file, such as a GeoPackage, that has a log or gets one when it is opened."""
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        header = file.read(19)
    is_logged = header[18:] == b"\x02" or any(Path(f"{path.resolve()}{log}").exists() for log in _LOGS)
    return header.startswith(b"SQLite format 3\0") and is_logged


@contextmanager
def stand_in(path: Path) -> Iterator[Path]:
    """Copies of a file and its sidecars, in a temporary folder and under a plain name.

    A file that has a log is copied with it, since a reader moves the log into the file and deletes it.
    """
    stem = re.sub(r"[!;\t\r\n]", "_", path.stem)
    with tempfile.TemporaryDirectory(prefix="srland-") as folder:
        twin = Path(folder, stem + path.suffix)
        if has_log(path):
            for ending in ("", *_LOGS):
                with suppress(FileNotFoundError):
                    shutil.copyfile(f"{path.resolve()}{ending}", f"{twin}{ending}")
            with suppress(sqlite3.Error), closing(sqlite3.connect(twin)) as database:
                database.execute("PRAGMA journal_mode=DELETE")  # It settles the log into the copy.
        elif path.is_dir():
            shutil.copytree(path, twin)
        else:
            for file in filter(Path.is_file, path.parent.glob(f"{glob.escape(path.stem)}.*")):
                shutil.copyfile(file, Path(folder, stem + file.name[len(path.stem) :]))
        yield twin


@contextmanager
def ogr_name(path: Path, is_written: bool = False) -> Iterator[str]:
    """The name by which pyogrio reads or writes a file within the block.

    pyogrio takes a path for a URL, and so drops what stands before a `!` or after a `;`.
    """
    name = str(path.absolute())
    utilities = require("pyogrio.util", "geo", f"reading and writing {path.suffix.lower()} files")
    if utilities.vsi_path(name).endswith(name) and not has_log(path):
        yield name
        return
    with stand_in(path) as twin:
        yield str(twin)
        if is_written:
            shutil.move(twin, path)


@cache
def _lasting_copy(path: Path, *stamps: Stamp) -> Path:
    """One for each state of the file and its logs."""
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(stand_in(path))


def raster_name(name: str) -> str:
    """The name by which rasterio reads a file. It is opened for each window, so a copy is kept."""
    path = Path(name)
    if path.suffix.lower() not in (".gpkg", ".mbtiles", ".sqlite") or not has_log(path):
        return name
    stamps = stamps_of(Path(f"{path.resolve()}{ending}") for ending in ("", *_LOGS))
    return str(_lasting_copy(path, *stamps.values()))
