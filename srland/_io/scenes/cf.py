"""What netCDF and Zarr share: a cube with named axes, or a variable for each band."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

from ..._checks import warn
from ..._scene.band_axis import has_last_bands
from ..._scene.cf.variables import NO_BAND, Variable, Variables, as_numbers, good_bands, roles
from ..._scene.clouds import CLOUD_LAYERS
from ..._scene.dates import axis_dates
from ..._scene.scene import Scene
from ..._scene.stacks import stack
from .arrays import Axes, VariableCube, stated_axes
from .ranges import within_range
from .request import Request

_COLOURS = ("coastal", "blue", "green", "yellow", "red", "rededge", "nir", "swir")
_BAND = rf"(?i)(.*_)?((b|band_?|oa)\d+a?|(rrs|rhos|rhot|rhow|rtoa)_b?\d+|({'|'.join(_COLOURS)})\w*)(_.*)?"
_COLOUR = rf"(?:{'|'.join(_COLOURS)})(?:_?edge)?_?\d*"
_BAND_PART = rf"(?i)(?<![^_])(?:(?:b|band_?|oa)\d+a?|{_COLOUR})(?![^_])"


def _images(variables: Variables) -> Variables:
    """Without the coordinates and their bounds."""
    named = {
        name
        for it in variables.values()
        for key in ("coordinates", "bounds")
        for name in it.text(key).split()
    }
    return {
        path: it
        for path, it in variables.items()
        if it.is_numeric
        and it.name not in named
        and not re.fullmatch(r"(?i)lat(itude)?|lon(gitude)?", it.name)
    }


def _spectral_order(variable: Variable) -> tuple[int, list[int | str]]:
    name = variable.name.lower()
    colour = max((at for at, it in enumerate(_COLOURS) if it in name.replace("_", "")), default=0)
    return colour, [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d{1,9})", name))]


def _in_order(bands: list[Variable]) -> list[Variable]:
    bands = sorted(bands, key=_spectral_order)
    if all(len(as_numbers(it.attrs.get("wavelength"))) == 1 for it in bands):
        bands.sort(key=lambda it: float(it.attrs["wavelength"]))
    return bands


def _check_one_quantity(request: Request, bands: list[Variable]) -> None:
    """Several quantities name the same bands, with other words around them."""
    quantities = dict[str, set[str]]()
    for it in bands:
        if found := re.search(_BAND_PART, it.name) or re.search(r"\d+(?=\D*$)", it.name):
            pattern = f"{it.path[: found.start() - len(it.name)]}*{it.name[found.end() :]}"
            quantities.setdefault(pattern, set()).add(found[0].lower())
    if any(len(a & b) > 1 for a, b in combinations(quantities.values(), 2)):
        raise ValueError(
            f"{request.path} holds several quantities by band: {', '.join(map(repr, sorted(quantities)))}; "
            "name one as the variable, or '*' to stack them all"
        )


def _band_variables(request: Request, variables: Variables) -> list[Variable]:
    """The variables that are each one band of an image, in spectral order; none if the file is not so."""
    images = [it for it in _images(variables).values() if sum(size > 1 for size in it.shape) >= 2]
    flat = [
        it for it in images if sum(size > 1 for size in it.shape) == 2 and "band" not in roles(it, variables)
    ]
    if request.labels or len(flat) < 2 or any(sum(size > 1 for size in it.shape) > 2 for it in images):
        return []
    flat = [it for it in flat if not re.fullmatch(NO_BAND, it.name) and "flag_meanings" not in it.attrs]
    spectral = [it for it in flat if re.fullmatch(_BAND, it.name) or "wavelength" in it.attrs]
    bands = _in_order(spectral if len(spectral) > 1 else flat)
    if len(bands) < 2 or len({it.dims for it in bands}) > 1 or not all(bands[0].dims):
        return []
    if request.variable is None and len(spectral) < 2:
        names = ",".join(it.path for it in bands)
        warn(f"{request.path} is read as the bands {names}; list those you want as the variable")
    elif request.variable is None:
        _check_one_quantity(request, bands)
    return bands


def _dated_variables(request: Request, variables: Variables) -> list[Variable]:
    """The variables that are each one band on every date, if there are several."""
    cubes = [
        it for it in _images(variables).values() if len(it.shape) == 3 and not re.fullmatch(NO_BAND, it.name)
    ]
    if request.labels or len(cubes) < 2 or len({it.dims for it in cubes}) > 1:
        return []
    return _in_order(cubes) if any(axis_dates(cubes[0], at, variables) is not None for at in range(3)) else []


def _matching(request: Request, variables: Variables, name: str) -> list[Variable]:
    """A * stands for a band's name or number, as in rrs_*, and may be left off the end."""
    if name == "*" and (bands := _band_variables(request, variables)):
        return bands
    band = rf"(?:b|band_?|oa)?\d+a?|{_COLOUR}"
    pattern = (
        f"(?i:{band})".join(map(re.escape, name.split("*"))) if "*" in name else rf"{re.escape(name)}_?\d+"
    )
    found = [it for it in _images(variables).values() if re.fullmatch(f"(.*/)?{pattern}", it.path)]
    is_exact = any(name.strip("/") in (it.path, it.name) for it in variables.values())
    return _in_order(found) if found and not is_exact else [replace(request, variable=name).choose(variables)]


def _choose(request: Request, variables: Variables) -> list[Variable]:
    if request.variable is None:
        bands = _band_variables(request, variables) or _dated_variables(request, variables)
        return bands or [request.choose(_images(variables))]
    names = [request.variable] if request.variable in variables else request.variable.split(",")
    return [it for name in names for it in _matching(request, variables, name.strip())]


def _guess_axes(request: Request, variable: Variable) -> Axes:
    """The convention is bands first, so only clear signs count against it."""
    cube = VariableCube(request.path, variable, (0, 1))
    axes = (0, 1) if has_last_bands(cube) else (1, 2)
    rows, columns, bands = VariableCube(request.path, variable, axes).shape
    if bands > 1:
        warn(
            f"{request.path} is read as {bands} bands of {rows} × {columns}; if its axes are in another "
            "order, give band_axis"
        )
    return axes


def read_cf(request: Request, variables: Variables, read: Callable[[Variable, Axes], Scene]) -> Scene:
    flags = {path: it for path, it in variables.items() if request.clouds and it.name.lower() in CLOUD_LAYERS}
    chosen, parts = _choose(request, {path: it for path, it in variables.items() if path not in flags}), []
    chosen += [it for it in flags.values() if it.dims == chosen[0].dims]
    for variable in chosen:
        scene = read(variable, stated_axes(request, variable, variables) or _guess_axes(request, variable))
        scene = within_range(scene, variable)
        if scene.good_bands is None and not request.plain:
            scene = replace(scene, good_bands=good_bands(variable, variables, scene.shape[2]))
        values, meanings = (
            as_numbers(variable.attrs.get("flag_values")),
            variable.text("flag_meanings").split(),
        )
        if len(values) == len(meanings) > 0:
            scene = replace(scene, _class_names=dict(zip(values.astype(int).tolist(), meanings, strict=True)))
        parts.append(
            scene if len(chosen) == 1 else replace(scene, _band_names=(variable.name,) * scene.shape[2])
        )
    return stack(parts, [it.path for it in chosen])
