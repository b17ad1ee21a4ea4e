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
from ..scenes.extras import open_extra
from ..scenes.paths import split_layer
from ..survey import outline
from .area import Area

_VECTORS = (".geojson", ".json", ".gpx", ".kml", ".kmz")


class Rasterised(NamedTuple):
    """Roads or barriers, from files of both kinds."""

    raster_cells: Flags  # the cells that its rasters touch
    shapes: NDArray[Any]  # its lines and polygons, in the grid's coordinates
    shape_cells: Flags  # the cells that those touch

    @property
    def cells(self) -> Flags:
        return self.raster_cells | self.shape_cells


def burn(shapes: Any, area: Area, all_touched: bool = True) -> Flags:
    cells = np.zeros(area.grid.shape[:2], np.uint8)
    if shapes := [shape for shape in shapes if not shape.is_empty]:
        features = require("rasterio.features", "geo", "a trip")
        features.rasterize(shapes, out=cells, transform=area.grid.transform, all_touched=all_touched)
    return cells.view(bool)


def _layer_shapes(path: Path, layer: str, area: Area) -> NDArray[Any]:
    """Only those near the area are read, so the file may be a whole country's."""
    library = shapely()
    source = str(path.absolute())
    first_scene = next(iter(area.scenes.values()))
    with ogr(path) as reader:
        info = reader.read_info(source, layer=layer, force_total_bounds=True)
        corners = np.reshape(info["total_bounds"] or [0] * 4, (2, 2))
        crs = layer_crs(info["crs"])
        in_degrees = are_degrees(corners).all()
        if crs is None or (is_geographic(crs) and not in_degrees):
            crs = LON_LAT if in_degrees else own_crs(first_scene)
        xs, ys = reproject(area.grid.crs, crs, *outline(area.grid).T)
        if not np.isfinite([xs, ys]).all():
            return np.empty(0, object)
        margin = 0.05 * max(np.ptp(xs), np.ptp(ys))
        box = xs.min() - margin, ys.min() - margin, xs.max() + margin, ys.max() + margin
        wkb = reader.raw.read(source, layer=layer, columns=[], bbox=box, force_2d=True)[2]
    shapes = library.from_wkb(wkb, on_invalid="ignore")
    shapes = library.intersection(library.make_valid(shapes[~library.is_missing(shapes)]), library.box(*box))
    # A long edge is bent in another coordinate system.
    shapes = library.segmentize(library.get_parts(shapes), margin / 4)
    return library.transform(shapes, lambda points: np.transpose(reproject(crs, area.grid.crs, *points.T)))


def _shapes(path: Path, wanted: str | None, area: Area) -> Iterator[Any]:
    with ogr(path) as reader:
        layers = [name for name, kind in reader.list_layers(str(path.absolute())) if kind is not None]
    if wanted is not None and wanted not in layers:
        raise ValueError(f"{path} has no layer {wanted!r}; it has {', '.join(layers)}")
    if wanted is None and len(layers) > 1 and path.suffix.lower() not in _VECTORS:
        warn(f"{path} has the layers {', '.join(layers)}, and all are read; for one, give {path}:{layers[0]}")
    for layer in [wanted] if wanted else layers:
        shapes = _layer_shapes(path, layer, area)
        yield from shapes[shapely().get_dimensions(shapes) > 0]


def read_band(path: Path, area: Area, reduce: Any) -> Floats:
    """A raster's one band. If it has no place of its own, it may be pixel for pixel the scene's."""
    raster = open_extra([path])
    scene, *others = area.scenes.values()
    if raster.shape[2] > 1:
        raise ValueError(f"{path} has {raster.shape[2]} bands but must have one")
    if not is_placed(raster):
        if others or raster.shape[:2] != scene.shape[:2]:
            raise ValueError(f"{path} has no map coordinates, and is not the size of the scene")
        raster = replace(raster, crs=scene.crs, transform=scene.transform)
        raster = with_metadata(raster, swath=metadata(scene).swath)
    overlay = Overlay(raster if own_crs(raster) else replace(raster, crs=scene.crs), area.grid, None)
    return overlay.warped(Window(0, area.grid.shape[0], 0, area.grid.shape[1]), reduce, 1)[:, :, 0]


def rasterise(paths: list[Path], area: Area) -> Rasterised:
    """Lines and polygons, or rasters that are not 0 there."""
    raster_cells, shape_cells = np.zeros((2, *area.grid.shape[:2]), bool)
    all_shapes = []
    for path in paths:
        file, layer = split_layer(path)
        if file.exists() and (is_ogr(file) or file.suffix.lower() in _VECTORS):
            shapes = list(_shapes(file, layer, area))
            all_shapes += shapes
            cells = burn(shapes, area)
            shape_cells |= cells
        else:
            cells = read_band(path, area, lambda values: np.nan_to_num(values) != 0) > 0
            raster_cells |= cells
        if not cells.any():
            warn(
                f"{path} has no line or area where the trip can go; check its extent and coordinate system. "
                "Points do not count, nor does a raster's 0 or no-data"
            )
    return Rasterised(raster_cells, np.array(all_shapes, object), shape_cells)
