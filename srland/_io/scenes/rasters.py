"""One file, folder or URL, opened by the first format that applies."""

import re
from dataclasses import replace
from pathlib import Path

from ..._scene.cf.variables import NETCDF_SUFFIXES
from ..._scene.clouds import without_clouds
from ..._scene.dates import date_in
from ..._scene.scene import Scene, with_date, with_dates_of_names, with_metadata
from ..remote import Address
from .formats import FORMATS, SceneFormat
from .formats.hdf5 import HDF5_SUFFIXES
from .request import Request
from .servers import open_or_fetch


def _only_granule(request: Request) -> Request:
    """A folder stands for the one netCDF or HDF5 file in it. EMIT's companion files do not count."""
    if not request.path.is_dir():
        return request
    suffixes = NETCDF_SUFFIXES + HDF5_SUFFIXES
    files = [file for file in request.path.iterdir() if file.suffix.lower() in suffixes]
    files = [file for file in files if not re.search(r"^\.|_(MASK|RFLUNCERT|OBS)_", file.name)]
    if len(files) > 1:
        raise ValueError(
            f"{request.path} holds several files, such as {files[0].name} and {files[1].name}; give one"
        )
    return replace(request, path=files[0]) if files else request


def _format_of(request: Request) -> SceneFormat:
    return next(form for form in FORMATS if not (form.is_product and request.plain) and form.applies(request))


def _with_dates(scene: Scene, path: Path) -> Scene:
    """From its bands' names; or else as its format has them; or else from its own name or its folder's."""
    scene = with_dates_of_names(scene)
    if scene.dates is not None:
        return scene
    return with_date(scene, date_in(path.absolute().name, path.absolute().parent.name))


def open_raster(request: Request) -> Scene:
    path = request.path
    if isinstance(path, Address):
        reply = open_or_fetch(request, path)
        if isinstance(reply, Path):
            return _with_dates(open_raster(replace(request, path=reply)), path)
        scene = _with_dates(reply, path)
        return without_clouds(scene, path) if request.clouds else scene
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    if path.is_file() and not request.start:
        raise ValueError(f"{path} is empty: it has 0 bytes")
    form = _format_of(request)
    if form is FORMATS[-1]:
        request = _only_granule(request)
        form = _format_of(request)
    scene = form.read(request)
    if scene.data.dtype.kind not in "biuf":
        raise ValueError(f"{path} holds {scene.data.dtype} values, but a scene must hold real numbers")
    scene = with_metadata(scene if request.labels else _with_dates(scene, path), product=form.name)
    return without_clouds(scene, path) if request.clouds and not form.has_clouds else scene
