"""Arrays whose axes have names: xarray's DataArray, and Zarr."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .cf.grids import find_place
from .cf.variables import Variable, good_bands, roles, wavelength_details, wavelength_lists
from .dates import Dates, axis_dates
from .scene import Scene


class _BandsLast:
    """Moves the band axis of each window that is read, so that nothing is loaded before it is needed."""

    def __init__(self, array: Any, axis: int, dtype: np.dtype[Any]) -> None:
        self._array, self._axis = array, axis
        self.dtype = dtype
        self.shape = (*array.shape[:axis], *array.shape[axis + 1 :], array.shape[axis])

    def __getitem__(self, window: tuple[slice, slice]) -> Any:
        key = (*window[: self._axis], slice(None), *window[self._axis :])
        return np.moveaxis(np.asarray(self._array[key]).astype(self.dtype, copy=False), self._axis, 2)


def zarr_variable(path: str, array: Any) -> Variable:
    """Zarr's own fill value is only a default, except in version 2 as xarray and GDAL write it."""
    attrs = dict(array.attrs)
    if "_ARRAY_DIMENSIONS" in attrs:
        attrs.setdefault("_FillValue", array.fill_value)
    names = getattr(getattr(array, "metadata", None), "dimension_names", None) or attrs.get(
        "_ARRAY_DIMENSIONS"
    )
    return Variable(path, array, tuple(str(name or "") for name in names or [""] * len(array.shape)), attrs)


def _xarray_variable(path: str, array: Any) -> Variable:
    mapping = {key: value for key, value in array.encoding.items() if key == "grid_mapping"}
    return Variable(path, array.variable, tuple(map(str, array.dims)), mapping | array.attrs)


def _coordinates(cube: Any) -> dict[str, Variable]:
    return {str(name): _xarray_variable(str(name), it) for name, it in getattr(cube, "coords", {}).items()}


def xarray_dates(array: Any, axis: int) -> Dates | None:
    return axis_dates(_xarray_variable("", array), axis, _coordinates(array))


def named_variable(cube: Any) -> Variable | None:
    """None unless the cube has three axes and names them."""
    if hasattr(cube, "coords") and hasattr(cube, "variable"):
        variable = _xarray_variable("", cube)
        if hasattr(cube, "rio") and cube.rio.crs:  # rioxarray may hold a CRS that it has not written.
            variable = variable._replace(attrs={**variable.attrs, "crs": cube.rio.crs.to_wkt()})
    elif hasattr(cube, "attrs") and hasattr(cube, "fill_value"):
        variable = zarr_variable("", cube)
    else:
        return None
    return variable if len(variable.dims) == 3 and any(variable.dims) else None


def has_blank_names(variable: Variable) -> bool:
    return variable.dims == ("dim_0", "dim_1", "dim_2")


def named_scene(cube: Any, variable: Variable) -> Scene:
    """Rows and columns keep the order that they have in the array."""
    variables = _coordinates(cube)
    kinds = roles(variable, variables)
    spectral = {name for it in wavelength_lists(variable, variables) for name in it.dims}
    bands = (
        [at for at, kind in enumerate(kinds) if kind == "band"]
        or [at for at, name in enumerate(variable.dims) if name in spectral]
        or [at for at, kind in enumerate(kinds) if kind is None]
    )
    if len(bands) != 1 and not has_blank_names(variable):
        raise ValueError(
            f"cube has the dimensions {list(variable.dims)}; name the spectral one 'band' so that it can be "
            "told"
        )
    axis = bands[-1]
    dtype = np.dtype(cube.dtype.str.replace("i", "u") if variable.is_unsigned else cube.dtype)
    if hasattr(cube, "coords") and cube.chunks:
        data = np.moveaxis(cube.data, axis, 2).astype(dtype)
    else:
        data = _BandsLast(variable.values, axis, dtype)
    fills = variable.fills()
    if len(fills) > 1:
        raise ValueError(
            f"cube declares several no-data values, {fills.tolist()}; replace them with NaN first"
        )
    fills = fills if len(fills) else np.array(variable.attrs.get("nodatavals", ()), float)
    details = wavelength_details(variable, variables, data.shape[2])
    with suppress(ImportError):  # A fit needs no place, and whatever does need one asks for rasterio.
        details |= find_place(
            variable, (int(axis == 0), 2 - int(axis == 2)), variables, hasattr(cube, "coords")
        )
    # rioxarray gives a file's band names as `long_name`.
    listed = (getattr(cube, "coords", {}).get(variable.dims[axis]), variable.attrs.get("long_name"))
    for names in (np.asarray(it) for it in listed):
        if names.shape == data.shape[2:] and all(isinstance(it, str) for it in names):
            details.setdefault("_band_names", tuple(map(str, names)))
    if (dates := axis_dates(variable, axis, variables)) is not None:
        details |= {
            "dates": dates,
            "_band_names": (str(getattr(cube, "name", None) or "value"),) * len(dates),
        }
    scene = Scene(data, nodata=np.resize(fills, data.shape[2]) if fills.size else None, **details)
    good = good_bands(variable, variables, data.shape[2])
    return scene if good is None else replace(scene, good_bands=good, _plain=partial(replace, scene))
