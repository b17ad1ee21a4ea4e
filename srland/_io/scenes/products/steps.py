"""The steps that the readers of products share."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ...._checks import check_shape, warn
from ...._scene.cf.variables import Variable, as_numbers
from ...._scene.cubes import PixelTest, all_zero, derived, flag_cube
from ...._scene.packing import with_packing
from ...._scene.scene import Scene, Sensor, metadata, with_files, with_masks, with_metadata
from ...._scene.stacks import on_grid
from ..arrays import file_cube, file_scene, known_axes
from ..bundles import Bundle
from ..damage import damage
from ..formats.gdal import open_dataset
from ..request import Request


class ProductFile(NamedTuple):
    """What its name tells of one of an image's files."""

    product: str | None  # if that is what tells its band
    image: str  # what the names of all that image's files start with
    band: str | None = None  # "" if it holds all the bands, and None if it holds none
    centre: float | None = None  # in nanometres
    nodata: float = 0  # whether or not the file says so
    sensor: Sensor | None = None
    is_scale_known: bool = True  # whether the sensor's scale and offset are more than a guess
    is_clear: PixelTest | None = None  # if it holds the cloud flags
    is_preferred: bool = False  # to the image's other flags

    @property
    def is_band(self) -> bool:
        return self.band is not None


def product_array(request: Request, cubes: list[Variable], band_axis: int) -> tuple[Variable, Scene]:
    """The variable that was asked for, or else the first of `cubes`. `band_axis` is that of its cubes."""
    variables = request.hdf5.variables
    variable = request.choose(variables) if request.variable or request.labels or not cubes else cubes[0]
    if request.band_axis is None:
        request = replace(request, band_axis=band_axis)
    axes = known_axes(request, variable, variables) or (0, 1)
    return variable, file_scene(request, variable, axes, variables)


def with_bands(request: Request, scene: Scene, wavelengths: Any = None, good: Any = None) -> Scene:
    """Lists of another length belong to another array of the file."""
    wavelengths, good = as_numbers(wavelengths), as_numbers(good)
    bands = scene.shape[2]
    if len(wavelengths) == bands:
        scene = replace(scene, wavelengths=wavelengths)
    elif len(wavelengths) and not (request.variable or request.labels):
        warn(f"{request.path} lists {len(wavelengths)} wavelengths for {bands} bands; they are left out")
    if scene.wavelengths is not None and not scene.wavelength_units:
        scene = replace(scene, wavelength_units="nm" if scene.wavelengths.max() > 100 else "um")
    return replace(scene, good_bands=good != 0) if len(good) == bands else scene


def _scale(scales: Any, offsets: Any, is_empty: PixelTest, stored: NDArray[Any]) -> NDArray[Any]:
    values = np.multiply(stored, scales, dtype=np.float32)
    values += np.asarray(offsets, np.float32)
    np.copyto(values, np.nan, where=is_empty(stored))
    return values


def scaled(cube: Any, scales: Any, offsets: Any, is_empty: PixelTest) -> Any:
    """Stored values × scales + offsets, by band, with NaN where `is_empty` says so."""
    return derived([cube], partial(_scale, scales, offsets, is_empty), cube.shape[2], np.float32)


def all_zero_in(layers: list[int], flags: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether none of these layers flags a pixel."""
    if flags.shape[2] <= max(layers):
        raise ValueError(f"the cloud flags have only {flags.shape[2]} layers; download their file again")
    return all_zero(flags[:, :, layers] > 0)


def flagged(request: Request, scene: Scene, flags: list[Variable], is_usable: PixelTest = all_zero) -> Scene:
    """Without the pixels that these arrays of the file flag."""
    for variable in flags:
        cube = file_cube(request, variable._replace(attrs={}), (0, 1))
        check_shape(f"the flags of {request.path}", cube.shape[:2], scene.shape[:2])
        scene = with_masks(scene, flag_cube(cube, is_usable))
    return scene


def cloud_flags(request: Request, flags: Any, title: str) -> Any:
    """The same, unless there are none."""
    if not flags:
        raise ValueError(f"cannot mask the clouds of {request.path}: its {title} is missing")
    return flags


def open_member(bundle: Bundle, member: str) -> Scene:
    return with_files(open_dataset(bundle.gdal_name(member), bundle.file(member)), bundle.path)


def flagged_by(scene: Scene, name: object, flags: Scene, is_usable: PixelTest) -> Scene:
    """Without the pixels that another raster flags."""
    flags = on_grid(str(name), flags, scene)
    return with_files(with_masks(scene, flag_cube(flags.data, is_usable)), *metadata(flags).files)


def flagged_by_members(bundle: Bundle, scene: Scene, members: Iterable[str], is_usable: PixelTest) -> Scene:
    for member in members:
        scene = flagged_by(scene, member, open_member(bundle, member), is_usable)
    return scene


def check_one_product(request: Request, names: Iterable[str]) -> None:
    if len(several := sorted(set(names))) > 1:
        raise ValueError(
            f"{request.path} holds several products, {' and '.join(several[:3])}; give one of them"
        )


def read_xml(bundle: Bundle, member: str) -> ElementTree.Element:
    text = bundle.read(member)
    with damage(bundle.path / member):
        return ElementTree.fromstring(text)


def one_band(scene: Scene, file: ProductFile | None) -> Scene:
    """With what the name of a band's file tells of it."""
    if scene.shape[2] != 1 or not (file and file.band):
        return scene
    if file.centre is not None:
        scene = replace(scene, wavelengths=np.array([file.centre], float), wavelength_units="nm")
    if scene.nodata is None:
        scene = replace(scene, nodata=np.full(1, float(file.nodata)))
    if file.sensor and file.is_scale_known and scene.data.dtype.kind != "f" and not metadata(scene).packing:
        scene = with_packing(scene, file.sensor.scale, file.sensor.offset)
    return with_metadata(scene, band_names=(file.band,), sensor=file.sensor)
