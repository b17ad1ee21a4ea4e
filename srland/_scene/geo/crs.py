"""Coordinate systems and affine transforms, as rasterio has them."""

import re
from typing import Any

import numpy as np

from ..._optional import require


def _rasterio() -> Any:
    return require("rasterio", "geo", "reading a scene's coordinates")


def affine(*coefficients: Any) -> Any:
    return _rasterio().Affine(*coefficients)


def gdal_affine(geotransform: Any) -> Any:
    return _rasterio().Affine.from_gdal(*geotransform)


def parse_crs(text: Any) -> Any:
    """From WKT, a PROJ string, or a code. GDAL itself would also take a path or a URL, and read it."""
    text = str(int(text) if isinstance(text, float | np.floating) else text).strip()
    crs_class = _rasterio().CRS
    if code := re.fullmatch(r"(?i)(?:(?:\+init=)?epsg:)?(\d{4,6})", text):
        return crs_class.from_epsg(int(code[1]))
    if re.fullmatch(r"(?i)(esri|ogc|ignf):\w+", text):
        return crs_class.from_string(text)
    return crs_class.from_proj4(text) if text.startswith("+") else crs_class.from_wkt(text)
