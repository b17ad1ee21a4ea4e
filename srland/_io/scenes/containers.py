"""The arrays of an HDF5, netCDF or Zarr file, listed but not read."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._optional import require
from ..._scene.cf.variables import Variable
from ..._scene.named import zarr_variable
from .damage import damage


class Container(NamedTuple):
    variables: dict[str, Variable]
    groups: dict[str, dict[str, Any]]  # the attributes of each, with "" for the root


@dataclass(frozen=True)
class StoredArray:
    """An array that opens its file for each read."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[tuple[slice, ...]], Any]

    def __getitem__(self, key: Any) -> Any:
        return self.read(key)


def plain(value: Any) -> Any:
    """A string may be stored as bytes, and a scalar as an array of one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    return value.decode("utf-8", "replace").rstrip("\0") if isinstance(value, bytes) else value


def _attributes(found: Mapping[str, Any]) -> dict[str, Any]:
    attrs = {}
    for key in found:
        with suppress(OSError, TypeError):  # HDF5 has types that h5py cannot read.
            if key not in ("DIMENSION_LIST", "REFERENCE_LIST"):
                attrs[key] = plain(found[key])
    return attrs


def h5py() -> Any:
    return require("h5py", "hdf5", "reading HDF5, netCDF-4 and MATLAB 7.3 files")


def _read_hdf5(path: Path, name: str, matlab: bool, key: tuple[slice, ...]) -> Any:
    with damage(path), h5py().File(path, "r") as file:
        return file[name][key[::-1]].T if matlab else file[name][key]


def _hdf5_dims(dataset: Any) -> tuple[str, ...]:
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name.rpartition("/")[2],)
    try:
        return tuple(it.label or (it[0].name.rpartition("/")[2] if len(it) else "") for it in dataset.dims)
    except (RuntimeError, OSError, AttributeError):  # A scale did not come along when the array was copied.
        return ("",) * dataset.ndim


def hdf5_container(path: Path, matlab: bool = False) -> Container:
    """MATLAB stores its axes in reverse."""
    library, archive = h5py(), Container({}, {})

    def visit(name: str, item: Any) -> None:
        if name.startswith("#"):
            return
        attrs = _attributes(item.attrs)
        if not isinstance(item, library.Dataset):
            archive.groups[name] = attrs
        elif not (
            item.shape is None
            or attrs.get("MATLAB_class") == "char"
            or "not a netCDF variable" in str(attrs.get("NAME"))
        ):
            read = partial(_read_hdf5, path.absolute(), name, matlab)
            values = StoredArray(item.shape[:: -1 if matlab else 1], item.dtype, read)
            archive.variables[name] = Variable(name, values, _hdf5_dims(item), attrs)

    with damage(path), library.File(path, "r") as file:
        visit("", file)
        file.visititems(visit)
    return archive


@contextmanager
def _classic(path: Path) -> Iterator[Any]:
    """SciPy checks that every variable lies within the file, where GDAL would give zeros."""
    from scipy.io import netcdf_file

    with damage(path), open(path, "rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file", RuntimeWarning)
        with netcdf_file(stream, mmap=True) as file:
            yield file


def _read_classic(path: Path, name: str, dtype: np.dtype[Any], key: tuple[slice, ...]) -> NDArray[Any]:
    with _classic(path) as file:
        return np.array(file.variables[name].data[key], dtype)


def classic_container(path: Path) -> Container:
    def describe(name: str, item: Any) -> Variable:
        dtype = item.data.dtype.newbyteorder("=")
        values = StoredArray(item.data.shape, dtype, partial(_read_classic, path.absolute(), name, dtype))
        return Variable(name, values, item.dimensions, _attributes(item._attributes))

    with _classic(path) as file:
        variables = {name: describe(name, item) for name, item in file.variables.items()}
        return Container(variables, {"": _attributes(file._attributes)})


def _read_zarr(path: Path, array: Any, key: tuple[slice, ...]) -> Any:
    with damage(path):
        return array[key]


def zarr_container(path: Path) -> Container:
    library, archive = require("zarr", "dask", "reading Zarr stores"), Container({}, {})

    def visit(name: str, item: Any) -> None:
        if hasattr(item, "shape"):
            values = StoredArray(item.shape, item.dtype, partial(_read_zarr, path, item))
            archive.variables[name] = zarr_variable(name, item)._replace(values=values)
        else:
            archive.groups[name] = dict(item.attrs)
            for key, child in sorted([*item.arrays(), *item.groups()], key=lambda pair: pair[0]):
                visit(f"{name}/{key}".lstrip("/"), child)

    with damage(path):
        root = library.open(str(path.absolute()), mode="r")
        visit(path.stem if hasattr(root, "shape") else "", root)
    return archive
