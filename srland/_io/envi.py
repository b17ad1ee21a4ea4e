"""ENVI headers and their raw data.

GDAL fills a short data file with zeros and trips on comments and encodings, so the header's `key = value`
lines are read here. GDAL still interprets the map information.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .._scene.scene import Scene
from .gdal import georeferencing, opened, rasterio, read_gdal
from .lazy import RawCube
from .places import grid_shift
from .text import decode, tidy

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".envi", ".cube", ".int", ".rfl")
_MAP_KEYS = ("map info", "projection info", "coordinate system string")
_LAYOUT_KEYS = ("samples", "lines", "bands", "header offset", "data type", "interleave", "byte order")
_DATUMS = (
    r"wgs-84|wgs-72|north america 19(27|83)|european 1950|great britain|australian geodetic|australia 1994"
)
_ENTRY = re.compile(r"^[ \t]*([^=\n{}]+?)[ \t]*=[ \t]*(?:\s*\{([^}]*)(\}?)|(.*))", re.MULTILINE)


def _beside(path: Path, names: list[str]) -> list[Path]:
    """Files of these names in any case, in the order of the names; one in the exact case comes first."""
    wanted = [name.lower() for name in names]
    found = [file for file in path.parent.iterdir() if file.name.lower() in wanted and file.is_file()]
    exact = [file for file in found if file.name.startswith(path.stem)]
    return sorted(exact or found, key=lambda file: (wanted.index(file.name.lower()), file.name))


def _is_envi(header: Path) -> bool:
    with open(header, "rb") as file:
        return re.match(rb"\W*envi", file.read(256).replace(b"\0", b""), re.IGNORECASE) is not None


def find_header(path: Path) -> Path | None:
    headers = (
        [path] if path.suffix.lower() == ".hdr" else _beside(path, [f"{path.name}.hdr", f"{path.stem}.hdr"])
    )
    return next(filter(_is_envi, headers), None)


def _find_data(header: Path) -> Path:
    found = _beside(header, [header.stem + suffix for suffix in DATA_SUFFIXES])
    found = [file for file in found if find_header(file) == header] or found
    if not found:
        raise FileNotFoundError(
            f"the data file for {header} is missing: there is no {header.stem} beside it, bare or with "
            f"{', '.join(DATA_SUFFIXES[1:])}; if it has another ending, give its path"
        )
    if len(found) > 1:
        raise ValueError(
            f"{header} could describe {' or '.join(file.name for file in found)}; give the data file"
        )
    return found[0]


def parse_header(path: Path, text: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    for key, braced, closed, plain in _ENTRY.findall(
        re.sub(r"(?m)^[ \t]*;[^}\n]*$|^[ \t]*;.*\{.*$", "", text)
    ):
        key = " ".join(key.lower().replace("_", " ").split())
        # Open braces swallow the keys after them. A description may quote keys, but opens no list.
        swallowed = r"\n[\w ]+=\s*\{" if key == "description" else r"\n[A-Za-z ]+ = "
        if braced and (not closed or re.search(swallowed, braced)):
            raise ValueError(f"{path}: the braces of `{key}` never close")
        value = braced.strip() or plain.partition(";")[0].strip()
        if key in _LAYOUT_KEYS and fields.get(key, value).lower() != value.lower():
            raise ValueError(f"{path}: `{key}` is given twice, as {fields[key]} and {value}")
        fields[key] = value
    return fields


def _integer(path: Path, fields: dict[str, str], key: str, default: int | None = None) -> int:
    if not fields.get(key) and default is not None:
        return default
    if not re.fullmatch(r"\+?\d+(\.0*)?", fields.get(key, "")):
        found = f"is {fields[key]!r} but must be a whole number from 0" if key in fields else "is missing"
        raise ValueError(f"{path}: `{key}` {found}")
    return int(fields[key].partition(".")[0])


def _numbers(
    path: Path, fields: dict[str, str], key: str, counts: tuple[int, ...]
) -> NDArray[np.float64] | None:
    words = re.findall(r"[^\s,]+", re.sub(r";.*", "", fields.get(key, "")))
    if not words:
        return None
    try:
        values = np.array(words, float)
    except ValueError as error:
        raise ValueError(f"{path}: `{key}` must hold numbers ({error})") from error
    if len(values) not in counts:
        raise ValueError(f"{path}: `{key}` has {len(values)} values but there are {counts[0]} bands")
    return np.resize(values, counts[0])


def _place(header: Path, fields: dict[str, str]) -> dict[str, Any]:
    if not fields.get("map info"):
        return {}
    lines = "".join(f"{key} = {{{tidy(fields[key])}}}\n" for key in _MAP_KEYS if key in fields)
    lines = re.sub(r"(?i)(rotation|units)\s*=\s*", lambda match: f"{match[1].lower()}=", lines)
    lines = re.sub(r"(?i),\s*s\s*(?=[,}])", ", South", lines)
    text = f"ENVI\nsamples = 2\nlines = 2\nbands = 1\ndata type = 1\ninterleave = bsq\n{lines}"
    memory = rasterio().MemoryFile
    with memory(bytes(4), filename="map.img") as data:
        folder = data.name.split("/")[2]
        with memory(text.encode(), dirname=folder, filename="map.hdr"), opened(data.name) as dataset:
            place = georeferencing(dataset)
    if not place and not fields["map info"].lower().startswith("arbitrary"):
        warn(f"{header}: `map info` gives no usable place, so the scene has no map coordinates")
    if place.get("crs") and not (place["crs"].is_projected or place["crs"].is_geographic):
        place["crs"] = None
    if (
        place.get("crs")
        and "coordinate system string" not in fields
        and not re.search(_DATUMS, lines.lower())
    ):
        warn(f"{header}: `map info` names no datum that is known here, so it is taken as {place['crs']}")
    if place and (turn := re.search(r"rotation=([-+.\deE]+)", lines)) and float(turn[1]) % 180:
        exact = _turned(
            [float(part) for part in fields["map info"].split(",")[1:7]], np.radians(float(turn[1]))
        )
        if not exact.almost_equals(place["transform"], 1e-6 * abs(exact.determinant) ** 0.5):
            warn(f"{header}: GDAL misplaces this rotated image, so a GIS may show it apart from its maps")
            place["transform"] = exact
    return place


def _turned(numbers: list[float], angle: float) -> Any:
    """GDAL gets this right only for square pixels that are tied at the corner."""
    column, row, x, y, width, height = numbers
    a, b, d, e = width * np.cos(angle), height * np.sin(angle), width * np.sin(angle), -height * np.cos(angle)
    return rasterio().Affine(
        a, b, x - a * (column - 1) - b * (row - 1), d, e, y - d * (column - 1) - e * (row - 1)
    )


def map_lines(scene: Scene | None) -> str:
    """The header lines that place a scene, as GDAL writes them."""
    if scene is None or scene.transform is None:
        return ""
    memory, size = rasterio().MemoryFile, {"width": 2, "height": 2, "count": 1, "dtype": "uint8"}
    with (
        memory(filename="map.img") as data,
        memory(dirname=data.name.split("/")[2], filename="map.hdr") as header,
    ):
        with opened(data.name, "w", driver="ENVI", crs=scene.crs, transform=scene.transform, **size):
            pass
        fields = parse_header(Path(header.name), bytes(header.getbuffer()).decode())
    written = _place(Path("map.hdr"), fields).get("transform")
    if written is None or not grid_shift(scene, written, None) < 0.01:
        raise ValueError("an ENVI header cannot hold this scene's transform; write a GeoTIFF")
    return "".join(f"{key} = {{{fields[key]}}}\n" for key in _MAP_KEYS if key in fields)


def read_envi(path: Path, header: Path) -> Scene:
    fields = parse_header(header, decode(header.read_bytes(), header, quiet=True))
    if "spectral library" in fields.get("file type", "").lower():
        raise ValueError(f"{path} is a spectral library, not an image")
    rows, columns = _integer(header, fields, "lines"), _integer(header, fields, "samples")
    bands, code = _integer(header, fields, "bands"), _integer(header, fields, "data type")
    order = _integer(header, fields, "byte order", 0)
    if code not in DATA_TYPES:
        raise ValueError(
            f"{header}: `data type` is {code}, but must be a real type: one of {list(DATA_TYPES)}"
        )
    if order > 1:
        raise ValueError(f"{header}: `byte order` is {order} but must be 0 or 1")
    data = _find_data(header) if path == header else path
    layouts = {"bsq": (1, 2, 0), "bil": (0, 2, 1), "bip": (0, 1, 2)}
    interleave = fields.get("interleave", "").lower() or data.suffix[1:].lower()
    if fields.get("interleave") and interleave not in layouts:
        raise ValueError(f"{header}: `interleave` is {fields['interleave']!r} but must be bsq, bil or bip")
    if interleave not in layouts and bands > 1:
        warn(f"{header} has no `interleave`, so it is read as bsq")
    axes = layouts.get(interleave, layouts["bsq"])

    packed = ("file compression", "major frame offsets", "minor frame offsets")
    if (
        any(re.search("[1-9]", fields.get(key, "")) for key in packed)
        or "tiff" in fields.get("file type", "").lower()
    ):
        cube = read_gdal(data, None).data
    else:
        dtype, offset = np.dtype("<>"[order] + DATA_TYPES[code]), _integer(header, fields, "header offset", 0)
        cube = RawCube(data, dtype, offset, [(rows, columns, bands)[axes.index(at)] for at in range(3)], axes)
        if data.stat().st_size >= offset + (cube.size + min(rows, columns) * bands) * dtype.itemsize:
            warn(
                f"{data} has {data.stat().st_size} bytes but its header calls for only "
                f"{offset + cube.size * dtype.itemsize}"
            )
    good, names = _numbers(header, fields, "bbl", (bands,)), fields.get("class names", "").split(",")
    scene = Scene(
        cube,
        nodata=_numbers(header, fields, "data ignore value", (bands, 1)),
        good_bands=None if good is None else good != 0,
        _files=(header, data),
        _class_names={value: tidy(name) for value, name in enumerate(names) if value and tidy(name)},
        **_place(header, fields),
    )
    try:
        wavelengths = _numbers(header, fields, "wavelength", (bands,))
    except ValueError as error:
        warn(f"{error}; the wavelengths are left out")
        return scene
    return replace(scene, wavelengths=wavelengths, wavelength_units=fields.get("wavelength units"))
