"""From variables to a scene: the steps that files and xarray's objects share."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..clouds import with_gaps
from ..cubes import derived, stacked, transposed
from ..packing import with_declared, with_packing
from ..scene import Scene, distinct_dates, metadata, with_correction, with_dates_of_names, with_metadata
from ..stacks import stack
from .axes import Axes, dated_axes, find_band_names, find_dimensions, find_good_bands, find_wavelengths
from .selection import VariableRequest, have_same_dims
from .variables import UNPACKED, Variable, Variables, flag_names

# The two steps that a source supplies: which axes are the rows and columns, and the placed scene on them.
FindAxes = Callable[[Any, Variable, Variables], Axes]
ReadScene = Callable[[Any, Variable, Axes, Variables], Scene]
_SAME_BANDS = (
    "the bands of a file and of a Dataset now go by date, and then in spectral order, without angles or "
    "other layers beside named bands (list them as the variable to choose your own)"
)


def _with_one_fill(fills: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    return np.where(np.isin(values, fills), fills[0], values)


def variable_cube(variable: Variable, axes: Axes, time_axis: int | None = None) -> Any:
    """Its other axes are the bands, with that of time outermost. Every no-data value becomes the first."""
    others = sorted(set(range(len(variable.shape))) - set(axes), key=lambda axis: (axis != time_axis, axis))
    order = (*axes, *others)
    dtype = np.dtype(variable.values.dtype)
    if variable.is_unsigned:
        dtype = np.dtype(dtype.str.replace("i", "u"))
    cube: Any = transposed(variable.values, order, dtype, variable.is_raw)
    if hasattr(variable.values, "rechunk"):  # A Dask array stays one.
        array = variable.values.transpose(order).astype(dtype)
        array = array if others else array[:, :, None]
        cubes = [array[:, :, *index] for index in np.ndindex(array.shape[2:-1])]
        cube = array if array.ndim == 3 else stacked(cubes, np.arange(cube.shape[2]))
    if len(fills := variable.fills()) > 1:
        cube = derived([cube], partial(_with_one_fill, fills.astype(dtype)), cube.shape[2], dtype)
    return cube


def variable_scene(variable: Variable, axes: Axes, variables: Variables) -> Scene:
    """With its no-data, dates, wavelengths and band names, but no place. Each date has the same bands."""
    dated = [(axis, dates) for axis, dates in dated_axes(variable, variables).items() if axis not in axes]
    time_axis, dates = dated[0] if len(dated) == 1 else (None, None)
    cube = variable_cube(variable, axes, time_axis)
    fills = variable.fills()[:1] if len(variable.fills()) else variable.numbers("nodatavals")
    scene = Scene(cube, nodata=None if np.isnan(fills).all() else np.resize(fills, cube.shape[2]))
    scene = with_metadata(scene, dimensions=find_dimensions(variable, axes, variables))
    band_axes = [axis for axis in range(len(variable.shape)) if axis not in (*axes, time_axis)]
    names = find_band_names(variable, band_axes, variables)
    count = cube.shape[2] if dates is None else cube.shape[2] // max(len(dates), 1)  # of one date's bands
    wavelengths, units = find_wavelengths(variable, variables, count)
    if dates is None:
        scene = replace(scene, wavelengths=wavelengths, wavelength_units=units)
        return with_metadata(scene, band_names=tuple(names) if names else None)
    if wavelengths is not None and count > 1:
        scene = replace(scene, wavelengths=np.tile(wavelengths, len(dates)), wavelength_units=units)
    if names is None:
        names = [variable.name or "value"] if count == 1 else [str(band + 1) for band in range(count)]
    return with_metadata(replace(scene, dates=dates.repeat(count)), band_names=tuple(names) * len(dates))


def _filled_beyond(low: float, high: float, fills: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    return np.where((values < low) | (values > high), fills, values)


def _within_range(scene: Scene, variable: Variable) -> Scene:
    """Values beyond its valid range become no-data. If none is declared, a value from beyond it serves."""
    low, high = variable.valid_range()
    dtype = scene.data.dtype
    if dtype.kind not in "iuf":
        return scene
    limits: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    beyond = [float(limit) for limit in (limits.min, limits.max) if not low <= float(limit) <= high]
    if not beyond or low >= high:
        return scene
    nodata = scene.nodata
    if nodata is None:
        nodata = np.full(scene.shape[2], np.nan if dtype.kind == "f" else beyond[0])
    fill = partial(_filled_beyond, low, high, nodata.astype(dtype))
    scene = replace(scene, data=derived([scene.data], fill, scene.shape[2], dtype), nodata=nodata)
    return with_correction(scene, "values beyond a variable's valid_min or valid_max are now no-data")


def _with_good_bands(scene: Scene, variable: Variable, variables: Variables) -> Scene:
    """They are listed for all its bands, or for those of one date."""
    counts = [scene.shape[2]]
    if len(distinct_dates(scene)):
        counts += [scene.shape[2] // len(dates) for dates in dated_axes(variable, variables).values()]
    for count in counts:
        if (good := find_good_bands(variable, variables, count)) is not None:
            scene = replace(scene, good_bands=np.resize(good, scene.shape[2]))
            return with_correction(scene, "the bad bands that a variable lists are now left out")
    return scene


def _with_class_names(scene: Scene, variable: Variable) -> Scene:
    values = variable.numbers("flag_values")
    meanings = flag_names(variable.attrs)
    if len(values) != len(meanings):
        return scene
    return with_metadata(scene, class_names=dict(zip(values.astype(int).tolist(), meanings, strict=True)))


def _with_scale(scene: Scene, variable: Variable, are_labels: bool) -> Scene:
    """Floats often keep the attributes of the integers that someone has already unpacked."""
    if variable.attrs.get(UNPACKED):
        return with_packing(scene, 1.0, 0.0)
    if variable.values.dtype.kind == "f" and not are_labels:
        return scene
    scales, offsets = variable.numbers("scale_factor"), variable.numbers("add_offset")
    return with_declared(scene, scales if len(scales) else 1, offsets if len(offsets) else 0)


def _stacked_variables(parts: list[Scene], chosen: list[Variable]) -> Scene:
    """Each is named for its variable. Series of one band each are put date by date."""
    if len(parts) == 1:
        return parts[0]
    parts = [
        with_metadata(part, band_names=(variable.name,) * part.shape[2])
        for part, variable in zip(parts, chosen, strict=True)
    ]
    order = None
    if have_same_dims(*chosen) and len(chosen[0].dims) == 3 and all(part.dates is not None for part in parts):
        order = np.arange(len(parts) * parts[0].shape[2]).reshape(len(parts), -1).T.ravel()
    return stack(parts, [variable.path for variable in chosen], order)


def read_variables(
    request: VariableRequest,
    chosen: list[Variable],
    variables: Variables,
    find_axes: FindAxes,
    read: ReadScene,
) -> Scene:
    """The `chosen` variables as the bands of one scene. The others say what those are, and where."""
    lead = chosen[0]
    lead_axes = find_axes(request, lead, variables)
    parts = []
    for variable in chosen:
        if variable is lead or variable.dims == lead.dims != ("",) * len(lead.dims):
            axes = lead_axes
        elif have_same_dims(lead, variable):
            axes = variable.dims.index(lead.dims[lead_axes[0]]), variable.dims.index(lead.dims[lead_axes[1]])
        else:
            axes = find_axes(request, variable, variables)
        part = _with_class_names(_within_range(read(request, variable, axes, variables), variable), variable)
        part = _with_scale(part, variable, request.labels)
        parts.append(part if request.plain else _with_good_bands(part, variable, variables))
    scene = _stacked_variables(parts, chosen)
    if request.labels and scene.shape[2] == 1 and not metadata(scene).band_names and lead.text("long_name"):
        scene = with_metadata(scene, band_names=(lead.text("long_name"),))  # It names a map's quantity.
    if sum(len(variable.shape) >= 2 for variable in variables.values()) > 1 or len(lead.shape) > 3:
        scene = with_correction(scene, _SAME_BANDS)
    if scene.dates is not None and any(":" in variable.text("units") for variable in variables.values()):
        scene = with_correction(scene, "the time of day and the zone in the units of a time axis now count")
    if scene.good_bands is not None:
        plain = partial(read_variables, replace(request, plain=True), chosen, variables, find_axes, read)
        scene = with_metadata(scene, plain=plain)
    if request.clouds:
        scene = with_gaps(scene)  # No-data in the flags must not pass for a clear sky.
    return scene if request.labels else with_dates_of_names(scene)
