"""Where a variable lies on Earth, by the CF conventions and rioxarray's."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._checks import warn
from ..._optional import require
from ..geo.crs import affine, gdal_affine, parse_crs
from ..geo.swath import Swath
from ..scene import Scene, with_place
from .axes import Axes, axis_roles
from .variables import Variable, Variables, as_numbers, coordinate, nearest

_DEGREES = {
    "row": r"lat|latitude|degrees?[_ ]?n(orth)?",
    "column": r"lon|long|longitude|degrees?[_ ]?e(ast)?",
}
_CRS_KEYS = ("crs", "proj:code", "proj:epsg", "epsg")
_OLDER_CRS_KEYS = ("epsg_code", "proj4", "proj4text", "proj4_params", "srid")  # of a grid mapping
Attributes = Mapping[str, Any]


def _grid_mapping(variable: Variable, variables: Variables) -> Attributes:
    names = [variable.text("grid_mapping").partition(":")[0]]
    if not names[0]:
        with_wkt = [path for path, other in variables.items() if not other.shape and "crs_wkt" in other.attrs]
        names = ["spatial_ref", "crs", *(with_wkt if len(with_wkt) == 1 else ())]
    mappings = (nearest(variables, name, variable) for name in names)
    return next((mapping.attrs for mapping in mappings if mapping), {})


def _crs(variable: Variable, mapping: Attributes) -> Any:
    texts = [mapping.get("crs_wkt"), mapping.get("spatial_ref")]
    if isinstance(gdals := variable.attrs.get("_CRS"), dict):
        texts.append(gdals.get("wkt"))
    try:
        if not any(texts) and "grid_mapping_name" in mapping:
            crs = require("pyproj", "geo", "reading a CF grid mapping").CRS.from_cf(dict(mapping))
            texts = [4326 if crs.equals(4326, ignore_axis_order=True) else crs.to_wkt()]
        texts += map(variable.attrs.get, _CRS_KEYS)
        texts += map(mapping.get, _OLDER_CRS_KEYS)
        return next((parse_crs(text) for text in texts if text), None)
    except (ValueError, KeyError, RuntimeError) as error:
        warn(f"the coordinate system of {variable.name or 'the cube'} is not understood ({error})")
        return None


def _is_degrees(along: Variable, role: str) -> bool:
    clues = (along.name, along.text("standard_name"), along.text("units"))
    return along.is_numeric and any(re.fullmatch(_DEGREES[role], clue, re.IGNORECASE) for clue in clues)


def _spacing(along: Variable, crs: Any, mapping: Attributes) -> tuple[float, float] | None:
    """The first centre and the step, in the units of the CRS, if the centres are evenly spaced."""
    values = along.physical()
    if crs and crs.is_projected:
        units = along.text("units").lower()
        if units.startswith(("km", "kilomet")):
            values = values * (1000 / crs.linear_units_factor[1])
        elif units.startswith("rad") and (height := mapping.get("perspective_point_height")):
            values = values * (height / crs.linear_units_factor[1])
    elif _is_degrees(along, "column"):
        values = np.unwrap(values, period=360)
    if len(values) == 1:
        return values[0], np.nan
    step = (values[-1] - values[0]) / (len(values) - 1)
    # Coordinates are often stored in single precision.
    slack = max(abs(step) / 20, 2 * float(np.spacing(np.float32(np.abs(values).max()))))
    is_even = step and np.abs(values - values[0] - step * np.arange(len(values))).max() <= slack
    return (values[0], step) if is_even else None


def is_index(values: Any) -> bool:
    """Whether a coordinate only counts pixels."""
    return values.min() in (0, 0.5, 1) and bool((np.abs(np.diff(values)) == 1).all())


def _stated_transform(variable: Variable, mapping: Attributes) -> Any:
    """That in the attributes. Slicing an array does not change it, so coordinates outrank it."""
    numbers = mapping.get("GeoTransform")
    numbers = as_numbers(numbers.split() if isinstance(numbers, str) else numbers)
    if len(numbers) == 6:
        return gdal_affine(numbers)
    numbers = variable.numbers("transform")
    return affine(*numbers[:6]) if len(numbers) in (6, 9) else None


def _is_malformed(stated: Any, x: Variable, y: Variable) -> bool:
    """Six numbers in the wrong order look like a rotation, but with other steps than the coordinates."""
    if stated.is_degenerate or not (stated.b or stated.d):
        return bool(stated.is_degenerate)
    for along, step, skew in ((x, stated.a, stated.d), (y, stated.e, stated.b)):
        steps = np.abs(np.diff(along.physical()))
        if len(steps) and not np.isclose(steps.mean(), [abs(step), np.hypot(step, skew)], 0.01).any():
            return True
    return False


def _from_coordinates(x: Variable, y: Variable, crs: Any, mapping: Attributes, stated: Any) -> Any:
    """The stated transform if they agree with it, since it is the more exact."""
    across, down = _spacing(x, crs, mapping), _spacing(y, crs, mapping)
    if across is None or down is None:
        return None
    width, height = across[1], down[1]
    if stated is not None:  # One row or column has no step of its own.
        width, height = np.where(np.isnan([width, height]), [stated.a, stated.e], [width, height])
    numbers = np.array([width, 0, across[0] - width / 2, 0, height, down[0] - height / 2])
    if np.isnan(numbers).any():
        return None
    spans = np.array([x.shape[0], y.shape[0], 1] * 2)
    if stated is not None and (np.abs(numbers - stated[:6]) * spans).max() < abs(width) / 1000:
        return stated
    return affine(*numbers)


def _is_at_corners(along: Variable, origin: float, size: float) -> bool:
    """Whether a coordinate is of the corners of the pixels of a grid, or of every so many, or their means."""
    places = (along.physical() - origin) / size
    stride = max(round(np.ptp(places) / max(len(places) - 1, 1)), 1)
    first = round(places.min(), 2)
    n_averaged = 1 if first % stride < (stride - 1) / 2 else stride
    return bool((first - (n_averaged - 1) / 2) % 1 == 0)


def _centred(x: Variable, y: Variable, variable: Variable, variables: Variables) -> tuple[Variable, Variable]:
    """By default stackstac gives each pixel's top left corner, on the grid of its `transform` attribute.

    Where arithmetic has dropped that, its `epsg` coordinate stays, and its corners are multiples of the step.
    """
    stated = _stated_transform(variable, {})
    steps = [np.abs(np.diff(along.physical())).min(initial=np.inf) for along in (x, y)]
    is_stackstac = "epsg" in variables or "spec" in variable.attrs
    if stated is None and is_stackstac and np.isfinite(steps).all():
        stated = affine(steps[0], 0, 0, 0, -steps[1], 0)
    if stated is None or stated.is_degenerate or stated.b or stated.d:
        return x, y
    if not (is_stackstac or np.allclose(steps, np.abs([stated.a, stated.e]))):
        return x, y
    if not (_is_at_corners(x, stated.c, stated.a) and _is_at_corners(y, stated.f, stated.e)):
        return x, y
    return x._replace(values=x.read() + stated.a / 2), y._replace(values=y.read() + stated.e / 2)


def _pixel_coordinates(variable: Variable, axes: Axes, variables: Variables) -> list[Variable]:
    """The coordinates that have a value for each of its pixels. Those that it names lead."""
    shape = tuple(variable.shape[axis] for axis in axes)
    dims = tuple(variable.dims[axis] for axis in axes)
    planes = []
    for other in variables.values():
        is_place = other.name in ("xc", "yc") or any(_is_degrees(other, role) for role in _DEGREES)
        if not (is_place and other.is_numeric and len(other.shape) == 2):
            continue
        if all(dims) and other.dims == dims[::-1]:
            other = other._replace(values=other.read().T)
        if other.shape == shape:
            planes.append(other)
    return sorted(planes, key=lambda plane: plane.name not in variable.text("coordinates").split())


def _rotated_transform(planes: list[Variable]) -> Any:
    """rioxarray gives the centres of a rotated raster as xc and yc."""
    centres = [plane.physical() for name in ("xc", "yc") for plane in planes if plane.name == name]
    if len(centres) != 2 or min(centres[0].shape) < 2:
        return None
    numbers = []
    for plane in centres:
        across, down = plane[0, 1] - plane[0, 0], plane[1, 0] - plane[0, 0]
        numbers += [across, down, plane[0, 0] - (across + down) / 2]
    return affine(*numbers)


def _swath(planes: list[Variable]) -> Swath | None:
    longitudes = [plane for plane in planes if _is_degrees(plane, "column")]
    latitudes = [plane for plane in planes if _is_degrees(plane, "row")]
    return Swath(longitudes[0], latitudes[0]) if longitudes and latitudes else None


def placed(
    scene: Scene, variable: Variable, axes: Axes, variables: Variables, may_be_sliced: bool = False
) -> Scene:
    """With the place of the variable, whose rows and columns are these axes."""
    roles = [axis_roles(variable, variables)[axis] for axis in axes]
    y, x = (coordinate(variable, axis, variables) for axis in axes)
    if is_transposed := roles == ["column", "row"]:
        x, y = y, x
    mapping = _grid_mapping(variable, variables)
    if (epsg := variables.get("epsg")) and epsg.is_numeric and not epsg.shape:  # stackstac's
        variable = variable.with_defaults({"epsg": epsg.read().item()})
    crs = _crs(variable, mapping)
    if crs is None and x and y and _is_degrees(x, "column") and _is_degrees(y, "row"):
        crs = parse_crs(4326) if np.abs(y.physical()).max() <= 90 else None
    planes = _pixel_coordinates(variable, axes, variables)
    if (transform := _rotated_transform(planes)) is not None:
        return with_place(scene, crs, transform)
    swath = _swath(planes)
    if crs is None and swath:
        return with_place(scene, swath=swath)
    transform = stated = _stated_transform(variable, mapping)
    are_places = x and y and not (is_index(x.physical()) and is_index(y.physical()))
    if x and y and are_places and stated is not None and _is_malformed(stated, x, y):
        transform = None
    is_rotated = transform is not None and bool(transform.b or transform.d)
    if x and y and not is_rotated:
        are_told = None not in roles
        if not are_told and are_places and crs and transform is not None:
            # The names do not tell x from y, but even a stale transform starts near them.
            starts = np.array([x.physical()[0], y.physical()[0]])
            corner = (transform.c, transform.f)
            if is_transposed := bool(np.abs(starts[::-1] - corner).sum() < np.abs(starts - corner).sum()):
                x, y = y, x
            are_told = True
        if are_told and (are_places or (crs and transform is None)):
            if "GeoTransform" not in mapping:
                x, y = _centred(x, y, variable, variables)
            transform = _from_coordinates(x, y, crs, mapping, transform)
            if transform is None and crs:
                warn(f"the scene's {x.name} or {y.name} is not evenly spaced, so it has no map coordinates")
    if transform is None or transform.is_identity or transform.is_degenerate:
        return with_place(scene, swath=swath)
    if may_be_sliced and not are_places and stated is not None:
        warn(
            "the array has a transform but no x and y coordinates to check it by; if it was sliced, its maps "
            "and queries will be in the wrong place, so keep its coordinates"
        )
    a, b, c, d, e, f = transform[:6]
    return with_place(scene, crs, affine(b, a, c, e, d, f) if is_transposed else transform)
