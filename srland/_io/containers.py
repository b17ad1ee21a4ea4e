"""Files of bare arrays: NumPy's .npy and .npz, MATLAB 5 and 7.3, and plain HDF5."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import io

from .._extras import require
from .._runtime.tiling import Window
from .._scene.scene import Scene
from .choice import choose_variable
from .lazy import LazyCube, RawCube, check_length, check_size

_MOST_DEFLATION = 1032
_NOT_NUMBERS = ("char", "cell", "struct", "object", "sparse", "function", "opaque", "unknown")


class Request(NamedTuple):
    variable: str | None
    band_axis: int
    labels: bool  # Whether a 2-D array is wanted rather than a 3-D one.

    def choose(self, path: Path, shapes: dict[str, tuple[int, ...]]) -> str:
        flat = [
            name
            for name, shape in shapes.items()
            if len(shape) in (2, 3) and sum(size > 1 for size in shape) == 2
        ]
        deep = [
            name for name, shape in shapes.items() if len(shape) == 3 and (min(shape) > 1 or not self.labels)
        ]
        fitting = (flat if self.labels else deep or flat) or (list(shapes) if len(shapes) == 1 else [])
        return choose_variable(
            path, {name: str(shape) for name, shape in shapes.items()}, fitting, self.variable
        )

    def axes(self, path: Path, shape: tuple[int, ...]) -> tuple[int, int, int]:
        """Which axes are rows, columns and bands, once a 2-D array has been given a last axis of 1."""
        if len(shape) not in (2, 3):
            raise ValueError(f"{path} holds an array of shape {shape}, but an image has 2 or 3 axes")
        band = 2 if len(shape) == 2 else self.band_axis % 3
        row, column = (axis for axis in range(3) if axis != band)
        check_size(path, [(*shape, 1)[axis] for axis in (row, column, band)])
        return row, column, band


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    """A damaged file can surface as almost any error from the library that parses it."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"{path} is damaged or cut short: {error}") from error


class _ArrayCube(LazyCube):
    def __init__(self, path: Path, shape: tuple[int, ...], request: Request) -> None:
        self._path, self._axes = path.absolute(), request.axes(path, shape)
        rows, columns, bands = ((*shape, 1)[axis] for axis in self._axes)
        self.shape = (rows, columns, bands)


class LoadedCube(_ArrayCube):
    """An array that can only be read whole. That happens on first use."""

    def __init__(
        self, path: Path, shape: tuple[int, ...], request: Request, load: Callable[[Path], Any]
    ) -> None:
        super().__init__(path, shape, request)
        self._load = load

    @cached_property
    def _values(self) -> NDArray[Any]:
        with _damage(self._path):
            values = np.atleast_3d(self._load(self._path)).transpose(self._axes)
        values.flags.writeable = False
        return values

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._values.dtype

    def _read(self, window: Window) -> NDArray[Any]:
        return self._values[window.slices]


class HdfCube(_ArrayCube):
    """A dataset of an HDF5 file. MATLAB stores its axes in reverse."""

    def __init__(self, path: Path, dataset: Any, request: Request, matlab: bool) -> None:
        super().__init__(path, dataset.shape[:: -1 if matlab else 1], request)
        self._name, self._dtype, self._step = dataset.name, dataset.dtype, -1 if matlab else 1

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._dtype

    def _read(self, window: Window) -> NDArray[Any]:
        spans = (*window.slices, slice(None))
        with _damage(self._path), _h5py().File(self._path, "r") as file:
            dataset = file[self._name]
            values = dataset[
                tuple(spans[self._axes.index(axis)] for axis in range(dataset.ndim))[:: self._step]
            ]
        return np.atleast_3d(values if self._step == 1 else values.T).transpose(self._axes)


def _h5py() -> Any:
    return require("h5py", "hdf5", "reading MATLAB 7.3 and HDF5 files")


def _npy_header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    first = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)


def read_npy(path: Path, request: Request) -> Scene:
    with _damage(path), open(path, "rb") as file:
        (shape, fortran, dtype), offset = _npy_header(file), file.tell()
    if request.variable is not None:
        choose_variable(path, {}, [], request.variable)
    axes, stored = request.axes(path, shape), (*shape, 1)[:3]
    if fortran:
        return Scene(RawCube(path, dtype, offset, stored[::-1], [2 - axis for axis in axes]), _files=(path,))
    return Scene(RawCube(path, dtype, offset, stored, axes), _files=(path,))


def _load_npz(name: str, path: Path) -> NDArray[Any]:
    with np.load(path, allow_pickle=False) as file:
        return file[name]


def read_npz(path: Path, request: Request) -> Scene:
    headers = {}
    with _damage(path), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    shape, _, dtype = _npy_header(file)
                    if dtype.kind in "biuf":
                        needed = file.tell() + math.prod(shape) * dtype.itemsize
                        found = min(member.file_size, _MOST_DEFLATION * member.compress_size)
                        headers[member.filename[:-4]] = shape, found, needed
    name = request.choose(path, {name: header[0] for name, header in headers.items()})
    cube = LoadedCube(path, headers[name][0], request, partial(_load_npz, name))
    check_length(path / name, *headers[name][1:])
    return Scene(cube, _files=(path,))


def _load_mat(name: str, path: Path) -> NDArray[Any]:
    return io.loadmat(path, variable_names=[name])[name]


def read_mat(path: Path, request: Request) -> Scene:
    with _damage(path):
        shapes = {name: shape for name, shape, kind in io.whosmat(path) if kind not in _NOT_NUMBERS}
    name = request.choose(path, shapes)
    cube = LoadedCube(path, shapes[name], request, partial(_load_mat, name))
    check_length(path, path.stat().st_size, cube.size // _MOST_DEFLATION)
    return Scene(cube, _files=(path,))


def read_hdf5(path: Path, request: Request, matlab: bool) -> Scene:
    library, shapes = _h5py(), {}

    def visit(name: str, item: Any) -> None:
        numeric = isinstance(item, library.Dataset) and item.dtype.kind in "biuf" and item.shape
        if numeric and not name.startswith("#") and item.attrs.get("MATLAB_class") != b"char":
            shapes[name] = item.shape[:: -1 if matlab else 1]

    with _damage(path), library.File(path, "r") as file:
        file.visititems(visit)
    name = request.choose(path, shapes)
    with library.File(path, "r") as file:
        cube, notes = HdfCube(path, file[name], request, matlab), file[name].attrs
        fill = next((notes[key] for key in ("_FillValue", "Data_Ignore_Value") if key in notes), None)
    return Scene(
        cube, nodata=None if fill is None else np.resize(np.array(fill, float), cube.shape[2]), _files=(path,)
    )
