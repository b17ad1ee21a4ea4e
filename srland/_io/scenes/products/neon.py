"""NEON's airborne reflectance, in HDF5 under a group named for the site."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...._scene.cf.variables import as_numbers, as_scalar
from ...._scene.geo.crs import parse_crs
from ...._scene.scene import Scene
from ...envi_header import read_place
from ..arrays import placing
from ..request import Request
from .steps import product_array, with_bands

_CUBE = r"[^/]+/Reflectance/Reflectance_Data"


def is_neon(request: Request) -> bool:
    return bool(request.holds(_CUBE))


def _place(request: Request, map_info: str, code: str | None) -> dict[str, Any]:
    """`map_info` is ENVI's, except that it ends with the rotation without its name."""
    *parts, last = map_info.strip("{} ").split(",")
    if len(as_numbers(last)) and len(parts) > 9:
        last = f"rotation={last.strip()}"
    fields = {"map info": ",".join([*parts, last])}
    if crs := parse_crs(code) if code else None:
        fields["coordinate system string"] = crs.to_wkt()
    place = read_place(request.path, fields)
    return place | {"crs": crs} if crs and place else place


def read_neon(request: Request) -> Scene:
    cubes = request.holds(_CUBE)
    _, scene = product_array(request, cubes, 2)
    attrs = request.hdf5.groups[cubes[0].path.rpartition("/")[0]]
    wavelengths = request.numbers(".*/Metadata/Spectral_Data/Wavelength")
    good = np.ones(len(wavelengths), bool)
    for number in (1, 2):  # Water vapour absorbs the light within these.
        ends = as_numbers(attrs.get(f"Band_Window_{number}_Nanometers"))
        if len(ends) == 2:
            good &= (wavelengths < ends.min()) | (wavelengths > ends.max())
    scene = with_bands(request, scene, wavelengths, None if good.all() else good)
    arrays = request.holds(".*/Metadata/Coordinate_System/.*")
    texts = {array.name: str(as_scalar(array.read())) for array in arrays}
    if scene.shape[:2] == cubes[0].shape[:2] and "Map_Info" in texts:
        with placing(request):
            scene = replace(scene, **_place(request, texts["Map_Info"], texts.get("EPSG Code")))
    return scene
