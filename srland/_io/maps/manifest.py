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
from .writing import map_files


def digest_of(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Manifest:
    """Lines are only added, and a map's last line counts.

    A map is claimed before it is written, so none that a classifier made is ever unknown.
    """

    def __init__(self, folder: Path, classifier: str) -> None:
        self._path, self._classifier, self._lines = folder / MANIFEST, classifier, dict[str, dict[str, Any]]()
        for text in self._path.read_bytes().splitlines() if self._path.exists() else ():
            with suppress(ValueError, TypeError, KeyError):  # A line may have been cut short.
                line = json.loads(text)
                self._lines[line["map"]] = line
        foreign = [
            name
            for name, it in self._lines.items()
            if it.get("classifier") != classifier and self._stands(it)
        ]
        if foreign:
            raise FileExistsError(
                f"{folder} holds maps from another classifier ({some_names(foreign)}), which must not be "
                "mixed with this one's; choose another folder, or remove them"
            )

    def finished(self, path: Path, source: str) -> dict[str, Any] | None:
        """The summary that was noted with this map, if it is whole and of the same scene."""
        line = self._lines.get(path.name, {})
        is_same = (line.get("classifier"), line.get("source")) == (self._classifier, source)
        has_all = all(path.with_name(it).exists() for it in line.get("files", ()))
        return line["summary"] if is_same and has_all and self._stands(line) else None

    def check_free(self, path: Path, scene: Path) -> None:
        """A map may replace only an earlier one of the same scene."""
        line, own = self._lines.get(path.name), os.path.abspath(scene)
        if line is None and path.exists() and path.stat().st_size:
            raise FileExistsError(
                f"{path} was not made by `srland apply`, so it is not replaced; choose another folder, or "
                "remove it"
            )
        if (
            line
            and os.path.exists(other := line.get("scene", own))
            and self._stands(line)
            and not (scene.exists() and scene.samefile(other))
        ):
            raise FileExistsError(
                f"{path} is the map of {other}, so it is not replaced; choose another folder, or remove it"
            )
        for name, it in self._lines.items():
            if name != path.name and it.get("scene") == own and path.with_name(name).exists():
                warn(f"{path.with_name(name)} maps this scene too; remove it, or it will count twice")

    def note(
        self, path: Path, scene: Path, source: str | None = None, summary: dict[str, Any] | None = None
    ) -> None:
        """Without a source, a claim."""
        line: dict[str, Any] = {
            "map": path.name,
            "classifier": self._classifier,
            "scene": os.path.abspath(scene),
        }
        if source is not None:
            files = [it for it in map_files(path) if it.exists()]
            line |= {"source": source, "content": digest_of(files[0]), "summary": summary}
            line["files"] = [it.name for it in files]
        with open(self._path, "ab") as file:
            file.write(f"\n{json.dumps(line)}".encode())
            file.flush()
            os.fsync(file.fileno())

    def _stands(self, line: dict[str, Any]) -> bool:
        """Whether the map is still there, as it was noted."""
        path = self._path.with_name(line["map"])
        values = path.is_file() and (path if path.suffix.lower() == ".gpkg" else map_files(path)[0])
        return bool(values and values.is_file() and line.get("content") in (None, digest_of(values)))
