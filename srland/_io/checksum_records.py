"""A checksum record says that a large model was checked against a scene, so later rounds read neither.

It is a digest of all that a change would alter: each file's size, times and inode, how the scene was read,
the mask, and a glimpse of the values. Anything amiss with it only means that the check is made again.
"""

import hashlib
import os
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from .._learner import model_file
from .._runtime.atomic import atomic
from .._runtime.tiling import Window
from .._scene.collection import as_collection
from .._scene.extras import with_rasters
from .._scene.scene import metadata, read_block
from .._version import __version__
from .remote import Address
from .scenes.formats import PRODUCTS

_GLIMPSES = 3  # pixels, of each of so many scenes


def _stamp(path: Path) -> tuple[Any, ...]:
    status = path.stat()
    return str(path.resolve()), status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def _is_settled(*times: int) -> bool:
    """A file that changes again within one tick of its system's clock keeps its times."""
    tick = 5e7 if max(times) % 10**9 else 2e9
    return time.time_ns() - max(times) > tick


def _within(paths: list[Path]) -> list[Path]:
    """The paths, and all that the folders among them hold."""
    inside = (
        Path(top, name) for it in paths for top, folders, files in os.walk(it) for name in folders + files
    )
    return sorted({*paths, *inside})


def _links_out(group: Any, h5py: Any) -> bool:
    for name in group:
        link = group.get(name, getlink=True)
        item = group[name] if isinstance(link, h5py.HardLink) else None
        if (
            isinstance(link, h5py.ExternalLink)
            or getattr(item, "is_virtual", False)
            or getattr(item, "external", None)
        ):
            return True
        if isinstance(item, h5py.Group) and _links_out(item, h5py):
            return True
    return False


def _leads_elsewhere(path: Path, is_given: bool, is_product: bool) -> bool:
    """Whether it may draw on files that the scene does not list, as a VRT or a virtual HDF5 dataset does."""
    if path.is_dir():
        return path.is_symlink() and not is_given
    with open(path, "rb") as file:
        start = file.read(64)
    if start.startswith(b"\x89HDF"):
        h5py = import_module("h5py")
        with h5py.File(path, "r") as file:
            return _links_out(file, h5py)
    return is_given and not is_product and start.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (b"<", b"{")


class ChecksumRecord:
    """Make it before the check or the fit, and `keep` it afterwards."""

    def __init__(self, model: Path, scenes: Any, mask: Any, options: object) -> None:
        self._model, self._path = model, model.with_name(f".{model.name}.checked")
        listed, layout = as_collection(scenes)
        self._scenes, masks = (
            list({id(it): it for at in layout.order for it in with_rasters(listed[at])}.values()),
            layout.by_name("mask", mask),
        )
        digests = [
            None if masks[at] is None else hashlib.sha256(np.packbits(masks[at]).data).digest()
            for at in layout.order
        ]
        self._reading = (
            __version__,
            options,
            digests,
            sorted(layout.names),
            [metadata(it).opened_by for it in self._scenes],
        )
        is_small = model.exists() and not self._model_stamp()
        self._before = None if is_small else self._stamps(), self._model_stamp()

    def is_valid(self) -> bool:
        with suppress(OSError):
            return None not in self._before and self._path.read_bytes() == self._digest(*self._before)
        return False

    def keep(self) -> None:
        """Unless something changed in the meantime, or it cannot be written."""
        stamps, model = self._before[0], self._model_stamp()
        if stamps and model and stamps == self._stamps() and self._before[1] in (None, model):
            with suppress(OSError), atomic(self._path) as draft:
                draft.write_bytes(self._digest(stamps, model))

    def _model_stamp(self) -> tuple[Any, ...] | None:
        """None for a small one, which is quick to check."""
        with suppress(OSError):
            return _stamp(self._model) if self._model.stat().st_size > model_file.MOST_LOADED else None
        return None

    def _stamps(self) -> list[tuple[Any, ...]] | None:
        """None unless the scene's files are all known and at rest."""
        with suppress(OSError, ImportError, RecursionError):
            ours = {self._model.resolve(), self._path.resolve()}  # They may lie in a product's folder.
            stamps, is_known = (
                [],
                not any(isinstance(it, Address) for own in self._scenes for it in metadata(own).opened_by),
            )
            for scene in self._scenes:
                found = [
                    it
                    for it in _within([*metadata(scene).opened_by, *metadata(scene).files])
                    if it.resolve() not in ours
                ]
                stamps += [_stamp(it) for it in found if it.is_file()]
                is_product = metadata(scene).product in PRODUCTS
                is_known &= not any(
                    _leads_elsewhere(it, it in metadata(scene).opened_by, is_product) for it in found
                )
            if is_known and all(_is_settled(*it[3:]) for it in stamps):
                return stamps
        return None

    def _digest(self, *stamps: object) -> bytes:
        digest = hashlib.sha256(repr((stamps, self._reading, [it.shape for it in self._scenes])).encode())
        for known in (it for scene in self._scenes for it in (scene.nodata, scene.good_bands)):
            digest.update(b"none" if known is None else known.tobytes())
        for scene in self._scenes[:: -(-len(self._scenes) // _GLIMPSES)]:
            for row, column in np.linspace(0, scene.shape[:2], _GLIMPSES + 2, dtype=int)[1:-1].tolist():
                digest.update(
                    read_block(scene, Window(row, row + 1, column, column + 1)).doubles(0, 1).tobytes()
                )
        return digest.hexdigest().encode()
