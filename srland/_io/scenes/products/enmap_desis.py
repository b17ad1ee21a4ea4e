"""DLR's EnMAP and DESIS, levels 1C and 2A: an image, with its wavelengths and quality layers beside it."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ...._scene.cubes import all_zero
from ...._scene.scene import Scene, with_correction, with_files
from ...envi_header import read_header
from ..bundles import Bundle
from ..formats.envi import find_header, is_envi, read_envi, with_header_bands
from ..request import Request
from .steps import (
    all_zero_in,
    check_one_product,
    cloud_flags,
    flagged_by_members,
    open_member,
    read_xml,
    with_bands,
)

_RASTER = r"(?:_COG)?\.(?:tiff?|bsq|bil|bip|jp2)"
_MEMBER = rf"(.*)(?:SPECTRAL_IMAGE(?:{_RASTER}|\.hdr)|METADATA\.XML)"  # any that may stand for the product
_NO_DATA = -32768
_DESIS_CLOUDS = [0, 5, 6]  # of QL_QUALITY-2: shadow, cloud over land, and cloud over water


def _find_images(request: Request) -> tuple[Bundle, list[str]]:
    """The product's files, and the images among them."""
    name = request.path.name
    member = re.fullmatch(_MEMBER, name, re.IGNORECASE)
    bundle = Bundle(request.path.parent) if member else request.bundle
    start = re.escape(member[1]) if member else ".*"
    images = list(bundle.find(rf"{start}SPECTRAL_IMAGE{_RASTER}"))
    return bundle, [name] if name in images else images


def is_enmap(request: Request) -> bool:
    return request.variable is None and bool(_find_images(request)[1])


def _open_image(request: Request, band_tag: str) -> tuple[Bundle, str, str, Scene]:
    """The product's files, the image among them, a pattern for the start of their names, and the scene."""
    request.refuse_band_axis()
    bundle, images = _find_images(request)
    check_one_product(request, images)
    start = re.escape(re.split("(?i)SPECTRAL_IMAGE", images[0].rpartition("/")[2])[0])
    file = bundle.file(images[0])
    scene = read_envi(Request(file)) if file and is_envi(Request(file)) else open_member(bundle, images[0])
    if scene.nodata is None and scene.data.dtype.name == "int16":
        scene = replace(scene, nodata=np.full(scene.shape[2], float(_NO_DATA)))
    if xmls := list(bundle.find(rf"{start}METADATA\.XML")):
        tags = f"{{*}}specific/{{*}}bandCharacterisation/{{*}}{band_tag}/{{*}}wavelengthCenterOfBand"
        wavelengths = [element.text for element in read_xml(bundle, xmls[0]).iterfind(tags)]
        if wavelengths:
            scene = replace(scene, wavelength_units=None)
        scene = with_bands(request, scene, wavelengths)
    return bundle, images[0], start, scene


def read_enmap(request: Request) -> Scene:
    bundle, _, start, scene = _open_image(request, "bandID")
    if not request.clouds:
        return scene
    flags = bundle.find(rf"{start}QL_QUALITY_(?:CLOUD|CLOUD_?SHADOW|CIRRUS){_RASTER}")
    return flagged_by_members(bundle, scene, cloud_flags(request, flags, "QL_QUALITY_CLOUD layer"), all_zero)


def is_desis(request: Request) -> bool:
    return is_enmap(request) and "DESIS" in _find_images(request)[1][0].rpartition("/")[2].upper()


def read_desis(request: Request) -> Scene:
    """Its files are named as EnMAP's, with an ENVI header beside the TIFF."""
    bundle, image, start, scene = _open_image(request, "band")
    if (file := bundle.file(image)) and (header := find_header(file)):
        scene = with_bands(request, with_header_bands(with_files(scene, header), header, read_header(header)))
    if scene.good_bands is not None and not scene.good_bands.all():
        scene = with_correction(scene, "the bad bands in a DESIS header are now left out")
    if not request.clouds:
        return scene
    flags = cloud_flags(request, bundle.find(rf"{start}QL_QUALITY-2{_RASTER}"), "QL_QUALITY-2 file")
    return flagged_by_members(bundle, scene, flags, partial(all_zero_in, _DESIS_CLOUDS))
