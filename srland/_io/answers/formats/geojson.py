"""GeoJSON. It is parsed here, so that it needs no extra and an error can give its line."""

import json
import re
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

from ...gdal import rasterio
from ...text import decode
from ..cells import ROUTE
from ..entries import Entry, Reading
from ..records import Line, Record, Track, are_blank_queries, query_point, read_records


def _parse(path: Path, text: str) -> tuple[list[Record], str | None]:
    """The features, and the name of their coordinate system if the file gives one."""
    try:
        document = json.loads(text)
        if "coordinates" in document:
            features = [{"geometry": document}]
        else:
            features = [document] if document["type"] == "Feature" else list(document["features"])
        breaks = [part.count("\n") for part in re.split(r'"type"\s*:\s*"Feature"', text)[:-1]]
        lines = [f", line {1 + count}" for count in accumulate(breaks)] * (len(breaks) == len(features))
        records = [
            Record(
                f"{path} feature {index + 1}{lines[index] if lines else ''}",
                {
                    key: "" if value is None else str(value)
                    for key, value in (it.get("properties") or {}).items()
                },
                dict(it["geometry"]) if it.get("geometry") else None,
            )
            for index, it in enumerate(features)
        ]
        return records, str(document["crs"]["properties"]["name"]) if document.get("crs") else None
    except json.JSONDecodeError as error:
        raise ValueError(f"{path} line {error.lineno}: this is not valid JSON: {error.msg}") from error
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is not a GeoJSON feature collection") from error


def read_geojson(path: Path, reading: Reading) -> Iterator[Entry]:
    """It should be in longitude and latitude, but values that cannot be are taken as the scene's own."""
    (records, name), crs = _parse(path, reading.text(path)), None
    if name is not None and reading.survey.footprints.on_earth:
        try:
            crs = rasterio().CRS.from_string(re.sub(r"^urn:ogc:def:crs:(\w+):[\d.]*:", r"\1:", name))
        except ValueError as error:
            raise ValueError(f"{path} names the unknown coordinate system {name!r}") from error
    return read_records(path, records, crs, reading)


def is_blank_geojson(path: Path) -> bool:
    text = decode(path.read_bytes(), path, quiet=True)
    return not text.strip() or are_blank_queries(_parse(path, text)[0])


def _feature(line: Line) -> str:
    point = query_point(line)
    geometry = point and {"type": "Point", "coordinates": point}
    return json.dumps({"type": "Feature", "properties": line, "geometry": geometry})


def geojson_queries(path: Path, columns: list[str], lines: list[Line], track: Track) -> bytes:
    way = {
        "type": "Feature",
        "properties": {"name": ROUTE},
        "geometry": {"type": "LineString", "coordinates": track},
    }
    features = ",\n".join([*map(_feature, lines), *[json.dumps(way)] * bool(track)])
    return f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'.encode()
