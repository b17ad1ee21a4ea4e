"""ASI PRISMA: two detectors' cubes in HDF5. Level 2D is on a map grid, and the other levels are swaths."""

from typing import Any

import numpy as np

from ...._scene.cf.variables import Variable, as_numbers
from ...._scene.cubes import all_zero, stacked
from ...._scene.geo.crs import affine, parse_crs
from ...._scene.geo.swath import Swath
from ...._scene.scene import Scene, with_files, with_metadata, with_place
from ..arrays import file_cube, placing
from ..request import Request
from .steps import cloud_flags, flagged, product_array, scaled, with_bands

_SWATH = r"HDFEOS/SWATHS/PRS_L\w+_HCO"
_CUBES = rf"{_SWATH}/Data Fields/(VNIR|SWIR)_Cube"
_PIXEL = 30  # metres


def is_prisma(request: Request) -> bool:
    return bool(request.holds(_CUBES))


def _detector(variable: Variable) -> str:
    return variable.name[:4].title()


def _calibration(attrs: dict[str, Any], detector: str) -> tuple[float, float]:
    """The scale and offset that give reflectance at level 2, and radiance at level 1."""
    if (top := attrs.get(f"L2Scale{detector}Max")) is not None:
        bottom = float(attrs[f"L2Scale{detector}Min"])
        return (float(top) - bottom) / 65535, bottom
    return 1 / float(attrs.get(f"ScaleFactor_{detector}", 1)), -float(attrs.get(f"Offset_{detector}", 0))


def _both_detectors(request: Request, variables: list[Variable]) -> Scene:
    """Their bands in use, by rising wavelength. The two differ in scale, so that is applied."""
    attrs = request.hdf5.groups[""]
    cubes = [file_cube(request, variable, (0, 2)) for variable in variables]
    table = []
    for variable, cube in zip(variables, cubes, strict=True):
        centres = as_numbers(attrs.get(f"List_Cw_{_detector(variable)}"))
        if len(centres) != cube.shape[2] or cube.shape[:2] != cubes[0].shape[:2]:
            raise ValueError(
                f"{request.path}: {variable.name} is {variable.shape}, which does not fit its {len(centres)} "
                "wavelengths or the other cube"
            )
        table += [(centre, *_calibration(attrs, _detector(variable))) for centre in centres]
    wavelengths, scales, offsets = np.array(table).T
    bands = np.argsort(wavelengths, kind="stable")[np.count_nonzero(wavelengths <= 0) :]
    data = scaled(stacked(cubes, bands), scales[bands], offsets[bands], all_zero)
    return with_files(Scene(data, wavelengths=wavelengths[bands], wavelength_units="nm"), request.path)


def _placed(request: Request, scene: Scene, variable: Variable) -> Scene:
    attrs = request.hdf5.groups[""]
    if "_L2D_" in variable.path and "Epsg_Code" in attrs:  # The corner is the centre of the first pixel.
        x, y = (float(attrs[f"Product_ULcorner_{name}"]) for name in ("easting", "northing"))
        transform = affine(_PIXEL, 0, x - _PIXEL / 2, 0, -_PIXEL, y + _PIXEL / 2)
        return with_place(scene, parse_crs(attrs["Epsg_Code"]), transform)
    longitudes = request.holds(rf"{_SWATH}/Geolocation Fields/Longitude(_VNIR)?")
    latitudes = request.holds(rf"{_SWATH}/Geolocation Fields/Latitude(_VNIR)?")
    if longitudes and latitudes:
        return with_metadata(scene, swath=Swath(longitudes[0], latitudes[0]))
    return scene


def read_prisma(request: Request) -> Scene:
    cubes = request.holds(_CUBES)[::-1]
    if request.variable is None and not request.labels:
        scene = _both_detectors(request, cubes)
    else:
        variable, scene = product_array(request, [], 1)
        if variable.path in [cube.path for cube in cubes]:
            scene = with_bands(request, scene, request.hdf5.groups[""].get(f"List_Cw_{_detector(variable)}"))
    if scene.shape[:2] == cubes[0].shape[::2]:
        with placing(request):
            scene = _placed(request, scene, cubes[0])
    if not request.clouds:
        return scene
    flags = request.holds(rf"{_SWATH}/Data Fields/Cloud_Mask")
    return flagged(request, scene, cloud_flags(request, flags, "Cloud_Mask, which only level 1 has,"))
