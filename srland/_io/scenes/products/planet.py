"""Planet's PlanetScope, SkySat and basemaps: an image, with its usable data mask beside it."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._scene.clouds import BAND_NAME, lacks_bits
from ...._scene.cubes import all_zero
from .steps import ProductFile

# An image's identifier is followed by words for the asset, and for the tools that an order applied.
_ASSET = r"[13][AB]|AnalyticMS|analytic|BGRE?N|pansharpened|quad|ortho|udm2?"
_FILE = (
    rf"(?i)(?!.*_({BAND_NAME})(_\d\dm)?\.tiff?$)"
    rf"(?P<image>.*?composite|.+?(?=_({_ASSET})[_.]))(?P<words>(_\w+)?)\.tiff?"
)
_is_clear_udm = partial(lacks_bits, 0b11)  # blackfill and cloud


def _is_clear_udm2(flags: NDArray[Any]) -> NDArray[np.bool_]:
    """Its layers are clear, snow, shadow, light haze, heavy haze, cloud, confidence, and the older mask."""
    if flags.shape[2] != 8:
        raise ValueError(f"a udm2 file has {flags.shape[2]} layers, not Planet's 8; download it again")
    return all_zero(flags[:, :, 2:6]) & lacks_bits(0b1, flags[:, :, 7:])


def planet_file(path: Path) -> ProductFile | None:
    if not (name := re.fullmatch(_FILE, path.name)):
        return None
    words = name["words"].lower().split("_")
    if "udm2" in words:
        return ProductFile(None, name["image"], is_clear=_is_clear_udm2, is_preferred=True)
    if "udm" in words:
        return ProductFile(None, name["image"], is_clear=_is_clear_udm)
    is_picture = "visual" in words and re.match(r"\d{8}_\d{6}_", path.name)
    return ProductFile(None, name["image"], band=None if is_picture else "")
