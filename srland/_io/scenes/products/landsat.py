"""Landsat Collection 2: a GeoTIFF for each band."""

import re
from pathlib import Path

from ...._scene.clouds import is_clear_qa
from ...._scene.dates import date_in
from ...._scene.scene import Scene, Sensor, with_date
from ...._scene.stacks import stack
from ..bundles import Bundle
from ..request import Request
from .steps import ProductFile, check_one_product, cloud_flags, flagged_by_members, one_band, open_member

_BAND = r"(?P<product>L[COTE]0[4-9]\w*?)_(?:SR_)?B(?P<number>\d)\.tiff?"
_IDENTIFIER = r"L[COTE]0[4-9]_L[12][A-Z]{2}_\d{6}_\d{8}_\d{8}_\d\d_[A-Z\d]{2}"
_MEASURED = (
    rf"(?i)(?P<product>{_IDENTIFIER})_(S[RT]_)?B(?P<number>\d+)(_VCID_\d)?\.tiff?"  # a band, thermal ones too
)
# Each band's centre in nanometres.
_OLI = {1: 443, 2: 482, 3: 562, 4: 655, 5: 865, 6: 1609, 7: 2201, 8: 590, 9: 1373, 10: 10895, 11: 12005}
_TM = {1: 485, 2: 560, 3: 660, 4: 830, 5: 1650, 6: 11450, 7: 2215, 8: 710}
# The panchromatic, cirrus and thermal bands are read only if they are listed.
_REFLECTIVE = rf"(?=L.0[89].*B[1-7]\.|L.0[4-7].*B[1-57]\.){_BAND}"


def _band_file(name: re.Match[str]) -> ProductFile:
    """Level 1 has no one scale of reflectance."""
    product = name["product"]
    number = int(name["number"])
    is_oli = product[3] in "89"
    centre = (_OLI if is_oli else _TM).get(number)
    sensor = Sensor("OLI" if is_oli else "TM", 2.75e-5, -0.2) if centre and "_L2" in product.upper() else None
    return ProductFile("Landsat", product, f"B{number}", centre, sensor=sensor)


def landsat_file(path: Path) -> ProductFile | None:
    if band := re.fullmatch(_MEASURED, path.name):
        return _band_file(band)
    if layer := re.match(rf"(?i)({_IDENTIFIER})_(?P<flags>QA_PIXEL\.tiff?$)?", path.name):
        return ProductFile("Landsat", layer[1], is_clear=is_clear_qa if layer["flags"] else None)
    name = re.fullmatch(_BAND, path.name, re.IGNORECASE)
    return _band_file(name) if name else None


def _band_files(request: Request) -> tuple[Bundle, dict[str, re.Match[str]]]:
    """A band's name is its product's and its number. With more between those, it is a layer of flags."""
    mtl = re.fullmatch(r"(.*)_MTL\.(txt|xml|json)", request.path.name, re.IGNORECASE)
    bundle = Bundle(request.path.parent) if mtl else request.bundle
    files = bundle.find(_REFLECTIVE)
    starts = {name["product"] for name in files.values()}
    layers = tuple(f"{start}_" for start in starts)
    products = {mtl[1]} if mtl else {start for start in starts if not start.startswith(layers)}
    return bundle, {member: name for member, name in files.items() if name["product"] in products}


def is_landsat(request: Request) -> bool:
    return bool(_band_files(request)[1])


def read_landsat(request: Request) -> Scene:
    request.refuse_band_axis()
    bundle, files = _band_files(request)
    check_one_product(request, (member[: member.upper().rindex("_B")] for member in files))
    product = next(iter(files.values()))["product"]
    parts = [one_band(open_member(bundle, member), _band_file(name)) for member, name in files.items()]
    scene = with_date(stack(parts, list(files)), date_in(product))
    if not request.clouds:
        return scene
    flags = cloud_flags(request, bundle.find(rf"{product}_QA_PIXEL\.tiff?"), "QA_PIXEL")
    return flagged_by_members(bundle, scene, flags, is_clear_qa)


def is_landsat_band(request: Request) -> bool:
    return not request.labels and re.fullmatch(_BAND, request.path.name, re.IGNORECASE) is not None
