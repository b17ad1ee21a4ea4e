"""The formats of scenes: a file for each, and the one list of them and of the products."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...._scene.scene import Scene
from ..products.emit import is_emit, read_emit
from ..products.enmap_desis import is_desis, is_enmap, read_desis, read_enmap
from ..products.hls import hls_file
from ..products.landsat import is_landsat, is_landsat_band, landsat_file, read_landsat
from ..products.named_bands import named_band_file
from ..products.neon import is_neon, read_neon
from ..products.pace import is_pace, read_pace
from ..products.planet import planet_file
from ..products.prisma import is_prisma, read_prisma
from ..products.sentinel2 import (
    is_sentinel2,
    is_sentinel2_band,
    read_sentinel2,
    sentinel2_file,
    with_baseline,
)
from ..products.steps import ProductFile, one_band
from ..products.tanager import is_tanager, read_tanager
from ..request import Request
from .envi import is_envi, read_envi
from .gdal import read_gdal
from .hdf5 import is_hdf5, read_hdf5
from .matlab import is_mat, read_mat
from .netcdf import is_netcdf, read_netcdf
from .npy import is_npy, is_npz, read_npy, read_npz
from .zarr import is_zarr, read_zarr

_INDEX = r"(?i)[._](G?ND[A-Z]{2}|MNDWI|EVI2?|M?SAVI2?|NBR2?|TVI)[._]"


class SceneFormat(NamedTuple):
    name: str | None  # what `srland info` calls it
    applies: Callable[[Request], bool]
    read: Callable[[Request], Scene]
    is_product: bool = False
    has_clouds: bool = False  # whether it masks them itself


def product_file(path: Path) -> ProductFile | None:
    """What its name tells, by the first of these that knows it. An index is a raster in its own right."""
    if re.search(_INDEX, path.name):
        return None
    files = (parse(path) for parse in (hls_file, landsat_file, planet_file, sentinel2_file, named_band_file))
    return next(filter(None, files), None)


def _read_band(request: Request) -> Scene:
    return one_band(read_gdal(request), product_file(request.path))


def _read_sentinel2_band(request: Request) -> Scene:
    return with_baseline(_read_band(request), request.path)


# The first that applies reads the file.
FORMATS = (
    SceneFormat(None, is_npy, read_npy),
    SceneFormat(None, is_npz, read_npz),
    SceneFormat(None, is_mat, read_mat),
    SceneFormat("Zarr", is_zarr, read_zarr),
    SceneFormat("EMIT", is_emit, read_emit, is_product=True, has_clouds=True),
    SceneFormat("PRISMA", is_prisma, read_prisma, is_product=True, has_clouds=True),
    SceneFormat("NEON", is_neon, read_neon, is_product=True),
    SceneFormat("Tanager", is_tanager, read_tanager, is_product=True, has_clouds=True),
    SceneFormat("PACE", is_pace, read_pace, is_product=True, has_clouds=True),
    SceneFormat("DESIS", is_desis, read_desis, is_product=True, has_clouds=True),
    SceneFormat("EnMAP", is_enmap, read_enmap, is_product=True, has_clouds=True),
    SceneFormat("Landsat", is_landsat, read_landsat, is_product=True, has_clouds=True),
    SceneFormat("Landsat band files", is_landsat_band, _read_band, is_product=True),
    SceneFormat("Sentinel-2", is_sentinel2, read_sentinel2, is_product=True, has_clouds=True),
    SceneFormat("Sentinel-2 band files", is_sentinel2_band, _read_sentinel2_band, is_product=True),
    SceneFormat("CF netCDF", is_netcdf, read_netcdf),
    SceneFormat(None, is_hdf5, read_hdf5),
    SceneFormat(None, is_envi, read_envi),
    SceneFormat(None, lambda _: True, read_gdal),
)
PRODUCTS = {form.name for form in FORMATS if form.is_product}
WITH_CLOUDS = {form.name for form in FORMATS if form.has_clouds}
