"""The files of a product, in a folder or still in the archive that it came in."""

import os
import re
import tarfile
import zipfile
from itertools import islice
from pathlib import Path

from ..text import check_bytes
from .damage import damage

_MOST_FOLDERS = 200  # that are looked into, so that naming a whole disk costs little
_MOST_METADATA_BYTES = 2**26
_KINDS = {".zip": "zip", ".tar": "tar", ".tar.gz": "tar", ".tgz": "tar"}


class Bundle:
    """Members are paths from its top, with slashes. A file that is no archive has none."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sizes = dict[str, int]()
        kinds = (kind for ending, kind in _KINDS.items() if path.name.lower().endswith(ending))
        self.kind = "" if path.is_dir() else next(kinds, None)
        if self.kind == "":
            for folder, _, names in islice(os.walk(path), _MOST_FOLDERS):
                for file in filter(Path.is_file, (Path(folder, name) for name in names)):
                    self.sizes[file.relative_to(path).as_posix()] = file.stat().st_size
        elif self.kind == "zip":
            with damage(path), zipfile.ZipFile(path) as archive:
                self.sizes = {member.filename: member.file_size for member in archive.infolist()}
        elif self.kind == "tar":
            with damage(path), tarfile.open(path) as tar:
                self.sizes = {member.name: member.size for member in tar if member.isfile()}

    def find(self, pattern: str) -> dict[str, re.Match[str]]:
        """The members whose own names match, in any case. macOS adds a hidden twin of each to an archive."""
        names = {member: member.rpartition("/")[2] for member in sorted(self.sizes)}
        matches = {member: re.fullmatch(pattern, name, re.IGNORECASE) for member, name in names.items()}
        return {member: match for member, match in matches.items() if match and not match[0].startswith(".")}

    def file(self, member: str) -> Path | None:
        return None if self.kind else self.path / member

    def gdal_name(self, member: str) -> str:
        whole = self.path.absolute()
        if not self.kind:
            return str(whole / member)
        return f"/vsi{self.kind}/{{{whole}}}/{member.removeprefix('./')}"

    def read(self, member: str) -> bytes:
        check_bytes(self.path / member, self.sizes[member], _MOST_METADATA_BYTES, "metadata")
        if self.kind == "zip":
            with damage(self.path), zipfile.ZipFile(self.path) as archive:
                return archive.read(member)
        if self.kind == "tar":
            with damage(self.path), tarfile.open(self.path) as tar:
                return file.read() if (file := tar.extractfile(member)) else b""
        return (self.path / member).read_bytes()
