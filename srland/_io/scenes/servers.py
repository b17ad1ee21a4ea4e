"""A scene on a server: read by window where GDAL reports a failed request, and otherwise fetched whole."""

import atexit
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from ..._checks import warn
from ..._scene.scene import Scene
from ..download import download
from ..gdal import UNCACHED, environment, opened, retried
from ..remote import Address, shown
from .formats.gdal import as_shown, open_dataset
from .request import Request

# The other drivers take a part that does not arrive for one that was never written.
_BY_WINDOW = ("GTiff", "JP2OpenJPEG", "PNG", "JPEG")
_OVER_HTTP = r"/vsicurl(/https?://|\?)"
_SOURCE = r"(?i).*\.(tiff?|jp2|png|jpe?g)"


def _copied(address: Address, driver: str, files: list[str], folder: Path) -> Path:
    copies = [folder / Path(unquote(shown(file))).name for file in files]
    with environment(address.whole):
        for file, copy in zip(files, copies, strict=True):
            download(file, copy)
    warn(f"{address} is {driver}, which is not safe to read by window, so it was copied whole to {folder}")
    return copies[0]


def _open(request: Request, address: Address, folder: Path) -> Scene | Path:
    name = re.sub(r"^(?=https?://)", "/vsicurl/", address.whole)
    if address.suffix.lower() in (".nc", ".nc4") and re.match(_OVER_HTTP, name):
        return _copied(address, "netCDF", [name], folder)  # GDAL opens one on a server only under Linux.
    with opened(address.whole) as dataset:
        driver = dataset.driver
        files = dataset.files
        has_safe_sources = all(re.fullmatch(_SOURCE, shown(file)) for file in files[1:])
        if driver in _BY_WINDOW or (driver == "VRT" and has_safe_sources):
            request.refuse_band_axis()
            return as_shown(request, open_dataset(address.whole, None, address), dataset)
        if driver in ("VRT", "Zarr") or not (files and all(re.match(_OVER_HTTP, file) for file in files)):
            raise ValueError(
                f"in {address}, GDAL could take a failed request for no-data; download its files first"
            )
        return _copied(address, driver, files, folder)


def _forget(address: Address) -> None:
    """Empty GDAL's cache of a file and its sidecars, which may have changed since they were last read."""
    with suppress(OSError), opened(address.whole, options=UNCACHED) as dataset:
        len(dataset.files)  # It looks for the sidecars.


def open_or_fetch(request: Request, address: Address) -> Scene | Path:
    """The scene, or else a copy of its files that lasts as long as the process."""
    _forget(address)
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
