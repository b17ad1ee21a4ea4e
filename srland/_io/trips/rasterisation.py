"""Files of roads, barriers and heights, on the cells of a trip's area."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Flags, Floats
from ..._optional import require
from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import LON_LAT, is_geographic, is_placed, own_crs, reproject
from ..._scene.geo.overlay import Overlay
from ..._scene.scene import metadata, with_metadata
from ..answers.formats.ogr import is_ogr, layer_crs, ogr
from ..answers.geometries import are_degrees
from ..answers.polygons import shapely
from ..footprints import outline
from ..scenes.extras import open_extra
from ..scenes.paths import split_layer
from .area import Area

_VECTORS = (".geojson", ".json", ".gpx", ".kml", ".kmz")


class Rasterised(NamedTuple):
    painted: Flags  # the cells that its rasters touch
    shapes: NDArray[Any]  # its lines and polygons, in the grid's coordinates
    burnt: Flags  # the cells that those touch

    @property
    def cells(self) -> Flags:
        return self.painted | self.burnt


def burn(shapes: Any, area: Area, all_touched: bool = True) -> Flags:
    if not len(shapes := [it for it in shapes if not it.is_empty]):
        return np.zeros(area.grid.shape[:2], bool)
    options = {"transform": area.grid.transform, "all_touched": all_touched, "dtype": "uint8"}
    return (
        require("rasterio.features", "geo", "a trip")
        .rasterize(shapes, area.grid.shape[:2], **options)
        .view(bool)
    )


def _layer_shapes(path: Path, layer: str, area: Area) -> NDArray[Any]:
    """Only those near the area are read, so the file may be a whole country's."""
    library, source, lead = shapely(), str(path.absolute()), next(iter(area.scenes.values()))
    with ogr(path) as reader:
        about = reader.read_info(source, layer=layer, force_total_bounds=True)
        corners = np.reshape(about["total_bounds"] or [0] * 4, (2, 2))
        crs, in_degrees = layer_crs(about["crs"]), are_degrees(corners).all()
        if crs is None or (is_geographic(crs) and not in_degrees):
            crs = LON_LAT if in_degrees else own_crs(lead)
        xs, ys = reproject(area.grid.crs, crs, *outline(area.grid).T)
        if not np.isfinite([xs, ys]).all():
            return np.empty(0, object)
        room = 0.05 * max(np.ptp(xs), np.ptp(ys))
        box = xs.min() - room, ys.min() - room, xs.max() + room, ys.max() + room
        found = reader.raw.read(source, layer=layer, columns=[], bbox=box, force_2d=True)[2]
    shapes = library.from_wkb(found, on_invalid="ignore")
    shapes = library.intersection(library.make_valid(shapes[~library.is_missing(shapes)]), library.box(*box))
    # A long edge is bent in another coordinate system.
    shapes = library.segmentize(library.get_parts(shapes), room / 4)
    return library.transform(shapes, lambda it: np.transpose(reproject(crs, area.grid.crs, *it.T)))


def _shapes(path: Path, wanted: str | None, area: Area) -> Iterator[Any]:
    with ogr(path) as reader:
        layers = [name for name, kind in reader.list_layers(str(path.absolute())) if kind is not None]
    if wanted is not None and wanted not in layers:
        raise ValueError(f"{path} has no layer {wanted!r}; it has {', '.join(layers)}")
    if wanted is None and len(layers) > 1 and path.suffix.lower() not in _VECTORS:
        warn(f"{path} has the layers {', '.join(layers)}, and all are read; for one, give {path}:{layers[0]}")
    for layer in [wanted] if wanted else layers:
        yield from (it for it in _layer_shapes(path, layer, area) if shapely().get_dimensions(it) > 0)


def read_band(path: Path, area: Area, reduce: Any) -> Floats:
    """A raster's one band. If it has no place of its own, it may be pixel for pixel the scene's."""
    raster, (scene, *others) = open_extra([path]), area.scenes.values()
    if raster.shape[2] > 1:
        raise ValueError(f"{path} has {raster.shape[2]} bands but must have one")
    if not is_placed(raster):
        if others or raster.shape[:2] != scene.shape[:2]:
            raise ValueError(f"{path} has no map coordinates, and is not the size of the scene")
        raster = with_metadata(
            replace(raster, crs=scene.crs, transform=scene.transform), swath=metadata(scene).swath
        )
    overlay = Overlay(raster if own_crs(raster) else replace(raster, crs=scene.crs), area.grid, None)
    return overlay.warped(Window(0, area.grid.shape[0], 0, area.grid.shape[1]), reduce, 1)[:, :, 0]


def rasterise(paths: list[Path], area: Area) -> Rasterised:
    """Lines and polygons, or rasters that are not 0 there."""
    (painted, cells), shapes = np.zeros((2, *area.grid.shape[:2]), bool), list[Any]()
    for given in paths:
        path, layer = split_layer(given)
        if path.exists() and (is_ogr(path) or path.suffix.lower() in _VECTORS):
            shapes += (own := list(_shapes(path, layer, area)))
            cells |= (found := burn(own, area))
        else:
            painted |= (found := read_band(given, area, lambda it: np.nan_to_num(it) != 0) > 0)
        if not found.any():
            warn(
                f"{given} has no line or area where the trip can go; check its extent and coordinate system. "
                "Points do not count, nor does a raster's 0 or no-data"
            )
    return Rasterised(painted, np.array(shapes, object), cells)
