"""The saved learner, in which flags and small numbers are packed several to a byte. See docs/files.md."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from .._runtime.atomic import PathLike
from .._runtime.layer import Layer, Piece
from .._runtime.stores import ScratchStore
from .._runtime.tile_index import TileIndex
from .._runtime.tiling import Tiling
from .._scene.layout import Layout
from .answers import Answers
from .archive import Archive, read_archive, writing
from .fit import CommonFields, Fit
from .migrations import upgrade_arrays, upgrade_manifest
from .saved_grids import SavedGrids, grids_as_arrays

VERSION = 10
MOST_LOADED = 2**28  # The tiles of a larger file are mapped into memory, not read.
_MAPPED: WeakKeyDictionary[Layer, os.stat_result] = WeakKeyDictionary()  # and the file of each


class SavedModel(NamedTuple):
    learner: str
    fit: Fit | None  # None for a learner that was not asked for
    answers: Answers
    class_names: dict[int, str]


def packed_bits(name: str) -> int | None:
    if name == "usable":
        return 1
    return 2 if name.startswith("links") else None


def pack(values: NDArray[Any], bits: int) -> NDArray[np.uint8]:
    """In row-major order, from the low bits of each byte up."""
    fields = np.pad(values.ravel().astype(np.uint8), (0, -values.size % (8 // bits))).reshape(-1, 8 // bits)
    return np.bitwise_or.reduce([fields[:, field] << field * bits for field in range(8 // bits)])


class PackedLayer(Layer):
    """One bit is a flag, and more are a uint8. Only what is asked for is unpacked."""

    def __init__(self, tile_index: TileIndex, pieces: list[Piece], name: str, bits: int) -> None:
        super().__init__(tile_index, pieces, name)
        self._shapes = [window.shape for window in tile_index.windows]
        self._fields = 8 // bits
        table = (np.arange(256)[:, None] >> np.arange(0, 8, bits)) % 2**bits
        self._table = table.astype(bool if bits == 1 else np.uint8)  # by byte and field

    def tile(self, index: int) -> NDArray[Any]:
        shape = self._shapes[index]
        return self._table.take(super().tile(index), axis=0).ravel()[: math.prod(shape)].reshape(shape)

    def _take(self, requests: list[tuple[int, Any, Any]]) -> list[NDArray[Any]]:
        parts = []
        for index, rows, columns in requests:
            byte, field = np.divmod(rows * self._shapes[index][1] + columns, self._fields)
            parts.append(self._table[super().tile(index)[byte], field])
        return parts


def _unmap(path: Path) -> None:
    """Windows cannot replace a file that is mapped, so its layers move to nameless files beside it."""
    for reference in _MAPPED.keyrefs() if path.exists() else ():
        layer = reference()
        status = layer and _MAPPED.get(layer)
        if layer and status and os.path.samestat(status, path.stat()):
            moved = ScratchStore(path.parent, 0).take(layer.name, enumerate(layer.pieces))
            layer.pieces = list(moved.values())
            _MAPPED.pop(layer, None)


def _frames(tile_index: TileIndex) -> list[list[int]]:
    frames = zip(tile_index.tops, tile_index.tilings, strict=True)
    return [[top, *tiling.shape, *tiling.tile] for top, tiling in frames]


def write_model(
    path: PathLike, learner: str, fit: Fit, answers: Answers, class_names: Mapping[int, str] = {}
) -> None:
    arrays, layers = fit.saved_form()
    arrays |= grids_as_arrays(fit.layout)
    manifest = {
        "learner": learner,
        "parameters": fit.parameters,
        "names": fit.layout.names if fit.layout.is_collection else None,
        "seed": fit.seed,
        "checksums": fit.checksums,
        "n_usable": fit.n_usable,
        "class_names": list(class_names.items()),
        "arrays": list(arrays),
        "layers": {
            name: {"frames": _frames(layer.tile_index), "bits": packed_bits(name)}
            for name, layer in layers.items()
        },
    }
    with writing(path, "model", VERSION, manifest) as add:
        for name, array in answers._replace(areas=answers.area_numbers())._asdict().items():
            add(f"answers/{name}", array)
        for name, array in arrays.items():
            add(f"arrays/{name}", array)
        for name, layer in layers.items():
            bits = packed_bits(name)
            for index in range(len(layer.pieces)):
                values = layer.tile(index)
                add(f"tiles/{index}/{name}", pack(values, bits) if bits else values)
                del values  # It may be a view of the file that is about to be let go.
        _unmap(Path(path))


def _layer(view: Callable[[str], NDArray[Any]], n_members: int, name: str, grid: dict[str, Any]) -> Layer:
    tilings = [Tiling((rows, columns), (height, width)) for _, rows, columns, height, width in grid["frames"]]
    if sum(tiling.n_tiles for tiling in tilings) > n_members:
        raise ValueError("tiles are missing")
    tile_index = TileIndex(tilings, [top for top, *_ in grid["frames"]])
    bits = grid["bits"]
    pieces = list[Piece]()
    for index, window in enumerate(tile_index.windows):
        values = view(f"tiles/{index}/{name}")
        if values.shape[:2] != ((-(-window.size * bits // 8),) if bits else window.shape):
            raise ValueError(f"tile {index} of {name} has the wrong shape")
        pieces.append({name: values})
    return PackedLayer(tile_index, pieces, name, bits) if bits else Layer(tile_index, pieces, name)


def _layout(names: list[str] | None, tile_index: TileIndex) -> Layout:
    frames = dict(zip(sorted(names or [""]), tile_index.frames, strict=True))
    layout = Layout([frames[name].shape for name in names or [""]], names)
    if layout.tile_index.frames != tile_index.frames:
        raise ValueError("the scenes do not lie where they should")
    return layout


def _read(fit_types: Mapping[str, type[Fit]], verify: bool, archive: Archive) -> SavedModel:
    manifest = upgrade_manifest(archive.manifest)
    learner = manifest["learner"]
    class_names = dict(manifest["class_names"])  # or the names of a regressor's quantities
    if learner not in fit_types:
        return SavedModel(learner, None, Answers.none(), class_names)
    path = archive.path
    status = path.stat()
    is_mapped = status.st_size > MOST_LOADED
    raw = np.asarray(np.memmap(path, np.uint8, "r")) if is_mapped else np.fromfile(path, np.uint8)
    view = partial(archive.view, raw, verify)
    n_members = len(archive.members.namelist())
    layers = {name: _layer(view, n_members, name, grid) for name, grid in manifest["layers"].items()}
    if is_mapped:
        _MAPPED.update(dict.fromkeys(layers.values(), status))
    arrays = {name: np.array(view(f"arrays/{name}")) for name in manifest["arrays"]}
    arrays = upgrade_arrays(manifest["version"], learner, arrays)
    layout = _layout(manifest["names"], layers["usable"].tile_index)
    layout.grids = SavedGrids(arrays, layout)
    checksums = tuple(manifest["checksums"])
    common = CommonFields(layout, manifest["seed"], checksums, manifest["n_usable"], layers["usable"])
    fit = fit_types[learner].from_saved_form(common, arrays, layers)
    fields = Answers._fields[: 3 if manifest["version"] >= 8 else 2]
    answers = Answers(*(np.array(view(f"answers/{name}")) for name in fields))
    return SavedModel(learner, replace(fit, parameters=manifest["parameters"]), answers, class_names)


def read_model(path: PathLike, fit_types: Mapping[str, type[Fit]], verify: bool = True) -> SavedModel:
    """`fit_types` are by the learner's name. `verify` reads it all for its checksums."""
    return read_archive(path, "model", VERSION, partial(_read, fit_types, verify))
