"""NASA EMIT: a swath in netCDF-4, with a table that takes it to a map grid."""

import glob
import re
from functools import partial
from pathlib import Path

from ...._scene.cf.variables import as_numbers
from ...._scene.geo.crs import gdal_affine, parse_crs
from ...._scene.geo.swath import GeometryLookup
from ...._scene.scene import Scene, metadata, with_files
from ..arrays import placing
from ..request import Request
from .steps import all_zero_in, cloud_flags, flagged, product_array, with_bands

_CUBES = ("reflectance", "radiance", "mask", "obs", "reflectance_uncertainty")
_CLOUD_BANDS = [0, 1, 4]  # cloud, cirrus and dilated cloud, in a file that does not name its bands


def is_emit(request: Request) -> bool:
    return len(request.holds(r"location/(lon|lat)")) == 2 and any(
        "downtrack" in array.dims or array.name == "glt_x" for array in request.holds(r"location/\w+")
    )


def _lookup(request: Request) -> GeometryLookup | None:
    attrs = request.hdf5.groups[""]
    tables = request.holds("location/glt_y") + request.holds("location/glt_x")
    numbers = as_numbers(attrs.get("geotransform"))
    if len(tables) != 2 or len(numbers) != 6:
        return None
    crs = parse_crs(attrs.get("spatial_ref") or 4326)
    return GeometryLookup(tables[0], tables[1], crs, gdal_affine(numbers))


def _mask_file(granule: Path) -> Path:
    """The one beside it of the same version, or else of the latest: masks are reprocessed on their own."""
    name = re.sub(r"_(L1B|L2A)_[A-Z]+(?=_|\.)", "_L2A_MASK", granule.name, count=1)
    versions = re.sub(r"(?<=_MASK_)\d{3}(?=_)", "[0-9][0-9][0-9]", glob.escape(name))
    same_version = granule.with_name(name)
    return same_version if same_version.exists() else max(granule.parent.glob(versions), default=same_version)


def _without_clouds(request: Request, scene: Scene) -> Scene:
    masks = Request(_mask_file(request.path))
    flags = cloud_flags(request, masks.holds("mask"), "EMIT_L2A_MASK file")
    names = [name for array in masks.holds(".*/mask_bands") for name in array.read_texts()]
    bands = [band for band, name in enumerate(names) if re.search("(?i)(cloud|cirrus) flag", name)]
    return with_files(flagged(masks, scene, flags, partial(all_zero_in, bands or _CLOUD_BANDS)), masks.path)


def read_emit(request: Request) -> Scene:
    _, scene = product_array(request, [cube for name in _CUBES for cube in request.holds(name)], 2)
    scene = with_bands(request, scene, good=request.numbers(".*/good_wavelengths"))
    if swath := metadata(scene).swath:
        with placing(request):
            swath.lookup = _lookup(request)
    return _without_clouds(request, scene) if request.clouds else scene
