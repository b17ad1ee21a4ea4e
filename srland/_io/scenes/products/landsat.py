"""Landsat Collection 2: a GeoTIFF for each band."""

import re
from functools import partial

from ...._scene.scene import Scene
from ..bundles import Bundle
from ..formats.gdal import read_gdal
from ..lazy import no_bits
from ..request import Request
from ..stacking import stack
from .shared import cloud_flags, flagged_by_members, one_band, one_product, open_member

_BAND = r"(L([COTE])0[4-9]\w*?)_(?:SR_)?B(\d)\.tiff?"
# The reflective bands at 30 m, and their centres in nanometres.
_OLI = {1: 443, 2: 482, 3: 562, 4: 655, 5: 865, 6: 1609, 7: 2201}
_TM = {1: 485, 2: 560, 3: 660, 4: 830, 5: 1650, 7: 2215}
_CLOUD_BITS = 0b11110  # of QA_PIXEL: dilated cloud, cirrus, cloud and cloud shadow


def _centre(match: re.Match[str]) -> int | None:
    return (_OLI if match[1][3] in "89" else _TM).get(int(match[3]))


def _find(request: Request) -> tuple[Bundle, dict[str, re.Match[str]]]:
    named = re.fullmatch(r"(.*)_MTL\.(txt|xml|json)", request.path.name, re.IGNORECASE)
    bundle = Bundle(request.path.parent) if named else request.bundle
    found = bundle.find(_BAND).items()
    return bundle, {member: it for member, it in found if _centre(it) and (not named or it[1] == named[1])}


def is_landsat(request: Request) -> bool:
    return bool(_find(request)[1])


def read_landsat(request: Request) -> Scene:
    request.refuse_band_axis()
    bundle, bands = _find(request)
    one_product(request, (member[: member.rindex(it[0])] + it[1] for member, it in bands.items()))
    parts = [one_band(open_member(bundle, member), f"B{it[3]}", _centre(it)) for member, it in bands.items()]
    scene = stack(parts, list(bands))
    if not request.clouds:
        return scene
    found = bundle.find(rf"{next(iter(bands.values()))[1]}_QA_PIXEL\.tiff?")
    return flagged_by_members(
        bundle, scene, cloud_flags(request, found, "QA_PIXEL"), partial(no_bits, _CLOUD_BITS)
    )


def is_landsat_band(request: Request) -> bool:
    return not request.labels and re.fullmatch(_BAND, request.path.name, re.IGNORECASE) is not None


def read_landsat_band(request: Request) -> Scene:
    match = re.fullmatch(_BAND, request.path.name, re.IGNORECASE)
    assert match is not None
    return one_band(read_gdal(request), f"B{match[3]}", _centre(match))
