"""netCDF, classic and version 4.

GDAL reads it only for want of h5py. It takes the last two axes for rows and columns whatever their names,
and turns most images upside down whether or not their coordinates call for it.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._scene.cf.axes import Axes
from ...._scene.cf.grids import placed
from ...._scene.cf.variables import NETCDF_SUFFIXES, Variable, Variables, coordinate, with_netcdf_fill
from ...._scene.cubes import reindexed
from ...._scene.scene import Scene, map_cubes, metadata, with_correction
from ...gdal import opened
from ..arrays import cf_axes, file_scene, read_container
from ..containers import Container, StoredArray, read_attributes
from ..damage import damage
from ..request import Request
from .gdal import read_gdal
from .hdf5 import HDF5_SUFFIXES


def is_netcdf(request: Request) -> bool:
    if request.start.startswith((b"CDF\x01", b"CDF\x02")):
        return True
    if not request.is_hdf5 or request.suffix in HDF5_SUFFIXES:
        return False
    return request.suffix in NETCDF_SUFFIXES or any(any(variable.dims) for variable in request.holds(".*"))


@cache
def _classic_reader() -> Any:
    """Its memory map ends with the last view of it. SciPy warns if it is closed before then."""
    from scipy.io import netcdf_file

    return type("netcdf_file", (netcdf_file,), {"__del__": lambda _: None})


@contextmanager
def _classic(path: Path) -> Iterator[Any]:
    """SciPy checks that every variable lies within the file, where GDAL would give zeros."""
    with damage(path), open(path, "rb") as stream:
        yield _classic_reader()(stream, mmap=True)


def _read_classic(path: Path, name: str, dtype: np.dtype[Any], key: tuple[slice, ...]) -> NDArray[Any]:
    with _classic(path) as file:
        return np.array(file.variables[name].data[key], dtype)


def _classic_container(path: Path) -> Container:
    def describe(name: str, stored: Any) -> Variable:
        dtype = stored.data.dtype.newbyteorder("=")
        values = StoredArray(stored.data.shape, dtype, partial(_read_classic, path.absolute(), name, dtype))
        return Variable(name, values, stored.dimensions, read_attributes(stored._attributes))

    with _classic(path) as file:
        variables = {name: describe(name, stored) for name, stored in file.variables.items()}
        return Container(variables, {"": read_attributes(file._attributes)})


def _is_turned_in_a_gis(request: Request, variable: Variable, scene: Scene, is_gdals: bool) -> bool:
    """Whether GDAL shows its last row at the top. Sheets and saved models count rows as it does."""
    if scene.transform is None:
        return is_gdals and not metadata(scene).swath  # It writes even an unplaced image bottom up.
    if scene.transform.e > 0:
        group = "/" if "/" in variable.path else ""
        name = f'NETCDF:"{request.path.absolute()}":{group}{variable.path}'
        with suppress(OSError), opened(name) as dataset:  # Its netCDF library lacks some of h5py's filters.
            # GDAL needs units or names to know x and y.
            return bool(scene.crs) if dataset.transform.is_identity else dataset.transform.e < 0
    return False


def _read(is_gdals: bool, request: Request, variable: Variable, axes: Axes, variables: Variables) -> Scene:
    # Unsigned, the library's fill may as well be saturation, and saved models of such a reading count it.
    if request.band_axis is None or variable.values.dtype.kind != "u":
        variable = with_netcdf_fill(variable)
    scene = file_scene(request, variable, axes, variables)
    if "nodata" in variable.attrs or "nodatavals" in variable.attrs:
        scene = with_correction(scene, "the `nodata` attribute of a netCDF variable now gives its no-data")
    last = len(variable.shape) - 1
    is_usual = request.band_axis is None and axes == (last - 1, last) and len(variable.fills()) <= 1
    if not (is_usual and _is_turned_in_a_gis(request, variable, scene, is_gdals)):
        return scene
    if scene.transform is not None and (y := coordinate(variable, axes[0], variables)):
        turned = {**variables, y.path: y._replace(values=y.read()[::-1])}
        scene = placed(scene, variable, axes, turned)
    rows, columns = np.arange(scene.shape[0]), np.arange(scene.shape[1])
    return map_cubes(scene, partial(reindexed, rows[::-1], columns))


def read_netcdf(request: Request) -> Scene:
    if request.is_hdf5 and request.band_axis is None and find_spec("h5py") is None:
        return read_gdal(request)
    container = request.hdf5 if request.is_hdf5 else _classic_container(request.path)
    read = partial(_read, "GDAL" in container.groups[""])
    return read_container(request, container, cf_axes, read)
