"""Sentinel-2, levels 1C and 2A: a file for each band, at 10, 20 or 60 m."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._checks import warn
from ...._scene.scene import Scene
from ..bundles import Bundle
from ..formats.gdal import read_gdal
from ..lazy import ScaledCube, all_zero, damage
from ..request import Request
from ..stacking import stack
from .shared import cloud_flags, flagged_by_members, one_band, one_product, open_member, read_xml

# Centres in nanometres, in the order of the metadata's band_id.
_CENTRES = {
    **{"B01": 443, "B02": 490, "B03": 560, "B04": 665, "B05": 705, "B06": 740, "B07": 783},
    **{"B08": 842, "B8A": 865, "B09": 945, "B10": 1375, "B11": 1610, "B12": 2190},
}
_BAND = rf"(?!MSK_|L[COTE]0\d)(.*_|)({'|'.join(_CENTRES)})(?:_(\d\d)m)?\.(jp2|tiff?)"
_METADATA = r"MTD_MSIL(1C|2A)\.xml"
_CLOUDY = (3, 8, 9, 10)  # of the scene classification: cloud shadow, two grades of cloud, and cirrus


def _bundle(request: Request) -> Bundle:
    named = re.fullmatch(rf"{_METADATA}|manifest\.safe", request.path.name, re.IGNORECASE)
    return Bundle(request.path.parent) if named else request.bundle


def _is_its_own(name: re.Match[str]) -> bool:
    """Other sensors number their bands alike, but do not use these forms."""
    return bool(
        name[4].lower() == "jp2"
        or name[3]
        or name[2].upper() == "B8A"
        or re.match(r"S2|T\d\d[A-Z]{3}_", name[1])
    )


def is_sentinel2(request: Request) -> bool:
    return request.variable is None and any(map(_is_its_own, _bundle(request).find(_BAND).values()))


def _finest(found: dict[str, re.Match[str]]) -> dict[str, str]:
    """Each band's file at its finest resolution, in spectral order."""
    members = {
        it[2].upper(): member for member, it in sorted(found.items(), key=lambda it: -int(it[1][3] or 0))
    }
    return {band: members[band] for band in _CENTRES if band in members}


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


def _is_clear(classes: NDArray[Any]) -> NDArray[np.bool_]:
    return ~np.isin(classes, _CLOUDY)


def _has_no_cloud(flags: NDArray[Any]) -> NDArray[np.bool_]:
    """Level 1C has opaque cloud, cirrus and snow."""
    return all_zero(flags[:, :, :2])


def read_sentinel2(request: Request) -> Scene:
    request.refuse_band_axis()
    bundle = _bundle(request)
    found, metadata = bundle.find(_BAND), list(bundle.find(_METADATA))
    one_product(request, metadata)
    one_product(
        request, (re.sub(r"R\d\dm/", "", name[: name.rindex(it[0])]) + it[1] for name, it in found.items())
    )
    members = _finest(found)
    parts = [one_band(open_member(bundle, member), band, _CENTRES[band]) for band, member in members.items()]
    scene = stack(parts, list(members.values()))
    if metadata:
        scene = _as_reflectance(request, bundle, metadata[0], scene, list(members))
    if not request.clouds:
        return scene
    if classes := list(bundle.find(r"(.*[_.])?SCL(_\d\dm)?\.(jp2|tiff?)")):
        return flagged_by_members(bundle, scene, classes[:1], _is_clear)
    flags = cloud_flags(request, bundle.find(r"MSK_CLASSI_B00\.jp2"), "SCL layer, or its MSK_CLASSI,")
    return flagged_by_members(bundle, scene, flags, _has_no_cloud)


def is_sentinel2_band(request: Request) -> bool:
    match = re.fullmatch(_BAND, request.path.name, re.IGNORECASE)
    return not request.labels and match is not None and _is_its_own(match)


def read_sentinel2_band(request: Request) -> Scene:
    band = re.findall(_BAND, request.path.name, re.IGNORECASE)[0][1].upper()
    return one_band(read_gdal(request), band, _CENTRES[band])
