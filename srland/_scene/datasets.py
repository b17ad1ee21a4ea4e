"""xarray's cubes with both dates and bands, and its datasets, such as `odc.stac.load` returns."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .block import is_no_data
from .cf.variables import NO_BAND
from .clouds import CLOUD_LAYERS, without_clouds
from .cubes import derived
from .named import named_scene, named_variable, xarray_dates
from .scene import Scene


def _time_axis(array: Any) -> Any:
    return next((dim for at, dim in enumerate(array.dims) if xarray_dates(array, at) is not None), None)


def _scene_of(array: Any) -> Scene:
    """Of an array with at most one axis besides its rows and columns."""
    array = array.expand_dims("band") if array.ndim == 2 else array
    if (variable := named_variable(array)) is None:
        raise ValueError(
            f"cube has the dimensions {list(array.dims)}, but needs rows, columns, and bands or dates"
        )
    return named_scene(array, variable)


def _joined(nodata: list[Any], *parts: NDArray[Any]) -> NDArray[Any]:
    """By date and then by band."""
    values = np.stack(parts, axis=3, dtype=np.result_type(np.float32, *parts))
    for at, own in enumerate(nodata):
        if own is not None:
            values[..., at][is_no_data(parts[at], own)] = np.nan
    return values.reshape(*values.shape[:2], -1)


def _side_by_side(*parts: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate(parts, axis=2)


def _dated_cube(array: Any) -> Scene:
    """Of an array with both dates and bands."""
    if (time := _time_axis(array)) is None or array.ndim != 4:
        raise ValueError(
            f"cube has the dimensions {list(array.dims)}, but needs rows, columns, and bands, dates or both; "
            "dates need a coordinate of datetimes"
        )
    first = _scene_of(array.isel({time: 0}, drop=True))
    later = [_scene_of(array.isel({time: at}, drop=True)).data for at in range(1, array.sizes[time])]
    like = np.tile(np.arange(first.shape[2]), array.sizes[time])
    data = derived([first.data, *later], _side_by_side, len(like), first.data.dtype)
    dates: Any = xarray_dates(array, array.dims.index(time))
    return replace(first._of_bands(like, data), dates=dates.repeat(first.shape[2]), _plain=None)


def _dataset_scene(dataset: Any, clouds: bool) -> Scene:
    images = {str(name): it for name, it in dataset.data_vars.items() if it.ndim >= 2}
    bands = {name: it for name, it in images.items() if not re.fullmatch(NO_BAND, name)}
    bands = {name: it for name, it in bands.items() if it.ndim == max(each.ndim for each in bands.values())}
    if len(bands) == 1 and not clouds and (only := next(iter(bands.values()))).ndim > 2:
        return xarray_scene(only)
    dims = {frozenset(it.dims) for it in bands.values()}
    if len(dims) != 1 or any(it.ndim > 2 + (_time_axis(it) is not None) for it in bands.values()):
        raise TypeError(
            "cube is a Dataset whose variables are not each one band; pass one of them: "
            f"{list(dataset.data_vars)}"
        )
    order = next(iter(bands.values())).dims
    bands |= {name: it for name, it in images.items() if clouds and name.lower() in CLOUD_LAYERS}
    scenes = [_scene_of(it.transpose(*order)) for it in bands.values()]
    first = scenes[0]
    kind = np.result_type(np.float32, *(it.dtype for it in bands.values()))
    function, count = partial(_joined, [it.nodata for it in scenes]), first.shape[2]
    return Scene(
        derived([it.data for it in scenes], function, count * len(bands), kind),
        crs=first.crs,
        transform=first.transform,
        dates=None if first.dates is None else first.dates.repeat(len(bands)),
        _swath=first._swath,
        _band_names=tuple(bands) * count,
    )


def xarray_scene(cube: Any, clouds: bool = False) -> Scene:
    """With `clouds`, what its own layer of flags calls cloud is a gap in that date."""
    if hasattr(cube, "data_vars"):
        scene = _dataset_scene(cube, clouds)
    else:
        scene = _dated_cube(cube) if cube.ndim > 3 else _scene_of(cube)
    return without_clouds(scene, "cube") if clouds else scene
