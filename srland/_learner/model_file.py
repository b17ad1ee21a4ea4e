"""The saved learner: an uncompressed zip of a JSON manifest and .npy arrays. See docs/files.md."""

import json
import math
import os
import struct
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from .._runtime.atomic import PathLike, atomic
from .._runtime.layer import Layer, Piece
from .._runtime.stores import ScratchStore
from .._runtime.tiling import Tiling
from .answers import Answers
from .fit import Fit
from .migrations import upgrade_arrays, upgrade_manifest
from .packing import PackedLayer, pack, packed_bits, packed_size

FORMAT = "srland-model"
VERSION = 3
MOST_LOADED = 2**28  # The tiles of a larger file are mapped into memory, not read.
_MAPPED: WeakKeyDictionary[Layer, os.stat_result] = WeakKeyDictionary()  # and the file of each


class Saved(NamedTuple):
    learner: str
    fit: Fit
    answers: Answers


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


def _let_go(path: Path) -> None:
    """Windows cannot replace a file that is mapped, so its layers move to nameless files beside it."""
    for reference in _MAPPED.keyrefs() if path.exists() else ():
        layer = reference()
        if layer is not None and (file := _MAPPED.get(layer)) and os.path.samestat(file, path.stat()):
            moved = ScratchStore(path.parent, 0).take(layer.name, enumerate(layer.pieces))
            layer.pieces = list(moved.values())
            _MAPPED.pop(layer, None)


def write_model(path: PathLike, saved: Saved) -> None:
    fit = saved.fit
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "learner": saved.learner,
        "parameters": fit.parameters,
        "shape": fit.shape,
        "tile": fit.tiling.tile,
        "seed": fit.seed,
        "checksum": fit.checksum,
        "n_usable": fit.n_usable,
        "arrays": list(fit.arrays),
        "layers": {
            name: layer.tiling._asdict() | {"bits": packed_bits(name)} for name, layer in fit.layers.items()
        },
    }
    with atomic(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        text = as_json(manifest)
        archive.writestr(zipfile.ZipInfo("manifest.json"), text)
        for name, array in saved.answers._asdict().items():
            _add(archive, f"answers/{name}", array)
        for name, array in fit.arrays.items():
            _add(archive, f"arrays/{name}", array)
        for name, layer in fit.layers.items():
            for index in range(len(layer.pieces)):
                bits, values = packed_bits(name), layer.tile(index)
                _add(archive, f"tiles/{index}/{name}", pack(values, bits) if bits else values)
                del values  # It may be a view of the file that is about to be let go.
        _let_go(Path(path))


def _view(archive: zipfile.ZipFile, raw: NDArray[np.uint8], verify: bool, name: str) -> NDArray[Any]:
    """A member's array, in place in the file."""
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        header = file.tell()
    start = member.header_offset + 30 + sum(struct.unpack_from("<HH", raw.data, member.header_offset + 26))
    stored = raw[start : start + member.file_size]
    is_whole = header + math.prod(shape) * dtype.itemsize == len(stored)
    if not is_whole or (verify and zlib.crc32(stored.data) != member.CRC):
        raise ValueError(f"{name} fails its checksum")
    return stored[header:].view(dtype).reshape(shape)


def _layer(view: Callable[[str], NDArray[Any]], members: int, name: str, grid: dict[str, Any]) -> Layer:
    (rows, columns), (height, width) = grid["shape"], grid["tile"]
    if -(-rows // height) * -(-columns // width) > members:
        raise ValueError("tiles are missing")
    tiling, pieces, bits = Tiling((rows, columns), (height, width)), list[Piece](), grid["bits"]
    for index, window in enumerate(tiling.windows):
        pieces.append({name: view(f"tiles/{index}/{name}")})
        if pieces[-1][name].shape[:2] != ((packed_size(window.shape, bits),) if bits else window.shape):
            raise ValueError(f"tile {index} of {name} has the wrong shape")
    return PackedLayer(tiling, pieces, name, bits) if bits else Layer(tiling, pieces, name)


def _read(path: Path, archive: zipfile.ZipFile, manifest: dict[str, Any], verify: bool) -> Saved:
    mapped = path.stat().st_size > MOST_LOADED
    raw = np.asarray(np.memmap(path, np.uint8, "r")) if mapped else np.fromfile(path, np.uint8)
    view, members = partial(_view, archive, raw, verify), len(archive.namelist())
    layers = {name: _layer(view, members, name, grid) for name, grid in manifest["layers"].items()}
    if mapped:
        _MAPPED.update(dict.fromkeys(layers.values(), path.stat()))
    tiling = layers["usable"].tiling
    arrays = {name: np.array(view(f"arrays/{name}")) for name in manifest["arrays"]}
    arrays = upgrade_arrays(manifest["version"], manifest["learner"], arrays)
    fit = Fit(
        tiling,
        manifest["seed"],
        manifest["checksum"],
        manifest["n_usable"],
        layers,
        arrays,
        manifest["parameters"],
    )
    answers = Answers(*(np.array(view(f"answers/{name}")) for name in Answers._fields))
    return Saved(manifest["learner"], fit, answers)


def read_model(path: PathLike, verify: bool = True) -> Saved:
    """`verify` reads it all for its checksums."""
    path = Path(path)
    with open(path, "rb") as file:
        if file.read(43)[30:] != b"manifest.json":
            raise ValueError(f"{path} is not a srland model, or its start is damaged")
        try:
            with zipfile.ZipFile(file) as archive:
                manifest = json.loads(archive.read("manifest.json"))
                if manifest["format"] != FORMAT:
                    raise ValueError("the manifest is another program's")
                if manifest["version"] <= VERSION:
                    return _read(path, archive, upgrade_manifest(manifest), verify)
        except MemoryError:
            raise
        except Exception as error:  # Damage can surface as almost any error from zipfile, JSON or NumPy.
            raise ValueError(f"{path} is damaged ({error}); restore a copy, or fit again") from error
    raise ValueError(
        f"{path} has model format version {manifest['version']}, but this srland reads up to version "
        f"{VERSION}; "
        "upgrade srland"
    )
