"""What a file of arrays adds to the reader of variables: its `band_axis`, and guesses where nothing says."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..._checks import warn
from ..._scene.band_axis import bands_first_message, has_first_bands, has_last_bands
from ..._scene.cf.axes import Axes, stated_axes
from ..._scene.cf.grids import placed
from ..._scene.cf.reader import FindAxes, ReadScene, read_variables, variable_cube, variable_scene
from ..._scene.cf.selection import select_variables
from ..._scene.cf.variables import Variable, Variables, with_shared_crs
from ..._scene.scene import Scene, with_files, with_metadata
from .containers import Container, LoadedArray, bare_variable
from .damage import check_size
from .request import Request

_AXES_BESIDE = ((1, 2), (0, 2), (0, 1))  # the rows and columns of a cube, by its band axis


def loaded_variable(request: Request, name: str, shape: Any, dtype: Any, load: Any) -> Variable:
    """One that `load` reads whole. It stays in memory, unless it is of a collection's further scenes."""
    values = LoadedArray(request.path.absolute(), shape, dtype, partial(load, name), not request.is_further)
    return bare_variable(name, values, is_raw=values.is_kept)


def file_cube(request: Request, variable: Variable, axes: Axes) -> Any:
    bands = math.prod(size for axis, size in enumerate(variable.shape) if axis not in axes)
    check_size(request.path, (variable.shape[axes[0]], variable.shape[axes[1]], bands))
    return variable_cube(variable, axes)


def known_axes(request: Request, variable: Variable, variables: Variables) -> Axes | None:
    """By `band_axis`, or by what the file says. None if neither does."""
    shape = variable.shape
    if len(shape) == 3 and request.band_axis is not None:
        return _AXES_BESIDE[request.band_axis]
    if axes := stated_axes(variable, variables):
        return axes
    if len(shape) != 3:
        raise ValueError(f"{request.path} holds an array of shape {shape}, but an image has 2 or 3 axes")
    return _AXES_BESIDE[shape.index(1)] if request.labels and shape.count(1) == 1 else None


def warn_of_guessed_axes(request: Request, shape: tuple[int, int, int]) -> None:
    rows, columns, bands = shape
    if bands > 1:
        warn(
            f"{request.path} is read as {bands} bands of {rows} × {columns}; if its axes are in another "
            "order, give band_axis"
        )


def cf_axes(request: Request, variable: Variable, variables: Variables) -> Axes:
    """In netCDF and Zarr the convention is bands first, so only clear signs count against it."""
    axes = known_axes(request, variable, variables)
    if axes is None:
        axes = (0, 1) if has_last_bands(file_cube(request, variable, (0, 1))) else (1, 2)
        warn_of_guessed_axes(request, file_cube(request, variable, axes).shape)
    return axes


def array_axes(request: Request, variable: Variable, variables: Variables) -> Axes:
    """In other formats it is bands last, and rows and columns keep their stored order."""
    if axes := known_axes(request, variable, variables):
        return min(axes), max(axes)
    cube = file_cube(request, variable, (0, 1))
    if not (request.labels or request.is_further) and has_first_bands(cube):
        warn(
            f"{bands_first_message(str(request.path), cube.shape)}; give --band-axis 0, or 2 if it is right "
            "(band_axis in Python)"
        )
    return 0, 1


@contextmanager
def placing(request: Request) -> Iterator[None]:
    """The values can be read without rasterio, though their place cannot."""
    try:
        yield
    except ImportError as error:
        warn(f"{request.path} is read without its coordinates: {error}")


def file_scene(request: Request, variable: Variable, axes: Axes, variables: Variables) -> Scene:
    file_cube(request, variable, axes)  # Its size is checked before its coordinates are read.
    scene = with_files(variable_scene(variable, axes, variables), request.path)
    with placing(request):
        scene = placed(scene, variable, axes, variables)
    return scene


def array_scene(request: Request, variable: Variable, axes: Axes, variables: Variables) -> Scene:
    """Arrays named lon and lat need not be this one's, unless they share its axes by name."""
    scene = file_scene(request, variable, axes, variables)
    return scene if all(variable.dims) else with_metadata(scene, swath=None)


def read_container(request: Request, container: Container, find_axes: FindAxes, read: ReadScene) -> Scene:
    """By the CF conventions, as xarray's Dataset of the same file is read."""
    variables = with_shared_crs(container.variables, container.groups[""])
    return read_variables(request, select_variables(request, variables), variables, find_axes, read)


def read_array(request: Request, variables: Variables) -> Scene:
    """One array of a format that has no attributes to say more of it."""
    variable = request.choose(variables)
    return array_scene(request, variable, array_axes(request, variable, variables), variables)
