"""GDAL, through rasterio, for both reading and writing."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from .._optional import require
from .._runtime.locks import GlobalSetting
from .remote import is_on_server, options_for, scrubbed, shown
from .stand_ins import raster_name

Result = TypeVar("Result")
UNCACHED = {"CPL_VSIL_CURL_NON_CACHED": "/vsi"}  # GDAL forgets a file on a server as it closes it.
_PAUSES = (0.1, 0.5, 2.0)  # seconds, between further tries
_MOST_CACHED = 2**27  # bytes
_OPTIONS = {
    "GDAL_READDIR_LIMIT_ON_OPEN": 128,  # In a larger folder GDAL asks for each sidecar by name.
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": False,  # It would leave a file beside a .tar.gz.
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": False,  # That way does not notice a file that is cut short.
}


def rasterio() -> Any:
    return require("rasterio", "geo", "reading and writing geospatial files")


_SMALL_BLOCK_CACHE = GlobalSetting(
    read=lambda: rasterio().env.get_gdal_config("GDAL_CACHEMAX"),
    write=lambda size: rasterio().env.set_gdal_config("GDAL_CACHEMAX", size),
    lower=lambda size: min(size, _MOST_CACHED),
)


@cache
def _opener(mode: str, driver: str) -> Callable[..., Any]:
    """As `rasterio.open`, with no warning of a raster that has no place. A filter would be every thread's."""
    library = rasterio()
    base = library.io.DatasetReader if mode == "r" else library.io.get_writer_for_driver(driver)
    quiet = type(base.__name__, (base,), {"_has_gcps_or_rpcs": lambda _: True})
    arguments = () if mode == "r" else (mode,)

    def open_quietly(name: str, **profile: Any) -> Any:
        if profile.get("transform") == library.Affine.identity():  # It stands for none.
            del profile["transform"]
        return quiet(library._parse_path(name), *arguments, **profile)

    return library.env.ensure_env_with_credentials(open_quietly)


def environment(name: str, options: Any = None) -> Any:
    """GDAL's configuration for this file or address, with any more `options`."""
    library = rasterio()
    defaults: dict[str, Any] = _OPTIONS
    if is_on_server(name):
        defaults = defaults | options_for(name, library.env.getenv() if library.env.hasenv() else {})
    return library.Env(**defaults | (options or {}))


@contextmanager
def opened(name: str | Path, mode: str = "r", options: Any = None, **profile: Any) -> Iterator[Any]:
    """A dataset, with a small block cache and with errors that give GDAL's own reason.

    `options` are GDAL's configuration options.
    """
    library = rasterio()
    name = os.fspath(name)
    is_remote = is_on_server(name)
    source = raster_name(name) if mode == "r" and not is_remote else name
    dataset = None
    try:
        with (
            environment(name, options),
            _opener(mode, profile.get("driver", "GTiff"))(source, **profile) as dataset,
            _SMALL_BLOCK_CACHE,
        ):
            yield dataset
    except (library.errors.RasterioError, library.errors.RasterioIOError) as error:  # Unrelated before 1.4.
        reason = error.__cause__ or error
        if is_remote:
            raise OSError(scrubbed(f"cannot read {shown(name)}: {reason}", name)) from None
        hint = "" if dataset is None else "; it may be damaged or cut short"
        raise OSError(
            f"cannot read {name}: {str(reason).strip()}{hint}" if mode == "r" else str(reason)
        ) from error


def retried(name: str, read: Callable[..., Result], *arguments: Any) -> Result:
    """What `read` gives. A server gets further tries, which bypass GDAL's cache of the failure."""
    if not is_on_server(name):
        return read(*arguments)
    with suppress(OSError):
        return read(*arguments)
    with rasterio().Env(**UNCACHED):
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
