"""Planet's Tanager: HDF-EOS5 with the bands first, on a UTM grid or, if "basic", as a swath."""

import re

from ...._checks import warn
from ...._scene.geo.crs import affine, parse_crs
from ...._scene.scene import Scene, with_place
from ..arrays import placing
from ..request import Request
from .steps import cloud_flags, flagged, product_array, with_bands

_FIELDS = r"HDFEOS/(GRIDS|SWATHS)/HYP/Data Fields"
_CUBES = rf"{_FIELDS}/(surface_reflectance|toa_radiance)"


def is_tanager(request: Request) -> bool:
    return bool(request.holds(_CUBES))


def _on_grid(request: Request, scene: Scene) -> Scene:
    text = "".join(array.read_texts()[0] for array in request.holds(r"HDFEOS INFORMATION/StructMetadata\.0"))
    fields = dict(re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)", text.partition("GridStructure")[2]))
    try:
        left, top = map(float, fields["UpperLeftPointMtrs"].strip("() \r").split(","))
        right, bottom = map(float, fields["LowerRightMtrs"].strip("() \r").split(","))
        code = request.hdf5.groups["HDFEOS/GRIDS/HYP"].get("epsg_code")
        if code is None:
            zone = int(fields["ZoneCode"])
            code = 32600 + zone if zone > 0 else 32700 - zone
    except (KeyError, ValueError) as error:
        warn(f"{request.path}: its StructMetadata gives no grid ({error}), so it has no map coordinates")
        return scene
    transform = affine((right - left) / scene.shape[1], 0, left, 0, (bottom - top) / scene.shape[0], top)
    return with_place(scene, parse_crs(code), transform)


def read_tanager(request: Request) -> Scene:
    cubes = request.holds(_CUBES)
    variable, scene = product_array(request, cubes, 0)
    scene = with_bands(request, scene, good=variable.attrs.get("good_wavelengths"))
    if scene.shape[:2] != cubes[0].shape[1:]:
        return scene
    if "/GRIDS/" in cubes[0].path:
        with placing(request):
            scene = _on_grid(request, scene)
    flags = [] if request.labels else request.holds(f"{_FIELDS}/nodata_pixels")
    if request.clouds:
        flags += cloud_flags(request, request.holds(f"{_FIELDS}/beta_(cloud|cirrus)_mask"), "beta_cloud_mask")
    return flagged(request, scene, flags)
