"""Planet's Tanager: HDF-EOS5 with the bands first, on a UTM grid or, if "basic", as a swath."""

import re
from dataclasses import replace
from typing import Any

from ...._checks import warn
from ...._scene.geo.crs import parse_crs
from ...._scene.scene import Scene
from ...gdal import rasterio
from ..arrays import placing
from ..containers import plain
from ..request import Request
from .steps import cloud_flags, flagged, product_array, with_bands

_FIELDS = r"HDFEOS/(GRIDS|SWATHS)/HYP/Data Fields"
_CUBES = rf"{_FIELDS}/(surface_reflectance|toa_radiance)"


def is_tanager(request: Request) -> bool:
    return bool(request.holds(_CUBES))


def _grid(request: Request, rows: int, columns: int) -> dict[str, Any]:
    text = "".join(str(plain(it.read())) for it in request.holds(r"HDFEOS INFORMATION/StructMetadata\.0"))
    fields = dict(re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)", text.partition("GridStructure")[2]))
    try:
        (left, top), (right, bottom) = (
            map(float, fields[key].strip("() \r").split(","))
            for key in ("UpperLeftPointMtrs", "LowerRightMtrs")
        )
        code = request.hdf5.groups["HDFEOS/GRIDS/HYP"].get("epsg_code")
        if code is None:
            zone = int(fields["ZoneCode"])
            code = 32600 + zone if zone > 0 else 32700 - zone
    except (KeyError, ValueError) as error:
        warn(f"{request.path}: its StructMetadata gives no grid ({error}), so it has no map coordinates")
        return {}
    transform = rasterio().Affine((right - left) / columns, 0, left, 0, (bottom - top) / rows, top)
    return {"crs": parse_crs(code), "transform": transform, "_swath": None}


def read_tanager(request: Request) -> Scene:
    cubes = request.holds(_CUBES)
    variable, scene = product_array(request, cubes, 0)
    scene = with_bands(request, scene, good=variable.attrs.get("good_wavelengths"))
    if scene.shape[:2] != cubes[0].shape[1:]:
        return scene
    if "/GRIDS/" in cubes[0].path:
        with placing(request):
            scene = replace(scene, **_grid(request, *scene.shape[:2]))
    flags = [] if request.labels else request.holds(f"{_FIELDS}/nodata_pixels")
    if request.clouds:
        flags += cloud_flags(request, request.holds(f"{_FIELDS}/beta_(cloud|cirrus)_mask"), "beta_cloud_mask")
    return flagged(request, scene, flags)
