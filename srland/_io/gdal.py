"""GDAL, through rasterio, for both reading and writing."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from .._optional import require
from .remote import is_on_server, options_for, scrubbed, shown

Result = TypeVar("Result")
_PAUSES = (0.1, 0.5, 2.0)  # seconds, between further tries
_OPENING = threading.Lock()  # The filters on warnings belong to all threads.
_OPTIONS = {
    "GDAL_CACHEMAX": 2**27,
    "GDAL_READDIR_LIMIT_ON_OPEN": 128,  # In a larger folder GDAL asks for each sidecar by name.
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": False,  # It would leave a file beside a .tar.gz.
}


def rasterio() -> Any:
    return require("rasterio", "geo", "reading and writing geospatial files")


@contextmanager
def opened(name: str | Path, mode: str = "r", options: Any = None, **profile: Any) -> Iterator[Any]:
    """A dataset, with a small block cache and with errors that give GDAL's own reason.

    `options` are GDAL's configuration options.
    """
    library = rasterio()
    is_remote = is_on_server(name)
    try:
        with library.Env(**_OPTIONS, **options_for(str(name)) if is_remote else {}, **options or {}):
            with _OPENING, warnings.catch_warnings():
                warnings.simplefilter("ignore", library.errors.NotGeoreferencedWarning)
                dataset = library.open(name, mode, **profile)
            with dataset:
                yield dataset
    except (library.errors.RasterioError, library.errors.RasterioIOError) as error:  # Unrelated before 1.4.
        reason = error.__cause__ or error
        if is_remote:
            raise OSError(scrubbed(f"cannot read {shown(str(name))}: {reason}", str(name))) from None
        raise OSError(f"cannot read {name}: {reason}" if mode == "r" else str(reason)) from error


def retried(name: str, read: Callable[..., Result], *arguments: Any) -> Result:
    """What `read` gives. A server gets further tries, which bypass GDAL's cache of the failure."""
    if not is_on_server(name):
        return read(*arguments)
    with suppress(OSError):
        return read(*arguments)
    with rasterio().Env(CPL_VSIL_CURL_NON_CACHED="/vsi"):
        for pause in _PAUSES:
            with suppress(OSError):
                return read(*arguments)
            time.sleep(pause)
        return read(*arguments)


def georeferencing(dataset: Any) -> dict[str, Any]:
    """The `crs` and `transform` of a scene. Without a transform, a CRS places nothing."""
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        return {}
    return {"crs": dataset.crs or None, "transform": dataset.transform}
