"""Band files as Pix4D, DJI Terra and people name them: the site, and then the band."""

import re
from pathlib import Path

from ...._scene.clouds import BAND_NAME
from .steps import ProductFile

_FILE = rf"(?i)(?P<image>.*?)(?<![^\W_])(?P<band>{BAND_NAME})(_\(Raw\))?\.(tiff?|jp2)"


def named_band_file(path: Path) -> ProductFile | None:
    name = re.fullmatch(_FILE, path.name)
    return ProductFile(None, name["image"].rstrip("_-. "), name["band"]) if name else None
