"""GDAL, through rasterio, for both reading and writing."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._extras import require
from .._runtime.tiling import Window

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
    try:
        with library.Env(**_OPTIONS, **options or {}):
            with _OPENING, warnings.catch_warnings():
                warnings.simplefilter("ignore", library.errors.NotGeoreferencedWarning)
                dataset = library.open(name, mode, **profile)
            with dataset:
                yield dataset
    except library.errors.RasterioError as error:
        reason = error.__cause__ or error
        raise OSError(f"cannot read {name}: {reason}" if mode == "r" else str(reason)) from error


def ranges(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    return (window.top, window.bottom), (window.left, window.right)


def georeferencing(dataset: Any) -> dict[str, Any]:
    """The `crs` and `transform` of a scene. Without a transform, a CRS places nothing."""
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        return {}
    return {"crs": dataset.crs or None, "transform": dataset.transform}
