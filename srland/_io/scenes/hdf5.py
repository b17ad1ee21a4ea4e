"""Plain HDF5, and MATLAB 7.3."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._extras import require
from ..._runtime.tiling import Window
from ..._scene.scene import Scene
from .arrays import ArrayCube, damage
from .request import Request


def _is_matlab(request: Request) -> bool:
    return request.start.startswith(b"MATLAB 7.3") or (
        request.suffix == ".mat" and request.start.startswith(b"\x89HDF")
    )


def is_hdf5(request: Request) -> bool:
    """Other HDF5 files, such as netCDF, are left to GDAL unless their band axis is given."""
    plain = request.suffix in (".h5", ".hdf5", ".he5") or request.band_axis is not None
    return _is_matlab(request) or (request.start.startswith(b"\x89HDF") and plain)


class HdfCube(ArrayCube):
    """A dataset of an HDF5 file. MATLAB stores its axes in reverse."""

    def __init__(self, path: Path, dataset: Any, request: Request, matlab: bool) -> None:
        super().__init__(path, dataset.shape[:: -1 if matlab else 1], request)
        self._name, self._dtype, self._step = dataset.name, dataset.dtype, -1 if matlab else 1

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._dtype

    def _read(self, window: Window) -> NDArray[Any]:
        spans = (*window.slices, slice(None))
        with damage(self._path), _h5py().File(self._path, "r") as file:
            dataset = file[self._name]
            values = dataset[
                tuple(spans[self._axes.index(axis)] for axis in range(dataset.ndim))[:: self._step]
            ]
        return np.atleast_3d(values if self._step == 1 else values.T).transpose(self._axes)


def _h5py() -> Any:
    return require("h5py", "hdf5", "reading MATLAB 7.3 and HDF5 files")


def read_hdf5(request: Request) -> Scene:
    path, matlab, library, shapes = request.path, _is_matlab(request), _h5py(), {}

    def visit(name: str, item: Any) -> None:
        numeric = isinstance(item, library.Dataset) and item.dtype.kind in "biuf" and item.shape
        if numeric and not name.startswith("#") and item.attrs.get("MATLAB_class") != b"char":
            shapes[name] = item.shape[:: -1 if matlab else 1]

    with damage(path), library.File(path, "r") as file:
        file.visititems(visit)
    name = request.choose(shapes)
    with library.File(path, "r") as file:
        cube, notes = HdfCube(path, file[name], request, matlab), file[name].attrs
        fill = next((notes[key] for key in ("_FillValue", "Data_Ignore_Value") if key in notes), None)
    return Scene(
        cube, nodata=None if fill is None else np.resize(np.array(fill, float), cube.shape[2]), _files=(path,)
    )
