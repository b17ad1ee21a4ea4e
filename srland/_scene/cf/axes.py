"""What each axis of a variable is, and what is listed along it: dates, wavelengths, names and bad bands."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._optional import require
from ..dates import DAY, Dates, dates_in
from ..scene import Dimension
from .variables import Variable, Variables, coordinate, nearest

Axes = tuple[int, int]  # those of the rows and of the columns
_ROLES = {
    "row": r"y|rows?|lines?|lat|latitude|northing|downtrack|number_of_lines|scans|r[_-]?lat|ydim",
    "column": r"x|col(umn)?s?|samples?|long?|longitude|easting|crosstrack|pixels(_per_line)?|r[_-]?lon|xdim",
    "band": r"(n_?|number_of_)?(bands?|channels?)|wavelengths?(_3d)?|wvl?|wl|spectral|spectrum",
}
_CF_ROLES = {
    "row": r"y|latitude|grid_latitude|projection_y\w*|degrees?[_ ]?n(orth)?",
    "column": r"x|longitude|grid_longitude|projection_x\w*|degrees?[_ ]?e(ast)?",
}
_WAVELENGTHS = r"(?i)((cent(er|re|ral)|radiation)_)?(wave_?lengths?|wvl?s?|wls?)(_\w+)?|lambda"
_GOOD_BANDS = ("good_wavelengths", "good_bands", "bbl")
_LENGTH_UNITS = r"nm|nanomet\w+|[uµμ]m|micro(n|met)\w*"


def _role(name: str, along: Variable | None) -> str | None:
    clues = [(_CF_ROLES, along.text(key)) for key in ("axis", "standard_name", "units") if along]
    for patterns, text in (*clues, (_ROLES, name)):
        for role, pattern in patterns.items():
            if re.fullmatch(pattern, text, re.IGNORECASE):
                return role
    return None


def axis_roles(variable: Variable, variables: Variables) -> list[str | None]:
    """For each axis: "row", "column", "band", or None if neither its name nor its coordinate tells."""
    return [_role(name, coordinate(variable, axis, variables)) for axis, name in enumerate(variable.dims)]


def find_dimensions(variable: Variable, axes: Axes, variables: Variables) -> tuple[Dimension, ...]:
    """Of these axes; none if either has no name."""
    roles = axis_roles(variable, variables)
    dimensions = []
    for axis in axes:
        along = coordinate(variable, axis, variables)
        is_packed = along and "scale_factor" in along.attrs
        values = along and (along.physical() if is_packed else along.read())
        dimensions.append(Dimension(variable.dims[axis], roles[axis], values))
    return tuple(dimensions) if all(dimension.name for dimension in dimensions) else ()


def _cf_times(times: Variable) -> Any:
    """From numbers with units such as "days since 1970-01-01"."""
    values = times.read().astype(np.float64)
    units = times.text("units")
    if units.startswith("nanosecond"):  # xarray writes these, but cftime stops at microseconds.
        values = values / 1000
        units = units.replace("nano", "micro", 1)
    # cftime silently skips an hour that has no minutes, and a zone of one digit.
    units = re.sub(r"(-\d\d?[T ]\d\d?)(?![\d:])", r"\1:00", units)
    units = re.sub(r"(:[\d.]+ ?[+-])(?=\d(:|$))", r"\g<1>0", units)
    cftime = require("cftime", "hdf5", "reading the dates of a time axis")
    return cftime.num2date(values, units, times.text("calendar") or "standard")


def _as_dates(times: Variable) -> Dates | None:
    """From datetimes, from text, or from CF's numbers. None unless each is a day of the real calendar."""
    try:
        if times.is_numeric:
            if " since " not in times.text("units") or not np.isfinite(times.read()).all():
                return None
            values = _cf_times(times)
        else:
            values = times.read()
        if values.dtype.kind == "O" and all(hasattr(value, "calendar") for value in values):
            values = np.array([value.isoformat() for value in values], "datetime64[us]")
    except (ValueError, OverflowError):
        return None
    if values.dtype.kind != "M":
        return dates_in(times.read_texts())
    # A midnight that was stored as a float may come back a moment early.
    return None if np.isnat(values).any() else (values + np.timedelta64(500, "ms")).astype(DAY)


def _is_list(variable: Variable, length: int) -> bool:
    is_letters = len(variable.shape) == 2 and variable.values.dtype == "S1"
    return variable.shape == (length,) or (is_letters and variable.shape[0] == length)


def dated_axes(variable: Variable, variables: Variables) -> dict[int, Dates]:
    """The axes that have dates, and those: from their own coordinates, or a list called dates or time."""
    named = [other for other in variables.values() if re.fullmatch(r"(?i)dates?|times?", other.name)]
    dated = {}
    for axis, dim in enumerate(variable.dims):
        candidates = [nearest(variables, dim, variable)] if dim else []
        candidates += [other for other in named if other.dims[:1] in ((dim,), ("",))]
        for times in filter(None, candidates):
            if _is_list(times, variable.shape[axis]) and (dates := _as_dates(times)) is not None:
                dated[axis] = dates
                break
    return dated


def _holds_wavelengths(along: Variable, role: str | None) -> bool:
    """Without units, the coordinate of the bands is more often their numbers than nanometres."""
    if re.fullmatch(_LENGTH_UNITS, along.text("units").lower()):
        return role not in ("row", "column")
    if role != "band":
        return False
    values = along.read()
    return bool(values.min() >= 300 and np.ptp(values) >= len(values))


def _wavelength_lists(variable: Variable, variables: Variables) -> list[Variable]:
    """What may be its wavelengths: its own attributes first, then arrays along its axes, then any other."""
    attributes = [
        Variable(key, variable.numbers(key), ("",), {"units": variable.text(f"{key}_units")})
        for key in variable.attrs
        if re.fullmatch(_WAVELENGTHS, str(key))
    ]
    arrays = [other for other in variables.values() if re.fullmatch(_WAVELENGTHS, other.name)]
    for axis, role in enumerate(axis_roles(variable, variables)):
        along = coordinate(variable, axis, variables)
        if along and _holds_wavelengths(along, role):
            arrays.append(along)
    named_dims = set(variable.dims) - {""}
    arrays.sort(key=lambda array: named_dims.isdisjoint(array.dims))
    arrays = attributes + [array for array in arrays if array.is_numeric]
    return [array for array in arrays if 0 < math.prod(array.shape) == max(array.shape, default=1)]


def find_wavelengths(variable: Variable, variables: Variables, count: int) -> tuple[Any, str | None]:
    """Those of so many bands, and their unit. Either may be None."""
    for array in _wavelength_lists(variable, variables):
        if math.prod(array.shape) == count and (array.physical() > 0).all():
            return array.physical().ravel(), array.text("units") or None
    return None, None


def find_band_names(variable: Variable, axes: list[int], variables: Variables) -> list[str] | None:
    """From a coordinate of text along these axes, or from `long_name`, where rioxarray lists a file's."""
    count = math.prod(variable.shape[axis] for axis in axes)
    for axis in axes:
        along = nearest(variables, variable.dims[axis], variable) if variable.dims[axis] else None
        if along and along.values.dtype.kind in "OSTU" and _is_list(along, count):
            return along.read_texts()
    names = np.asarray(variable.attrs.get("long_name"))
    return list(map(str, names)) if names.shape == (count,) and isinstance(names[0], str) else None


def find_good_bands(variable: Variable, variables: Variables, count: int) -> NDArray[np.bool_] | None:
    """From an attribute, or an array along one of its axes, that is 0 for a bad band."""
    lists = [variable.numbers(name) for name in _GOOD_BANDS]
    for other in variables.values():
        is_along = len(other.dims) == 1 and other.dims[0] in variable.dims
        if other.name in _GOOD_BANDS and other.is_numeric and is_along:
            lists.append(other.physical())
    fitting = (flags != 0 for flags in lists if len(flags) == count)
    return next((good for good in fitting if good.any() and not good.all()), None)


def stated_axes(variable: Variable, variables: Variables) -> Axes | None:
    """By the names of the axes, their dates, or the number of wavelengths. None if nothing says."""
    roles = axis_roles(variable, variables)
    if roles.count("row") == roles.count("column") == 1:
        return roles.index("row"), roles.index("column")
    if len(roles) == 2:
        return 0, 1

    def candidates() -> Iterator[list[int]]:
        """Each guess at the axes that are not the image's, best first."""
        spectral = [axis for axis, role in enumerate(roles) if role == "band"]
        yield spectral
        dated = list(dated_axes(variable, variables))
        yield dated
        yield spectral + dated
        for array in _wavelength_lists(variable, variables):
            by_name = [axis for axis, dim in enumerate(variable.dims) if dim and dim in array.dims]
            by_size = [axis for axis, size in enumerate(variable.shape) if size == math.prod(array.shape)]
            yield (by_name or by_size) + dated

    for others in candidates():
        image_axes = [axis for axis in range(len(roles)) if axis not in others]
        if len(image_axes) == 2:
            return image_axes[0], image_axes[1]
    return None
