"""Labelled points and polygons, in GeoJSON's form whatever their file, and the pixels that they name."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._scene.scene import Scene
from ..places import LON_LAT, Values, is_on_earth, is_placed, pixels_at, to_image
from .causes import explain_coordinates, explain_pixels
from .cells import Label
from .entries import NO_PLACE, NO_SHAPE, Entry, Reading, Stray
from .polygons import cover

IMAGE = "image"  # In place of a CRS: (column, −row), as QGIS shows an image that has no map coordinates.


class Feature(NamedTuple):
    where: str
    label: Label
    geometry: dict[str, Any] | None


class _Parts(NamedTuple):
    """Of one feature, as positions in the list of all the file's corners."""

    feature: Feature
    start: int
    points: list[int]
    polygons: list[list[slice]]
    others: list[str]  # the kinds of any other parts


def _add(geometry: dict[str, Any], parts: _Parts, corners: list[tuple[float, float]]) -> None:
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for each in geometry["geometries"]:
            _add(each, parts, corners)
    elif kind not in ("Point", "MultiPoint", "Polygon", "MultiPolygon"):
        parts.others.append(str(kind))
    else:
        for part in filter(
            None, geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
        ):
            if kind.endswith("Point"):
                parts.points.append(len(corners))
                corners.append((float(part[0]), float(part[1])))
                continue
            rings = [[(float(it[0]), float(it[1])) for it in ring] for ring in part]
            rings = [ring + ring[:1] * (ring[:1] != ring[-1:]) for ring in rings]
            if len(rings[0]) < 4 or not np.isfinite(rings[0]).all():
                parts.others.append("polygon of under three corners")
                continue
            parts.polygons.append([])
            for ring in (ring for ring in rings if len(ring) >= 4):
                parts.polygons[-1].append(slice(len(corners), len(corners) + len(ring)))
                corners += ring


def _split(features: list[Feature], reading: Reading) -> tuple[list[_Parts], Values]:
    found, corners = [], list[tuple[float, float]]()
    for feature in features:
        parts = _Parts(feature, len(corners), [], [], [])
        try:
            if feature.geometry:
                _add(feature.geometry, parts, corners)
        except (KeyError, TypeError, IndexError, ValueError, AttributeError, RecursionError):
            reading.problems.append(f"{feature.where}: its geometry is malformed")
            del corners[parts.start :]
            continue
        if parts.points or parts.polygons:
            found.append(parts)
        elif parts.others:
            why = f"it is a {parts.others[0]}, but an answer must be a point or a polygon"
            reading.strays.append(Stray(feature.where, feature.label, NO_SHAPE, why))
        else:
            reading.strays.append(Stray(feature.where, feature.label, NO_PLACE, "its geometry is empty"))
    return found, np.array(corners).reshape(-1, 2)


def are_degrees(corners: Values) -> NDArray[np.bool_]:
    """Also with the two swapped, so that such a slip is told for what it is."""
    sizes = np.abs(corners)
    return (sizes.max(axis=1) <= 360) & (sizes.min(axis=1) <= 90)


def to_places(scene: Scene, corners: Values, crs: Any, degrees: NDArray[np.bool_]) -> Values:
    """With no `crs`, the corners marked as `degrees` are that, and the others are the scene's own."""
    if crs is IMAGE or not is_placed(scene):
        return corners[:, ::-1] * [-1, 1]
    if crs is not None or not is_on_earth(scene):
        return to_image(scene, corners.T, crs if is_on_earth(scene) else None)
    places = np.empty_like(corners)
    for chosen, system in ((degrees, LON_LAT), (~degrees, None)):
        places[chosen] = to_image(scene, corners[chosen].T, system)
    return places


def place_features(path: Path, features: list[Feature], crs: Any, reading: Reading) -> Iterator[Entry]:
    scene, strays = reading.scene, len(reading.strays)
    found, corners = _split(features, reading)
    if not found:
        return
    if not is_placed(scene) and crs is not IMAGE and np.median(corners[:, 1]) > 0:
        raise ValueError(
            f"{path}: the scene has no map coordinates, so a point must be (column, −row), as QGIS shows it"
        )
    starts = [parts.start for parts in found]
    degrees = np.logical_and.reduceat(are_degrees(corners), starts)
    places = to_places(scene, corners, crs, np.repeat(degrees, np.diff([*starts, len(corners)])))
    pixels, by_earth = pixels_at(scene, places), is_on_earth(scene) and crs is not IMAGE
    for ((where, label, _), _, points, polygons, _), in_degrees in zip(found, degrees, strict=True):
        for at in points:
            if pixels[at] < 0:
                reading.off_scene(where, label, places[at])
            else:
                yield Entry(where, pixels[at : at + 1], label)
        system = (crs or (LON_LAT if in_degrees or scene._swath else None)) if by_earth else None
        covers = [
            each
            for rings in polygons
            for each in cover(scene, [corners[it] for it in rings], [places[it] for it in rings], system)
        ]
        if polygons and not covers:
            reading.off_scene(where, label, None)
        for each in covers:
            if reading.area is None:
                yield Entry(where, each.pixels(scene.shape[1]), label, True, each.outline, each.is_speck)
            else:
                reading.area[each.window.slices] |= each.inside
    if len(reading.strays) - strays >= len(features) / 4:
        if crs is IMAGE or not is_placed(scene):
            reading.causes += explain_pixels(path, scene, places[starts])
        else:
            system = (crs or (LON_LAT if degrees.mean() > 0.5 else None)) if by_earth else None
            reading.causes += explain_coordinates(path, scene, corners[starts], system)
