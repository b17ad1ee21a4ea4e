"""Answers as GeoJSON points and polygons."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._extras import require
from ..._runtime.tiling import Window
from ..._scene.scene import Scene
from ..gdal import rasterio
from ..places import LON_LAT, is_on_earth, pixel_at, to_image
from . import cells
from .entries import Entry, Reading


def parse_features(path: Path, text: str) -> tuple[list[dict[str, Any]], str | None]:
    """The features, and the name of their coordinate system if the file gives one."""
    try:
        document = json.loads(text)
        features = [document] if document["type"] == "Feature" else list(document["features"])
        for feature in features:
            feature["properties"] = {
                key: "" if value is None else str(value)
                for key, value in (feature.get("properties") or {}).items()
            }
        return features, document["crs"]["properties"]["name"] if document.get("crs") else None
    except json.JSONDecodeError as error:
        raise ValueError(f"{path} line {error.lineno}: this is not valid JSON: {error.msg}") from error
    except (KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is not a GeoJSON feature collection") from error


def known_properties(feature: dict[str, Any]) -> dict[str, str]:
    values = list(feature["properties"].values())
    return {name: values[at] for name, at in cells.find_columns(list(feature["properties"])).items()}


def _to_image(scene: Scene, positions: Any, crs: Any) -> NDArray[np.float64]:
    xs, ys = np.array([position[:2] for position in positions], float).T
    if (
        scene.transform is None
    ):  # Pixel coordinates; QGIS counts the rows of an unplaced image downwards from 0.
        if (ys > 0).any():
            raise ValueError(
                "the scene has no map coordinates, so a point must be (column, −row), as QGIS shows it"
            )
        return np.stack([-ys, xs], axis=1)
    if not is_on_earth(scene):
        return to_image(scene, xs, ys)
    # GeoJSON is in longitude and latitude, but values that cannot be are taken as the scene's own.
    return to_image(
        scene, xs, ys, crs or (LON_LAT if np.abs(xs).max() <= 360 and np.abs(ys).max() <= 90 else None)
    )


def _fill(scene: Scene, rings: list[NDArray[np.float64]]) -> NDArray[np.int64]:
    """The pixels whose centres are inside, or for a polygon too small for that, those it touches."""
    features = require("rasterio.features", "geo", "reading polygons")
    low, high = (np.nan_to_num(edge).clip(-1, 2**31) for edge in (rings[0].min(axis=0), rings[0].max(axis=0)))
    (top, left), (bottom, right) = np.floor(low).astype(int), np.floor(high).astype(int) + 1
    window = Window(top, bottom, left, right).grown(0, scene.shape[:2])
    if len(rings[0]) < 4:
        raise ValueError("a polygon needs at least three corners and must end where it starts")
    for touched in (False, True) if 0 not in window.shape and np.isfinite(rings[0]).all() else ():
        # Doubling both sides keeps the transform from being the identity, which rasterio warns of.
        doubled = {"type": "Polygon", "coordinates": [(2 * ring[:, ::-1]).tolist() for ring in rings]}
        place = rasterio().Affine(2, 0, 2 * window.left, 0, 2, 2 * window.top)
        inside = features.rasterize(
            [doubled], window.shape, transform=place, all_touched=touched, dtype="uint8"
        )
        if inside.any():
            return window.pixels(scene.shape[1])[inside > 0]
    return np.empty(0, np.int64)


def _pixels(scene: Scene, geometry: dict[str, Any], crs: Any) -> NDArray[np.int64]:
    kind = geometry["type"]
    if kind not in ("Point", "MultiPoint", "Polygon", "MultiPolygon"):
        raise ValueError(f"it is a {kind}, but an answer must be a point or a polygon")
    parts = geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
    if not parts or not all(parts):
        raise ValueError("its geometry is empty")
    if kind.endswith("Point"):
        return np.array([pixel_at(scene, place) for place in _to_image(scene, parts, crs)])
    pixels = np.concatenate([_fill(scene, [_to_image(scene, ring, crs) for ring in part]) for part in parts])
    if not len(pixels):
        raise ValueError("the polygon is off the scene")
    return pixels


def read_geojson(path: Path, reading: Reading) -> Iterator[Entry]:
    scene, text = reading.scene, reading.text(path)
    features, crs = parse_features(path, text)
    if crs is not None and is_on_earth(scene):
        try:
            crs = rasterio().CRS.from_string(re.sub(r"^urn:ogc:def:crs:(\w+):[\d.]*:", r"\1:", crs))
        except ValueError as error:
            raise ValueError(f"{path} names the unknown coordinate system {crs!r}") from error
    if scene.transform is None and any({"x", "longitude"} & set(known_properties(it)) for it in features):
        raise ValueError(f"{path} is placed by map coordinates, but the scene has none")
    if features and not any("label" in known_properties(feature) for feature in features):
        found = sorted({name for feature in features for name in feature["properties"]})
        raise ValueError(f"{path} has no `label` property; its properties are {found}")
    breaks = [part.count("\n") for part in re.split(r'"type"\s*:\s*"Feature"', text)[:-1]]
    lines = 1 + np.cumsum(breaks) if len(breaks) == len(features) else None
    for index, feature in enumerate(features):
        where = f"{path} feature {index + 1}" + ("" if lines is None else f", line {lines[index]}")
        try:
            known, geometry = known_properties(feature), feature.get("geometry")
            label = cells.label(known.get("label", ""), True)
            if label is None:
                continue
            # A point may have been moved in a GIS, so its geometry outranks its row and col.
            if geometry:
                yield Entry(where, _pixels(scene, geometry, crs), label, geometry["type"].endswith("Polygon"))
            else:
                place = [cells.whole_number(name, known.get(name, ""), True) for name in ("row", "col")]
                yield Entry(where, np.array([pixel_at(scene, place)]), label)
        except ValueError as error:
            reading.problems.append(f"{where}: {error}")
        except (KeyError, TypeError, IndexError):
            reading.problems.append(f"{where}: its geometry is malformed")


def is_blank_geojson(path: Path, text: str) -> bool:
    features = parse_features(path, text)[0]
    notes = [
        value for it in features for name, value in it["properties"].items() if name not in cells.COLUMNS
    ]
    notes += [(it.get("geometry") or {}).get("type") != "Point" for it in features]
    return not any(notes) and all(
        set(known_properties(it)) >= {"label", "row"} and not known_properties(it)["label"].strip()
        for it in features
    )


def _feature(line: dict[str, Any]) -> dict[str, Any]:
    x, y = line.get("x", line["col"] + 0.5), line.get("y", -line["row"] - 0.5)
    point = [line.get("longitude", x), line.get("latitude", y)]
    return {"type": "Feature", "properties": line, "geometry": {"type": "Point", "coordinates": point}}


def geojson_text(path: Path, columns: list[str], lines: list[dict[str, Any]]) -> str:
    features = ",\n".join(json.dumps(_feature(line)) for line in lines)
    return f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'
