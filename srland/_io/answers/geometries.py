"""Labelled points and polygons, in GeoJSON's form whatever their file, and the pixels that they name."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._scene.geo.coordinates import LON_LAT, Values, is_on_earth, is_placed, own_crs, pixels_at, to_image
from ..._scene.scene import Scene, metadata
from .cells import Label
from .entries import NO_PLACE, NO_SHAPE, OFF_ALL, Entry, Reading, Stray
from .misses import explain_coordinates, explain_pixels
from .polygons import cover

IMAGE = "image"  # In place of a CRS: (column, −row), as QGIS shows an image that has no map coordinates.
_MOST_TRIED = 20  # scenes, for the cause of a miss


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


def _place_on_scene(path: Path, features: list[Feature], crs: Any, reading: Reading) -> Iterator[Entry]:
    strays, (found, corners) = len(reading.strays), _split(features, reading)
    if not found:
        return
    scene = reading.scene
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
                yield Entry(where, reading.at, pixels[at : at + 1], label)
        system = (crs or (LON_LAT if in_degrees or metadata(scene).swath else None)) if by_earth else None
        covers = [
            each
            for rings in polygons
            for each in cover(scene, [corners[it] for it in rings], [places[it] for it in rings], system)
        ]
        if polygons and not covers:
            reading.off_scene(where, label, None)
        for each in covers:
            if reading.areas is None:
                yield Entry(
                    where, reading.at, each.pixels(scene.shape[1]), label, True, each.outline, each.is_speck
                )
            else:
                reading.area[each.window.slices] |= each.inside
    if len(reading.strays) - strays >= len(features) / 4:
        if crs is IMAGE or not is_placed(scene):
            reading.causes += explain_pixels(path, scene, places[starts])
        else:
            system = (crs or (LON_LAT if degrees.mean() > 0.5 else None)) if by_earth else None
            reading.causes += explain_coordinates(path, scene, corners[starts], system)


def _systems(found: list[_Parts], corners: Values, crs: Any, reading: Reading) -> dict[Any, list[Feature]]:
    """The features by their coordinate system. Bare x and y are in that of the scenes which they fall on."""
    footprints, scenes, starts = reading.survey.footprints, reading.survey.scenes, [it.start for it in found]
    if crs is not None or not footprints.on_earth:
        return {crs if footprints.on_earth else None: [it.feature for it in found]}
    options: list[list[Any]] = [
        [LON_LAT] * it for it in np.logical_and.reduceat(are_degrees(corners), starts).tolist()
    ]
    for position, runs in footprints.near(corners, starts, None).items():
        system = own_crs(scenes[position]) if is_on_earth(scenes[position]) else None
        for own in (options[at] for at in runs):
            own += [system] * (not own or (own[0] is not LON_LAT and system not in own))
    groups = dict[Any, list[Feature]]()
    for (feature, *_), (system, *others) in zip(found, (it or [None] for it in options), strict=True):
        groups.setdefault(system, []).append(feature)
        if others:
            reading.problems.append(
                f"{feature.where}: its x and y fall on scenes in different coordinate systems; name its "
                "scene, or give longitude and latitude"
            )
    return groups


def _place_on_all(path: Path, features: list[Feature], crs: Any, reading: Reading) -> Iterator[Entry]:
    """On every scene that covers them. A feature is a stray only if none does."""
    survey, (found, corners) = reading.survey, _split(features, reading)
    starts, landed = [it.start for it in found], set[str]()
    near = survey.footprints.near(corners, starts, crs)
    for position in (at for at in survey.layout.order if at in near):
        own, quiet = (
            [features[at] for at in near[position]],
            replace(reading, position=position, strays=[], causes=[]),
        )
        for entry in _place_on_scene(path, own, crs, quiet):
            landed.add(entry.where)
            yield entry
        landed |= {it.where for it in own} - {it.where for it in quiet.strays}
    missed = [it for it in features if it.where not in landed]
    reading.strays += [Stray(it.where, it.label, OFF_ALL, "no scene covers it") for it in missed]
    if len(missed) >= len(features) / 4:
        tried = [
            survey.scenes[at]
            for at in (survey.footprints.on_earth if crs else survey.footprints.placed)[:_MOST_TRIED]
        ]
        causes = (cause for it in tried for cause in explain_coordinates(path, it, corners[starts], crs))
        reading.causes += [it for it in causes if "seem" in it][:1]


def place_features(path: Path, features: list[Feature], crs: Any, reading: Reading) -> Iterator[Entry]:
    """On the scene at hand, or if there is none, by their coordinates."""
    footprints = reading.survey.footprints
    if reading.position is not None or crs is IMAGE or not footprints.placed:
        yield from _place_on_scene(path, features, crs, reading)
    elif (parts := _split(features, reading))[0]:
        reading.cover(footprints.placed)
        for system, own in _systems(*parts, crs, reading).items():
            yield from _place_on_all(path, own, system, reading)
