"""A copy of a file on a server, made by GDAL so that all its credentials and settings hold.

rasterio's `copyfiles` does not notice a reply that is cut short, so GDAL's own file functions are called.
"""

import ctypes
import os
from ctypes import c_char_p, c_int, c_size_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any

from .gdal import rasterio
from .remote import shown

_CHUNK = 2**23  # bytes


def _library() -> ctypes.CDLL:
    """The GDAL that rasterio has loaded."""
    name = rasterio().crs.__file__
    if os.name == "nt":  # There a module does not lead to the functions of the libraries that it links to.
        name = str(next(Path(name).parents[1].glob("rasterio.libs/gdal*.dll"), "gdal.dll"))
    gdal = ctypes.CDLL(name)
    signatures: list[tuple[Any, Any, Any]] = [
        (gdal.VSIFOpenL, c_void_p, [c_char_p, c_char_p]),
        (gdal.VSIFReadL, c_size_t, [c_void_p, c_size_t, c_size_t, c_void_p]),
        (gdal.VSIFSeekL, c_int, [c_void_p, c_uint64, c_int]),
        (gdal.VSIFTellL, c_uint64, [c_void_p]),
        (gdal.VSIFCloseL, c_int, [c_void_p]),
    ]
    for function, result, arguments in signatures:
        function.restype = result
        function.argtypes = arguments
    return gdal


def download(name: str, copy: Path) -> None:
    """`name` is GDAL's for the file."""
    gdal = _library()
    buffer = ctypes.create_string_buffer(_CHUNK)
    handle = gdal.VSIFOpenL(name.encode(), b"rb")
    if not handle:
        raise OSError(f"cannot read {shown(name)}: the server did not give it")
    try:
        with open(copy, "wb") as file:
            count = _CHUNK
            while count == _CHUNK:
                count = gdal.VSIFReadL(buffer, 1, _CHUNK, handle)
                file.write(memoryview(buffer)[:count])
        gdal.VSIFSeekL(handle, 0, os.SEEK_END)
        size = gdal.VSIFTellL(handle)
    finally:
        gdal.VSIFCloseL(handle)
    if (arrived := copy.stat().st_size) != size:
        raise OSError(f"cannot read {shown(name)}: only {arrived} of its {size} bytes arrived")
