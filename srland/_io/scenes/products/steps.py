"""What the readers of products share."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ...._checks import check_shape, warn
from ...._scene.cf.variables import Variable, as_numbers
from ...._scene.scene import Scene
from ...._scene.stacks import on_grid
from ..arrays import VariableCube, stated_axes, variable_scene
from ..bundles import Bundle
from ..damage import FlagCube, all_zero, damage
from ..formats.gdal import open_dataset
from ..request import Request


def product_array(request: Request, found: list[Variable], band_axis: int) -> tuple[Variable, Scene]:
    """The variable that was asked for, or else the first of `found`. `band_axis` is that of its cubes."""
    variables = request.hdf5.variables
    variable = request.choose(variables) if request.variable or request.labels or not found else found[0]
    if request.band_axis is None:
        request = replace(request, band_axis=band_axis)
    return variable, variable_scene(
        request, variable, stated_axes(request, variable, variables) or (0, 1), variables
    )


def with_bands(request: Request, scene: Scene, wavelengths: Any = None, good: Any = None) -> Scene:
    """Lists of another length belong to another array of the file."""
    wavelengths, good = as_numbers(wavelengths), as_numbers(good)
    if len(wavelengths) == scene.shape[2]:
        scene = replace(scene, wavelengths=wavelengths)
    elif len(wavelengths) and not (request.variable or request.labels):
        warn(
            f"{request.path} lists {len(wavelengths)} wavelengths for {scene.shape[2]} bands; they are left "
            "out"
        )
    if scene.wavelengths is not None and not scene.wavelength_units:
        scene = replace(scene, wavelength_units="nm" if scene.wavelengths.max() > 100 else "um")
    return replace(scene, good_bands=good != 0) if len(good) == scene.shape[2] else scene


def flagged(
    request: Request,
    scene: Scene,
    flags: Iterable[Variable],
    is_usable: Callable[[NDArray[Any]], Any] = all_zero,
) -> Scene:
    """Without the pixels that these arrays of the file flag."""
    cubes = [VariableCube(request.path, it._replace(attrs={}), (0, 1)) for it in flags]
    for cube in cubes:
        check_shape(f"the flags of {request.path}", cube.shape[:2], scene.shape[:2])
    return replace(scene, _valid=(*scene._valid, *(FlagCube(cube, is_usable) for cube in cubes)))


def cloud_flags(request: Request, found: Any, wanted: str) -> Any:
    if not found:
        raise ValueError(f"cannot mask the clouds of {request.path}: its {wanted} is missing")
    return found


def open_member(bundle: Bundle, member: str) -> Scene:
    scene = open_dataset(bundle.gdal_name(member), bundle.file(member))
    return replace(scene, _files=(*scene._files, bundle.path))


def flagged_by_members(
    bundle: Bundle,
    scene: Scene,
    members: Iterable[str],
    is_usable: Callable[[NDArray[Any]], Any],
    read: Callable[[Bundle, str], Scene] = open_member,
) -> Scene:
    rasters = [on_grid(member, read(bundle, member), scene) for member in members]
    return replace(
        scene,
        _valid=(*scene._valid, *(FlagCube(it.data, is_usable) for it in rasters)),
        _files=(*scene._files, *(file for it in rasters for file in it._files)),
    )


def one_product(request: Request, names: Iterable[str]) -> None:
    if len(several := sorted(set(names))) > 1:
        raise ValueError(
            f"{request.path} holds several products, {' and '.join(several[:3])}; give one of them"
        )


def read_xml(bundle: Bundle, member: str) -> ElementTree.Element:
    text = bundle.read(member)
    with damage(bundle.path / member):
        return ElementTree.fromstring(text)


def one_band(scene: Scene, name: str, nanometres: float | None) -> Scene:
    """A band file of Landsat or Sentinel-2, in which 0 is no-data whether or not it says so."""
    if scene.shape[2] != 1:
        return scene
    if nanometres is not None:
        scene = replace(scene, wavelengths=np.array([nanometres], float), wavelength_units="nm")
    return replace(scene, nodata=np.zeros(1) if scene.nodata is None else scene.nodata, _band_names=(name,))
