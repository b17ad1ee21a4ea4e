"""netCDF, classic and version 4.

GDAL takes the last two axes for rows and columns whatever their names, and turns most images upside down
whether or not their coordinates call for it. So it reads a variable only where the coordinates bear it out.
"""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

from ...._scene.cf.variables import Variable
from ...._scene.geo.coordinates import grid_shift
from ...._scene.scene import Scene
from ...gdal import rasterio
from ..arrays import Axes, variable_scene
from ..cf import read_cf
from ..containers import Container, classic_container
from ..request import Request
from .gdal import open_dataset, read_gdal
from .hdf5 import HDF5_SUFFIXES

NETCDF_SUFFIXES = (".nc", ".nc4", ".nc3", ".cdf", ".netcdf")
# What the netCDF library leaves in cells that were never written.
DEFAULT_FILLS = {
    **{"int16": -32767, "int32": -2147483647, "uint16": 2**16 - 1, "uint32": 2**32 - 1},
    **dict.fromkeys(("float32", "float64"), 15 * 2.0**119),
}


def is_netcdf(request: Request) -> bool:
    if request.start.startswith((b"CDF\x01", b"CDF\x02")):
        return True
    return (
        request.is_hdf5
        and request.suffix not in HDF5_SUFFIXES
        and (request.suffix in NETCDF_SUFFIXES or any(any(it.dims) for it in request.holds(".*")))
    )


def _as_stored(request: Request, archive: Container, variable: Variable, axes: Axes) -> Scene:
    default = DEFAULT_FILLS.get(variable.values.dtype.name)
    if request.band_axis is not None and variable.values.dtype.kind == "u":
        default = None  # It may as well be saturation, and saved models of such a reading count it as data.
    if not {"_FillValue", "missing_value"} & set(variable.attrs) and default and not variable.is_unsigned:
        variable = variable._replace(attrs={**variable.attrs, "_FillValue": default})
    return variable_scene(request, variable, axes, archive.variables)


def _upside_down(transform: Any, rows: int) -> Any:
    a, b, c, d, e, f = transform[:6]
    return rasterio().Affine(a, -b, c + b * rows, d, -e, f + e * rows)


def _read_variable(request: Request, archive: Container, variable: Variable, axes: Axes) -> Scene:
    scene, last = _as_stored(request, archive, variable, axes), len(variable.shape) - 1
    if request.band_axis is not None or axes != (last - 1, last) or scene._swath or len(variable.fills()) > 1:
        return scene
    is_gdals = "GDAL" in archive.groups[""]  # It writes even an unplaced image from the bottom up.
    name = f'NETCDF:"{request.path.absolute()}":{"/" * ("/" in variable.path)}{variable.path}'
    if scene.transform is None:
        return open_dataset(name, request.path) if is_gdals else scene
    for flipped in (False, True):
        try:
            gdals = open_dataset(name, request.path, GDAL_NETCDF_BOTTOMUP=flipped)
        except OSError:  # Its netCDF library lacks some of h5py's filters.
            break
        # GDAL needs units or names to know x and y.
        if gdals.transform is None and scene.crs and scene.transform.e > 0:
            gdals = replace(gdals, transform=_upside_down(scene.transform, scene.shape[0]))
        if gdals.transform is None or gdals.shape != scene.shape:
            break
        placed = _upside_down(gdals.transform, scene.shape[0]) if flipped else gdals.transform
        if grid_shift(scene, placed, gdals.crs) < 0.1:
            listed = gdals if scene.wavelengths is None else scene
            gdals = replace(gdals, wavelengths=listed.wavelengths, wavelength_units=listed.wavelength_units)
            names = gdals._band_names if scene.dates is None else scene._band_names
            return replace(gdals, crs=gdals.crs or scene.crs, dates=scene.dates, _band_names=names)
    return scene


def read_netcdf(request: Request) -> Scene:
    if request.is_hdf5 and request.band_axis is None and find_spec("h5py") is None:
        return read_gdal(request)
    archive = request.hdf5 if request.is_hdf5 else classic_container(request.path)
    return read_cf(request, archive.variables, partial(_read_variable, request, archive))
