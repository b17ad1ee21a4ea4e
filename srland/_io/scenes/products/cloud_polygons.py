"""Clouds as polygons in GML, which Sentinel-2 had before processing baseline 04.00."""

import re
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ...._optional import require
from ...._runtime.locks import FEATURES_LOCK
from ...._runtime.tiling import Window
from ...._scene.cubes import LazyCube
from ...._scene.geo.coordinates import Values, to_image
from ...._scene.geo.crs import affine, parse_crs
from ...._scene.scene import Scene, with_masks
from ..bundles import Bundle
from ..damage import damage
from .steps import read_xml


def _outside(polygons: list[list[Values]], window: Window) -> NDArray[np.bool_]:
    """One band that is True where no polygon holds a pixel's centre. Rings are in rows and columns."""
    # Doubling both sides keeps the transform from being the identity, which rasterio warns of.
    near = [
        {"type": "Polygon", "coordinates": [(2 * ring[:, ::-1]).tolist() for ring in rings]}
        for rings in polygons
        if (rings[0].max(axis=0) > window[::2]).all() and (rings[0].min(axis=0) < window[1::2]).all()
    ]
    if not near:
        return np.ones((*window.shape, 1), bool)
    transform = affine(2, 0, 2 * window.left, 0, 2, 2 * window.top)
    features = require("rasterio.features", "geo", "reading cloud outlines")
    with FEATURES_LOCK:
        return features.geometry_mask(near, window.shape, transform)[:, :, None]


def _xs_and_ys(ring: Element) -> Values:
    return np.array((ring.text or "").split(), float).reshape(-1, int(ring.get("srsDimension", 2)))[:, :2].T


def without_cloud_polygons(bundle: Bundle, member: str, scene: Scene) -> Scene:
    """A clear tile's file has no polygon."""
    root = read_xml(bundle, member)
    if scene.transform is None:
        raise ValueError(f"cannot mask by {bundle.path / member}: the bands have no map coordinates")
    with damage(bundle.path / member):
        codes = (re.search(r"\d+$", element.get("srsName", "")) for element in root.iter())
        crs = next((parse_crs(code[0]) for code in codes if code), None)
        elements = root.iterfind(".//{*}Polygon")
        polygons = [list(map(_xs_and_ys, element.iterfind(".//{*}posList"))) for element in elements]
    other_crs = crs if scene.crs and crs != scene.crs else None
    places = [[to_image(scene, ring, other_crs) for ring in rings] for rings in polygons if rings]
    return with_masks(scene, LazyCube((*scene.shape[:2], 1), bool, partial(_outside, places)))
