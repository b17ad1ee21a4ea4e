"""A scene on a server: read by window where GDAL reports a failed request, and otherwise fetched whole."""

import atexit
import re
import shutil
import tempfile
from http.client import HTTPException
from pathlib import Path
from urllib.parse import unquote
from urllib.request import urlopen

from ..._checks import warn
from ..._scene.scene import Scene
from ..gdal import opened, retried
from ..remote import Address, scrubbed, shown
from .formats.gdal import as_shown, open_dataset
from .request import Request

# The other drivers take a part that does not arrive for one that was never written.
_BY_WINDOW = ("GTiff", "JP2OpenJPEG", "PNG", "JPEG")
_SOURCE = r"(?i).*\.(tiff?|jp2|png|jpe?g)"


def _fetch(url: str, folder: Path) -> Path:
    """GDAL's own copying does not notice a reply that is cut short."""
    copy = folder / Path(unquote(shown(url))).name
    try:
        with urlopen(url, timeout=60) as reply, open(copy, "wb") as file:
            shutil.copyfileobj(reply, file)
            if reply.length:
                raise OSError("the reply was cut short")
    except (OSError, HTTPException, ValueError) as error:
        raise OSError(scrubbed(f"cannot read {shown(url)}: {error}", url)) from None
    return copy


def _open(request: Request, address: Address, folder: Path) -> Scene | Path:
    with opened(address.whole) as dataset:
        driver = dataset.driver
        has_safe_sources = all(re.fullmatch(_SOURCE, shown(file)) for file in dataset.files[1:])
        if driver in _BY_WINDOW or (driver == "VRT" and has_safe_sources):
            request.refuse_band_axis()
            return as_shown(request, open_dataset(address.whole, None, address), dataset)
        urls = [file.removeprefix("/vsicurl/") for file in dataset.files]
    if driver in ("VRT", "Zarr") or not (urls and all(re.match("https?://", url) for url in urls)):
        raise ValueError(
            f"in {address}, GDAL could take a failed request for no-data; download its files first"
        )
    copy, *_ = [_fetch(url, folder) for url in urls]
    warn(f"{address} is {driver}, which is not safe to read by window, so it was copied whole to {folder}")
    return copy


def open_or_fetch(request: Request, address: Address) -> Scene | Path:
    """The scene, or else a copy of its files that lasts as long as the process."""
    folder = Path(tempfile.mkdtemp(prefix="srland-"))
    reply = None
    try:
        reply = retried(address.whole, _open, request, address, folder)
        return reply
    finally:
        if isinstance(reply, Path):
            atexit.register(shutil.rmtree, folder, True)
        else:
            shutil.rmtree(folder, True)
