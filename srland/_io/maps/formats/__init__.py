"""The formats of maps: a file for each, and the one list of them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...._scene.scene import Scene
from ..raster import Raster
from .envi import ENVI_SUFFIXES, envi_files, write_envi
from .geopackage import geopackage_files, write_geopackage
from .geotiff import geotiff_files, write_geotiff
from .npy import npy_files, write_npy
from .png import write_png


class MapWriter(NamedTuple):
    files: Callable[[Path], list[Path]]  # the map's file, then any that goes beside it
    write: Callable[[Path, Raster, Scene | None, dict[int, str]], str | None]  # returns the second's text
    stale: tuple[str, ...] = ()  # endings of files from which a GIS would show the old map
    has_one_band: bool = True  # If so, a file of that name with more is a scene.
    has_place: bool = False


_GIS_SIDECARS = (".aux.xml", ".aux", ".ovr", ".msk", ".vat.dbf", ".vat.cpg")
_GEOTIFF = MapWriter(geotiff_files, write_geotiff, _GIS_SIDECARS, has_place=True)
_ENVI = MapWriter(envi_files, write_envi, (*_GIS_SIDECARS, ".hdr", ".enp"), has_place=True)
WRITERS = {
    **dict.fromkeys((".tif", ".tiff", ".gtif"), _GEOTIFF),
    **dict.fromkeys(ENVI_SUFFIXES, _ENVI),
    ".gpkg": MapWriter(geopackage_files, write_geopackage, has_one_band=False, has_place=True),
    ".npy": MapWriter(npy_files, write_npy),
    ".png": MapWriter(lambda path: [path], write_png, _GIS_SIDECARS, has_one_band=False),
}
