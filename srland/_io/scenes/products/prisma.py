"""ASI PRISMA: two detectors' cubes in HDF5. Level 2D is on a map grid, and the other levels are swaths."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...._scene.cf.variables import Variable, as_numbers
from ...._scene.geo.crs import parse_crs
from ...._scene.geo.swath import Swath
from ...._scene.scene import Scene
from ...._scene.stacks import StackedCube
from ...gdal import rasterio
from ..arrays import VariableCube, placing
from ..damage import ScaledCube, all_zero
from ..request import Request
from .steps import cloud_flags, flagged, product_array, with_bands

_SWATH = r"HDFEOS/SWATHS/PRS_L\w+_HCO"
_CUBES = rf"{_SWATH}/Data Fields/(VNIR|SWIR)_Cube"
_PIXEL = 30  # metres


def is_prisma(request: Request) -> bool:
    return bool(request.holds(_CUBES))


def _detector(cube: Variable) -> str:
    return cube.name[:4].title()


def _calibration(notes: dict[str, Any], detector: str) -> tuple[float, float]:
    """The scale and offset that give reflectance at level 2, and radiance at level 1."""
    if (top := notes.get(f"L2Scale{detector}Max")) is not None:
        bottom = float(notes[f"L2Scale{detector}Min"])
        return (float(top) - bottom) / 65535, bottom
    return 1 / float(notes.get(f"ScaleFactor_{detector}", 1)), -float(notes.get(f"Offset_{detector}", 0))


def _both_detectors(request: Request, cubes: list[Variable]) -> Scene:
    """Their bands in use, by rising wavelength. The two differ in scale, so that is applied."""
    notes, parts = request.hdf5.groups[""], [VariableCube(request.path, it, (0, 2)) for it in cubes]
    table = []
    for cube, part in zip(cubes, parts, strict=True):
        lengths = as_numbers(notes.get(f"List_Cw_{_detector(cube)}"))
        if len(lengths) != part.shape[2] or part.shape[:2] != parts[0].shape[:2]:
            raise ValueError(
                f"{request.path}: {cube.name} is {cube.shape}, which does not fit its {len(lengths)} "
                "wavelengths "
                "or the other cube"
            )
        table += [(length, *_calibration(notes, _detector(cube))) for length in lengths]
    wavelengths, scales, offsets = np.array(table).T
    bands = np.argsort(wavelengths, kind="stable")[np.count_nonzero(wavelengths <= 0) :]
    data = ScaledCube(StackedCube(parts, bands), scales[bands], offsets[bands], all_zero)
    return Scene(data, wavelengths=wavelengths[bands], wavelength_units="nm", _files=(request.path,))


def _place(request: Request, scene: Scene, cube: Variable) -> dict[str, Any]:
    notes = request.hdf5.groups[""]
    if scene.shape[:2] != cube.shape[::2]:
        return {}
    if "_L2D_" in cube.path and "Epsg_Code" in notes:  # The corner is the centre of the first pixel.
        x, y = (float(notes[f"Product_ULcorner_{name}"]) for name in ("easting", "northing"))
        transform = rasterio().Affine(_PIXEL, 0, x - _PIXEL / 2, 0, -_PIXEL, y + _PIXEL / 2)
        return {"crs": parse_crs(notes["Epsg_Code"]), "transform": transform, "_swath": None}
    lon, lat = (
        request.holds(rf"{_SWATH}/Geolocation Fields/{it}(_VNIR)?") for it in ("Longitude", "Latitude")
    )
    return {"_swath": Swath(lon[0], lat[0])} if lon and lat else {}


def read_prisma(request: Request) -> Scene:
    cubes = request.holds(_CUBES)[::-1]
    if request.variable is None and not request.labels:
        scene = _both_detectors(request, cubes)
    else:
        variable, scene = product_array(request, [], 1)
        if variable.path in [it.path for it in cubes]:
            scene = with_bands(request, scene, request.hdf5.groups[""].get(f"List_Cw_{_detector(variable)}"))
    with placing(request):
        scene = replace(scene, **_place(request, scene, cubes[0]))
    if not request.clouds:
        return scene
    found = request.holds(rf"{_SWATH}/Data Fields/Cloud_Mask")
    return flagged(request, scene, cloud_flags(request, found, "Cloud_Mask, which only level 1 has,"))
