"""NASA's Harmonized Landsat and Sentinel-2: a GeoTIFF for each band, numbered as its platform numbers it."""

import re
from pathlib import Path

from ...._scene.clouds import is_clear_fmask
from ...._scene.scene import Sensor
from .steps import ProductFile

_FILE = r"(?i)(?P<image>HLS\.(?P<platform>[LS]30)\.T\w{5}\.\d{7}(T\d{6})?\.v\d\.\d)(?P<rest>[._].*)"
_LAYER = r"(?i)[._](B\d[\dA]|Fmask)([._-]\w+)*\.tiff?"  # AppEEARS and subsetters add words.
# Each band's name, its centre in nanometres, and its number in L30 and in S30. S30 is adjusted to OLI.
_BANDS = (
    ("coastal", 443, "B01", "B01"),
    ("blue", 482, "B02", "B02"),
    ("green", 562, "B03", "B03"),
    ("red", 655, "B04", "B04"),
    ("rededge1", 705, None, "B05"),
    ("rededge2", 740, None, "B06"),
    ("rededge3", 783, None, "B07"),
    ("nir_broad", 842, None, "B08"),
    ("nir", 865, "B05", "B8A"),
    ("water_vapour", 945, None, "B09"),
    ("cirrus", 1373, "B09", "B10"),
    ("swir1", 1609, "B06", "B11"),
    ("swir2", 2201, "B07", "B12"),
    ("thermal1", 10895, "B10", None),
    ("thermal2", 12005, "B11", None),
)


def hls_file(path: Path) -> ProductFile | None:
    if not (name := re.fullmatch(_FILE, path.name)):
        return None
    file = ProductFile("HLS", name["image"])
    if not (layer := re.fullmatch(_LAYER, name["rest"])):
        return file
    if layer[1].lower() == "fmask":
        return file._replace(is_clear=is_clear_fmask)
    for band, centre, in_l30, in_s30 in _BANDS:
        if layer[1].upper() == (in_l30 if name["platform"].upper() == "L30" else in_s30):
            return file._replace(band=band, centre=centre, nodata=-9999, sensor=Sensor("HLS", 1e-4))
    return None
