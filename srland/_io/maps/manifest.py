"""The record, in a folder of maps, of which classifier made each one and from what. See docs/files.md."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..._checks import warn
from ..._runtime.disk import writing_in
from ..._runtime.locks import locked
from ..._wording import some_names
from ..remote import Address, as_path
from ..scenes.paths import MANIFEST
from .files import is_store_name, map_files
from .formats.geopackage import polygons_digest

Line = dict[str, Any]
_REMEDY = "so it is not replaced; choose another folder, or remove it"


def digest_of(path: Path) -> str:
    """Of a file, or of the arrays in a Zarr store."""
    if path.is_dir():
        parts = sorted((file.parts[-2:], digest_of(file)) for file in path.glob("*/[!.]*"))
        return hashlib.sha256(repr(parts).encode()).hexdigest()
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _content(path: Path, data: Path) -> str:
    """A GIS changes the bytes of a GeoPackage that it only shows."""
    return (path.suffix.lower() == ".gpkg" and polygons_digest(data)) or digest_of(data)


def _place(file: Path) -> str:
    return str(file) if isinstance(file, Address) else os.path.abspath(file)


class Origin(NamedTuple):
    """What a map is made from."""

    files: list[Path]  # of its scene
    source: str  # a digest of the scene, and then any words on what is made of it

    def is_scene_of(self, line: Line) -> bool:
        """The scene may have moved, or changed. If it did both, its own folder must have kept its name."""
        # Earlier releases noted an address as if it were a path.
        noted = as_path(re.sub(r"^.*/(\w\w+):/(?!/)", r"\1://", line.get("scene", _place(self.files[0]))))
        if str(noted) in map(_place, self.files):
            return True
        if noted.exists():
            return any(file.exists() and file.samefile(noted) for file in self.files)
        if line.get("source", "").split()[:1] == self.source.split()[:1]:
            return True
        ends = [Path(_place(file)).parts[-2:] for file in self.files if not isinstance(file, Address)]
        return not isinstance(noted, Address) and noted.parts[-2:] in ends


class Manifest:
    """Lines are only added, and a map's last line counts.

    A map is claimed just before it takes its name, so none that a classifier made is ever unknown. Several
    runs may share a folder: each reads the others' lines, and puts its maps in place, while it holds a lock.
    """

    def __init__(self, folder: Path, classifier: str) -> None:
        self._path = folder / MANIFEST
        self._classifier = classifier
        self._size = 0  # of what has been read
        self._lines = dict[str, list[Line]]()  # by map
        self._by_other_runs = set[str]()  # maps that were noted since this run began, and not by it
        with self._held():
            self._by_other_runs.clear()

    def finished(self, path: Path, origin: Origin) -> dict[str, Any] | None:
        """The summary that was noted with this map, if it is whole and of the same scene."""
        with self._held():
            line = self._lines.get(path.name, [{}])[-1]
            is_same = (line.get("classifier"), line.get("source")) == (self._classifier, origin.source)
            has_all = all(path.with_name(name).exists() for name in line.get("files", ()))
            return line.get("summary") if is_same and has_all and self._maker(path) is line else None

    def check_free(self, path: Path, origin: Origin) -> None:
        with self._held():
            self._check_free(path, origin)
        for name, (*_, line) in self._lines.items():
            is_twin = name != path.name and line.get("scene") == _place(origin.files[0])
            if is_twin and path.with_name(name).exists():
                warn(f"{path.with_name(name)} maps this scene too; remove it, or it will count twice")

    @contextmanager
    def claim(self, path: Path, origin: Origin, draft: Path) -> Iterator[None]:
        """Within the block, the draft may take the map's name."""
        content = _content(path, draft)
        with self._held():
            self._check_free(path, origin)
            line = {"map": path.name, "classifier": self._classifier, "scene": _place(origin.files[0])}
            self._add(line | {"source": origin.source, "content": content})
            yield

    def finish(self, path: Path, summary: dict[str, Any]) -> None:
        """Of a map that this run has claimed, unless another run has since."""
        with self._held():
            if path.name not in self._by_other_runs:
                files = [file.name for file in map_files(path) if file.exists()]
                self._add(self._lines[path.name][-1] | {"summary": summary, "files": files})

    @contextmanager
    def _held(self) -> Iterator[None]:
        with locked(self._path.with_suffix(".lock")):
            self._read_on()
            others = (
                name for name, lines in self._lines.items() if lines[-1].get("classifier") != self._classifier
            )
            if foreign := sorted(name for name in others if self._maker(self._path.with_name(name))):
                raise FileExistsError(
                    f"{self._path.parent} holds maps from another classifier or predictor "
                    f"({some_names(foreign)}), which must not be mixed with this one's; choose another "
                    "folder, or remove them"
                )
            yield

    def _read_on(self) -> None:
        """Take in the lines that were added since the last time."""
        if not self._path.exists():
            return
        with open(self._path, "rb") as manifest:
            manifest.seek(self._size if self._size <= self._path.stat().st_size else 0)
            texts = manifest.read().splitlines()
            self._size = manifest.tell()
        for text in texts:
            with suppress(ValueError, TypeError, KeyError):  # A line may have been cut short.
                line = json.loads(text)
                self._lines.setdefault(line["map"], []).append(line)
                self._by_other_runs.add(line["map"])

    def _add(self, line: Line) -> None:
        with writing_in(self._path.parent), open(self._path, "ab") as manifest:
            manifest.write(f"\n{json.dumps(line)}".encode())
            manifest.flush()
            os.fsync(manifest.fileno())
        self._read_on()
        self._by_other_runs.discard(line["map"])

    def _maker(self, path: Path) -> Line | None:
        """The line that tells of the map as it is. None if it is gone, or was made or changed elsewhere."""
        lines = self._lines.get(path.name)
        is_polygons = path.suffix.lower() == ".gpkg"
        data = path if is_polygons or not path.is_file() else map_files(path)[0]
        if not lines or not (data.is_file() or (is_store_name(data) and data.is_dir())):
            return None
        if "content" not in lines[-1]:  # An earlier release's claim.
            return lines[-1]
        contents = {digest_of(data), _content(path, data)} if is_polygons else {digest_of(data)}
        return next((line for line in reversed(lines) if line.get("content") in contents), None)

    def _check_free(self, path: Path, origin: Origin) -> None:
        """A map may replace only an earlier one of the same scene, which is as it was made."""
        data = map_files(path)[0]
        if not path.exists() or not data.exists() or (data.is_file() and not data.stat().st_size):
            return
        if path.name not in self._lines:
            raise FileExistsError(f"{path} was not made by `srland apply`, {_REMEDY}")
        line = self._maker(path)
        if line is None:
            raise FileExistsError(f"{path} was edited or replaced after `srland apply` made it, {_REMEDY}")
        if not origin.is_scene_of(line):
            raise FileExistsError(f"{path} is the map of {line['scene']}, {_REMEDY}")
        if path.name in self._by_other_runs and line.get("source") != origin.source:
            raise FileExistsError(f"{path} was just made by another run, with other options, {_REMEDY}")
