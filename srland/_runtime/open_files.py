"""Open binary files in place of paths: each is copied to a temporary file, for the readers of paths."""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from .._checks import intercept_warnings, warn
from .atomic import PathLike

PathOrFile = PathLike | IO[bytes]
HDF5_OR_NETCDF = ".h5-or-nc"
# By a file's first bytes. The first that matches holds.
_SUFFIXES = {
    rb"\x89HDF": HDF5_OR_NETCDF,
    rb"II[*+]\0|MM\0[*+]": ".tif",
    rb"\x89PNG": ".png",
    rb"\xff\xd8\xff": ".jpg",
    rb"\x93NUMPY|MATLAB|CDF[\x01\x02]|EHFA|GIF8|\0\0\0\x0cjP": "",  # Their readers know them.
    rb"SQLite format": ".gpkg",
    rb"fgb\x03": ".fgb",
    rb"PK\x03.*\.npy": ".npz",
    rb"PK\x03.*(xl/|docProps/|\[Content_Types)": ".xlsx",
    rb"PK\x03.*opendocument": ".ods",
    rb"PK\x03.*\.kml": ".kmz",
    rb"PK\x03": ".zip",
    rb"ENVI\s": ".hdr",
    rb"\W*\{": ".geojson",
    rb"\W*<.*\bgpx\b": ".gpx",
    rb"\W*<.*\bkml\b": ".kml",
    rb"\W*<.*opengis.net/gml": ".gml",
    rb"\xff\xfe|\xfe\xff|[^\0]*\Z": ".txt",
}
_UNTELLING = ("", ".tmp", ".bin", ".gz", ".bz2", ".xz")  # `gzip.open` keeps the name of what it unpacks.
_RAW = (".img", ".dat", ".raw", ".bsq", ".bil", ".bip")


def is_open_file(value: Any) -> bool:
    return callable(getattr(value, "read", None)) and not hasattr(value, "shape")


def _copy(file: Any, folder: Path, titles: dict[str, str]) -> Path:
    """Of the whole file, if it can seek. What its user calls it is added to `titles`."""
    names = (getattr(file, attribute, None) for attribute in ("name", "path"))
    name = next(
        (os.fspath(name) for name in names if name and isinstance(name, str | os.PathLike)), "the open file"
    )
    name = re.sub(r"^\w+://[^/]*|\?.*=.*", "", name)  # An address may hold a password or a token.
    if isinstance(file.read(0), str):
        raise TypeError(f'{name} is open as text, but must be binary; open it with "rb", or use a BytesIO')
    copy = folder / str(len(titles)) / PureWindowsPath(name).name
    copy.parent.mkdir()
    position = file.tell() if getattr(file, "seekable", lambda: hasattr(file, "seek"))() else None
    with open(copy, "w+b") as target:
        if position is not None:
            file.seek(0)
        shutil.copyfileobj(file, target)
        if position is not None:
            file.seek(position)
        target.seek(0)
        start = target.read(4096)
    suffix = next((suffix for mark, suffix in _SUFFIXES.items() if re.match(mark, start, re.DOTALL)), None)
    stated = copy.suffix.lower()
    if stated == ".shp" or suffix == ".hdr" or (suffix is None and stated in _UNTELLING + _RAW):
        raise ValueError(
            f"{name} is not a format that stands alone. One of several files, such as ENVI or a Shapefile, "
            "must be given by its path; a zipped Shapefile will do too"
        )
    copy = copy.rename(f"{copy}{suffix}") if stated in _UNTELLING else copy
    titles[str(copy)] = name
    return copy


@contextmanager
def with_copies(source: Any, owners: Sequence[object] = ()) -> Iterator[Any]:
    """A source, or a list of them, with a path in place of each open file.

    The copies last as long as the block, or as the first of `owners`, which the block may add.
    """
    is_list = isinstance(source, list | tuple)
    members = source if is_list else [source]
    if not any(map(is_open_file, members)):
        yield source
        return
    folder = Path(tempfile.mkdtemp(prefix="srland-"))
    titles = dict[str, str]()

    def retitled(message: str) -> str:
        for copy, title in titles.items():
            message = message.replace(copy, title)
        return message

    def is_fit_to_issue(message: str) -> bool:
        if retitled(message) != message:
            warn(retitled(message))
        return retitled(message) == message

    try:
        paths = [_copy(member, folder, titles) if is_open_file(member) else member for member in members]
        with intercept_warnings(is_fit_to_issue):
            yield paths if is_list else paths[0]
    except (ValueError, OSError) as error:
        error.args = tuple(retitled(part) if isinstance(part, str) else part for part in error.args)
        raise
    finally:
        if owners:
            weakref.finalize(owners[0], shutil.rmtree, folder, True)
        else:
            shutil.rmtree(folder, True)
