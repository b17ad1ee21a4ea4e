"""Scenes from the arrays of a file: which axes are rows and columns, and what else is known."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._runtime.tiling import Window
from ..._scene.band_axis import bands_first_message, has_first_bands
from ..._scene.cf.grids import find_place
from ..._scene.cf.variables import Variable, Variables, nearest, roles, wavelength_details, wavelength_lists
from ..._scene.cubes import LazyCube
from ..._scene.dates import axis_dates
from ..._scene.scene import Scene
from .containers import plain
from .damage import check_size, damage
from .request import Request

MOST_DEFLATION = 1032
Axes = tuple[int, int]  # those of the rows and of the columns


class LoadedArray:
    """An array that can only be read whole. That happens on first use.

    Of a collection's further scenes only the last two stay in memory.
    """

    def __init__(
        self, request: Request, shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[Path], Any]
    ) -> None:
        self._path, self.shape, self.dtype, self._load = request.path.absolute(), shape, dtype, load
        self.is_kept = not request.is_further

    def load(self) -> NDArray[Any]:
        with damage(self._path):
            values = self._load(self._path)
        values.flags.writeable = False
        return values

    @cached_property
    def _kept(self) -> NDArray[Any]:
        return self.load()

    def __getitem__(self, key: Any) -> NDArray[Any]:
        return (self._kept if self.is_kept else _recent(self))[key]


_recent = lru_cache(2)(LoadedArray.load)


class VariableCube(LazyCube):
    """Its other axes, however many, are the bands. A value that is no-data becomes the first of `fills`."""

    def __init__(self, path: Path, variable: Variable, axes: Axes) -> None:
        self._variable, self._axes = variable, axes
        self.fills, self.is_raw = variable.fills(), isinstance(variable.values, np.ndarray)
        self.is_raw |= isinstance(variable.values, LoadedArray) and variable.values.is_kept
        sizes = variable.shape
        bands = math.prod(size for axis, size in enumerate(sizes) if axis not in axes)
        self.shape = (sizes[axes[0]], sizes[axes[1]], bands)
        check_size(path, self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        stored = np.dtype(self._variable.values.dtype)
        return np.dtype(stored.str.replace("i", "u")) if self._variable.is_unsigned else stored

    def _read(self, window: Window) -> NDArray[Any]:
        spans = dict(zip(self._axes, window.slices, strict=True))
        values = self._variable.values[
            tuple(spans.get(at, slice(None)) for at in range(len(self._variable.dims)))
        ]
        values = np.moveaxis(values, self._axes, (0, 1)).reshape(*window.shape, self.shape[2])
        values = values.view(self.dtype) if self._variable.is_unsigned else values
        if len(self.fills) > 1:
            empty = np.isin(values, self.fills.astype(values.dtype))
            values = np.where(empty, self.fills[0].astype(values.dtype), values)
        return values


def _others(band: int) -> Axes:
    return int(band == 0), 2 - int(band == 2)


def stated_axes(request: Request, variable: Variable, variables: Variables) -> Axes | None:
    """By `band_axis`, the names of the axes, or the number of wavelengths. None if nothing says."""
    shape, kinds = variable.shape, roles(variable, variables)
    if len(shape) == 3 and request.band_axis is not None:
        return _others(request.band_axis % 3)
    if kinds.count("row") == kinds.count("column") == 1:
        return kinds.index("row"), kinds.index("column")
    if len(shape) == 2:
        return 0, 1
    if len(shape) != 3:
        raise ValueError(f"{request.path} holds an array of shape {shape}, but an image has 2 or 3 axes")
    if kinds.count("band") == 1:
        return _others(kinds.index("band"))
    if len(dated := [at for at in range(3) if axis_dates(variable, at, variables) is not None]) == 1:
        return _others(dated[0])
    for listed in wavelength_lists(variable, variables):
        along = [at for at, name in enumerate(variable.dims) if name and name in listed.dims]
        along = along or [at for at, size in enumerate(shape) if size == max(listed.shape, default=1)]
        if len(along) == 1:
            return _others(along[0])
    if request.labels and shape.count(1) == 1:
        return _others(shape.index(1))
    return None


@contextmanager
def placing(request: Request) -> Iterator[None]:
    """The values can be read without rasterio, though their place cannot."""
    try:
        yield
    except ImportError as error:
        warn(f"{request.path} is read without its coordinates: {error}")


def _texts(variable: Variable) -> list[Any]:
    """Classic netCDF keeps each as a row of letters."""
    return [plain(b"".join(it) if isinstance(it, list) else it) for it in variable.read().tolist()]


def _band_details(variable: Variable, axes: Axes, variables: Variables) -> dict[str, Any]:
    """Its other axes are laid one within another. One may be of dates, and the rest then repeat for each."""
    others = [at for at in range(len(variable.shape)) if at not in axes]
    sizes = [variable.shape[at] for at in others]
    dated = {
        place: it
        for place, at in enumerate(others)
        if (it := axis_dates(variable, at, variables)) is not None
    }
    if len(dated) != 1:
        return wavelength_details(variable, variables, math.prod(sizes))
    ((place, dates),), places = dated.items(), np.indices(sizes).reshape(len(sizes), -1)
    rest = [at for at in range(len(sizes)) if at != place]
    count = math.prod(sizes[at] for at in rest)
    within = np.ravel_multi_index([0 * places[0], *places[rest]], [1, *(sizes[at] for at in rest)])
    details = wavelength_details(variable, variables, count) if count > 1 else {}
    details |= {"wavelengths": details["wavelengths"][within]} if details else {}
    listed = (nearest(variables, variable.dims[others[at]], variable) for at in rest)
    named = (_texts(it) for it in listed if it and it.shape[:1] == (count,) and not it.is_numeric)
    names = [str(it) for it in next(named, [variable.name] if count == 1 else range(1, count + 1))]
    return details | {"dates": dates[places[place]], "_band_names": tuple(names[at] for at in within)}


def variable_scene(request: Request, variable: Variable, axes: Axes, variables: Variables) -> Scene:
    cube = VariableCube(request.path, variable, axes)
    details = _band_details(variable, axes, variables)
    with placing(request):
        details |= find_place(variable, axes, variables)
    return Scene(
        cube,
        nodata=np.full(cube.shape[2], cube.fills[0]) if len(cube.fills) else None,
        _files=(request.path,),
        **details,
    )


def read_array(request: Request, variables: Variables) -> Scene:
    """For formats whose arrays are (rows, cols, bands) unless something says otherwise."""
    variable = request.choose(variables)
    axes = stated_axes(request, variable, variables)
    scene = variable_scene(request, variable, (min(axes), max(axes)) if axes else (0, 1), variables)
    if axes is None and not (request.labels or request.is_further) and has_first_bands(scene.data):
        warn(
            f"{bands_first_message(str(request.path), scene.shape)}; give --band-axis 0, or 2 if it is right "
            "(band_axis in Python)"
        )
    # Arrays named lon and lat need not be this one's, unless they share its axes by name.
    return scene if all(variable.dims) else replace(scene, _swath=None)


def bare(name: str, values: Any) -> Variable:
    return Variable(name, values, ("",) * len(values.shape), {})
