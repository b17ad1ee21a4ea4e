"""Files as Pix4D, DJI Terra, geemap and people name them: the site, and then the band or other layer."""

import re
from pathlib import Path

from ...._scene.clouds import BAND_NAME, CLOUD_LAYERS, OTHER_LAYER
from .steps import ProductFile

_ENDING = rf"(?P<band>{BAND_NAME})(_\(Raw\))?|(?P<layer>{OTHER_LAYER})(_\d\dm)?"
_FILE = rf"(?i)(?P<image>.*?)(?<![^\W_])({_ENDING})\.(tiff?|jp2)"


def named_band_file(path: Path) -> ProductFile | None:
    if not (name := re.fullmatch(_FILE, path.name)):
        return None
    is_clear, _ = CLOUD_LAYERS.get(str(name["layer"]).lower(), (None, 0))
    return ProductFile(None, name["image"].rstrip("_-. "), name["band"], is_clear=is_clear)
