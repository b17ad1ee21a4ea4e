"""xarray's DataArray and Dataset, and Zarr's Array, as variables and so as a scene."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..._checks import intercept_warnings, warn
from ..._wording import some_names
from ..clouds import without_clouds
from ..geo.outlines import outline_of
from ..scene import Scene, metadata, with_correction, with_metadata
from .axes import Axes, find_dimensions, stated_axes
from .grids import placed
from .reader import read_variables, variable_scene
from .selection import VariableRequest, other_layers, select_variables
from .variables import (
    FILL_KEYS,
    NETCDF_SUFFIXES,
    RANGE_KEYS,
    UNPACKED,
    Variable,
    Variables,
    with_netcdf_fill,
    with_shared_crs,
    zarr_variable,
)


def is_xarray(cube: Any) -> bool:
    return hasattr(cube, "coords")


def is_data_array(cube: Any) -> bool:
    return is_xarray(cube) and not hasattr(cube, "data_vars")


def has_named_axes(cube: Any) -> bool:
    """Whether it is a Dataset, or a cube of xarray's or Zarr's that says what its axes are."""
    if is_xarray(cube):
        return hasattr(cube, "data_vars") or (hasattr(cube, "variable") and cube.ndim >= 3)
    is_zarr = hasattr(cube, "attrs") and hasattr(cube, "fill_value")
    return is_zarr and len(cube.shape) == 3 and any(zarr_variable("", cube).dims)


def has_default_names(dims: tuple[Any, ...]) -> bool:
    """As xarray names the three axes of a cube that had no names."""
    return len(dims) == 3 and all(re.fullmatch(r"(phony_)?dim_\d+", str(dim)) for dim in dims)


def _is_from_netcdf(cube: Any) -> bool:
    return str(cube.encoding.get("source")).lower().endswith(NETCDF_SUFFIXES)


def _decoded_attrs(array: Any, is_netcdf: bool) -> dict[str, Any]:
    """With no-data and the valid range in the units of its values, since xarray unpacks only the values."""
    encoding = array.encoding
    packing = {key: encoding[key] for key in ("scale_factor", "add_offset", "_Unsigned") if key in encoding}
    attrs = dict(array.attrs)
    if array.dtype.kind == "f" and "dtype" not in encoding:
        # Arithmetic drops the encoding, and leaves a range of short integers whose scale is then unknown.
        for key in RANGE_KEYS:
            if np.asarray(attrs.get(key)).dtype.str[1:] in ("i1", "u1", "i2", "u2"):
                del attrs[key]
    stored = Variable("", np.empty(0, encoding.get("dtype", array.dtype)), (), attrs | packing)
    if is_netcdf and "_FillValue" not in encoding and "missing_value" not in encoding:
        stored = with_netcdf_fill(stored)
    if not packing:
        return dict(stored.attrs)

    def unpacked(numbers: Any) -> Any:
        """By xarray's own arithmetic, so that they equal the values to the bit."""
        values = np.array(numbers, array.dtype if array.dtype.kind == "f" else float)
        values *= packing.get("scale_factor", 1)
        values += packing.get("add_offset", 0)
        return values

    attrs = {key: value for key, value in attrs.items() if key not in FILL_KEYS + RANGE_KEYS}
    attrs[UNPACKED] = packing.get("scale_factor", 1) != 1 or packing.get("add_offset", 0) != 0
    attrs["nodata"] = unpacked(stored.fills())
    attrs["valid_range"] = np.sort(unpacked(stored.valid_range()))
    return attrs


def _as_variable(name: object, array: Any) -> Variable:
    values = array.data if array.chunks else array.variable
    return Variable(str(name), values, tuple(map(str, array.dims)), array.attrs)


def _data_variable(name: object, array: Any, is_netcdf: bool, is_raw: bool) -> Variable:
    variable = _as_variable(name, array)
    if array.ndim < 2 or not variable.is_numeric:
        return variable
    attrs = {"grid_mapping": array.encoding.get("grid_mapping", "")} | _decoded_attrs(array, is_netcdf)
    attrs["coordinates"] = " ".join(map(str, array.coords))
    if hasattr(array, "rio") and array.rio.crs:  # rioxarray may hold a CRS that it has not written.
        attrs["crs"] = array.rio.crs.to_wkt()
    return variable._replace(attrs=attrs, is_raw=is_raw and array.ndim == 3)


def _find_axes(request: VariableRequest, variable: Variable, variables: Variables) -> Axes:
    """Rows and columns keep the order that they have in the array, as a map of it will."""
    if axes := stated_axes(variable, variables):
        return min(axes), max(axes)
    if has_default_names(variable.dims):
        return 0, 1
    if len(variable.dims) == 3:
        advice = "; name the spectral one 'band' so that it can be told"
    else:
        advice = ", but needs rows, columns, and bands, dates or both; dates need a coordinate of datetimes"
    raise ValueError(f"cube has the dimensions {list(variable.dims)}{advice}")


def _read(may_be_sliced: bool, _: object, variable: Variable, axes: Axes, variables: Variables) -> Scene:
    scene = variable_scene(variable, axes, variables)
    with suppress(ImportError):  # A fit needs no place, and whatever does need one asks for rasterio.
        scene = placed(scene, variable, axes, variables, may_be_sliced)
    return scene


def plane_outline(array: Any, axes: Axes | None = None) -> Scene:
    """The rows and columns of a DataArray, with their place and no values."""
    variables = {str(name): _as_variable(name, along) for name, along in array.coords.items()}
    variable = _data_variable("", array, is_netcdf=False, is_raw=True)
    stated = axes or stated_axes(variable, variables) or (0, 1)
    axes = min(stated), max(stated)
    scene = outline_of((array.shape[axes[0]], array.shape[axes[1]]))
    with suppress(ImportError), intercept_warnings(lambda _: False):  # They speak of a scene.
        scene = placed(scene, variable, axes, variables)
    return with_metadata(scene, dimensions=find_dimensions(variable, axes, variables))


def _warn_of_left_out(names: list[str], extras: Any) -> None:
    """A Dataset is mostly put together for the fit, so each of its layers may be meant."""
    extras = extras if isinstance(extras, Mapping) else {}
    extra_names = {*extras, *(getattr(extra, "name", None) for extra in extras.values())}
    if names := [name for name in names if name not in extra_names]:
        warn(
            f"the Dataset is read without {some_names(names)}; list the bands that you want, with commas, "
            f"in read_scene(dataset, variable=...), or add extras={{{names[0]!r}: dataset[{names[0]!r}]}}"
        )


def _grid_coordinates(cube: Any, scene: Scene) -> tuple[Variable, ...]:
    """Those that a map of the scene can have, and a file can hold. stackstac has sets and None as well."""
    dims = {dimension.name for dimension in metadata(scene).dimensions}
    return tuple(
        _as_variable(name, array)
        for name, array in cube.coords.items()
        if set(map(str, array.dims)) <= dims and array.dtype.kind in "biufMU"
    )


def object_scene(cube: Any, variable: str | None = None, clouds: bool = False, extras: Any = None) -> Scene:
    """`variable` chooses within a Dataset. With `clouds`, what its flags call cloud is a gap in that date.

    A variable that is among the `extras` is not missed from the bands.
    """
    request = VariableRequest("cube", variable, clouds=clouds)
    if not is_xarray(cube):
        chosen = [zarr_variable("", cube)._replace(is_raw=True)]
        return read_variables(request, chosen, {}, _find_axes, partial(_read, False))
    variables: Variables = {str(name): _as_variable(name, array) for name, array in cube.coords.items()}
    is_netcdf = _is_from_netcdf(cube)
    if hasattr(cube, "data_vars"):
        is_alone = sum(array.ndim >= 2 for array in cube.data_vars.values()) == 1
        arrays = {
            str(name): _data_variable(name, array, is_netcdf or _is_from_netcdf(array), is_alone)
            for name, array in cube.data_vars.items()
        }
        variables = with_shared_crs({**variables, **arrays}, cube.attrs)
        chosen = select_variables(request, variables)
        if variable is None:
            grid = {chosen[0].dims[axis] for axis in _find_axes(request, chosen[0], variables)}
            _warn_of_left_out(other_layers(chosen, grid, arrays), extras)
    else:
        chosen = [_data_variable(cube.name or "", cube, is_netcdf, is_raw=True)]
    scene = read_variables(request, chosen, variables, _find_axes, partial(_read, True))
    scene = with_metadata(scene, coordinates=_grid_coordinates(cube, scene))
    if is_netcdf:
        scene = with_correction(scene, "cells of a netCDF file that were never written are now no-data")
    if any("nodata" in array.attrs for array in chosen):
        scene = with_correction(scene, "a `nodata` attribute now holds for values that xarray has unpacked")
    return without_clouds(scene, "cube") if clouds else scene
