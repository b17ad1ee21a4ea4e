"""A checksum record says that a large model was checked against a scene, so later rounds read neither.

It is a digest of all that a change would alter: each file's size, times and inode, how the scene was read,
the mask, and a few of the values. Anything amiss with it only means that the check is made again.
"""

import hashlib
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from .._learner.campaign import is_large_model
from .._runtime.atomic import atomic
from .._runtime.tiling import Window
from .._scene.collection import as_collection
from .._scene.extras import with_rasters
from .._scene.scene import metadata, read_block
from .._version import __version__
from .file_stamps import Stamp, stamp, within
from .remote import Address
from .scenes.formats import PRODUCTS

_SAMPLED = 3  # scenes, and pixels of each, whose values go into the digest


def _is_settled(*times: int) -> bool:
    """A file that changes again within one tick of its system's clock keeps its times."""
    tick = 5e7 if max(times) % 10**9 else 2e9
    return time.time_ns() - max(times) > tick


def _links_out(group: Any, h5py: Any) -> bool:
    for name in group:
        link = group.get(name, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            return True
        member = group[name] if isinstance(link, h5py.HardLink) else None
        if isinstance(member, h5py.Dataset) and (member.is_virtual or member.external):
            return True
        if isinstance(member, h5py.Group) and _links_out(member, h5py):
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


def _mask_digest(mask: Any) -> bytes | None:
    return None if mask is None else hashlib.sha256(np.packbits(mask).data).digest()


class ChecksumRecord:
    """Make it before the check or the fit, and `keep` it afterwards."""

    def __init__(self, model: Path, scenes: Any, mask: Any, options: object) -> None:
        self._model = model
        self._path = model.with_name(f".{model.name}.checked")
        listed, layout = as_collection(scenes)
        rasters = [raster for position in layout.order for raster in with_rasters(listed[position])]
        self._scenes = list({id(raster): raster for raster in rasters}.values())  # Scenes may share an extra.
        masks = layout.by_name("mask", mask)
        digests = [_mask_digest(masks[position]) for position in layout.order]
        paths = [metadata(scene).opened_by for scene in self._scenes]
        self._how_read = __version__, options, digests, sorted(layout.names), paths
        is_small = model.exists() and not self._model_stamp()
        self._first_stamps = None if is_small else self._stamps()
        self._first_model_stamp = self._model_stamp()

    def is_valid(self) -> bool:
        stamps = self._first_stamps, self._first_model_stamp
        with suppress(OSError):
            return None not in stamps and self._path.read_bytes() == self._digest(*stamps)
        return False

    def keep(self) -> None:
        """Unless something changed in the meantime, or it cannot be written."""
        stamps = self._first_stamps
        model = self._model_stamp()
        if stamps and model and stamps == self._stamps() and self._first_model_stamp in (None, model):
            with suppress(OSError), atomic(self._path) as draft:
                draft.write_bytes(self._digest(stamps, model))

    def _model_stamp(self) -> Stamp | None:
        """None for a small one, which is quick to check."""
        with suppress(OSError):
            return stamp(self._model) if is_large_model(self._model) else None
        return None

    def _stamps(self) -> list[Stamp] | None:
        """None unless the scene's files are all known and at rest."""
        with suppress(OSError, ImportError, RecursionError):
            ours = {self._model.resolve(), self._path.resolve()}  # They may lie in a product's folder.
            stamps = []
            for about in map(metadata, self._scenes):
                if any(isinstance(path, Address) for path in about.opened_by):
                    return None
                listed = within([*about.opened_by, *about.files])
                paths = [path for path in listed if path.resolve() not in ours]
                stamps += [stamp(path) for path in paths if path.is_file()]
                is_product = about.product in PRODUCTS
                if any(_leads_elsewhere(path, path in about.opened_by, is_product) for path in paths):
                    return None
            if all(_is_settled(file.modified, file.changed) for file in stamps):
                return stamps
        return None

    def _digest(self, *stamps: object) -> bytes:
        shapes = [scene.shape for scene in self._scenes]
        digest = hashlib.sha256(repr((stamps, self._how_read, shapes)).encode())
        for scene in self._scenes:
            for by_band in (scene.nodata, scene.good_bands):
                digest.update(b"none" if by_band is None else by_band.tobytes())
        for scene in self._scenes[:: -(-len(self._scenes) // _SAMPLED)]:
            for row, column in np.linspace(0, scene.shape[:2], _SAMPLED + 2, dtype=int)[1:-1].tolist():
                pixel = read_block(scene, Window(row, row + 1, column, column + 1))
                digest.update(pixel.doubles(0, 1).tobytes())
        return digest.hexdigest().encode()
