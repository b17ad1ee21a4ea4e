"""ENVI data files. They are read here, because GDAL fills a short one with zeros."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...._checks import warn
from ...._scene.dates import date_in
from ...._scene.scene import RGB, Scene
from ...envi_header import DATA_TYPES, read_header, read_place
from ...text import tidy
from ..damage import RawCube
from ..request import Request
from .gdal import read_gdal

DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".envi", ".cube", ".int", ".rfl")
# A file that starts like one of these describes itself, even if an ENVI header lies beside it.
_SELF_DESCRIBING = (
    b"II*\0",
    b"MM\0*",
    b"II+\0",
    b"MM\0+",
    b"\x89PNG",
    b"\x89HDF",
    b"<VRT",
    b"EHFA",
    b"\0\0\0\x0cjP",
)


_LISTINGS = ContextVar[dict[Path, dict[str, list[str]]]]("listings")


@contextmanager
def listing_once() -> Iterator[None]:
    """Within the block a folder is listed once, and not for each of a thousand files in it."""
    token = _LISTINGS.set({})
    try:
        yield
    finally:
        _LISTINGS.reset(token)


def _beside(path: Path, names: list[str]) -> list[Path]:
    """Files of these names in any case, in the order of the names; one in the exact case comes first."""
    wanted, listed = (
        list(dict.fromkeys(name.lower() for name in names)),
        _LISTINGS.get({}).setdefault(path.parent, {}),
    )
    for name in () if listed else os.listdir(path.parent):
        listed.setdefault(name.lower(), []).append(name)
    found = [file for key in wanted for name in listed.get(key, ()) if (file := path.parent / name).is_file()]
    exact = [file for file in found if file.name.startswith(path.stem)]
    return sorted(exact or found, key=lambda file: (wanted.index(file.name.lower()), file.name))


def _starts_as_envi(header: Path) -> bool:
    with open(header, "rb") as file:
        return re.match(rb"\W*envi", file.read(256).replace(b"\0", b""), re.IGNORECASE) is not None


def find_header(path: Path) -> Path | None:
    headers = (
        [path] if path.suffix.lower() == ".hdr" else _beside(path, [f"{path.name}.hdr", f"{path.stem}.hdr"])
    )
    return next(filter(_starts_as_envi, headers), None)


def _find_data(header: Path, is_tiff: bool) -> Path:
    suffixes = (".tif", ".tiff") * is_tiff + DATA_SUFFIXES
    found = _beside(header, [header.stem + suffix for suffix in suffixes])
    found = [file for file in found if find_header(file) == header] or found
    if not found:
        raise FileNotFoundError(
            f"the data file for {header} is missing: there is no {header.stem} beside it, bare or with "
            f"{', '.join(filter(None, suffixes))}; if it has another ending, give its path"
        )
    if len(found) > 1:
        raise ValueError(
            f"{header} could describe {' or '.join(file.name for file in found)}; give the data file"
        )
    return found[0]


def _integer(path: Path, fields: dict[str, str], key: str, default: int | None = None) -> int:
    if not fields.get(key) and default is not None:
        return default
    if not re.fullmatch(r"\+?\d{1,30}(\.0*)?", fields.get(key, "")):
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


def _colors(fields: dict[str, str], bands: int) -> tuple[str, ...] | None:
    shown = re.findall(r"[^\s,]+", fields.get("default bands", ""))
    colors = dict(zip(shown, RGB, strict=True)) if len(shown) == 3 else None
    return tuple(colors.get(str(band + 1), "") for band in range(bands)) if colors else None


def with_header_bands(scene: Scene, header: Path, fields: dict[str, str]) -> Scene:
    """With what the header says of the bands: which are bad, their names, colours and wavelengths."""
    bands = scene.shape[2]
    good, titles = (
        _numbers(header, fields, "bbl", (bands,)),
        tuple(map(tidy, fields.get("band names", "").split(","))),
    )
    scene = replace(
        scene,
        good_bands=scene.good_bands if good is None else good != 0,
        _band_names=titles if len(titles) == bands and all(titles) else scene._band_names,
        _colors=_colors(fields, bands),
    )
    try:
        wavelengths = _numbers(header, fields, "wavelength", (bands,))
    except ValueError as error:
        warn(f"{error}; the wavelengths are left out")
        return scene
    if wavelengths is None:
        return scene
    return replace(scene, wavelengths=wavelengths, wavelength_units=fields.get("wavelength units"))


def _header_of(request: Request) -> Path | None:
    return (
        None
        if request.start.startswith(_SELF_DESCRIBING) or request.path.is_dir()
        else find_header(request.path)
    )


def is_envi(request: Request) -> bool:
    return request.suffix == ".hdr" if _header_of(request) is None else request.variable is None


def read_envi(request: Request) -> Scene:
    request.refuse_band_axis()
    path, header = request.path, _header_of(request)
    if header is None:
        raise ValueError(f"{path} does not start with the word ENVI; for another format, give the data file")
    fields = read_header(header)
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
    is_tiff = "tiff" in fields.get("file type", "").lower()
    data = _find_data(header, is_tiff) if path == header else path
    layouts = {"bsq": (1, 2, 0), "bil": (0, 2, 1), "bip": (0, 1, 2)}
    interleave = fields.get("interleave", "").lower() or data.suffix[1:].lower()
    if fields.get("interleave") and interleave not in layouts:
        raise ValueError(f"{header}: `interleave` is {fields['interleave']!r} but must be bsq, bil or bip")
    if interleave not in layouts and bands > 1:
        warn(f"{header} has no `interleave`, so it is read as bsq")
    axes = layouts.get(interleave, layouts["bsq"])

    packed = ("file compression", "major frame offsets", "minor frame offsets")
    if is_tiff or any(re.search("[1-9]", fields.get(key, "")) for key in packed):
        scene = read_gdal(replace(request, path=data))
    else:
        dtype, offset = np.dtype("<>"[order] + DATA_TYPES[code]), _integer(header, fields, "header offset", 0)
        cube = RawCube(data, dtype, offset, [(rows, columns, bands)[axes.index(at)] for at in range(3)], axes)
        if data.stat().st_size >= offset + (cube.size + min(rows, columns) * bands) * dtype.itemsize:
            warn(
                f"{data} has {data.stat().st_size} bytes but its header calls for only "
                f"{offset + cube.size * dtype.itemsize}"
            )
        scene = Scene(cube)
    names, nodata = (
        fields.get("class names", "").split(","),
        _numbers(header, fields, "data ignore value", (bands, 1)),
    )
    scene = replace(
        scene,
        nodata=scene.nodata if nodata is None else nodata,
        dates=None if (day := date_in(fields.get("acquisition time", ""))) is None else np.full(bands, day),
        _files=(header, data),
        _class_names={value: tidy(name) for value, name in enumerate(names) if tidy(name)},
        **read_place(header, fields),
    )
    return with_header_bands(scene, header, fields)
