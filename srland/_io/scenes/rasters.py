"""Open a file or a folder with the first reader that applies."""

import re
from dataclasses import replace
from pathlib import Path

from ..._scene.clouds import without_clouds
from ..._scene.scene import Scene
from ..remote import Address
from .formats import FORMATS, SceneFormat
from .formats.hdf5 import HDF5_SUFFIXES
from .formats.netcdf import NETCDF_SUFFIXES
from .request import Request
from .series import with_dates
from .servers import reached


def _only_granule(request: Request) -> Request:
    """A folder stands for the one netCDF or HDF5 file in it. EMIT's companion files do not count."""
    if not request.path.is_dir():
        return request
    files = [it for it in request.path.iterdir() if it.suffix.lower() in NETCDF_SUFFIXES + HDF5_SUFFIXES]
    files = [it for it in files if not re.search(r"^\.|_(MASK|RFLUNCERT|OBS)_", it.name)]
    if len(files) > 1:
        raise ValueError(
            f"{request.path} holds several files, such as {files[0].name} and {files[1].name}; give one"
        )
    return replace(request, path=files[0]) if files else request


def _reader(request: Request) -> SceneFormat:
    return next(it for it in FORMATS if not (it.is_product and request.plain) and it.applies(request))


def open_raster(request: Request) -> Scene:
    path = request.path
    if isinstance(path, Address):
        found = reached(request, path)
        if isinstance(found, Path):
            return with_dates(open_raster(replace(request, path=found)), path)
        scene = with_dates(found, path)
        return without_clouds(scene, path) if request.clouds else scene
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    if path.is_file() and not request.start:
        raise ValueError(f"{path} is empty: it has 0 bytes")
    reader = _reader(request)
    if reader is FORMATS[-1]:
        reader = _reader(request := _only_granule(request))
    scene = reader.read(request)
    if scene.data.dtype.kind not in "biuf":
        raise ValueError(f"{path} holds {scene.data.dtype} values, but a scene must hold real numbers")
    scene = replace(scene if request.labels else with_dates(scene, path), _product=reader.name)
    return without_clouds(scene, path) if request.clouds and not reader.has_clouds else scene
