"""Zarr stores, versions 2 and 3: a group, or one of its arrays."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from ..._scene.scene import Scene
from .archives import zarr_archive
from .arrays import variable_scene
from .cf import read_cf
from .gdal import read_gdal
from .request import Request

_MARKS = ("zarr.json", ".zgroup", ".zarray")


def _is_node(folder: Path) -> bool:
    return any((folder / mark).is_file() for mark in _MARKS)


def is_zarr(request: Request) -> bool:
    return request.path.name in (*_MARKS, ".zmetadata") or _is_node(request.path)


def read_zarr(request: Request) -> Scene:
    folder = request.path.absolute() if request.path.is_dir() else request.path.absolute().parent
    if not (folder / "zarr.json").exists() and find_spec("zarr") is None:
        return read_gdal(request)  # GDAL reads some stores of version 2.
    archive = zarr_archive(folder)
    if not archive.groups and _is_node(folder.parent):  # Its coordinates lie beside it.
        request, archive = replace(request, variable=folder.name), zarr_archive(folder.parent)
    notes = {key: value for key, value in archive.groups.get("", {}).items() if key in ("crs", "proj:code")}
    variables = {path: it._replace(attrs=notes | dict(it.attrs)) for path, it in archive.variables.items()}
    return read_cf(
        request, variables, lambda variable, axes: variable_scene(request, variable, axes, variables)
    )
