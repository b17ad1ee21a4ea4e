"""The arrays of a file, listed but not read. HDF5's are here, since several formats are built on it."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._optional import require
from ..._runtime.locks import GlobalLock
from ..._scene.cf.variables import Variable, as_scalar
from .damage import check_file_length, damage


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


@dataclass(eq=False)
class LoadedArray:
    """An array that can only be read whole. That happens on first use."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Path], Any]
    is_kept: bool  # Of those that are not, only the last two stay in memory.

    def load(self) -> NDArray[Any]:
        with damage(self.path):
            values = self.read(self.path)
        values.flags.writeable = False
        return values

    @cached_property
    def _kept(self) -> NDArray[Any]:
        return self.load()

    def __getitem__(self, key: Any) -> NDArray[Any]:
        with _LOADING:  # Or each thread that reads a part would load all of it.
            return (self._kept if self.is_kept else _recent(self))[key]


_LOADING = GlobalLock()
_recent = lru_cache(2)(LoadedArray.load)


def _read_mapped(path: Path, dtype: Any, offset: int, shape: tuple[int, ...], order: Any, key: Any) -> Any:
    check_file_length(path, offset + math.prod(shape) * dtype.itemsize)
    return np.asarray(np.memmap(path, dtype, "r", offset, shape, order))[key]


def mapped_array(path: Path, dtype: Any, offset: int, shape: Any, order: str = "C") -> StoredArray:
    """Uncompressed values, which start at this offset in a file."""
    check_file_length(path, offset + math.prod(shape) * dtype.itemsize)
    return StoredArray(shape, dtype, partial(_read_mapped, path.absolute(), dtype, offset, shape, order))


def bare_variable(name: str, values: Any, is_raw: bool = False) -> Variable:
    """With no attributes, and no names for its axes."""
    return Variable(name, values, ("",) * len(values.shape), {}, is_raw)


def read_attributes(stored: Mapping[str, Any]) -> dict[str, Any]:
    attrs = {}
    for key in stored:
        with suppress(OSError, TypeError):  # HDF5 has types that h5py cannot read.
            if key not in ("DIMENSION_LIST", "REFERENCE_LIST"):
                attrs[key] = as_scalar(stored[key])
    return attrs


def _h5py() -> Any:
    return require("h5py", "hdf5", "reading HDF5, netCDF-4 and MATLAB 7.3 files")


def _read_hdf5(path: Path, name: str, matlab: bool, key: tuple[slice, ...]) -> Any:
    with damage(path), _h5py().File(path, "r") as file:
        return file[name][key[::-1]].T if matlab else file[name][key]


def _name(node: Any) -> str:
    return node.name.rpartition("/")[2]


def _hdf5_dims(dataset: Any) -> tuple[str, ...]:
    if dataset.is_scale and dataset.ndim == 1:
        return (_name(dataset),)
    try:
        return tuple(dim.label or (_name(dim[0]) if len(dim) else "") for dim in dataset.dims)
    except (RuntimeError, OSError, AttributeError):  # A scale did not come along when the array was copied.
        return ("",) * dataset.ndim


def hdf5_container(path: Path, matlab: bool = False) -> Container:
    """MATLAB stores its axes in reverse."""
    container = Container({}, {})

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):
            return
        attrs = read_attributes(node.attrs)
        is_no_array = attrs.get("MATLAB_class") == "char" or "not a netCDF variable" in str(attrs.get("NAME"))
        if not isinstance(node, _h5py().Dataset):
            container.groups[name] = attrs
        elif node.shape is not None and not is_no_array:
            shape = node.shape[::-1] if matlab else node.shape
            values = StoredArray(shape, node.dtype, partial(_read_hdf5, path.absolute(), name, matlab))
            container.variables[name] = Variable(name, values, _hdf5_dims(node), attrs)

    with damage(path), _h5py().File(path, "r") as file:
        visit("", file)
        file.visititems(visit)
    return container
