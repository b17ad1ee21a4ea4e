"""DLR EnMAP, levels 1C and 2A: a georeferenced image, with its wavelengths and quality layers beside it."""

import re
from dataclasses import replace

import numpy as np

from ...._scene.scene import Scene
from ..bundles import Bundle
from ..formats.envi import is_envi, read_envi
from ..lazy import all_zero
from ..request import Request
from .shared import cloud_flags, flagged_by_members, one_product, open_member, read_xml, with_bands

_RASTER = r"(?:_COG)?\.(?:tiff?|bsq|bil|bip|jp2)"
_IMAGE, _METADATA = rf"(.*)SPECTRAL_IMAGE{_RASTER}", r"(.*)METADATA\.XML"
_NO_DATA = -32768


def _find(request: Request) -> tuple[Bundle, list[str]]:
    """The product's files, and the images among them."""
    name = request.path.name
    named = re.fullmatch(_IMAGE, name, re.IGNORECASE) or re.fullmatch(_METADATA, name, re.IGNORECASE)
    bundle, start = (Bundle(request.path.parent), re.escape(named[1])) if named else (request.bundle, ".*")
    images = list(bundle.find(rf"{start}SPECTRAL_IMAGE{_RASTER}"))
    return bundle, [name] if name in images else images


def is_enmap(request: Request) -> bool:
    return request.variable is None and bool(_find(request)[1])


def read_enmap(request: Request) -> Scene:
    request.refuse_band_axis()
    bundle, images = _find(request)
    one_product(request, images)
    start = re.escape(re.split("(?i)SPECTRAL_IMAGE", images[0].rpartition("/")[2])[0])
    file = bundle.file(images[0])
    scene = read_envi(Request(file)) if file and is_envi(Request(file)) else open_member(bundle, images[0])
    if scene.nodata is None and scene.data.dtype.name == "int16":
        scene = replace(scene, nodata=np.full(scene.shape[2], float(_NO_DATA)))
    for member in list(bundle.find(rf"{start}METADATA\.XML"))[:1]:
        path = "{*}specific/{*}bandCharacterisation/{*}bandID/{*}wavelengthCenterOfBand"
        wavelengths = [it.text for it in read_xml(bundle, member).iterfind(path)]
        scene = with_bands(
            request, replace(scene, wavelength_units=None) if wavelengths else scene, wavelengths
        )
    if not request.clouds:
        return scene
    found = bundle.find(rf"{start}QL_QUALITY_(?:CLOUD|CLOUD_?SHADOW|CIRRUS){_RASTER}")
    return flagged_by_members(bundle, scene, cloud_flags(request, found, "QL_QUALITY_CLOUD layer"), all_zero)
