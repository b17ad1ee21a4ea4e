"""An area that is given as geometries, of shapely, odc-geo or GeoPandas, as flags on the scenes' pixels."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..scene import Scene
from .coordinates import is_on_earth, is_placed, own_crs, pixels_at, places_on
from .crs import parse_crs
from .polygons import cover, shapely


def _members(value: Any) -> Any:
    is_listed = isinstance(value, list | tuple) or str(getattr(value, "dtype", "")) == "object"
    return value if is_listed else [value]


def is_shapes(value: Any) -> bool:
    kinds = set(map(type, _members(value)))
    return any(hasattr(kind, "__geo_interface__") or hasattr(kind, "total_bounds") for kind in kinds)


def _parts(name: str, shapes: Any, needs_crs: bool) -> Iterator[tuple[Any, Any]]:
    """Each point and polygon, with the coordinate system that it states."""
    for member in _members(shapes):
        crs = parse_crs(member.crs.to_wkt()) if getattr(member, "crs", None) else None
        if hasattr(member, "total_bounds") and needs_crs and crs is None:
            raise ValueError(f"{name} has no CRS, but the scene has one; say which it is in, with set_crs")
        parts = np.atleast_1d(getattr(member, "geometry", getattr(member, "geom", member)))
        while (shapely().get_type_id(parts) > shapely().GeometryType.POLYGON).any():
            parts = shapely().get_parts(np.array(parts))
        yield from ((part, crs) for part in parts if part)


def _flags(scene: Scene, parts: list[tuple[Any, Any]]) -> NDArray[np.bool_]:
    flags = np.zeros(scene.shape[:2], bool)
    for part, stated in parts:
        crs = (stated or own_crs(scene)) if is_on_earth(scene) else None
        if part.geom_type == "Point":
            pixels = pixels_at(scene, places_on(scene, shapely().get_coordinates(part), crs))
            flags.flat[pixels[pixels >= 0]] = True
        elif part.geom_type == "Polygon":
            rings = list(map(shapely().get_coordinates, shapely().get_rings(part)))
            for covered in cover(scene, rings, [places_on(scene, ring, crs) for ring in rings], crs):
                flags[covered.window.slices] |= covered.inside
    return flags


def rasterised(name: str, shapes: Any, scenes: Sequence[Scene]) -> list[NDArray[np.bool_]]:
    """For each scene, True within the polygons and at the points. Bare ones are in its own coordinates."""
    parts = list(_parts(name, shapes, any(map(is_on_earth, scenes))))
    if not scenes or (any(crs for _, crs in parts) and not all(map(is_placed, scenes))):
        raise ValueError(
            f"{name} is placed by map coordinates, but the scene has none; if they were lost in saving a "
            "model, give the scene to load_learner"
        )
    if any(part.geom_type not in ("Point", "Polygon") for part, _ in parts):
        warn(f"the lines in {name} are left out, as they have no area; give them a width with buffer")
    rasters = [_flags(scene, parts) for scene in scenes]
    if not any(raster.any() for raster in rasters):
        why = "it is empty, or lies elsewhere"
        bare = shapely().get_coordinates([part for part, crs in parts if crs is None])
        if len(bare) and (np.abs(bare) <= (360, 90)).all() and scenes[0].crs and scenes[0].crs.is_projected:
            why = "it looks like degrees, but a bare geometry is in the scene's coordinates; give it a CRS"
        raise ValueError(f"{name} holds no pixel of the {'scenes' if len(scenes) > 1 else 'scene'}: {why}")
    return rasters
