"""Sentinel-2, levels 1C and 2A: a file for each band, at 10, 20 or 60 m."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...._checks import warn
from ...._scene.clouds import is_clear_scl
from ...._scene.cubes import PixelTest
from ...._scene.dates import date_in
from ...._scene.geo.crs import affine, parse_crs
from ...._scene.packing import sentinel2_packing, with_packing
from ...._scene.scene import Scene, Sensor, metadata, with_correction, with_date, with_metadata
from ...._scene.stacks import stack
from ...remote import Address
from ..bundles import Bundle
from ..damage import damage
from ..request import Request
from .cloud_polygons import without_cloud_polygons
from .steps import (
    ProductFile,
    all_zero_in,
    check_one_product,
    cloud_flags,
    flagged_by,
    one_band,
    open_member,
    read_xml,
    scaled,
)

# Centres in nanometres, in the order of the metadata's band_id.
_CENTRES = {
    **{"B01": 443, "B02": 490, "B03": 560, "B04": 665, "B05": 705, "B06": 740, "B07": 783},
    **{"B08": 842, "B8A": 865, "B09": 945, "B10": 1375, "B11": 1610, "B12": 2190},
}
_BANDS = "|".join(_CENTRES)
_BAND = rf"(?i)(?!MSK_|L[COTE]0\d)(?P<start>.*_|)(?P<band>{_BANDS})(?P<size>_\d\dm)?\.(?P<type>jp2|tiff?)"
# What stands before the band as ESA, AWS and Earth Search name it: nothing, a tile and time, or a granule.
_PROVIDED = r"(?i)((L2A_)?T\d\d[A-Z]{3}_\d{8}T\d{6}_|S2[A-D]_(OPER|USER)_MSI_\w+(\.\d\d_)?)?"
# These lie beside bands that have no more than a number for a name.
_COMPANIONS = ("SCL.tif", "SCL.jp2", "granule_metadata.xml", "tileInfo.json", "tileinfo_metadata.json")
# The files that Copernicus Browser and EO Browser give.
_BROWSER = rf"(?i)(?P<image>.*Sentinel-2[ _]L[12][AC])[ _]((?P<band>{_BANDS})([ _]\(?Raw\)?)?\.tiff?|.*)"
_EARTH_SEARCH = r"S2[A-D]_\d\d?[A-Z]{3}_\d{8}_\d+_L2A.*\.tiff?$"
_OFFSET_SINCE = np.datetime64("2022-01-25")
_METADATA = r"MTD_MSIL(1C|2A)\.xml"
_TILE_METADATA = r"(MTD_TL|(granule_)?metadata)\.xml"
# The files of cloud flags, by preference. Level 1C's has opaque cloud, cirrus and snow.
_FLAGS: dict[str, PixelTest] = {
    r"(.*[_.])?SCL(_\d\dm)?": is_clear_scl,
    r"(MSK_)?CLASSI_B00": partial(all_zero_in, [0, 1]),
}
_FINEST = "each band of Sentinel-2 is now read at its finest, so clear the row and col cells of its sheets"


def _bundle(request: Request) -> Bundle:
    is_inside = re.fullmatch(rf"{_METADATA}|manifest\.safe", request.path.name, re.IGNORECASE)
    return Bundle(request.path.parent) if is_inside else request.bundle


def _is_its_own(name: re.Match[str], folder: str, is_there: Callable[[str], Any]) -> bool:
    """Other sensors number their bands alike, but do not use these forms, folders or companions."""
    if name["type"].lower() == "jp2" or name["size"] or name["band"].upper() == "B8A":
        return True
    if name["start"]:
        return bool(re.match(r"S2|T\d\d[A-Z]{3}_", name["start"]))
    return bool(re.match(r"S2[A-D]_", folder)) or any(map(is_there, _COMPANIONS))


def _band_file(start: str, band: str) -> ProductFile:
    """Files under ESA's own names keep the offset of later years. Earth Search takes it off."""
    day = date_in(start) if re.fullmatch(_PROVIDED, start) else None
    sensor = Sensor("MSI", 1e-4, -0.1 if day is not None and day >= _OFFSET_SINCE else 0)
    return ProductFile(
        "Sentinel-2", start.rstrip("_"), band, _CENTRES[band], sensor=sensor, is_scale_known=False
    )


def _folder(member: str) -> str:
    """That of its tile, with the closing slash. Level 2A has one for each resolution within it."""
    return re.sub(r"(R\d\dm/)?[^/]*$", "", member)


def _band_files(bundle: Bundle) -> dict[str, re.Match[str]]:
    """Where some are named as a provider names them, the rest are about those, whatever they are called.

    Such masks lie in another folder, or have the number of a band that is there. Previews have a folder too.
    """
    files = {member: name for member, name in bundle.find(_BAND).items() if "/preview/" not in f"/{member}"}
    provided = {member: name for member, name in files.items() if re.fullmatch(_PROVIDED, name["start"])}
    tiles = set(map(_folder, provided))
    bands = {name["band"].upper() for name in provided.values()}
    for member, name in files.items():
        if _folder(member) in tiles and name["band"].upper() not in bands:
            provided[member] = name
    return provided or files


def is_sentinel2(request: Request) -> bool:
    if request.variable is not None:
        return False
    bundle = _bundle(request)
    return any(
        _is_its_own(name, (bundle.path.absolute() / member).parent.name, bundle.find)
        for member, name in _band_files(bundle).items()
    )


def _metres(member: str) -> int:
    match = re.search(r"(?i)_(\d\d)m\.\w+$|R(\d\d)m/[^/]*$", member)
    return int(match[1] or match[2]) if match else 0


def _finest(files: dict[str, re.Match[str]]) -> dict[str, str]:
    """Each band's file at its finest resolution, in spectral order."""
    members = {files[member]["band"].upper(): member for member in sorted(files, key=_metres, reverse=True)}
    return {band: members[band] for band in _CENTRES if band in members}


def _open_placed(bundle: Bundle, member: str) -> Scene:
    """A file with no place of its own lies where the tile's metadata says, if it is the whole tile."""
    scene = open_member(bundle, member)
    xmls = list(bundle.find(_TILE_METADATA)) if scene.transform is None else []
    geocoding = read_xml(bundle, xmls[0]).find(".//{*}Tile_Geocoding") if xmls else None
    if geocoding is None:
        return scene
    with damage(bundle.path / xmls[0]):
        tags = ("NROWS", "NCOLS", "ULX", "ULY", "XDIM", "YDIM")
        rows, columns, x, y, width, height = (float(geocoding.findtext(f".//{{*}}{tag}", "")) for tag in tags)
        crs = parse_crs(geocoding.findtext("{*}HORIZONTAL_CS_CODE"))
    step = rows / scene.shape[0]
    if not step.is_integer() or step * scene.shape[1] != columns:
        return scene
    return replace(scene, crs=crs, transform=affine(width * step, 0, x, 0, height * step, y))


def _sensing_day(bundle: Bundle, member: str) -> np.datetime64 | None:
    """From a band's name, or else from the tile's metadata."""
    if (day := date_in(member.rpartition("/")[2])) is not None:
        return day
    roots = (read_xml(bundle, xml) for xml in bundle.find(_TILE_METADATA))
    return date_in(*(root.findtext(".//{*}SENSING_TIME", "") for root in roots))


def _product_notes(root: ElementTree.Element) -> tuple[float | None, dict[str, float], list[re.Match[str]]]:
    """Its scale, its offsets in counts by band, and the names of its bands' files."""
    scale = None
    offsets = {}
    names = []
    for element in root.iter():
        tag = element.tag.rpartition("}")[2]
        text = (element.text or "").strip()
        if re.fullmatch("(L2A_)?(BOA_)?QUANTIFICATION_VALUE", tag):
            scale = 1 / float(text)
        elif tag in ("BOA_ADD_OFFSET", "RADIO_ADD_OFFSET"):
            offsets[list(_CENTRES)[int(element.attrib["band_id"])]] = float(text)
        elif tag == "IMAGE_FILE" and (name := re.fullmatch(_BAND, f"{text.rpartition('/')[2]}.jp2")):
            names.append(name)
    return scale, offsets, names


def _as_reflectance(request: Request, bundle: Bundle, xml: str, scene: Scene, bands: list[str]) -> Scene:
    """Products since 2022 store it with an offset, and older ones without."""
    with damage(bundle.path / xml):
        scale, offsets, names = _product_notes(read_xml(bundle, xml))
    if missing := sorted({name["band"].upper() for name in names} - set(bands)):
        warn(f"{request.path} lacks the files of {', '.join(missing)}, so it is read without them")
    if scale is None:
        return scene
    data = scaled(scene.data, scale, [scale * offsets.get(band, 0) for band in bands], partial(np.equal, 0))
    return with_packing(with_metadata(replace(scene, data=data, nodata=None), sensor=Sensor("MSI")), 1.0, 0.0)


def _packing(path: Path, name: re.Match[str]) -> tuple[float, float] | None:
    """By the product's metadata above the file, or its baseline. Its date comes last: old ones are redone."""
    path = path.absolute()
    if re.search(_EARTH_SEARCH, f"{path.parent.name}/{path.name}"):
        return sentinel2_packing(has_offset=False)
    if not re.fullmatch(_PROVIDED, name["start"]):
        return None
    baselines = re.findall(r"S2[A-D]_MSIL\w\w_\d{8}T\d{6}_N(\d\d)", str(path))
    folders = () if isinstance(path, Address) else path.parents[: 5 if "GRANULE" in path.parts else 2]
    for folder, xml in product(folders, ("MTD_MSIL2A.xml", "MTD_MSIL1C.xml", "metadata.xml")):
        with suppress(OSError, ValueError, LookupError, ArithmeticError, ElementTree.ParseError):
            root = ElementTree.parse(folder / xml).getroot()
            scale, offsets, names = _product_notes(root)
            if scale and (not names or name["start"] in {listed["start"] for listed in names}):
                return scale, scale * offsets.get(name["band"].upper(), 0)
            baselines += re.findall(r"_N(\d\d)\.\d\d$", root.findtext(".//{*}TILE_ID", ""))
    if baselines:
        return sentinel2_packing(baselines[-1] >= "04")
    day = date_in(name["start"])
    return None if day is None else sentinel2_packing(bool(day >= _OFFSET_SINCE))


def with_baseline(scene: Scene, path: Path) -> Scene:
    """A band's file, with the scale and offset of its product unless it declares its own."""
    name = re.fullmatch(_BAND, path.name)
    if not name or metadata(scene).packing or scene.data.dtype.kind == "f":
        return scene
    packing = _packing(path, name)
    return with_packing(scene, *packing) if packing else scene


def read_sentinel2(request: Request) -> Scene:
    request.refuse_band_axis()
    bundle = _bundle(request)
    files = _band_files(bundle)
    xmls = list(bundle.find(_METADATA))
    check_one_product(request, xmls)
    check_one_product(request, (_folder(member) + name["start"] for member, name in files.items()))
    members = _finest(files)
    parts = [
        one_band(_open_placed(bundle, member), _band_file(files[member]["start"], band))
        for band, member in members.items()
    ]
    if not xmls:
        parts = list(map(with_baseline, parts, (bundle.path / member for member in members.values())))
    scene = stack(parts, list(members.values()))
    if len(members) < len(files) and not any(name["size"] for name in files.values()):
        scene = with_correction(scene, _FINEST)
    scene = with_date(scene, _sensing_day(bundle, next(iter(members.values()))))
    if xmls:
        scene = _as_reflectance(request, bundle, xmls[0], scene, list(members))
    if not request.clouds:
        return scene
    for pattern, is_clear in _FLAGS.items():
        if flags := list(bundle.find(rf"{pattern}\.(jp2|tiff?)")):
            return flagged_by(scene, flags[0], _open_placed(bundle, flags[0]), is_clear)
    polygons = bundle.find(r"(.*_)?CLOUDS(_.*)?_B00(_.*)?\.gml")
    member, *_ = cloud_flags(request, polygons, "SCL layer, MSK_CLASSI_B00.jp2 or MSK_CLOUDS_B00.gml")
    return without_cloud_polygons(bundle, member, scene)


def sentinel2_layers(names: Sequence[str]) -> list[str]:
    """The files that have a band in their names, beside others that are bands as a provider names them."""
    matches = [(name, re.fullmatch(_BAND, name.removeprefix("MSK_"))) for name in names]
    is_band = {name: re.fullmatch(_PROVIDED, match["start"]) for name, match in matches if match}
    return [name for name in is_band if not is_band[name]] if any(is_band.values()) else []


def _is_named(path: Path, name: re.Match[str]) -> bool:
    folder = path.absolute().parent
    is_local = not isinstance(path, Address)
    return _is_its_own(name, folder.name, lambda companion: is_local and (folder / companion).exists())


def sentinel2_file(path: Path) -> ProductFile | None:
    if name := re.fullmatch(_BROWSER, path.name):
        if not name["band"]:
            return ProductFile("Sentinel-2", name["image"])
        return _band_file(name["image"], name["band"].upper())._replace(sensor=None)  # Its scale is a choice.
    if (name := re.fullmatch(_BAND, path.name)) and _is_named(path, name):
        return _band_file(name["start"], name["band"].upper())
    return None


def is_sentinel2_band(request: Request) -> bool:
    name = re.fullmatch(_BAND, request.path.name)
    return name is not None and not request.labels and _is_named(request.path, name)
