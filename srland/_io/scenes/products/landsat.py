"""Landsat Collection 2: a GeoTIFF for each band."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...._scene.clouds import is_clear_qa
from ...._scene.dates import date_in
from ...._scene.scene import Scene
from ...._scene.stacks import stack
from ..bundles import Bundle
from ..formats.gdal import read_gdal
from ..request import Request
from .steps import cloud_flags, flagged_by_members, one_band, one_product, open_member

_BAND = r"(L([COTE])0[4-9]\w*?)_(?:SR_)?B(\d)\.tiff?"
_IDENTIFIER = r"L[COTE]0[4-9]_L[12][A-Z]{2}_\d{6}_\d{8}_\d{8}_\d\d_[A-Z\d]{2}"
_MEASURED = rf"(?i)({_IDENTIFIER})_(S[RT]_)?B\d+(_VCID_\d)?\.tiff?"  # a band, thermal ones too
# The reflective bands at 30 m, and their centres in nanometres.
_OLI = {1: 443, 2: 482, 3: 562, 4: 655, 5: 865, 6: 1609, 7: 2201}
_TM = {1: 485, 2: 560, 3: 660, 4: 830, 5: 1650, 7: 2215}


def _centre(match: re.Match[str]) -> int | None:
    return (_OLI if match[1][3] in "89" else _TM).get(int(match[3]))


def landsat_layers(names: Sequence[str]) -> list[str]:
    """The files of the same product as some band that are none themselves: gap masks, angles or flags."""
    products = tuple({it[1] for name in names if (it := re.fullmatch(_MEASURED, name))})
    return [name for name in names if name.startswith(products) and not re.fullmatch(_MEASURED, name)]


def _find(request: Request) -> tuple[Bundle, dict[str, re.Match[str]]]:
    """A band's name is its product's and its number. With more between those, it is a layer of flags."""
    named = re.fullmatch(r"(.*)_MTL\.(txt|xml|json)", request.path.name, re.IGNORECASE)
    bundle = Bundle(request.path.parent) if named else request.bundle
    found = {member: it for member, it in bundle.find(_BAND).items() if _centre(it)}
    products = {it[1] for it in found.values()}
    own = {it for it in products if not it.startswith(tuple(f"{other}_" for other in products))}
    return bundle, {member: it for member, it in found.items() if it[1] in ({named[1]} if named else own)}


def is_landsat(request: Request) -> bool:
    return bool(_find(request)[1])


def read_landsat(request: Request) -> Scene:
    request.refuse_band_axis()
    bundle, bands = _find(request)
    one_product(request, (member[: member.upper().rindex("_B")] for member in bands))
    parts = [one_band(open_member(bundle, member), f"B{it[3]}", _centre(it)) for member, it in bands.items()]
    scene = stack(parts, list(bands))
    if (day := date_in(next(iter(bands.values()))[1])) is not None:
        scene = replace(scene, dates=np.full(scene.shape[2], day))
    if not request.clouds:
        return scene
    found = bundle.find(rf"{next(iter(bands.values()))[1]}_QA_PIXEL\.tiff?")
    return flagged_by_members(bundle, scene, cloud_flags(request, found, "QA_PIXEL"), is_clear_qa)


def is_landsat_band(request: Request) -> bool:
    return not request.labels and re.fullmatch(_BAND, request.path.name, re.IGNORECASE) is not None


def read_landsat_band(request: Request) -> Scene:
    match = re.fullmatch(_BAND, request.path.name, re.IGNORECASE)
    assert match is not None
    return one_band(read_gdal(request), f"B{match[3]}", _centre(match))
