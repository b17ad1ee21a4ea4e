"""GeoTIFF, and whatever else GDAL opens, through rasterio."""

import re
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._checks import warn
from ...._runtime.tiling import Window
from ...._scene.band_axis import has_last_bands
from ...._scene.cf.selection import choose_name
from ...._scene.cubes import LazyCube
from ...._scene.dates import date_in
from ...._scene.packing import sentinel2_packing, with_declared, with_packing
from ...._scene.scene import Scene, metadata, with_date, with_files, with_masks, with_metadata
from ...._scene.stacks import stack
from ...gdal import UNCACHED, georeferencing, opened, retried
from ..arrays import warn_of_guessed_axes
from ..damage import check_file_length, check_size
from ..request import Request
from .pictures import orientation_of, painted, palette_of, upright

# GDAL fills what is missing from these headerless formats with zeros.
_RAW_DRIVERS = ("EHdr", "LAN", "ERS", "PAux", "GenBin", "RST", "SAGA", "ISCE", "RRASTER", "PCRaster")
_CODESTREAM_START = 0xFF4F
_CODESTREAM_END = b"\xff\xd9"
_DATE_TAG = r"(?i)acqui|sensing|^date(time)?$"  # TIFF's own DATETIME is when the file was written.
_NUMBER = r"\s*\d+(\.\d*)?([eE][-+]?\d+)?\s*"
_OPAQUE = (1, 2**8 - 1, 2**15 - 1, 2**16 - 1, 2**32 - 1)


def _read_bands(reopen: Callable[[], Any], bands: list[int] | None, window: Window) -> NDArray[Any]:
    with reopen() as dataset:
        if bands is None:
            values = dataset.read_masks([1], window=window.slices)
        elif len(set(dataset.dtypes)) > 1:
            values = np.stack([dataset.read(band, window=window.slices) for band in bands])
        else:
            values = dataset.read(bands, window=window.slices)
    return np.moveaxis(values, 0, 2)


class GdalCube(LazyCube):
    """These bands of a dataset, or else its mask."""

    def __init__(self, name: str, dataset: Any, bands: list[int] | None, options: dict[str, Any]) -> None:
        dtypes = [dataset.dtypes[band - 1] for band in bands] if bands else ["uint8"]
        reopen = partial(opened, name, options=options)
        if dataset.driver == "GTiff" and bands:  # Its CRS takes as long to look up as a small file to read.
            reopen = partial(reopen, georef_sources="NONE")
        read = partial(retried, name, _read_bands, reopen, bands)
        super().__init__((dataset.height, dataset.width, len(dtypes)), np.result_type(*set(dtypes)), read)


def _check_next_page(path: Path, dataset: Any) -> None:
    """GDAL lists only the pages that it can reach, so a file cut between two would just have fewer."""
    start = Request(path).start[:4]
    order = "<" if start.startswith(b"II") else ">"
    count_type, entry_bytes, link_type = ("Q", 20, "Q") if b"+" in start else ("H", 12, "I")
    page = int(dataset.get_tag_item("IFD_OFFSET", "TIFF", 1))
    while page:
        n_entries = _number_at(path, order + count_type, page)
        following = _number_at(
            path, order + link_type, page + struct.calcsize(count_type) + n_entries * entry_bytes
        )
        page = following if following > page else 0


def _number_at(path: Path, code: str, offset: int) -> int:
    check_file_length(path, offset + np.dtype(code).itemsize)
    return int(np.fromfile(path, code, 1, offset=offset)[0])


def _check_codestream(path: Path) -> None:
    """GDAL decodes the tiles of a JPEG 2000 in threads, whose failures do not reach rasterio."""
    box = 0
    while _number_at(path, ">H", 0) != _CODESTREAM_START and (length := _number_at(path, ">I", box)):
        length = _number_at(path, ">Q", box + 8) if length == 1 else length
        if length < 8:
            break
        check_file_length(path, box + length)
        if _number_at(path, ">I", box + 4) == int.from_bytes(b"jp2c"):
            return
        box += length
    # One with no stated length runs to the end of the file, where there may be padding.
    if _CODESTREAM_END not in np.fromfile(path, np.uint8, offset=max(path.stat().st_size - 64, 0)).tobytes():
        raise ValueError(f"{path} lacks the mark that ends a JPEG 2000 image; it may be cut short")


def _is_uncompressed(path: Path, dataset: Any) -> bool:
    if dataset.driver == "netCDF":
        return Request(path).start.startswith(b"CDF\x05")
    if dataset.driver == "TGA":
        return _number_at(path, "B", 2) < 8 and _number_at(path, "B", 16) == 8 * dataset.count
    return dataset.driver in _RAW_DRIVERS


def _check_complete(path: Path, dataset: Any) -> None:
    if dataset.driver == "GTiff":
        height, width = dataset.block_shapes[0]
        last = f"{(dataset.width - 1) // width}_{(dataset.height - 1) // height}"
        offset = dataset.get_tag_item(f"BLOCK_OFFSET_{last}", "TIFF", dataset.count)
        size = dataset.get_tag_item(f"BLOCK_SIZE_{last}", "TIFF", dataset.count)
        check_file_length(path, int(offset or 0) + int(size or 0))
    elif dataset.driver == "JP2OpenJPEG":
        _check_codestream(path)
    elif dataset.driver == "GPKG":  # SQLite's header has the size of a page, and their count.
        check_file_length(path, _number_at(path, ">H", 16) * _number_at(path, ">I", 28))
    elif dataset.driver == "PCIDSK" and dataset.block_shapes[0][0] == 1:  # A tiled one may be sparse.
        check_file_length(path, 512 * _number_at(path, "S16", 16))
    elif _is_uncompressed(path, dataset):
        largest = max(map(Path, dataset.files), key=lambda file: file.stat().st_size)
        bits = dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8 * np.dtype(dataset.dtypes[0]).itemsize)
        check_file_length(largest, dataset.height * dataset.width * dataset.count * int(bits) // 8)


def _with_baseline(scene: Scene, tags: dict[str, str]) -> Scene:
    """GDAL copies it from a Sentinel-2 product into the files that it makes of one."""
    baseline = tags.get("PROCESSING_BASELINE", "")
    if not re.fullmatch(r"\d\d\.\d\d", baseline) or scene.data.dtype != np.uint16:
        return scene
    return with_packing(scene, *sentinel2_packing(baseline >= "04"))


def _with_tags(scene: Scene, dataset: Any, bands: list[int]) -> Scene:
    """With what the dataset says of these bands."""

    def picked(values: Any) -> tuple[Any, ...]:
        return tuple(values[band - 1] for band in bands)

    band_tags = [{key.lower(): value for key, value in dataset.tags(band).items()} for band in bands]
    wavelengths = [tags.get("wavelength", "") for tags in band_tags]
    micrometres = [dataset.tags(band, ns="IMAGERY").get("CENTRAL_WAVELENGTH_UM") for band in bands]
    if all(re.fullmatch(_NUMBER, text) for text in wavelengths):
        units = band_tags[0].get("wavelength_units")
        scene = replace(scene, wavelengths=np.array(wavelengths, float), wavelength_units=units)
    elif all(micrometres):
        scene = replace(scene, wavelengths=np.array(micrometres, float), wavelength_units="Micrometers")
    if any("bbl" in tags for tags in band_tags):
        scene = replace(scene, good_bands=np.array([tags.get("bbl", 1) for tags in band_tags], float) != 0)
    nodata = np.array(picked(dataset.nodatavals), float)
    scene = replace(scene, nodata=None if np.isnan(nodata).all() else nodata)
    times = [text for key, text in dataset.tags().items() if re.search(_DATE_TAG, key)]
    scene = with_date(scene, date_in(*times))
    names = picked(dataset.descriptions)
    colors = tuple(color.name for color in picked(dataset.colorinterp))
    classes = {int(key[6:]): name for key, name in band_tags[0].items() if re.fullmatch(r"class_\d+", key)}
    scene = _with_baseline(scene, dataset.tags())
    scene = with_declared(scene, picked(dataset.scales), picked(dataset.offsets))
    return with_metadata(scene, band_names=names if all(names) else None, colors=colors, class_names=classes)


def _alpha_band(dataset: Any) -> int | None:
    """GDAL calls the last of four bands alpha by default, though it is often near infrared."""
    for band, color, name in zip(dataset.indexes, dataset.colorinterp, dataset.descriptions, strict=True):
        if band > 1 and "alpha" in (color.name, (name or "").lower()):
            sample = dataset.read(band, out_shape=(min(dataset.height, 256), min(dataset.width, 256)))
            is_binary = sample.min() == 0 and len(np.unique(sample)) == 2
            n_opaque = (sample == sample.max()).sum() if is_binary or sample.max() in _OPAQUE else 0
            n_between = np.count_nonzero(sample) - n_opaque
            if n_between < sample.size / 10 and n_opaque > 4 * n_between:
                return band
    return None


def open_dataset(name: str, path: Path | None, title: object = None, **options: Any) -> Scene:
    """One of GDAL's datasets. `path` is the file that holds it, unless that is within an archive."""
    with opened(name, options=options) as dataset:
        return _as_scene(dataset, name, path, title or path or name, options)


def _as_scene(dataset: Any, name: str, path: Path | None, title: object, options: dict[str, Any]) -> Scene:
    check_size(title, (dataset.height, dataset.width, dataset.count))
    if "complex" in dataset.dtypes[0]:
        raise ValueError(f"{title} holds complex numbers, but a scene must be real")
    if dataset.driver == "VRT":  # Its sources may be on a server, and change.
        options |= UNCACHED
    if path is not None:
        _check_complete(path, dataset)
    alpha = _alpha_band(dataset)
    bands = [band for band in dataset.indexes if band != alpha]
    scene = Scene(GdalCube(name, dataset, bands, options), **georeferencing(dataset))
    if alpha is not None:
        scene = with_masks(scene, GdalCube(name, dataset, [alpha], options))
    if {flag.name for flag in dataset.mask_flag_enums[0]} == {"per_dataset"}:
        scene = with_masks(scene, GdalCube(name, dataset, None, options))
    if scene.transform is None and (dataset.gcps[0] or dataset.rpcs):
        warn(
            f"{title} is placed by control points or RPCs, which maps will not carry; warp it to a grid first"
        )
    scene = _with_tags(scene, dataset, bands)
    return scene if path is None else with_files(scene, path, *map(Path, dataset.files))


def _pages_as_rows(pages: list[Scene], window: Window) -> NDArray[Any]:
    """Each has the scene's columns down, and its bands across."""
    return np.stack([page.data[window.slices[1], :, 0] for page in pages[window.slices[0]]])


def _read_pages(path: Path, names: list[str]) -> Scene:
    """The pages of a TIFF that have the first one's size. The others are thumbnails."""
    names.sort(key=lambda name: (len(name), name))
    with opened(names[-1]) as last:
        _check_next_page(path, last)
    first = open_dataset(str(path.absolute()), path)
    others = [open_dataset(name, path) for name in names[1:]]
    pages = [page for page in (first, *others) if page.shape[:2] == first.shape[:2]]
    if len(pages) > 1 and first.transform is None and all(page.shape[2] == 1 for page in pages):
        # tifffile and scikit-image write a (rows, cols, bands) array so.
        cube = LazyCube((len(pages), *first.shape[:2]), first.data.dtype, partial(_pages_as_rows, pages))
        if has_last_bands(cube):
            rows, columns, bands = cube.shape
            warn(
                f"the pages of {path} seem to be rows, so it is read as {rows} × {columns} pixels of "
                f"{bands} bands"
            )
            nodata = None if first.nodata is None else first.nodata.repeat(bands)
            return with_files(Scene(cube, nodata=nodata), path)
    return stack(pages, [f"a page of {path}"] * len(pages))


def as_shown(request: Request, scene: Scene, dataset: Any) -> Scene:
    """A map of classes has a palette too, but names or 0 for no class tell it from a picture."""
    palette = None if request.labels or scene.shape[2] > 1 else palette_of(dataset)
    is_map = metadata(scene).class_names or (dataset.nodata == 0 and dataset.driver not in ("PNG", "GIF"))
    if palette is not None and not is_map:
        scene = painted(scene, palette)
    return upright(scene, orientation_of(request.path, dataset))


def _read_dataset(request: Request, dataset: Any) -> Scene:
    path = request.path
    name = str(path.absolute())
    if dataset.driver == "GTiff" and request.variable is None:
        if dataset.subdatasets:
            return _read_pages(path, dataset.subdatasets)
        _check_next_page(path, dataset)
        return _as_scene(dataset, name, path, path, {})
    if request.variable is not None or not dataset.count:
        parts = {part.rpartition(":")[2].strip("/"): part for part in dataset.subdatasets}
        name = parts[choose_name(path, dict.fromkeys(parts, ""), list(parts), request.variable)]
    scene = open_dataset(name, path)
    if scene.transform is None and dataset.driver in ("netCDF", "HDF5", "HDF5Image", "HDF4", "HDF4Image"):
        warn_of_guessed_axes(request, scene.shape)
        if "NC_GLOBAL#GDAL" not in dataset.tags():  # It would turn the image upside down.
            return open_dataset(name, path, GDAL_NETCDF_BOTTOMUP=False)
    return scene


def read_gdal(request: Request) -> Scene:
    request.refuse_band_axis()
    with opened(str(request.path.absolute())) as dataset:
        scene = _read_dataset(request, dataset)
        is_whole = dataset.count and scene.shape[:2] == dataset.shape
        return as_shown(request, scene, dataset) if is_whole else scene
