"""The one model of the arrays of netCDF, HDF5, Zarr and xarray: values, named axes and attributes."""

import base64
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

UNPACKED = "_unpacked"  # marks a variable whose scale and offset xarray has applied
FILL_KEYS = ("_FillValue", "nodata", "missing_value", "Data_Ignore_Value")
RANGE_KEYS = ("valid_range", "valid_min", "valid_max")
NETCDF_SUFFIXES = (".nc", ".nc4", ".nc3", ".cdf", ".netcdf")
# What the netCDF library leaves in cells that were never written.
DEFAULT_FILLS = {
    **{"int16": -32767, "int32": -2147483647, "uint16": 2**16 - 1, "uint32": 2**32 - 1},
    **dict.fromkeys(("float32", "float64"), 15 * 2.0**119),
}


class Variable(NamedTuple):
    path: str  # its groups and its name, joined by slashes
    values: Any  # anything with a shape and a dtype that a tuple of slices reads
    dims: tuple[str, ...]  # empty where an axis has no name
    attrs: Mapping[str, Any]
    is_raw: bool = False  # whether a fit reads it in place, and makes no decoded copy

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape)

    @property
    def is_numeric(self) -> bool:
        return getattr(self.values.dtype, "kind", "O") in "biuf"

    @property
    def is_unsigned(self) -> bool:
        """Classic netCDF has signed integers only, and two ways to say otherwise."""
        dtype = self.values.dtype
        spans_a_byte = dtype.itemsize == 1 and self.numbers("valid_range").tolist() == [0, 255]
        return dtype.kind == "i" and (self.text("_Unsigned").lower() == "true" or spans_a_byte)

    def read(self) -> NDArray[Any]:
        return np.asarray(self.values[(slice(None),) * len(self.shape)])

    def read_texts(self) -> list[str]:
        """One for each place along its first axis. Classic netCDF keeps each as a row of letters."""
        rows = np.atleast_1d(self.read()).tolist()
        return [str(as_scalar(b"".join(row) if isinstance(row, list) else row)) for row in rows]

    def physical(self) -> NDArray[np.float64]:
        """All its values with their scale and offset applied, and NaN for no-data."""
        values = self.read().astype(np.float64)
        values[np.isin(values, self.fills())] = np.nan
        return values * self.attrs.get("scale_factor", 1) + self.attrs.get("add_offset", 0)

    def text(self, key: str) -> str:
        return str(self.attrs.get(key, "")).strip()

    def numbers(self, key: str) -> NDArray[np.float64]:
        return as_numbers(self.attrs.get(key))

    def with_defaults(self, attrs: Mapping[str, Any]) -> "Variable":
        return self._replace(attrs={**attrs, **self.attrs})

    def fills(self) -> NDArray[np.float64]:
        """Each declared no-data value but NaN, once."""
        declared = [self.attrs.get(key) for key in FILL_KEYS]
        # In Zarr 3, xarray writes a float's as the base64 of a double.
        if isinstance(declared[0], str) and declared[0].endswith("="):
            declared[0] = np.frombuffer(base64.b64decode(declared[0]), "<f8")
        values = self._as_meant(np.concatenate([as_numbers(value) for value in declared]))
        return np.unique(values[~np.isnan(values)])

    def valid_range(self) -> list[float]:
        """Either end may be infinite. One in unpacked units, which its type shows, is ignored."""
        is_packed = self.attrs.get("scale_factor", 1) != 1 or self.attrs.get("add_offset", 0) != 0
        stated = list(np.ravel(self.attrs.get("valid_range", ())))
        if len(stated) != 2:
            stated = [self.attrs.get("valid_min"), self.attrs.get("valid_max")]
        ends = [-np.inf, np.inf]
        for side, value in enumerate(stated):
            has_other_type = (np.asarray(value).dtype.kind == "f") != (self.values.dtype.kind == "f")
            end = as_numbers(value)
            if len(end) == 1 and not np.isnan(end[0]) and not (is_packed and has_other_type):
                ends[side] = float(self._as_meant(end)[0])
        return ends

    def _as_meant(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        return numbers % 2.0 ** (8 * self.values.dtype.itemsize) if self.is_unsigned else numbers


Variables = Mapping[str, Variable]


def as_numbers(value: Any) -> NDArray[np.float64]:
    """An attribute as a flat array, which is empty if it holds anything else."""
    try:
        return np.array([] if value is None else value, float).ravel()
    except (TypeError, ValueError):
        return np.empty(0)


def as_scalar(value: Any) -> Any:
    """A scalar may be stored as an array of one, and a string as bytes, which netCDF defines as UTF-8."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    return value.decode("utf-8", "replace").rstrip("\0") if isinstance(value, bytes) else value


def with_netcdf_fill(variable: Variable) -> Variable:
    """A variable of a netCDF file that declares no no-data has the library's."""
    fill = DEFAULT_FILLS.get(variable.values.dtype.name)
    is_declared = variable.attrs.keys() & {"_FillValue", "missing_value", "nodata", "nodatavals"}
    if fill is None or is_declared or variable.is_unsigned:
        return variable
    return variable.with_defaults({"_FillValue": fill})


def with_shared_crs(variables: Variables, root_attrs: Mapping[str, Any]) -> Variables:
    """A file or a Dataset may state one coordinate system for all its variables."""
    shared = {key: root_attrs[key] for key in ("crs", "proj:code") if key in root_attrs}
    return {path: variable.with_defaults(shared) for path, variable in variables.items()}


def zarr_variable(path: str, array: Any) -> Variable:
    """Zarr's own fill value is only a default, except in version 2 as xarray and GDAL write it."""
    attrs = dict(array.attrs)
    if "_ARRAY_DIMENSIONS" in attrs:
        attrs.setdefault("_FillValue", array.fill_value)
    names = getattr(getattr(array, "metadata", None), "dimension_names", None)
    names = names or attrs.get("_ARRAY_DIMENSIONS") or [""] * len(array.shape)
    return Variable(path, array, tuple(str(name or "") for name in names), attrs)


def nearest(variables: Variables, name: str, to: Variable) -> Variable | None:
    """The variable of this name in the same group, or else in the closest group above."""
    groups = to.path.split("/")[:-1]
    paths = ("/".join([*groups[:depth], name.strip("/")]) for depth in range(len(groups), -1, -1))
    return next((variables[path] for path in paths if path in variables), None)


def coordinate(variable: Variable, axis: int, variables: Variables) -> Variable | None:
    """The numbers along one of its axes."""
    along = nearest(variables, variable.dims[axis], variable)
    return along if along and along.is_numeric and along.shape == (variable.shape[axis],) else None


def flag_names(attrs: Mapping[str, Any], underscore: str = "_") -> list[str]:
    """Each of CF's meanings as srland's `flag_names` spells it, or else with this for its underscores."""
    spelt = {name.replace(" ", "_"): name for name in str(attrs.get("flag_names", "")).splitlines()}
    meanings = str(attrs.get("flag_meanings", "")).split()
    return [spelt.get(meaning, meaning.replace("_", underscore)) for meaning in meanings]
