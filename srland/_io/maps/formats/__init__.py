"""The formats of maps: a file for each, and the one list of them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...._scene.scene import Scene
from ..raster import Raster
from .cf import cf_files, write_netcdf, write_zarr
from .envi import ENVI_SUFFIXES, envi_files, write_envi
from .geopackage import geopackage_files, write_geopackage
from .geotiff import geotiff_files, is_own_geotiff, write_geotiff
from .npy import is_own_npy, npy_files, write_npy
from .png import write_png


class MapWriter(NamedTuple):
    files: Callable[[Path], list[Path]]  # the map's file, then any that goes beside it
    write: Callable[[Path, Raster, Scene | None, dict[int, str]], str | None]  # returns the second's text
    stale: tuple[str, ...] = ()  # endings of files from which a GIS would show the old map
    is_own: Callable[[list[Path], int], bool] | None = None  # whether files of so many bands are not a scene
    has_place: bool = False


_GIS_SIDECARS = (".aux.xml", ".aux", ".ovr", ".msk", ".vat.dbf", ".vat.cpg")
_ENVI_SIDECARS = (*_GIS_SIDECARS, ".hdr", ".enp")
_GEOTIFF = MapWriter(geotiff_files, write_geotiff, _GIS_SIDECARS, is_own_geotiff, has_place=True)
# `envi_files` has refused any header that is not srland's.
_ENVI = MapWriter(envi_files, write_envi, _ENVI_SIDECARS, lambda files, _: files[1].exists(), has_place=True)
WRITERS = {
    **dict.fromkeys((".tif", ".tiff", ".gtif"), _GEOTIFF),
    **dict.fromkeys(ENVI_SUFFIXES, _ENVI),
    ".gpkg": MapWriter(geopackage_files, write_geopackage, has_place=True),
    ".npy": MapWriter(npy_files, write_npy, is_own=is_own_npy),
    ".png": MapWriter(lambda path: [path], write_png, _GIS_SIDECARS),
    ".nc": MapWriter(partial(cf_files, "netCDF4"), write_netcdf, _GIS_SIDECARS),
    ".zarr": MapWriter(partial(cf_files, "zarr"), write_zarr),
}
