"""Points and polygons, in GeoJSON's form whatever their file, and the pixels that they name."""

from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._scene.geo.coordinates import LON_LAT, Values, is_on_earth, is_placed, own_crs, pixels_at, to_image
from ..._scene.geo.polygons import cover
from ..._scene.scene import Scene, metadata
from ..survey import Survey
from .entries import (
    NO_PLACE,
    NO_SHAPE,
    OFF_ALL,
    Entry,
    Finding,
    Mention,
    Problem,
    Region,
    Stray,
    off_scene,
    point_at,
)
from .misses import explain_coordinates, explain_pixels
from .table import IMAGE, AnswerRow, AnswerTable

_MOST_TRIED = 20  # scenes, for the cause of a miss


class _Parts(NamedTuple):
    """Of one row's geometry. It is walked here because points must be read without shapely."""

    row: AnswerRow
    corners: list[tuple[float, float]]
    points: list[int]  # among the corners
    polygons: list[list[slice]]  # the rings of each, likewise

    def add(self, geometry: dict[str, Any]) -> Iterator[str]:
        """Take in its points and polygons, and give the kind of any other part."""
        kind = geometry["type"]
        if kind == "GeometryCollection":
            for member in geometry["geometries"]:
                yield from self.add(member)
        elif kind in ("Point", "MultiPoint", "Polygon", "MultiPolygon"):
            parts = geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
            for part in filter(None, parts):
                if kind.endswith("Point"):
                    self.points.append(len(self.corners))
                    self.corners.append((float(part[0]), float(part[1])))
                else:
                    yield from self._add_polygon(part)
        else:
            yield str(kind)

    def _add_polygon(self, coordinates: Any) -> Iterator[str]:
        rings = [[(float(corner[0]), float(corner[1])) for corner in ring] for ring in coordinates]
        rings = [ring if ring[:1] == ring[-1:] else ring + ring[:1] for ring in rings]
        if len(rings[0]) < 4 or not np.isfinite(rings[0]).all():
            yield "polygon of under three corners"
            return
        self.polygons.append([])
        for ring in rings:
            if len(ring) >= 4:
                self.polygons[-1].append(slice(len(self.corners), len(self.corners) + len(ring)))
                self.corners.extend(ring)


def _parts(row: AnswerRow) -> _Parts | Stray | Problem:
    parts = _Parts(row, [], [], [])
    try:
        others = list(parts.add(row.geometry)) if row.geometry else []
    except (KeyError, TypeError, IndexError, ValueError, AttributeError, RecursionError):
        return Problem(f"{row.where}: its geometry is malformed")
    if parts.corners:
        return parts
    if others:
        why = f"it is a {others[0]}, but an answer must be a point or a polygon"
        return Stray(row.where, row.value, NO_SHAPE, why)
    return Stray(row.where, row.value, NO_PLACE, "its geometry is empty")


def _corners(shapes: list[_Parts]) -> tuple[Values, list[int], NDArray[np.bool_]]:
    """All of them, where each shape's start, and whether each shape could be in degrees."""
    corners = np.array([corner for shape in shapes for corner in shape.corners])
    starts = [0, *accumulate(len(shape.corners) for shape in shapes[:-1])]
    return corners, starts, np.logical_and.reduceat(are_degrees(corners), starts)


def parsed_crs(crs: Any, survey: Survey) -> Any:
    """A table's. One that is still to be parsed is of no use unless some scene is on the earth."""
    if not callable(crs):
        return crs
    return crs() if survey.on_earth else None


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


def _earth_crs(scene: Scene, crs: Any, in_degrees: bool) -> Any:
    """None where coordinates need no system to lie on the scene."""
    if crs is IMAGE or not is_on_earth(scene):
        return None
    return crs or (LON_LAT if in_degrees else None)


def _on_scene(
    shapes: list[_Parts], crs: Any, position: int, survey: Survey
) -> Iterator[Entry | Region | Stray]:
    scene = survey.scenes[position]
    corners, starts, degrees = _corners(shapes)
    places = to_places(scene, corners, crs, np.repeat(degrees, np.diff([*starts, len(corners)])))
    pixels = pixels_at(scene, places)
    for shape, start, in_degrees in zip(shapes, starts, degrees, strict=True):
        for point in shape.points:
            index = start + point
            yield point_at(shape.row, position, pixels[index : index + 1], places[index], survey.layout)
        if not shape.polygons:
            continue
        system = _earth_crs(scene, crs, in_degrees or metadata(scene).swath is not None)
        covers = []
        for rings in shape.polygons:
            ring_corners = [corners[start:][ring] for ring in rings]
            covers += cover(scene, ring_corners, [places[start:][ring] for ring in rings], system)
        yield from (Region(shape.row, position, part) for part in covers)
        if not covers:
            yield off_scene(shape.row, position, None, survey.layout)


def _explain(path: Path, shapes: list[_Parts], crs: Any, scene: Scene) -> Iterator[Finding]:
    corners, starts, degrees = _corners(shapes)
    if crs is IMAGE or not is_placed(scene):
        return explain_pixels(path, scene, to_places(scene, corners[starts], IMAGE, degrees))
    return explain_coordinates(path, scene, corners[starts], _earth_crs(scene, crs, degrees.mean() > 0.5))


def _on_every_scene(path: Path, shapes: list[_Parts], crs: Any, survey: Survey) -> Iterator[Finding]:
    """That covers them. A shape is a stray only if none does."""
    corners, starts, _ = _corners(shapes)
    near = survey.near(corners, starts, crs)
    landed = set[str]()
    for position in filter(near.__contains__, survey.layout.order):
        for finding in _on_scene([shapes[index] for index in near[position]], crs, position, survey):
            if not isinstance(finding, Stray):
                landed.add(finding.row.where if isinstance(finding, Region) else finding.where)
                yield finding
    missed = [shape.row for shape in shapes if shape.row.where not in landed]
    yield from (Stray(row.where, row.value, OFF_ALL, "no scene covers it") for row in missed)
    if len(missed) >= len(shapes) / 4:
        for position in (survey.on_earth if crs else survey.placed)[:_MOST_TRIED]:
            for cause in explain_coordinates(path, survey.scenes[position], corners[starts], crs):
                if "seem" in cause:
                    yield cause
                    return


def _in_unknown_systems(path: Path, shapes: list[_Parts], survey: Survey) -> Iterator[Finding]:
    """Bare x and y are degrees if they can be, or else in the system of the scenes that they fall on."""
    corners, starts, degrees = _corners(shapes)
    options: list[list[Any]] = [[LON_LAT] if in_degrees else [] for in_degrees in degrees]
    for position, indices in survey.near(corners, starts, None).items():
        scene = survey.scenes[position]
        system = own_crs(scene) if is_on_earth(scene) else None
        for index in indices[~degrees[indices]]:
            if system not in options[index]:
                options[index].append(system)
    groups = dict[Any, list[_Parts]]()
    for shape, systems in zip(shapes, options, strict=True):
        groups.setdefault(systems[0] if systems else None, []).append(shape)
        if len(systems) > 1:
            yield Problem(
                f"{shape.row.where}: its x and y fall on scenes in different coordinate systems; name its "
                "scene, or give longitude and latitude"
            )
    for system, group in groups.items():
        yield from _on_every_scene(path, group, system, survey)


def place_geometries(table: AnswerTable, survey: Survey) -> Iterator[Finding]:
    """On the table's scene, or if it has none, by their coordinates."""
    parsed = list(map(_parts, table.rows))
    shapes = [parts for parts in parsed if isinstance(parts, _Parts)]
    yield from (fault for fault in parsed if not isinstance(fault, _Parts))
    if not shapes:
        return
    path = table.path
    crs = table.crs
    if table.position is None and crs is not IMAGE and survey.placed:
        yield Mention(survey.placed)
        if crs is None and survey.on_earth:
            yield from _in_unknown_systems(path, shapes, survey)
        else:
            yield from _on_every_scene(path, shapes, crs if survey.on_earth else None, survey)
        return
    position = table.known_position()
    scene = survey.scenes[position]
    if not is_placed(scene) and crs is not IMAGE and np.median(_corners(shapes)[0][:, 1]) > 0:
        raise ValueError(
            f"{path}: the scene has no map coordinates, so a point must be (column, −row), as QGIS shows it"
        )
    stray_count = sum(isinstance(parts, Stray) for parts in parsed)
    for finding in _on_scene(shapes, crs, position, survey):
        stray_count += isinstance(finding, Stray)
        yield finding
    if stray_count >= len(table.rows) / 4:
        yield from _explain(path, shapes, crs, scene)
