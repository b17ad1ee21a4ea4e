"""Sentinel-2, levels 1C and 2A: a file for each band, at 10, 20 or 60 m."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._checks import warn
from ...._scene.clouds import is_clear_scl
from ...._scene.dates import date_in
from ...._scene.geo.crs import parse_crs
from ...._scene.scene import Scene
from ...._scene.stacks import stack
from ...gdal import rasterio
from ..bundles import Bundle
from ..damage import ScaledCube, all_zero, damage
from ..formats.gdal import read_gdal
from ..request import Request
from .cloud_polygons import without_outlined
from .steps import cloud_flags, flagged_by_members, one_band, one_product, open_member, read_xml

# Centres in nanometres, in the order of the metadata's band_id.
_CENTRES = {
    **{"B01": 443, "B02": 490, "B03": 560, "B04": 665, "B05": 705, "B06": 740, "B07": 783},
    **{"B08": 842, "B8A": 865, "B09": 945, "B10": 1375, "B11": 1610, "B12": 2190},
}
_BAND = rf"(?!MSK_|L[COTE]0\d)(.*_|)({'|'.join(_CENTRES)})(?:_(\d\d)m)?\.(jp2|tiff?)"
# What stands before the band as ESA, AWS and Earth Search name it: nothing, a tile and time, or a granule.
_PROVIDED = r"(?i)((L2A_)?T\d\d[A-Z]{3}_\d{8}T\d{6}_|S2[A-D]_(OPER|USER)_MSI_\w+(\.\d\d_)?)?"
# These lie beside bands that have no more than a number for a name.
_COMPANIONS = ("SCL.tif", "SCL.jp2", "granule_metadata.xml", "tileInfo.json", "tileinfo_metadata.json")
_METADATA = r"MTD_MSIL(1C|2A)\.xml"
_TILE_METADATA = r"(MTD_TL|(granule_)?metadata)\.xml"
_FINEST = "each band of Sentinel-2 is now read at its finest, so clear the row and col cells of its sheets"


def _bundle(request: Request) -> Bundle:
    named = re.fullmatch(rf"{_METADATA}|manifest\.safe", request.path.name, re.IGNORECASE)
    return Bundle(request.path.parent) if named else request.bundle


def _is_its_own(name: re.Match[str], folder: str, is_there: Callable[[str], bool]) -> bool:
    """Other sensors number their bands alike, but do not use these forms, folders or companions."""
    return bool(
        name[4].lower() == "jp2"
        or name[3]
        or name[2].upper() == "B8A"
        or re.match(r"S2|T\d\d[A-Z]{3}_", name[1])
        or (not name[1] and (re.match(r"S2[A-D]_", folder) or any(map(is_there, _COMPANIONS))))
    )


def _folder(member: str) -> str:
    """That of its tile, with the closing slash. Level 2A has one for each resolution within it."""
    return re.sub(r"(R\d\dm/)?[^/]*$", "", member)


def _bands(bundle: Bundle) -> dict[str, re.Match[str]]:
    """Where some are named as a provider names them, the rest are about those, whatever they are called.

    Such masks lie in another folder, or have the number of a band that is there. Previews have a folder too.
    """
    found = {name: it for name, it in bundle.find(_BAND).items() if "/preview/" not in f"/{name}"}
    provided = {name: it for name, it in found.items() if re.fullmatch(_PROVIDED, it[1])}
    tiles, bands = set(map(_folder, provided)), {it[2].upper() for it in provided.values()}
    others = {name: it for name, it in found.items() if _folder(name) in tiles and it[2].upper() not in bands}
    return provided | others if provided else found


def is_sentinel2(request: Request) -> bool:
    if request.variable is not None:
        return False
    bundle = _bundle(request)
    return any(
        _is_its_own(it, (bundle.path.absolute() / member).parent.name, lambda name: bool(bundle.find(name)))
        for member, it in _bands(bundle).items()
    )


def _metres(member: str) -> int:
    found = re.search(r"(?i)_(\d\d)m\.\w+$|R(\d\d)m/[^/]*$", member)
    return int(found[1] or found[2]) if found else 0


def _finest(found: dict[str, re.Match[str]]) -> dict[str, str]:
    """Each band's file at its finest resolution, in spectral order."""
    members = {found[it][2].upper(): it for it in sorted(found, key=_metres, reverse=True)}
    return {band: members[band] for band in _CENTRES if band in members}


def _open_placed(bundle: Bundle, member: str) -> Scene:
    """A file with no place of its own lies where the tile's metadata says, if it is the whole tile."""
    scene = open_member(bundle, member)
    for name in list(bundle.find(_TILE_METADATA))[:1] if scene.transform is None else ():
        if (notes := read_xml(bundle, name).find(".//{*}Tile_Geocoding")) is None:
            break
        with damage(bundle.path / name):
            tags = ("NROWS", "NCOLS", "ULX", "ULY", "XDIM", "YDIM")
            rows, columns, x, y, width, height = (float(notes.findtext(f".//{{*}}{it}", "")) for it in tags)
            crs, step = parse_crs(notes.findtext("{*}HORIZONTAL_CS_CODE")), rows / scene.shape[0]
        if step.is_integer() and step * scene.shape[1] == columns:
            return replace(
                scene, crs=crs, transform=rasterio().Affine(width * step, 0, x, 0, height * step, y)
            )
    return scene


def _sensing_day(bundle: Bundle, member: str) -> np.datetime64 | None:
    """From a band's name, or else from the tile's metadata."""
    notes = (read_xml(bundle, it).findtext(".//{*}SENSING_TIME", "") for it in bundle.find(_TILE_METADATA))
    days = map(date_in, chain([member.rpartition("/")[2]], notes))
    return next((it for it in days if it is not None), None)


def _is_zero(values: NDArray[Any]) -> NDArray[np.bool_]:
    return values == 0


def _as_reflectance(request: Request, bundle: Bundle, metadata: str, scene: Scene, bands: list[str]) -> Scene:
    """Products since 2022 store it with an offset, and older ones without."""
    scale, offsets, listed = None, {}, set()
    with damage(bundle.path / metadata):
        for element in read_xml(bundle, metadata).iter():
            tag, text = element.tag.rpartition("}")[2], (element.text or "").strip()
            if re.fullmatch("(L2A_)?(BOA_)?QUANTIFICATION_VALUE", tag):
                scale = 1 / float(text)
            elif tag in ("BOA_ADD_OFFSET", "RADIO_ADD_OFFSET"):
                offsets[list(_CENTRES)[int(element.attrib["band_id"])]] = float(text)
            elif tag == "IMAGE_FILE" and (match := re.fullmatch(_BAND, f"{text.rpartition('/')[2]}.jp2")):
                listed.add(match[2])
    if missing := sorted(listed - set(bands)):
        warn(f"{request.path} lacks the files of {', '.join(missing)}, so it is read without them")
    if scale is None:
        return scene
    data = ScaledCube(scene.data, scale, [scale * offsets.get(band, 0) for band in bands], _is_zero)
    return replace(scene, data=data, nodata=None)


def _has_no_cloud(flags: NDArray[Any]) -> NDArray[np.bool_]:
    """Level 1C has opaque cloud, cirrus and snow."""
    return all_zero(flags[:, :, :2])


def read_sentinel2(request: Request) -> Scene:
    request.refuse_band_axis()
    bundle = _bundle(request)
    found, metadata = _bands(bundle), list(bundle.find(_METADATA))
    one_product(request, metadata)
    one_product(request, (_folder(member) + it[1] for member, it in found.items()))
    members = _finest(found)
    parts = [one_band(_open_placed(bundle, member), band, _CENTRES[band]) for band, member in members.items()]
    scene = stack(parts, list(members.values()))
    if len(members) < len(found) and not any(it[3] for it in found.values()):
        scene = replace(scene, _corrections=(_FINEST,))
    if (day := _sensing_day(bundle, next(iter(members.values())))) is not None:
        scene = replace(scene, dates=np.full(scene.shape[2], day))
    if metadata:
        scene = _as_reflectance(request, bundle, metadata[0], scene, list(members))
    if not request.clouds:
        return scene
    if classes := list(bundle.find(r"(.*[_.])?SCL(_\d\dm)?\.(jp2|tiff?)")):
        return flagged_by_members(bundle, scene, classes[:1], is_clear_scl, _open_placed)
    if flags := bundle.find(r"(MSK_)?CLASSI_B00\.(jp2|tiff?)"):
        return flagged_by_members(bundle, scene, flags, _has_no_cloud, _open_placed)
    outlines = bundle.find(r"(.*_)?CLOUDS(_.*)?_B00(_.*)?\.gml")
    member, *_ = cloud_flags(request, outlines, "SCL layer, MSK_CLASSI_B00.jp2 or MSK_CLOUDS_B00.gml")
    return without_outlined(bundle, member, scene)


def sentinel2_layers(names: Sequence[str]) -> list[str]:
    """The files that have a band in their names, beside others that are bands as a provider names them."""
    found = [it for name in names if (it := re.fullmatch(_BAND, name.removeprefix("MSK_"), re.IGNORECASE))]
    layers = [it[0] for it in found if not re.fullmatch(_PROVIDED, it[1])]
    return [it for it in names if it.removeprefix("MSK_") in layers] if len(layers) < len(found) else []


def is_sentinel2_band(request: Request) -> bool:
    match, folder = re.fullmatch(_BAND, request.path.name, re.IGNORECASE), request.path.absolute().parent
    return bool(
        match
        and not request.labels
        and _is_its_own(match, folder.name, lambda name: (folder / name).exists())
    )


def read_sentinel2_band(request: Request) -> Scene:
    band = re.findall(_BAND, request.path.name, re.IGNORECASE)[0][1].upper()
    return one_band(read_gdal(request), band, _CENTRES[band])
