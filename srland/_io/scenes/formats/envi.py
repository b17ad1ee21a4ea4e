"""ENVI data files. They are read here, because GDAL fills a short one with zeros."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...._checks import warn
from ...._scene.block import is_no_data
from ...._scene.cubes import transposed
from ...._scene.dates import date_in
from ...._scene.packing import with_declared
from ...._scene.scene import RGB, Scene, with_date, with_metadata
from ...._wording import tidy
from ...envi_header import DATA_TYPES, read_header, read_place
from ..containers import mapped_array
from ..damage import check_size
from ..request import Request
from .gdal import read_gdal

DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".envi", ".cube", ".int", ".rfl")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# A file that starts like one of these describes itself, even if an ENVI header lies beside it.
_SELF_DESCRIBING = (
    *_TIFF_STARTS,
    b"\x89PNG",
    b"\x89HDF",
    b"<VRT",
    b"EHFA",
    b"\0\0\0\x0cjP",
    b"SQLite format",
)
_PICTURES = (".jpg", ".jpeg", ".bmp", ".gif", ".webp")  # Raw values could start as these do.
# The stored axes that are the rows, the columns and the bands.
_INTERLEAVES = {"bsq": (1, 2, 0), "bil": (0, 2, 1), "bip": (0, 1, 2)}
_PACKING = ("file compression", "major frame offsets", "minor frame offsets")
_LISTINGS = ContextVar[dict[Path, dict[str, list[str]]]]("listings")
Fields = dict[str, str]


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
    listing = _LISTINGS.get({}).setdefault(path.parent, {})
    if not listing:
        for name in os.listdir(path.parent):
            listing.setdefault(name.lower(), []).append(name)
    keys = dict.fromkeys(name.lower() for name in names)
    candidates = [path.parent / name for key in keys for name in sorted(listing.get(key, ()))]
    files = list(filter(Path.is_file, candidates))
    return [file for file in files if file.name.startswith(path.stem)] or files


def _starts_as_envi(header: Path) -> bool:
    with open(header, "rb") as file:
        return re.match(rb"\W*envi", file.read(256).replace(b"\0", b""), re.IGNORECASE) is not None


def find_header(path: Path) -> Path | None:
    is_header = path.suffix.lower() == ".hdr"
    headers = [path] if is_header else _beside(path, [f"{path.name}.hdr", f"{path.stem}.hdr"])
    return next(filter(_starts_as_envi, headers), None)


def _find_data(header: Path, is_tiff: bool) -> Path:
    suffixes = (".tif", ".tiff", *DATA_SUFFIXES) if is_tiff else DATA_SUFFIXES
    files = _beside(header, [header.stem + suffix for suffix in suffixes])
    files = [file for file in files if find_header(file) == header] or files
    if not files:
        raise FileNotFoundError(
            f"the data file for {header} is missing: there is no {header.stem} beside it, bare or with "
            f"{', '.join(filter(None, suffixes))}; if it has another ending, give its path"
        )
    if len(files) > 1:
        names = " or ".join(file.name for file in files)
        raise ValueError(f"{header} could describe {names}; give the data file")
    return files[0]


def _integer(header: Path, fields: Fields, key: str, default: int | None = None) -> int:
    if not fields.get(key) and default is not None:
        return default
    if not re.fullmatch(r"\+?\d{1,30}(\.0*)?", fields.get(key, "")):
        fault = f"is {fields[key]!r} but must be a whole number from 0" if key in fields else "is missing"
        raise ValueError(f"{header}: `{key}` {fault}")
    return int(fields[key].partition(".")[0])


def _numbers(header: Path, fields: Fields, key: str, counts: tuple[int, ...]) -> NDArray[np.float64] | None:
    """One for each band. `counts` is the number of bands, and any other number that may be listed."""
    words = re.findall(r"[^\s,]+", re.sub(r";.*", "", fields.get(key, "")))
    if not words:
        return None
    try:
        values = np.array(words, float)
    except ValueError as error:
        raise ValueError(f"{header}: `{key}` must hold numbers ({error})") from error
    if len(values) not in counts:
        raise ValueError(f"{header}: `{key}` has {len(values)} values but there are {counts[0]} bands")
    return np.resize(values, counts[0])


def _colors(fields: Fields, bands: int) -> tuple[str, ...] | None:
    shown = re.findall(r"[^\s,]+", fields.get("default bands", ""))
    if len(shown) != 3:
        return None
    colors = dict(zip(shown, RGB, strict=True))
    return tuple(colors.get(str(band + 1), "") for band in range(bands))


def with_header_bands(scene: Scene, header: Path, fields: Fields) -> Scene:
    """With what the header says of the bands: which are bad, their names, colours and wavelengths."""
    bands = scene.shape[2]
    if (good := _numbers(header, fields, "bbl", (bands,))) is not None:
        scene = replace(scene, good_bands=good != 0)
    names = tuple(map(tidy, fields.get("band names", "").split(",")))
    if len(names) == bands and all(names):
        scene = with_metadata(scene, band_names=names)
    try:
        if (wavelengths := _numbers(header, fields, "wavelength", (bands,))) is not None:
            scene = replace(scene, wavelengths=wavelengths, wavelength_units=fields.get("wavelength units"))
    except ValueError as error:
        warn(f"{error}; the wavelengths are left out")
    return with_metadata(scene, colors=_colors(fields, bands))


def _with_gains(scene: Scene, header: Path, fields: Fields) -> Scene:
    keys = ("data gain values", "data offset values", "reflectance scale factor")
    with suppress(ValueError):  # The values can be read without them.
        gains, offsets, factor = (_numbers(header, fields, key, (scene.shape[2], 1)) for key in keys)
        if factor is not None and (factor > 0).all():
            scene = with_declared(scene, 1 / factor, 0)
        scene = with_declared(scene, 1 if gains is None else gains, 0 if offsets is None else offsets)
    return scene


def _header_of(request: Request) -> Path | None:
    """A header of the same name does not describe a file that is of another format, such as a preview."""
    is_picture = request.suffix in _PICTURES
    if request.start.startswith(_SELF_DESCRIBING) or is_picture or request.path.is_dir():
        return None
    return find_header(request.path)


def is_envi(request: Request) -> bool:
    return request.suffix == ".hdr" if _header_of(request) is None else request.variable is None


def _stored_axes(header: Path, fields: Fields, data: Path, bands: int) -> tuple[int, int, int]:
    interleave = fields.get("interleave", "").lower() or data.suffix[1:].lower()
    if fields.get("interleave") and interleave not in _INTERLEAVES:
        raise ValueError(f"{header}: `interleave` is {fields['interleave']!r} but must be bsq, bil or bip")
    if interleave not in _INTERLEAVES and bands > 1:
        warn(f"{header} has no `interleave`, so it is read as bsq")
    return _INTERLEAVES.get(interleave, _INTERLEAVES["bsq"])


def _raw_scene(data: Path, dtype: np.dtype, offset: int, shape: Sequence[int], axes: Sequence[int]) -> Scene:
    check_size(data, shape)
    stored = tuple(shape[axes.index(axis)] for axis in range(3))
    cube = transposed(mapped_array(data, dtype, offset, stored), axes, dtype, is_raw=True)
    needed = offset + cube.size * dtype.itemsize
    if data.stat().st_size >= needed + min(shape[:2]) * shape[2] * dtype.itemsize:
        warn(f"{data} has {data.stat().st_size} bytes but its header calls for only {needed}")
    return Scene(cube)


def _dtype(header: Path, fields: Fields) -> np.dtype:
    code = _integer(header, fields, "data type")
    order = _integer(header, fields, "byte order", 0)
    if code not in DATA_TYPES:
        raise ValueError(
            f"{header}: `data type` is {code}, but must be a real type: one of {list(DATA_TYPES)}"
        )
    if order > 1:
        raise ValueError(f"{header}: `byte order` is {order} but must be 0 or 1")
    return np.dtype("<>"[order] + DATA_TYPES[code])


def read_spectra(path: Path) -> tuple[list[str], NDArray[np.float64], NDArray[np.float64] | None]:
    """Of a spectral library: the names, a row for each with NaN for no data, and any wavelengths."""
    header = find_header(path)
    if header is None:
        raise FileNotFoundError(f"the header of {path} is missing: there is no {path.stem}.hdr beside it")
    fields = read_header(header)
    data = (
        (_beside(header, [f"{header.stem}.sli"]) or [_find_data(header, False)])[0]
        if path == header
        else path
    )
    count, bands = (_integer(header, fields, key) for key in ("lines", "samples"))
    offset = _integer(header, fields, "header offset", 0)
    stored = np.asarray(_raw_scene(data, _dtype(header, fields), offset, (count, bands, 1), (0, 1, 2)).data)[
        :, :, 0
    ]
    spectra = stored.astype(np.float64)
    if (nodata := _numbers(header, fields, "data ignore value", (1,))) is not None:
        spectra[is_no_data(stored, nodata)] = np.nan
    if (good := _numbers(header, fields, "bbl", (bands,))) is not None:
        spectra[:, good == 0] = np.nan
    if (factor := _numbers(header, fields, "reflectance scale factor", (1,))) is not None and factor[0] > 0:
        spectra /= factor
    names = list(map(tidy, fields.get("spectra names", "").split(",")))
    return names, spectra, _numbers(header, fields, "wavelength", (bands,))


def read_envi(request: Request) -> Scene:
    request.refuse_band_axis()
    path = request.path
    header = _header_of(request)
    if header is None:
        raise ValueError(f"{path} does not start with the word ENVI; for another format, give the data file")
    fields = read_header(header)
    if "spectral library" in fields.get("file type", "").lower():
        raise ValueError(f"{path} is a spectral library, not an image")
    shape = tuple(_integer(header, fields, key) for key in ("lines", "samples", "bands"))
    dtype = _dtype(header, fields)
    is_tiff = "tiff" in fields.get("file type", "").lower()
    data = _find_data(header, is_tiff) if path == header else path
    axes = _stored_axes(header, fields, data, shape[2])
    if is_tiff or any(re.search("[1-9]", fields.get(key, "")) for key in _PACKING):
        scene = read_gdal(replace(request, path=data))
    else:
        scene = _raw_scene(data, dtype, _integer(header, fields, "header offset", 0), shape, axes)
    if (nodata := _numbers(header, fields, "data ignore value", (shape[2], 1))) is not None:
        scene = replace(scene, nodata=nodata)
    scene = replace(scene, dates=None, **read_place(header, fields))
    scene = with_date(scene, date_in(fields.get("acquisition time", "")))
    names = map(tidy, fields.get("class names", "").split(","))
    class_names = {value: name for value, name in enumerate(names) if name}
    scene = with_metadata(scene, files=(header, data), class_names=class_names)
    return with_header_bands(scene if request.labels else _with_gains(scene, header, fields), header, fields)
