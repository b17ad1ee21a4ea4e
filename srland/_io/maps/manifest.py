"""The record, in a folder of maps, of which classifier made each one and from what. See docs/files.md."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._checks import warn
from ..._scene.layout import some_names
from ..scenes.paths import MANIFEST
from .files import map_files


def digest_of(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Manifest:
    """Lines are only added, and a map's last line counts.

    A map is claimed before it is written, so none that a classifier made is ever unknown.
    """

    def __init__(self, folder: Path, classifier: str) -> None:
        self._path = folder / MANIFEST
        self._classifier = classifier
        self._lines = dict[str, dict[str, Any]]()
        for text in self._path.read_bytes().splitlines() if self._path.exists() else ():
            with suppress(ValueError, TypeError, KeyError):  # A line may have been cut short.
                line = json.loads(text)
                self._lines[line["map"]] = line
        others = [line for line in self._lines.values() if line.get("classifier") != classifier]
        if foreign := [line["map"] for line in others if self._is_intact(line)]:
            raise FileExistsError(
                f"{folder} holds maps from another classifier ({some_names(foreign)}), which must not be "
                "mixed with this one's; choose another folder, or remove them"
            )

    def finished(self, path: Path, source: str) -> dict[str, Any] | None:
        """The summary that was noted with this map, if it is whole and of the same scene."""
        line = self._lines.get(path.name, {})
        is_same = (line.get("classifier"), line.get("source")) == (self._classifier, source)
        has_all = all(path.with_name(name).exists() for name in line.get("files", ()))
        return line["summary"] if is_same and has_all and self._is_intact(line) else None

    def check_free(self, path: Path, scene: Path) -> None:
        """A map may replace only an earlier one of the same scene."""
        line = self._lines.get(path.name)
        scene_path = os.path.abspath(scene)
        if line is None and path.exists() and path.stat().st_size:
            raise FileExistsError(
                f"{path} was not made by `srland apply`, so it is not replaced; choose another folder, or "
                "remove it"
            )
        other = line.get("scene", scene_path) if line else ""
        is_another = os.path.exists(other) and not (scene.exists() and scene.samefile(other))
        if line and is_another and self._is_intact(line):
            raise FileExistsError(
                f"{path} is the map of {other}, so it is not replaced; choose another folder, or remove it"
            )
        for name, other_line in self._lines.items():
            if name != path.name and other_line.get("scene") == scene_path and path.with_name(name).exists():
                warn(f"{path.with_name(name)} maps this scene too; remove it, or it will count twice")

    def note(
        self, path: Path, scene: Path, source: str | None = None, summary: dict[str, Any] | None = None
    ) -> None:
        """Without a `source`, it only claims the path."""
        line: dict[str, Any] = {"map": path.name, "classifier": self._classifier}
        line["scene"] = os.path.abspath(scene)
        if source is not None:
            files = [file for file in map_files(path) if file.exists()]
            line |= {"source": source, "content": digest_of(files[0]), "summary": summary}
            line["files"] = [file.name for file in files]
        with open(self._path, "ab") as manifest:
            manifest.write(f"\n{json.dumps(line)}".encode())
            manifest.flush()
            os.fsync(manifest.fileno())

    def _is_intact(self, line: dict[str, Any]) -> bool:
        """Whether the map is still there, as it was noted."""
        path = self._path.with_name(line["map"])
        if not path.is_file():
            return False
        data = path if path.suffix.lower() == ".gpkg" else map_files(path)[0]
        return data.is_file() and line.get("content") in (None, digest_of(data))
