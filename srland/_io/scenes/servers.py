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
_BY_WINDOW, _SOURCE = ("GTiff", "JP2OpenJPEG", "PNG", "JPEG"), r"(?i).*\.(tiff?|jp2|png|jpe?g)"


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
        driver, sources = dataset.driver, dataset.files[1:]
        if driver in _BY_WINDOW or (
            driver == "VRT" and all(re.fullmatch(_SOURCE, shown(it)) for it in sources)
        ):
            request.refuse_band_axis()
            return as_shown(request, open_dataset(address.whole, None, address), dataset)
        urls = [it.removeprefix("/vsicurl/") for it in dataset.files]
    if driver in ("VRT", "Zarr") or not (urls and all(re.match("https?://", it) for it in urls)):
        raise ValueError(
            f"in {address}, GDAL could take a failed request for no-data; download its files first"
        )
    copy, *_ = [_fetch(it, folder) for it in urls]
    warn(f"{address} is {driver}, which is not safe to read by window, so it was copied whole to {folder}")
    return copy


def open_or_fetch(request: Request, address: Address) -> Scene | Path:
    """The scene, or else a copy of its files that lasts as long as the process."""
    folder, found = Path(tempfile.mkdtemp(prefix="srland-")), None
    try:
        found = retried(address.whole, _open, request, address, folder)
        return found
    finally:
        if isinstance(found, Path):
            atexit.register(shutil.rmtree, folder, True)
        else:
            shutil.rmtree(folder, True)
