"""Files of roads, barriers and heights, on the cells of a trip's area."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Flags, Floats
from ..._optional import require
from ..._runtime.locks import FEATURES_LOCK
from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import LON_LAT, is_geographic, is_placed, own_crs, reproject
from ..._scene.geo.overlay import Overlay
from ..._scene.geo.polygons import shapely
from ..._scene.scene import metadata, with_metadata
from ..answers.formats.ogr import is_ogr, layer_crs, layers_of, ogr, warn_of_several
from ..answers.geometries import are_degrees
from ..scenes.extras import open_extra
from ..scenes.paths import split_layer
from ..stand_ins import ogr_name
from ..survey import outline
from .area import Area
from .road_tags import FIELDS, road_uses

_OSM = (".osm", ".pbf")
_VECTORS = (".geojson", ".geojsonl", ".geojsonseq", ".json", ".gpx", ".kml", ".kmz", *_OSM)


class Rasterised(NamedTuple):
    """Roads or barriers, from files of both kinds."""

    raster_cells: Flags  # the cells that its rasters touch
    shapes: NDArray[Any]  # its lines and polygons, in the grid's coordinates
    shape_cells: Flags  # the cells that those touch
    footpaths: NDArray[Any]  # ways in a file of roads that can only be walked

    @property
    def cells(self) -> Flags:
        return self.raster_cells | self.shape_cells


def burn(shapes: Any, area: Area, all_touched: bool = True) -> Flags:
    cells = np.zeros(area.grid.shape[:2], np.uint8)
    if shapes := [shape for shape in shapes if not shape.is_empty]:
        features = require("rasterio.features", "geo", "a trip")
        with FEATURES_LOCK:
            features.rasterize(shapes, out=cells, transform=area.grid.transform, all_touched=all_touched)
    return cells.view(bool)


def _layer_shapes(path: Path, source: str, layer: str, area: Area, are_roads: bool) -> list[tuple[Any, str]]:
    """Each with its use, if tags give one. Only those near the area are read, so it may be a country's."""
    library = shapely()
    first_scene = next(iter(area.scenes.values()))
    # An editor or Overpass may list the nodes in any order.
    options = {"USE_CUSTOM_INDEXING": "NO"} if path.suffix.lower() == ".osm" else {}
    with ogr(path) as reader:
        info = reader.read_info(source, layer=layer, force_total_bounds=path.suffix.lower() not in _OSM)
        corners = np.reshape(info["total_bounds"] or [0] * 4, (2, 2))
        crs = layer_crs(info["crs"])
        in_degrees = are_degrees(corners).all()
        if crs is None or (is_geographic(crs) and not in_degrees):
            crs = LON_LAT if in_degrees else own_crs(first_scene)
        xs, ys = reproject(area.grid.crs, crs, *outline(area.grid).T)
        if not np.isfinite([xs, ys]).all():
            return []
        margin = 0.05 * max(np.ptp(xs), np.ptp(ys))
        box = xs.min() - margin, ys.min() - margin, xs.max() + margin, ys.max() + margin
        fields = [name for name in info["fields"] if are_roads and name.lower() in FIELDS]
        notes, _, wkb, columns = reader.raw.read(
            source, layer=layer, columns=fields, bbox=box, force_2d=True, **options
        )
    shapes = library.from_wkb(wkb, on_invalid="ignore")
    are_polygons = library.get_dimensions(shapes) == 2
    uses = np.array(road_uses(dict(zip(notes["fields"], columns, strict=True)), are_polygons.tolist()), str)
    are_rings = are_polygons & np.isin(uses, ("road", "path"))
    shapes[are_rings] = library.boundary(shapes[are_rings])
    shapes[uses == "none"] = None
    shapes = library.intersection(library.make_valid(shapes), library.box(*box))
    parts, features = library.get_parts(shapes, return_index=True)
    # A long edge is bent in another coordinate system.
    parts = library.segmentize(parts, margin / 4)
    parts = library.transform(parts, lambda points: np.transpose(reproject(crs, area.grid.crs, *points.T)))
    kept = library.get_dimensions(parts) > 0
    return list(zip(parts[kept], uses[features[kept]].tolist(), strict=True))


def _shapes(path: Path, wanted: str | None, area: Area, are_roads: bool) -> list[tuple[Any, str]]:
    is_osm = path.suffix.lower() in _OSM
    if is_osm and not are_roads:
        raise ValueError(
            f"{path} holds all that OpenStreetMap knows of the ground, and every line and area would be "
            "a barrier; export those that cannot be crossed, as a GeoPackage or GeoJSON"
        )
    with ogr_name(path) as source:
        layers = [name for _, name in layers_of(path, [source], wanted, spatial=True)]
        layers = ["lines", "multipolygons"] if is_osm and not wanted else layers
        shapes = [shape for layer in layers for shape in _layer_shapes(path, source, layer, area, are_roads)]
    if path.suffix.lower() not in _VECTORS and not all(use for _, use in shapes):
        warn_of_several(path, "layers", layers, layers[0])
    return shapes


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


def rasterise(paths: list[Path], area: Area, are_roads: bool = False, on_foot: bool = False) -> Rasterised:
    """Lines and polygons, or rasters that are not 0 there. `on_foot`, a footpath is a road like any other."""
    raster_cells, shape_cells = np.zeros((2, *area.grid.shape[:2]), bool)
    all_shapes = []
    footpaths = []
    for path in paths:
        file, layer = split_layer(path)
        if file.exists() and (is_ogr(file) or file.suffix.lower() in _VECTORS or any(file.glob("*.shp"))):
            features = _shapes(file, layer, area, are_roads)
            shapes = [shape for shape, use in features if on_foot or use != "path"]
            footpaths += [shape for shape, use in features if use == "path"]
            all_shapes += shapes
            cells = burn(shapes, area)
            shape_cells |= cells
        else:
            cells = read_band(path, area, lambda values: np.nan_to_num(values) != 0) > 0
            raster_cells |= cells
        if not cells.any():
            tagged = ", nor a way whose tags say that it is no road for a car" if are_roads else ""
            warn(
                f"{path} has no line or area where the trip can go; check its extent and coordinate system. "
                f"Points do not count, nor does a raster's 0 or no-data{tagged}"
            )
    return Rasterised(raster_cells, np.array(all_shapes, object), shape_cells, np.array(footpaths, object))
