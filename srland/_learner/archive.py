"""The container of a saved model or classifier: an uncompressed zip of a JSON manifest and .npy arrays."""

import json
import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._errors import ModelError, failing_as
from .._runtime.atomic import PathLike, atomic, check_local

Content = TypeVar("Content")
_KINDS = {"srland-model": "model", "srland-classifier": "classifier", "srland-predictor": "predictor"}
_OPENERS = {
    "model": "load_learner, or --model",
    "classifier": "load_classifier, or `srland apply`",
    "predictor": "load_predictor, or `srland apply`",
}


def as_json(value: Any) -> str:
    """Parameters may be NumPy scalars."""
    return json.dumps(value, indent=1, default=lambda scalar: scalar.item())


def _add(archive: zipfile.ZipFile, name: str, array: NDArray[Any]) -> None:
    assert archive.fp is not None
    member = zipfile.ZipInfo(f"{name}.npy")
    # A padding field puts the array on a 64-byte boundary, after 30 bytes of header and 20 of Zip64 sizes.
    padding = -(archive.fp.tell() + 54 + len(member.filename)) % 64
    member.extra = struct.pack("<HH", 0xD935, padding) + bytes(padding)
    with archive.open(member, "w", force_zip64=True) as file:
        np.lib.format.write_array(file, np.asarray(array, order="C"), (1, 0), allow_pickle=False)


@contextmanager
def writing(
    path: PathLike, kind: str, version: int, manifest: dict[str, Any]
) -> Iterator[Callable[[str, NDArray[Any]], None]]:
    """A function that adds an array by name. The same content gives the same bytes."""
    with atomic(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        text = as_json({"format": f"srland-{kind}", "version": version, **manifest})
        archive.writestr(zipfile.ZipInfo("manifest.json"), text)
        yield partial(_add, archive)


class Archive(NamedTuple):
    path: Path
    manifest: dict[str, Any]
    members: zipfile.ZipFile

    def view(self, raw: NDArray[np.uint8], verify: bool, name: str) -> NDArray[Any]:
        """A member's array, in place in the file's `raw` bytes."""
        member = self.members.getinfo(f"{name}.npy")
        with self.members.open(member) as file:
            np.lib.format.read_magic(file)
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            header = file.tell()
        name_and_padding = sum(struct.unpack_from("<HH", raw.data, member.header_offset + 26))
        start = member.header_offset + 30 + name_and_padding
        stored = raw[start : start + member.file_size]
        is_whole = header + math.prod(shape) * dtype.itemsize == len(stored)
        if not is_whole or (verify and zlib.crc32(stored.data) != member.CRC):
            raise ValueError(f"{name} fails its checksum")
        return stored[header:].view(dtype).reshape(shape)


def holds_kind(path: PathLike, kind: str) -> bool:
    """Whether there is such a file at this path."""
    with (
        suppress(OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile),
        zipfile.ZipFile(path) as members,
    ):
        return _KINDS.get(json.loads(members.read("manifest.json"))["format"]) == kind
    return False


@failing_as(ModelError)
def read_archive(path: PathLike, kind: str, version: int, read: Callable[[Archive], Content]) -> Content:
    """What `read` makes of a file of this kind and up to this version. Any error in it counts as damage."""
    path = check_local(path)
    with open(path, "rb") as file:
        if file.read(43)[30:] != b"manifest.json":
            raise ValueError(f"{path} is not a srland {kind}, or its start is damaged")
        try:
            with zipfile.ZipFile(file) as members:
                manifest = json.loads(members.read("manifest.json"))
                held_kind = _KINDS.get(manifest["format"])
                if held_kind is None:
                    raise ValueError("the manifest is another program's")
                if held_kind == kind and manifest["version"] <= version:
                    return read(Archive(path, manifest, members))
        except MemoryError:
            raise
        except Exception as error:  # Damage can surface as almost any error from zipfile, JSON or NumPy.
            raise ValueError(f"{path} is damaged ({error}); restore a copy, or fit again") from error
    if held_kind != kind:
        raise ValueError(f"{path} is a {held_kind}, not a {kind}; open it with {_OPENERS[held_kind]}")
    raise ValueError(
        f"{path} has {kind} format version {manifest['version']}, but this srland reads up to version "
        f"{version}; upgrade srland"
    )
