"""ENVI headers, for both reading and writing.

GDAL trips on comments and encodings, so the `key = value` lines are read here. GDAL still interprets the map
information.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import warn
from .._scene.geo.coordinates import grid_shift, is_on_earth
from .._scene.scene import Scene
from .._wording import tidy
from .gdal import georeferencing, opened, rasterio
from .text import check_bytes, decode

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_MAP_KEYS = ("map info", "projection info", "coordinate system string")
_LAYOUT_KEYS = ("samples", "lines", "bands", "header offset", "data type", "interleave", "byte order")
_DATUMS = (
    r"wgs-84|wgs-72|north america 19(27|83)|european 1950|great britain|australian geodetic|australia 1994"
)
MOST_HEADER_BYTES = 2**24
_OPENS_A_LIST = re.compile(r"[\w ]+=\s*\{")


def _is_comment(line: str, key: str) -> bool:
    """Within braces. A class name may start with a semicolon too, but a comma or the brace follows it."""
    line = line.strip()
    if not line.startswith(";"):
        return False
    return "{" in line or not ("}" in line or (key == "class names" and line.endswith(",")))


def _braced(path: Path, key: str, first: str, lines: Iterator[str]) -> str:
    """Up to the closing brace. Without one, a list would swallow the keys up to the end of the next list."""
    parts = [first]
    while "}" not in parts[-1]:
        line = next(lines, None)
        if line is None or _OPENS_A_LIST.match(line):
            raise ValueError(f"{path}: the braces of `{key}` never close")
        if not _is_comment(line, key):
            parts.append(line)
    return "\n".join(parts).partition("}")[0].strip()


def parse_header(path: Path, text: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    lines = iter(text.split("\n"))
    waiting = None  # a key with no value yet, since the brace may open on a later line
    for line in map(str.strip, lines):
        if not line or line.startswith(";"):
            continue
        key, equals, value = (waiting, "=", line) if waiting and line[0] == "{" else line.partition("=")
        key = " ".join(key.lower().replace("_", " ").split())
        value = value.strip()
        waiting = None
        if not key or not equals or "{" in key or "}" in key:
            continue
        if not value:
            waiting = key
        is_list = value.startswith("{")
        value = _braced(path, key, value[1:], lines) if is_list else value.partition(";")[0].strip()
        if key in _LAYOUT_KEYS and (fields.get(key) or value).lower() != value.lower():
            raise ValueError(f"{path}: `{key}` is given twice, as {fields[key]} and {value}")
        fields[key] = value
    return fields


def read_header(path: Path) -> dict[str, str]:
    check_bytes(path, path.stat().st_size, MOST_HEADER_BYTES, "a header")
    return parse_header(path, decode(path.read_bytes(), path, quiet=True))


def _header_beside(data: Any, content: bytes | None = None) -> Any:
    return rasterio().MemoryFile(content, dirname=data.name.split("/")[2], filename="map.hdr")


def read_place(header: Path, fields: dict[str, str]) -> dict[str, Any]:
    if not fields.get("map info"):
        return {}
    lines = "".join(f"{key} = {{{tidy(fields[key])}}}\n" for key in _MAP_KEYS if key in fields)
    lines = re.sub(r"(?i)(rotation|units)\s*=\s*", lambda match: f"{match[1].lower()}=", lines)
    lines = re.sub(r"(?i),\s*s\s*(?=[,}])", ", South", lines)
    text = f"ENVI\nsamples = 2\nlines = 2\nbands = 1\ndata type = 1\ninterleave = bsq\n{lines}"
    data = rasterio().MemoryFile(bytes(4), filename="map.img")
    with data, _header_beside(data, text.encode()), opened(data.name) as dataset:
        place = georeferencing(dataset)
    if not place:
        if not fields["map info"].lower().startswith("arbitrary"):
            warn(f"{header}: `map info` gives no usable place, so the scene has no map coordinates")
        return place
    if place["crs"] and not (place["crs"].is_projected or place["crs"].is_geographic):
        place["crs"] = None
    if place["crs"] and "coordinate system string" not in fields and not re.search(_DATUMS, lines.lower()):
        warn(f"{header}: `map info` names no datum that is known here, so it is taken as {place['crs']}")
    rotation = re.search(r"rotation=([-+.\deE]+)", lines)
    if rotation and float(rotation[1]) % 180:
        exact = _rotated_transform(fields["map info"], np.radians(float(rotation[1])))
        if not exact.almost_equals(place["transform"], 1e-6 * abs(exact.determinant) ** 0.5):
            warn(f"{header}: GDAL misplaces this rotated image, so a GIS may show it apart from its maps")
            place["transform"] = exact
    return place


def _rotated_transform(map_info: str, angle: float) -> Any:
    """GDAL gets this right only for square pixels that are tied at the corner."""
    column, row, x, y, width, height = map(float, map_info.split(",")[1:7])
    a, b = width * np.cos(angle), height * np.sin(angle)
    d, e = width * np.sin(angle), -height * np.cos(angle)
    c, f = x - a * (column - 1) - b * (row - 1), y - d * (column - 1) - e * (row - 1)
    return rasterio().Affine(a, b, c, d, e, f)


def map_lines(scene: Scene | None) -> str:
    """The header lines that place a scene, as GDAL writes them."""
    if scene is None or scene.transform is None:
        return ""
    size = {"width": 2, "height": 2, "count": 1, "dtype": "uint8"}
    with rasterio().MemoryFile(filename="map.img") as data, _header_beside(data) as header:
        with opened(data.name, "w", driver="ENVI", crs=scene.crs, transform=scene.transform, **size):
            pass
        fields = parse_header(Path(header.name), bytes(header.getbuffer()).decode())
    written = read_place(Path("map.hdr"), fields)
    is_placed = written and (written["crs"] or not is_on_earth(scene))
    if not (is_placed and grid_shift(scene, written["transform"], written["crs"]) < 0.01):
        raise ValueError("an ENVI header cannot hold this scene's transform or CRS; write a GeoTIFF")
    return "".join(f"{key} = {{{fields[key]}}}\n" for key in _MAP_KEYS if key in fields)
