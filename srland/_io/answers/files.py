"""From a path to the answers in its files, each by its format's reader."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..scenes.paths import expand, split_layer
from ..survey import paired_files
from .entries import Entry, Reading
from .formats import READERS, Reader

_UNREAD = {
    ".xls": "an old Excel file; save it as .xlsx or CSV",
    ".roi": "in ENVI Classic's own format; export the regions as text, XML or a Shapefile",
    **dict.fromkeys((".dbf", ".shx", ".prj"), "one part of a Shapefile; give the .shp"),
}


def _reader(path: Path) -> Reader:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    reader = next(reader for reader in READERS if reader.applies(path))
    if reader is READERS[-1] and path.suffix.lower() in _UNREAD:
        raise ValueError(f"{path} is {_UNREAD[path.suffix.lower()]}")
    return reader


def holds_rasters(path: Path, reading: Reading) -> bool:
    """Whether a file is a raster, or a collection's folder or pattern holds only those."""
    path = split_layer(path)[0]
    files = expand([path], False) if reading.survey.layout.is_collection else [path]
    return all(_reader(it) is READERS[-1] for it in files)


def read_entries(path: Path, reading: Reading) -> Iterator[Entry]:
    """Of a file; for a collection, also of the files of a folder or a pattern."""
    path, layer = split_layer(path)
    # One scene's mask must not cut its neighbour when only the neighbour is mapped.
    pairs = paired_files(
        path, reading.survey, lambda it: _reader(it) is READERS[-1], by_name=reading.areas is not None
    )
    for file, position in pairs:
        reading.cover([] if position is None else [position])
        yield from _reader(file).read(file, replace(reading, file=file, layer=layer, position=position))
