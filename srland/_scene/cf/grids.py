"""Where a variable lies on Earth, by the CF conventions and rioxarray's."""

import re
from typing import Any

import numpy as np

from ..._checks import warn
from ..._optional import require
from ..geo.crs import affine, parse_crs
from ..geo.swath import Swath
from .variables import Variable, Variables, as_numbers, coordinate, nearest, roles

_DEGREES = {
    "row": r"lat|latitude|degrees?[_ ]?n(orth)?",
    "column": r"lon|long|longitude|degrees?[_ ]?e(ast)?",
}


def _grid_mapping(variable: Variable, variables: Variables) -> dict[str, Any]:
    named = variable.text("grid_mapping").partition(":")[0]
    others = [it.path for it in variables.values() if not it.shape and "crs_wkt" in it.attrs]
    names = [named] if named else ["spatial_ref", "crs", *(others if len(others) == 1 else ())]
    return next((dict(it.attrs) for name in names if (it := nearest(variables, name, variable))), {})


def _crs(variable: Variable, mapping: dict[str, Any]) -> Any:
    gdals = variable.attrs.get("_CRS")
    texts = [mapping.get(key) for key in ("crs_wkt", "spatial_ref")]
    texts += [gdals.get("wkt") if isinstance(gdals, dict) else None]
    try:
        if not any(texts) and "grid_mapping_name" in mapping:
            texts = [require("pyproj", "geo", "reading a CF grid mapping").CRS.from_cf(mapping).to_wkt()]
        texts += [variable.attrs.get(key) for key in ("crs", "proj:code", "proj:epsg", "epsg")]
        return next((parse_crs(text) for text in texts if text), None)
    except (ValueError, KeyError, RuntimeError) as error:
        warn(f"the coordinate system of {variable.name or 'the cube'} is not understood ({error})")
        return None


def _is_degrees(along: Variable, role: str) -> bool:
    clues = (along.name, along.text("standard_name"), along.text("units"))
    return along.is_numeric and any(re.fullmatch(_DEGREES[role], clue, re.IGNORECASE) for clue in clues)


def _line(along: Variable, crs: Any, mapping: dict[str, Any]) -> tuple[float, float] | None:
    """The first centre and the step, in the units of the CRS, if the centres are evenly spaced."""
    values, units = along.physical(), along.text("units").lower()
    if crs and crs.is_projected:
        metres = 1000 if units.startswith(("km", "kilomet")) else None
        metres = mapping.get("perspective_point_height") if units.startswith("rad") else metres
        values = values * (metres / crs.linear_units_factor[1] if metres else 1)
    elif _is_degrees(along, "column"):
        values = np.unwrap(values, period=360)
    step = (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else np.nan
    # Coordinates are often stored in single precision.
    slack = max(abs(step) / 20, 2 * float(np.spacing(np.float32(np.abs(values).max()))))
    even = step and np.abs(values - values[0] - step * np.arange(len(values))).max() <= slack
    return (values[0], step) if even or len(values) == 1 else None


def _is_index(along: Variable) -> bool:
    """Whether a coordinate only counts pixels."""
    values = along.physical()
    return values.min() in (0, 0.5, 1) and bool((np.abs(np.diff(values)) == 1).all())


def _stated(variable: Variable, mapping: dict[str, Any]) -> Any:
    """The transform in the attributes. Slicing an array does not change it, so coordinates outrank it."""
    numbers = mapping.get("GeoTransform")
    numbers = as_numbers(numbers.split() if isinstance(numbers, str) else numbers)
    if len(numbers) == 6:
        return affine(*numbers[[1, 2, 0, 4, 5, 3]])
    numbers = as_numbers(variable.attrs.get("transform"))
    return affine(*numbers[:6]) if len(numbers) in (6, 9) else None


def _is_malformed(stated: Any, x: Variable, y: Variable) -> bool:
    """Six numbers in the wrong order look like a rotation, but with other steps than the coordinates."""
    if stated.is_degenerate or not (stated.b or stated.d):
        return bool(stated.is_degenerate)
    sides = np.hypot(stated.a, stated.d), np.hypot(stated.b, stated.e)
    for along, options in ((x, (stated.a, sides[0])), (y, (stated.e, sides[1]))):
        steps = np.abs(np.diff(along.physical()))
        if len(steps) and not np.isclose(steps.mean(), np.abs(options), 0.01).any():
            return True
    return False


def _from_lines(xs: tuple[float, float], ys: tuple[float, float], stated: Any, shape: tuple[int, int]) -> Any:
    (x, width), (y, height) = xs, ys
    if stated is not None:  # One row or column has no step of its own.
        width, height = np.where(np.isnan([width, height]), [stated.a, stated.e], [width, height])
    found = np.array([width, 0, x - width / 2, 0, height, y - height / 2])
    if np.isnan(found).any():
        return None
    spans = np.array([shape[1], shape[0], 1] * 2)
    if stated is not None and (np.abs(found - stated[:6]) * spans).max() < abs(width) / 1000:
        return stated
    return affine(*found)


def _planes(variable: Variable, axes: tuple[int, int], variables: Variables) -> list[Variable]:
    """The variables that have a value for each of its pixels. Those that it names as coordinates lead."""
    shape, dims = (tuple(each[axis] for axis in axes) for each in (variable.shape, variable.dims))
    found = [
        it._replace(values=it.read().T) if turned else it
        for it in variables.values()
        if it.is_numeric and len(it.shape) == 2 and (it.name in ("xc", "yc") or _is_lon_or_lat(it))
        for turned in [all(dims) and it.dims == dims[::-1]]
        if it.shape[:: -1 if turned else 1] == shape
    ]
    return sorted(found, key=lambda it: it.name not in variable.text("coordinates").split())


def _is_lon_or_lat(variable: Variable) -> bool:
    return any(_is_degrees(variable, role) for role in _DEGREES)


def _from_planes(planes: list[Variable]) -> Any:
    """rioxarray gives the centres of a rotated raster as xc and yc."""
    centres = [it.physical() for name in ("xc", "yc") for it in planes if it.name == name]
    if len(centres) != 2 or min(centres[0].shape) < 2:
        return None
    steps = [(it[0, 1] - it[0, 0], it[1, 0] - it[0, 0], it[0, 0]) for it in centres]
    return affine(*(value for a, b, c in steps for value in (a, b, c - (a + b) / 2)))


def _swath(planes: list[Variable]) -> Swath | None:
    lon, lat = (next((it for it in planes if _is_degrees(it, role)), None) for role in ("column", "row"))
    return Swath(lon, lat) if lon and lat else None


def find_place(
    variable: Variable, axes: tuple[int, int], variables: Variables, may_be_sliced: bool = False
) -> dict[str, Any]:
    """The `crs` and `transform`, or the `_swath`, of a scene whose rows and columns are these axes."""
    kinds = [roles(variable, variables)[axis] for axis in axes]
    turned = kinds == ["column", "row"]
    y, x = (coordinate(variable, axis, variables) for axis in axes[:: -1 if turned else 1])
    mapping, planes = _grid_mapping(variable, variables), _planes(variable, axes, variables)
    crs = _crs(variable, mapping)
    if crs is None and x and y and _is_degrees(x, "column") and _is_degrees(y, "row"):
        crs = parse_crs(4326) if np.abs(y.physical()).max() <= 90 else None
    if (transform := _from_planes(planes)) is not None:
        return {"crs": crs, "transform": transform}
    if crs is None and (swath := _swath(planes)):
        return {"_swath": swath}
    are_places = x and y and not (_is_index(x) and _is_index(y))
    transform = _stated(variable, mapping)
    if x and y and are_places and transform is not None and _is_malformed(transform, x, y):
        transform = None
    is_rotated = transform is not None and bool(transform.b or transform.d)
    if x and y and None in kinds and are_places and crs and transform is not None and not is_rotated:
        # The names do not tell x from y, but even a stale transform starts near them.
        starts, corner = np.array([x.physical()[0], y.physical()[0]]), (transform.c, transform.f)
        turned = bool(np.abs(starts[::-1] - corner).sum() < np.abs(starts - corner).sum())
        x, y, kinds = (y, x, ["column", "row"]) if turned else (x, y, ["row", "column"])
    if x and y and None not in kinds and not is_rotated and (are_places or (crs and transform is None)):
        xs, ys = _line(x, crs, mapping), _line(y, crs, mapping)
        transform = xs and ys and _from_lines(xs, ys, transform, (y.shape[0], x.shape[0]))
        if transform is None and crs:
            warn(f"the scene's {x.name} or {y.name} is not evenly spaced, so it has no map coordinates")
    if transform is None or transform.is_identity or transform.is_degenerate:
        return {"_swath": swath} if (swath := _swath(planes)) else {}
    if may_be_sliced and not are_places and _stated(variable, mapping) is not None:
        warn(
            "the array has a transform but no x and y coordinates to check it by; if it was sliced, its maps "
            "and queries will be in the wrong place, so keep its coordinates"
        )
    a, b, c, d, e, f = transform[:6]
    return {"crs": crs, "transform": affine(b, a, c, e, d, f) if turned else transform}
