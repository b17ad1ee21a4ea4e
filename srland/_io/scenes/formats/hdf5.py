"""Plain HDF5."""

from ...._runtime.open_files import HDF5_OR_NETCDF
from ...._scene.scene import Scene
from ..arrays import array_axes, array_scene, read_array, read_container
from ..request import Request

HDF5_SUFFIXES = (".h5", ".hdf5", ".he5")


def is_hdf5(request: Request) -> bool:
    """Under another name it may be a format of GDAL's, unless its band axis is given."""
    return request.is_hdf5 and (
        request.suffix in (*HDF5_SUFFIXES, HDF5_OR_NETCDF) or request.band_axis is not None
    )


def read_hdf5(request: Request) -> Scene:
    if request.plain:
        return read_array(request, request.hdf5.variables)
    return read_container(request, request.hdf5, array_axes, array_scene)
