"""Zarr stores, versions 2 and 3: a group, or one of its arrays."""

import json
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from ...._scene.geo.crs import parse_crs
from ...._scene.scene import Scene
from ..arrays import variable_scene
from ..cf import read_cf
from ..containers import zarr_container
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
        nodes = (json.loads(it.read_bytes()) for at in ("", "*/") for it in folder.glob(f"{at}zarr.json"))
        return any("shape" in it and ("codecs" not in it or it.get("fill_value") is None) for it in nodes)


def _gdals_notes(folder: Path) -> dict[str, str]:
    """GDAL keeps the coordinate system of a cube in a file of its own."""
    if not (path := folder / "pam.aux.xml").is_file():
        return {}
    with damage(path):
        systems = {it.text for it in ElementTree.parse(path).iter("SRS") if it.text}
    return {"crs": systems.pop()} if len(systems) == 1 else {}


def read_zarr(request: Request) -> Scene:
    folder = request.path.absolute() if request.path.is_dir() else request.path.absolute().parent
    # GDAL reads some stores of version 2.
    if _is_gdals_dialect(folder) or (not (folder / "zarr.json").exists() and find_spec("zarr") is None):
        scene, crs = read_gdal(request), _gdals_notes(folder).get("crs")
        return replace(scene, crs=parse_crs(crs)) if crs and not scene.crs else scene
    archive = zarr_container(folder)
    if not archive.groups and _is_node(folder.parent):  # Its coordinates lie beside it.
        request, archive = replace(request, variable=folder.name), zarr_container(folder.parent)
    notes = {key: value for key, value in archive.groups.get("", {}).items() if key in ("crs", "proj:code")}
    notes = _gdals_notes(folder) | notes
    variables = {path: it._replace(attrs=notes | dict(it.attrs)) for path, it in archive.variables.items()}
    return read_cf(
        request, variables, lambda variable, axes: variable_scene(request, variable, axes, variables)
    )
