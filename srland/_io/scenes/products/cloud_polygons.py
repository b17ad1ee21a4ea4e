"""Clouds as polygons in GML, which Sentinel-2 had before processing baseline 04.00."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._optional import require
from ...._runtime.tiling import Window
from ...._scene.cubes import LazyCube
from ...._scene.geo.coordinates import Values, to_image
from ...._scene.geo.crs import parse_crs
from ...._scene.scene import Scene
from ...gdal import rasterio
from ..bundles import Bundle
from ..damage import damage
from .steps import read_xml


class _Outside(LazyCube):
    """One band that is True where no polygon holds a pixel's centre. Rings are in rows and columns."""

    dtype = np.dtype(bool)

    def __init__(self, shape: tuple[int, int], polygons: list[list[Values]]) -> None:
        self.shape, self._polygons = (*shape, 1), polygons

    def _read(self, window: Window) -> NDArray[Any]:
        # Doubling both sides keeps the transform from being the identity, which rasterio warns of.
        near = [
            {"type": "Polygon", "coordinates": [(2 * ring[:, ::-1]).tolist() for ring in rings]}
            for rings in self._polygons
            if (rings[0].max(axis=0) > window[::2]).all() and (rings[0].min(axis=0) < window[1::2]).all()
        ]
        if not near:
            return np.ones((*window.shape, 1), bool)
        place = rasterio().Affine(2, 0, 2 * window.left, 0, 2, 2 * window.top)
        features = require("rasterio.features", "geo", "reading cloud outlines")
        return features.geometry_mask(near, window.shape, place)[:, :, None]


def without_outlined(bundle: Bundle, member: str, scene: Scene) -> Scene:
    """A clear tile's file has no polygon."""
    root = read_xml(bundle, member)
    if scene.transform is None:
        raise ValueError(f"cannot mask by {bundle.path / member}: the bands have no map coordinates")
    with damage(bundle.path / member):
        names = (re.search(r"\d+$", it.get("srsName", "")) for it in root.iter())
        crs = next((parse_crs(it[0]) for it in names if it), None)
        polygons = [
            [
                np.array((ring.text or "").split(), float).reshape(-1, int(ring.get("srsDimension", 2)))
                for ring in polygon.iterfind(".//{*}posList")
            ]
            for polygon in root.iterfind(".//{*}Polygon")
        ]
    other = crs if scene.crs and crs != scene.crs else None
    places = [[to_image(scene, ring[:, :2].T, other) for ring in rings] for rings in polygons if rings]
    return replace(scene, _valid=(*scene._valid, _Outside(scene.shape[:2], places)))
