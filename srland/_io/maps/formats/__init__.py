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
    suffixes: tuple[str, ...]
    files: Callable[[Path], list[Path]]  # the map's file, then any that goes beside it
    write: Callable[[Path, Raster, Scene | None, dict[int, str]], str | None]  # returns the second's text
    stale: tuple[str, ...] = ()  # endings of files from which a GIS would show the old map
    is_picture: bool = False
    has_place: bool = False


_GIS_SIDECARS = (".aux.xml", ".aux", ".ovr", ".msk", ".vat.dbf", ".vat.cpg")
WRITERS = (
    MapWriter((".tif", ".tiff", ".gtif"), geotiff_files, write_geotiff, _GIS_SIDECARS, has_place=True),
    MapWriter(ENVI_SUFFIXES, envi_files, write_envi, (*_GIS_SIDECARS, ".hdr", ".enp"), has_place=True),
    MapWriter((".gpkg",), geopackage_files, write_geopackage, has_place=True),
    MapWriter((".npy",), npy_files, write_npy),
    MapWriter((".png",), lambda path: [path], write_png, _GIS_SIDECARS, is_picture=True),
)
