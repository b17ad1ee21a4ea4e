"""Zarr stores, versions 2 and 3: a group, or one of its arrays."""

import json
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...._optional import require
from ...._scene.cf.variables import zarr_variable
from ...._scene.geo.crs import parse_crs
from ...._scene.scene import Scene
from ..arrays import cf_axes, file_scene, read_container
from ..containers import Container, StoredArray
from ..damage import damage
from ..request import Request
from .gdal import read_gdal

_MARKS = ("zarr.json", ".zgroup", ".zarray")


def _is_node(folder: Path) -> bool:
    return any((folder / mark).is_file() for mark in _MARKS)


def is_zarr(request: Request) -> bool:
    return request.path.name in (*_MARKS, ".zmetadata") or _is_node(request.path)


def _is_gdals_dialect(folder: Path) -> bool:
    """In version 3 GDAL may leave out the codecs or the fill value. Zarr-Python skips or refuses those."""
    with damage(folder):
        files = (*folder.glob("zarr.json"), *folder.glob("*/zarr.json"))
        nodes = [json.loads(file.read_bytes()) for file in files]
        arrays = [node for node in nodes if "shape" in node]
        return any("codecs" not in array or array.get("fill_value") is None for array in arrays)


def _gdals_attributes(folder: Path) -> dict[str, str]:
    """GDAL keeps the coordinate system of a cube in a file of its own."""
    if not (path := folder / "pam.aux.xml").is_file():
        return {}
    with damage(path):
        systems = {element.text for element in ElementTree.parse(path).iter("SRS") if element.text}
    return {"crs": systems.pop()} if len(systems) == 1 else {}


def _read_chunks(path: Path, array: Any, key: tuple[slice, ...]) -> Any:
    with damage(path):
        return array[key]


def _container(path: Path) -> Container:
    container = Container({}, {})

    def visit(name: str, node: Any) -> None:
        if hasattr(node, "shape"):
            values = StoredArray(node.shape, node.dtype, partial(_read_chunks, path, node))
            container.variables[name] = zarr_variable(name, node)._replace(values=values)
        else:
            container.groups[name] = dict(node.attrs)
            for key, child in sorted([*node.arrays(), *node.groups()], key=lambda pair: pair[0]):
                visit(f"{name}/{key}".lstrip("/"), child)

    with damage(path):
        root = require("zarr", "dask", "reading Zarr stores").open(str(path), mode="r")
        visit(path.stem if hasattr(root, "shape") else "", root)
    return container


def read_zarr(request: Request) -> Scene:
    folder = request.path.absolute() if request.path.is_dir() else request.path.absolute().parent
    # GDAL reads some stores of version 2.
    if _is_gdals_dialect(folder) or (not (folder / "zarr.json").exists() and find_spec("zarr") is None):
        scene = read_gdal(request)
        crs = _gdals_attributes(folder).get("crs")
        return replace(scene, crs=parse_crs(crs)) if crs and not scene.crs else scene
    container = _container(folder)
    if not container.groups and _is_node(folder.parent):  # Its coordinates lie beside it.
        request = replace(request, variable=folder.name)
        container = _container(folder.parent)
    container.groups[""] = _gdals_attributes(folder) | container.groups.get("", {})
    return read_container(request, container, cf_axes, file_scene)
