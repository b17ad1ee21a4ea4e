"""Arrays whose axes have names: xarray's DataArray, and Zarr."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .scene import Scene

_BANDS = {"band", "bands", "wavelength", "wavelengths", "wl", "channel", "channels", "spectral", "spectrum"}
_ROWS = {"y", "row", "rows", "line", "lines", "lat", "latitude", "northing", "downtrack"}
_COLUMNS = {
    "x",
    "col",
    "cols",
    "column",
    "columns",
    "sample",
    "samples",
    "lon",
    "longitude",
    "easting",
    "crosstrack",
}


class _BandsLast:
    """Moves the band axis of each window that is read, so that nothing is loaded before it is needed."""

    def __init__(self, array: Any, axis: int) -> None:
        self._array, self._axis = array, axis
        self.dtype = array.dtype
        self.shape = (*array.shape[:axis], *array.shape[axis + 1 :], array.shape[axis])

    def __getitem__(self, window: tuple[slice, slice]) -> Any:
        key = (*window[: self._axis], slice(None), *window[self._axis :])
        return np.moveaxis(np.asarray(self._array[key]), self._axis, 2)


def axis_names(cube: Any) -> list[str] | None:
    names = getattr(cube, "dims", None) if hasattr(cube, "coords") else None
    if names is None and hasattr(cube, "metadata"):
        names = getattr(cube.metadata, "dimension_names", None) or cube.attrs.get("_ARRAY_DIMENSIONS")
    return [str(name).lower() for name in names] if names and len(names) == 3 and any(names) else None


def _declared_fill(cube: Any, bands: int) -> NDArray[np.float64] | None:
    found = [cube.attrs.get(key) for key in ("_FillValue", "nodata", "missing_value")]
    # Zarr's own fill value is only a default, except in version 2 as xarray writes it. In version 3 xarray
    # writes a float's as the base64 of a double.
    if "_ARRAY_DIMENSIONS" in cube.attrs:
        found.append(getattr(cube, "fill_value", None))
    if isinstance(found[0], str) and found[0].endswith("="):
        found[0] = np.frombuffer(base64.b64decode(found[0]), "<f8")
    values = np.unique(np.concatenate([np.array(value, float).ravel() for value in found]))
    values = values[~np.isnan(values)]
    if len(values) > 1:
        raise ValueError(
            f"cube declares several no-data values, {values.tolist()}; replace them with NaN first"
        )
    values = values if len(values) else np.array(cube.attrs.get("nodatavals", ()), float)
    return np.resize(values, bands) if values.size else None


def named_scene(cube: Any, names: list[str]) -> Scene:
    """Rows and columns keep the order that they have in the array."""
    bands = [at for at, name in enumerate(names) if name in _BANDS]
    bands = bands or [at for at, name in enumerate(names) if name not in _ROWS | _COLUMNS]
    if len(bands) != 1 and names != ["dim_0", "dim_1", "dim_2"]:
        raise ValueError(
            f"cube has the dimensions {names}; name the spectral one 'band' so that it can be told"
        )
    axis = bands[-1]
    if hasattr(cube, "coords") and cube.chunks:
        data = np.moveaxis(cube.data, axis, 2)
    else:
        data = _BandsLast(getattr(cube, "variable", cube), axis)
    details: dict[str, Any] = {"nodata": _declared_fill(cube, data.shape[2])}
    if (
        hasattr(cube, "rio")
        and cube.rio.crs
        and [name for name in names if name != names[axis]] == ["y", "x"]
    ):
        details |= {"crs": cube.rio.crs, "transform": cube.rio.transform()}
    return Scene(data, **details)
