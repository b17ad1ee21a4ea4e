"""Arrays with named axes and attributes, as netCDF, HDF5, Zarr and xarray hold them."""

import base64
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_ROLES = {
    "row": r"y|rows?|lines?|lat|latitude|northing|downtrack|number_of_lines|scans|r[_-]?lat|ydim",
    "column": r"x|col(umn)?s?|samples?|long?|longitude|easting|crosstrack|pixels(_per_line)?|r[_-]?lon|xdim",
    "band": r"(n_?|number_of_)?(bands?|channels?)|wavelengths?(_3d)?|wvl?|wl|spectral|spectrum",
}
_CF_ROLES = {
    "row": r"y|latitude|grid_latitude|projection_y\w*|degrees?[_ ]?n(orth)?",
    "column": r"x|longitude|grid_longitude|projection_x\w*|degrees?[_ ]?e(ast)?",
}
_WAVELENGTHS = r"((cent(er|re|ral)|radiation)_)?(wave_?lengths?|wvl?s?|wls?)(_\w+)?|lambda"
NO_BAND = (  # the name of a variable that says something about the bands, and is none
    r"(?i)(.*_)?(\w*(mask|flags?)|qa|quality|scl|clouds?|labels?|truth|class(es)?|unc|err(or)?|aot|wvp|visual)(_.*)?"
)
_GOOD_BANDS = ("good_wavelengths", "good_bands", "bbl")
_LENGTH_UNITS = r"nm|nanomet\w+|[uµμ]m|micro(n|met)\w*"


class Variable(NamedTuple):
    path: str  # its groups and its name, joined by slashes
    values: Any  # anything with a shape and a dtype that a tuple of slices reads
    dims: tuple[str, ...]  # empty where an axis has no name
    attrs: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape)

    @property
    def is_numeric(self) -> bool:
        return getattr(self.values.dtype, "kind", "O") in "biuf"

    def read(self) -> NDArray[Any]:
        return np.asarray(self.values[(slice(None),) * len(self.shape)])

    def text(self, key: str) -> str:
        return str(self.attrs.get(key, "")).strip()

    def fills(self) -> NDArray[np.float64]:
        """Each declared no-data value but NaN, once."""
        found = [
            self.attrs.get(key) for key in ("_FillValue", "nodata", "missing_value", "Data_Ignore_Value")
        ]
        # In Zarr 3, xarray writes a float's as the base64 of a double.
        if isinstance(found[0], str) and found[0].endswith("="):
            found[0] = np.frombuffer(base64.b64decode(found[0]), "<f8")
        values = np.concatenate([as_numbers(value) for value in found])
        if self.is_unsigned:
            values %= 2.0 ** (8 * self.values.dtype.itemsize)
        return np.unique(values[~np.isnan(values)])

    @property
    def is_unsigned(self) -> bool:
        """Classic netCDF has signed integers only, and an attribute to say otherwise."""
        return self.text("_Unsigned").lower() == "true" and self.values.dtype.kind == "i"

    def physical(self) -> NDArray[np.float64]:
        """All its values with their scale and offset applied, and NaN for no-data."""
        values = self.read().astype(np.float64)
        values[np.isin(values, self.fills())] = np.nan
        return values * self.attrs.get("scale_factor", 1) + self.attrs.get("add_offset", 0)


Variables = Mapping[str, Variable]


def as_numbers(value: Any) -> NDArray[np.float64]:
    """An attribute as a flat array, which is empty if it holds anything else."""
    try:
        return np.array([] if value is None else value, float).ravel()
    except (TypeError, ValueError):
        return np.empty(0)


def nearest(variables: Variables, name: str, to: Variable) -> Variable | None:
    """The variable of this name in the same group, or else in the closest group above."""
    groups = to.path.split("/")[:-1]
    paths = ("/".join([*groups[:depth], name.strip("/")]) for depth in range(len(groups), -1, -1))
    return next((variables[path] for path in paths if path in variables), None)


def coordinate(variable: Variable, axis: int, variables: Variables) -> Variable | None:
    found = nearest(variables, variable.dims[axis], variable)
    return found if found and found.is_numeric and found.shape == (variable.shape[axis],) else None


def roles(variable: Variable, variables: Variables) -> list[str | None]:
    """For each axis: "row", "column", "band", or None if neither its name nor its coordinate tells."""
    found = []
    for axis, name in enumerate(variable.dims):
        along = coordinate(variable, axis, variables)
        clues = [(_CF_ROLES, along.text(key)) for key in ("axis", "standard_name", "units") if along]
        matches = (
            role
            for patterns, text in (*clues, (_ROLES, name))
            for role, pattern in patterns.items()
            if re.fullmatch(pattern, text, re.IGNORECASE)
        )
        found.append(next(matches, None))
    return found


def is_wavelength(name: str) -> bool:
    return re.fullmatch(_WAVELENGTHS, name, re.IGNORECASE) is not None


def wavelength_lists(variable: Variable, variables: Variables) -> list[Variable]:
    """What may be its wavelengths: its own attributes first, then arrays along its axes, then any other."""
    own = [
        Variable(key, as_numbers(value), ("",), {"units": variable.text(f"{key}_units")})
        for key, value in variable.attrs.items()
        if is_wavelength(key)
    ]
    listed = [it for it in variables.values() if it.is_numeric and is_wavelength(it.name)]
    for axis, role in enumerate(roles(variable, variables)):
        along = coordinate(variable, axis, variables) if role not in ("row", "column") else None
        if along and (
            re.fullmatch(_LENGTH_UNITS, along.text("units").lower()) or _is_in_nanometres(along, role)
        ):
            listed.append(along)
    listed.sort(key=lambda it: not (set(it.dims) & set(variable.dims)) - {""})
    return [it for it in own + listed if 0 < np.prod(it.shape) == max(it.shape, default=1)]


def _is_in_nanometres(along: Variable, role: str | None) -> bool:
    """The coordinate of the bands is more often their numbers."""
    return role == "band" and bool((values := along.read()).min() >= 300 and np.ptp(values) >= len(values))


def wavelength_details(variable: Variable, variables: Variables, count: int) -> dict[str, Any]:
    for listed in wavelength_lists(variable, variables):
        if np.prod(listed.shape) == count and ((values := listed.physical().ravel()) > 0).all():
            return {"wavelengths": values, "wavelength_units": listed.text("units") or None}
    return {}


def good_bands(variable: Variable, variables: Variables, count: int) -> NDArray[np.bool_] | None:
    """From an attribute, or an array along one of its axes, that is 0 for a bad band."""
    lists = [as_numbers(variable.attrs.get(name)) for name in _GOOD_BANDS]
    lists += [
        it.physical()
        for it in variables.values()
        if it.name in _GOOD_BANDS and it.is_numeric and len(it.dims) == 1 and it.dims[0] in variable.dims
    ]
    return next((it != 0 for it in lists if len(it) == count and it.any() and not it.all()), None)
