"""GeoJSON. It is parsed here, so that it needs no extra and an error can give its line."""

import json
import re
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from ...gdal import rasterio
from ...text import decode
from ..cells import ROUTE
from ..table import AnswerTable, ReadOptions, read_text
from .features import QueryLine, Track, VectorFeature, feature_table, is_blank_query, query_point


def _feature(where: str, member: dict[str, Any]) -> VectorFeature:
    properties = member.get("properties") or {}
    texts = {name: "" if value is None else str(value) for name, value in properties.items()}
    return VectorFeature(where, texts, dict(member["geometry"]) if member.get("geometry") else None)


def _parse(path: Path, text: str) -> tuple[list[VectorFeature], str | None]:
    """The features, and the name of their coordinate system if the file gives one."""
    try:
        document = json.loads(text)
        if "coordinates" in document:
            members = [{"geometry": document}]
        else:
            members = [document] if document["type"] == "Feature" else list(document["features"])
        wheres = [f"{path} feature {index + 1}" for index in range(len(members))]
        breaks = [part.count("\n") for part in re.split(r'"type"\s*:\s*"Feature"', text)[:-1]]
        if len(breaks) == len(members):
            wheres = [f"{wheres[index]}, line {1 + count}" for index, count in enumerate(accumulate(breaks))]
        features = list(map(_feature, wheres, members))
        return features, str(document["crs"]["properties"]["name"]) if document.get("crs") else None
    except json.JSONDecodeError as error:
        raise ValueError(f"{path} line {error.lineno}: this is not valid JSON: {error.msg}") from error
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is not a GeoJSON feature collection") from error


def _named_crs(path: Path, name: str) -> Any:
    try:
        return rasterio().CRS.from_string(re.sub(r"^urn:ogc:def:crs:(\w+):[\d.]*:", r"\1:", name))
    except ValueError as error:
        raise ValueError(f"{path} names the unknown coordinate system {name!r}") from error


def read_geojson(path: Path, options: ReadOptions) -> list[AnswerTable]:
    """It should be in longitude and latitude, but values that cannot be are taken as the scene's own."""
    features, name = _parse(path, read_text(path, options.encoding))
    return [feature_table(path, features, None if name is None else partial(_named_crs, path, name), options)]


def is_blank_geojson(path: Path) -> bool:
    text = decode(path.read_bytes(), path, quiet=True)
    return not text.strip() or all(map(is_blank_query, _parse(path, text)[0]))


def _dumped(properties: dict[str, Any], kind: str, coordinates: Any) -> str:
    geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
    return json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})


def geojson_queries(path: Path, columns: list[str], lines: list[QueryLine], track: Track) -> bytes:
    features = [_dumped(line, "Point", query_point(line)) for line in lines]
    if track:
        features.append(_dumped({"name": ROUTE}, "LineString", track))
    listed = ",\n".join(features)
    return f'{{"type": "FeatureCollection", "features": [\n{listed}\n]}}\n'.encode()
