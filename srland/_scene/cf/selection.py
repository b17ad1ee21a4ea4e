"""Which variables of a file or a Dataset are the scene's bands, and in what order."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from ..._checks import warn
from ..clouds import CLOUD_LAYERS, OTHER_LAYER
from .axes import axis_roles, dated_axes
from .variables import Variable, Variables

_COLOURS = ("coastal", "blue", "green", "yellow", "red", "rededge", "nir", "swir")
_COLOUR = rf"(?:{'|'.join(_COLOURS)})(?:_?edge)?_?\d*"
_BAND = rf"(?i)(.*_)?((b|band_?|oa)\d+a?|(rrs|rhos|rhot|rhow|rtoa)_b?\d+|({'|'.join(_COLOURS)})\w*)(_.*)?"
_BAND_PART = rf"(?i)(?<![^_])(?:(?:b|band_?|oa)\d+a?|{_COLOUR})(?![^_])"
_ANCILLARY = (  # the name of a variable that says something about the bands, and is none
    r"(?i)(.*_)?(\w*(mask|flags?)|qa|quality|scl|clouds?|labels?|truth|class(es)?|unc|err(or)?|aot|wvp|visual"
    r"|zenith|azimuth|angle|[sv][za]a|raa)(_.*)?"
    rf"|{OTHER_LAYER}"
)


def choose_name(
    title: object, described: Mapping[str, str], fitting: Sequence[str], wanted: str | None
) -> str:
    """The wanted name, or the only one that fits. `described` has a few words on every array in the file."""

    def listed(names: Sequence[str]) -> str:
        return ", ".join(f"{name} {described[name]}".strip() for name in names) or "no named array"

    if wanted is not None:
        if wanted.strip("/") in described:
            return wanted.strip("/")
        fitting = [name for name in described if name.endswith(f"/{wanted}")]
        if not fitting:
            raise ValueError(f"{title} has no variable {wanted!r}; it holds {listed(list(described))}")
    if len(fitting) > 1:
        raise ValueError(f"{title} holds several candidates: {listed(fitting)}; name one as the variable")
    if not fitting:
        raise ValueError(f"{title} holds no image; it has {listed(list(described))}")
    return fitting[0]


@dataclass(frozen=True)
class VariableRequest:
    """What is wanted of a set of variables."""

    path: Any  # or whatever else messages should call them
    variable: str | None = None
    band_axis: int | None = None
    labels: bool = False  # whether a 2-D array is wanted rather than a 3-D one
    clouds: bool = False  # whether what is flagged as cloud is no-data
    plain: bool = False  # whether to read it by its format alone, as if it were no product

    def choose(self, variables: Variables, skip_ancillary: bool = False) -> Variable:
        """The one that is named, or else the only one that fits."""
        arrays = {path: array for path, array in variables.items() if array.is_numeric and array.shape}
        depths = {path: _depth(array, variables) for path, array in arrays.items()}
        fitting = [path for path in arrays if depths[path] == 2]
        if not self.labels:
            named = [path for path, array in arrays.items() if depths[path] > 2 and all(array.dims)]
            fitting = [path for path in arrays if len(arrays[path].shape) == 3 or path in named] or fitting
        if skip_ancillary:
            fitting = [path for path in fitting if not _is_ancillary(arrays[path])] or fitting
        if len(arrays) == 1:
            fitting = list(arrays)
        shapes = {path: str(array.shape) for path, array in arrays.items()}
        return arrays[choose_name(self.path, shapes, fitting, self.variable)]


def _depth(variable: Variable, variables: Variables) -> int:
    """How many axes it has, not counting those of length 1 unless they are its rows and columns."""
    roles = axis_roles(variable, variables)
    is_image = {"row", "column"} <= set(roles)
    sizes = zip(variable.shape, roles, strict=True)
    return sum(size > 1 or (is_image and role in ("row", "column")) for size, role in sizes)


def _is_ancillary(variable: Variable) -> bool:
    return re.fullmatch(_ANCILLARY, variable.name) is not None or "flag_meanings" in variable.attrs


def have_same_dims(*variables: Variable) -> bool:
    """Whether their axes all have the same names, in any order."""
    return all(variables[0].dims) and len({tuple(sorted(variable.dims)) for variable in variables}) == 1


def _data_variables(variables: Variables) -> Variables:
    """Without the coordinates and their bounds."""
    texts = (variable.text(key) for variable in variables.values() for key in ("coordinates", "bounds"))
    coordinates = set(" ".join(texts).split())
    return {
        path: variable
        for path, variable in variables.items()
        if variable.is_numeric
        and variable.name not in coordinates
        and not re.fullmatch(r"(?i)lat(itude)?|lon(gitude)?", variable.name)
    }


def _name_order(variable: Variable) -> tuple[int, list[int | str]]:
    name = variable.name.lower()
    ranks = (rank for rank, colour in enumerate(_COLOURS) if colour in name.replace("_", ""))
    pieces = re.split(r"(\d{1,9})", name)
    return max(ranks, default=0), [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def _in_spectral_order(bands: list[Variable]) -> list[Variable]:
    bands = sorted(bands, key=_name_order)
    if all(len(band.numbers("wavelength")) == 1 for band in bands):
        bands.sort(key=lambda band: band.numbers("wavelength")[0])
    return bands


def _check_one_quantity(request: VariableRequest, bands: list[Variable]) -> None:
    """Several quantities name the same bands, with other words around them."""
    quantities = dict[str, set[str]]()
    for band in bands:
        if match := re.search(_BAND_PART, band.name) or re.search(r"\d+(?=\D*$)", band.name):
            pattern = f"{band.path[: match.start() - len(band.name)]}*{band.name[match.end() :]}"
            quantities.setdefault(pattern, set()).add(match[0].lower())
    if any(len(first & second) > 1 for first, second in combinations(quantities.values(), 2)):
        raise ValueError(
            f"{request.path} holds several quantities by band: {', '.join(map(repr, sorted(quantities)))}; "
            "name one as the variable, or '*' to stack them all"
        )


def _image_bands(request: VariableRequest, variables: Variables) -> list[Variable]:
    """The variables that are each one band of one image; none unless there are several."""
    arrays = _data_variables(variables).values()
    cubes = [array for array in arrays if _depth(array, variables) > 2]
    flat = [
        array
        for array in arrays
        if _depth(array, variables) == 2
        and "band" not in axis_roles(array, variables)
        and not _is_ancillary(array)
    ]
    spectral = [array for array in flat if re.fullmatch(_BAND, array.name) or "wavelength" in array.attrs]
    if cubes and (len(spectral) < 2 or not all(map(_is_ancillary, cubes))):
        return []
    bands = _in_spectral_order(spectral if len(spectral) > 1 else flat)
    if request.labels or len(bands) < 2 or not have_same_dims(*bands):
        return []
    if request.variable is None and len(spectral) < 2:
        names = ",".join(band.path for band in bands)
        warn(f"{request.path} is read as the bands {names}; list those you want as the variable")
    elif request.variable is None:
        _check_one_quantity(request, bands)
    return bands


def _series_bands(request: VariableRequest, variables: Variables) -> list[Variable]:
    """The variables that are each one band on every date; none unless there are several."""
    arrays = _data_variables(variables).values()
    cubes = [array for array in arrays if len(array.shape) == 3 and not _is_ancillary(array)]
    if request.labels or len(cubes) < 2 or not have_same_dims(*cubes):
        return []
    return _in_spectral_order(cubes) if dated_axes(cubes[0], variables) else []


def _matching(request: VariableRequest, variables: Variables, name: str) -> list[Variable]:
    """A * stands for a band's name or number, as in rrs_*, and may be left off the end."""
    if name == "*" and (bands := _image_bands(request, variables)):
        return bands
    if "*" in name:
        pattern = rf"(?i:(?:b|band_?|oa)?\d+a?|{_COLOUR})".join(map(re.escape, name.split("*")))
    else:
        pattern = rf"{re.escape(name)}_?\d+"
    bands = [variables[path] for path in _data_variables(variables) if re.fullmatch(f"(.*/)?{pattern}", path)]
    is_exact = any(name.strip("/") in (path, variable.name) for path, variable in variables.items())
    if bands and not is_exact:
        return _in_spectral_order(bands)
    return [replace(request, variable=name).choose(variables)]


def other_layers(chosen: list[Variable], grid: set[str], variables: Variables) -> list[str]:
    """The variables on these axes that could have been bands too, and were not chosen."""
    paths = {variable.path for variable in chosen}
    return [
        path
        for path, variable in _data_variables(variables).items()
        if path not in paths and grid <= set(variable.dims) and not _is_ancillary(variable)
    ]


def select_variables(request: VariableRequest, variables: Variables) -> list[Variable]:
    """One cube, or a variable for each band. If clouds are to be masked, their flags follow."""
    flags = [array for array in variables.values() if request.clouds and array.name.lower() in CLOUD_LAYERS]
    flag_paths = {array.path for array in flags}
    variables = {path: array for path, array in variables.items() if path not in flag_paths}
    if request.variable is None:
        chosen = _image_bands(request, variables) or _series_bands(request, variables)
        chosen = chosen or [request.choose(_data_variables(variables), skip_ancillary=not request.labels)]
    else:
        names = [request.variable] if request.variable in variables else request.variable.split(",")
        chosen = [array for name in names for array in _matching(request, variables, name.strip())]
    return chosen + [array for array in flags if sorted(array.dims) == sorted(chosen[0].dims)]
