"""The saved learner. See docs/files.md."""

import os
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
from .._runtime.tile_index import TileIndex
from .._runtime.tiling import Tiling
from .._scene.layout import Layout
from .answers import Answers
from .archive import Archive, read_archive, writing
from .fit import Fit
from .migrations import upgrade_arrays, upgrade_manifest
from .packing import PackedLayer, pack, packed_bits, packed_size

VERSION = 7
MOST_LOADED = 2**28  # The tiles of a larger file are mapped into memory, not read.
_MAPPED: WeakKeyDictionary[Layer, os.stat_result] = WeakKeyDictionary()  # and the file of each


class Saved(NamedTuple):
    learner: str
    fit: Fit
    answers: Answers


def _let_go(path: Path) -> None:
    """Windows cannot replace a file that is mapped, so its layers move to nameless files beside it."""
    for reference in _MAPPED.keyrefs() if path.exists() else ():
        layer = reference()
        if layer is not None and (file := _MAPPED.get(layer)) and os.path.samestat(file, path.stat()):
            moved = ScratchStore(path.parent, 0).take(layer.name, enumerate(layer.pieces))
            layer.pieces = list(moved.values())
            _MAPPED.pop(layer, None)


def _frames(tile_index: TileIndex) -> list[list[int]]:
    return [[top, *it.shape, *it.tile] for top, it in zip(tile_index.tops, tile_index.tilings, strict=True)]


def write_model(path: PathLike, saved: Saved) -> None:
    fit = saved.fit
    manifest = {
        "learner": saved.learner,
        "parameters": fit.parameters,
        "names": fit.layout.names if fit.layout.is_collection else None,
        "seed": fit.seed,
        "checksums": fit.checksums,
        "n_usable": fit.n_usable,
        "arrays": list(fit.arrays),
        "layers": {
            name: {"frames": _frames(it.tile_index), "bits": packed_bits(name)}
            for name, it in fit.layers.items()
        },
    }
    with atomic(path) as draft, writing(draft, "model", VERSION, manifest) as add:
        for name, array in saved.answers._asdict().items():
            add(f"answers/{name}", array)
        for name, array in fit.arrays.items():
            add(f"arrays/{name}", array)
        for name, layer in fit.layers.items():
            for index in range(len(layer.pieces)):
                bits, values = packed_bits(name), layer.tile(index)
                add(f"tiles/{index}/{name}", pack(values, bits) if bits else values)
                del values  # It may be a view of the file that is about to be let go.
        _let_go(Path(path))


def _layer(view: Callable[[str], NDArray[Any]], members: int, name: str, grid: dict[str, Any]) -> Layer:
    tilings = [Tiling((rows, columns), (height, width)) for _, rows, columns, height, width in grid["frames"]]
    if sum(it.n_tiles for it in tilings) > members:
        raise ValueError("tiles are missing")
    tile_index, pieces, bits = (
        TileIndex(tilings, [it[0] for it in grid["frames"]]),
        list[Piece](),
        grid["bits"],
    )
    for index, window in enumerate(tile_index.windows):
        pieces.append({name: view(f"tiles/{index}/{name}")})
        if pieces[-1][name].shape[:2] != ((packed_size(window.shape, bits),) if bits else window.shape):
            raise ValueError(f"tile {index} of {name} has the wrong shape")
    return PackedLayer(tile_index, pieces, name, bits) if bits else Layer(tile_index, pieces, name)


def _layout(names: list[str] | None, tile_index: TileIndex) -> Layout:
    frames = dict(zip(sorted(names or [""]), tile_index.frames, strict=True))
    layout = Layout([frames[name].shape for name in names or [""]], names)
    if layout.tile_index.frames != tile_index.frames:
        raise ValueError("the scenes do not lie where they should")
    return layout


def _read(verify: bool, archive: Archive) -> Saved:
    path, manifest = archive.path, upgrade_manifest(archive.manifest)
    mapped = path.stat().st_size > MOST_LOADED
    raw = np.asarray(np.memmap(path, np.uint8, "r")) if mapped else np.fromfile(path, np.uint8)
    view, members = partial(archive.view, raw, verify), len(archive.members.namelist())
    layers = {name: _layer(view, members, name, grid) for name, grid in manifest["layers"].items()}
    if mapped:
        _MAPPED.update(dict.fromkeys(layers.values(), path.stat()))
    tile_index = layers["usable"].tile_index
    arrays = {name: np.array(view(f"arrays/{name}")) for name in manifest["arrays"]}
    fit = Fit(
        _layout(manifest["names"], tile_index),
        tile_index,
        manifest["seed"],
        tuple(manifest["checksums"]),
        manifest["n_usable"],
        layers,
        upgrade_arrays(manifest["version"], manifest["learner"], arrays),
        manifest["parameters"],
    )
    answers = Answers(*(np.array(view(f"answers/{name}")) for name in Answers._fields))
    return Saved(manifest["learner"], fit, answers)


def read_model(path: PathLike, verify: bool = True) -> Saved:
    """`verify` reads it all for its checksums."""
    return read_archive(path, "model", VERSION, partial(_read, verify))
