"""GeoTIFF, and whatever else GDAL opens, through rasterio."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._checks import warn
from ...._runtime.tiling import Window
from ...._scene.band_axis import has_last_bands
from ...._scene.cubes import LazyCube
from ...._scene.dates import date_in
from ...._scene.scene import Scene
from ...._scene.stacks import stack
from ...gdal import georeferencing, opened, ranges, retried
from ..damage import check_length, check_size
from ..request import Request, choose_variable
from .pictures import orientation_of, painted, palette_of, upright

# GDAL fills what is missing from these headerless formats with zeros.
_RAW_DRIVERS = ("EHdr", "LAN", "ERS", "PAux", "GenBin", "RST", "SAGA", "ISCE", "RRASTER")
_WHEN = r"(?i)acqui|sensing|^date(time)?$"  # TIFF's own DATETIME is when the file was written.
_OPAQUE = (1, 2**8 - 1, 2**15 - 1, 2**16 - 1, 2**32 - 1)


class GdalCube(LazyCube):
    """These bands of a dataset, or else its mask."""

    def __init__(self, name: str, dataset: Any, bands: list[int] | None, options: dict[str, Any]) -> None:
        self._name, self._bands, self._options = name, bands, options
        self._types = [dataset.dtypes[band - 1] for band in bands] if bands else ["uint8"]
        self.shape = (dataset.height, dataset.width, len(self._types))

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(*set(self._types))

    def _read(self, window: Window) -> NDArray[Any]:
        return retried(self._name, self._read_once, window)

    def _read_once(self, window: Window) -> NDArray[Any]:
        with opened(self._name, options=self._options) as dataset:
            if self._bands is None:
                values = dataset.read_masks([1], window=ranges(window))
            elif len(set(self._types)) == 1:
                values = dataset.read(self._bands, window=ranges(window))
            else:
                values = np.stack([dataset.read(band, window=ranges(window)) for band in self._bands])
        return np.moveaxis(values, 0, 2)


class _PageRows(LazyCube):
    """Pages that are each one row of the scene: its columns down, and its bands across."""

    def __init__(self, pages: list[Any]) -> None:
        self._pages = pages
        self.shape = (len(pages), pages[0].shape[0], pages[0].shape[1])

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._pages[0].dtype

    def _read(self, window: Window) -> NDArray[Any]:
        return np.stack([page[window.slices[1], :, 0] for page in self._pages[window.slices[0]]])


def _start(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(4)


def _check_next_page(path: Path, dataset: Any) -> None:
    """GDAL lists only the pages that it can reach, so a file cut between two would just have fewer."""
    start, offset = _start(path), int(dataset.get_tag_item("IFD_OFFSET", "TIFF", 1))
    order = "<" if start.startswith(b"II") else ">"
    count, entry, link = ("Q", 20, "Q") if b"+" in start else ("H", 12, "I")

    def number(kind: str, at: int) -> int:
        check_length(path, path.stat().st_size, at + struct.calcsize(kind))
        return int(np.fromfile(path, order + kind, 1, offset=at)[0])

    while offset:
        following = number(link, offset + struct.calcsize(count) + number(count, offset) * entry)
        offset = following if following > offset else 0


def _check_complete(path: Path, dataset: Any) -> None:
    if dataset.driver == "GTiff":
        height, width = dataset.block_shapes[0]
        last = f"{(dataset.width - 1) // width}_{(dataset.height - 1) // height}"
        items = (
            dataset.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", dataset.count) for item in ("OFFSET", "SIZE")
        )
        check_length(path, path.stat().st_size, sum(int(item or 0) for item in items))
    elif dataset.driver in _RAW_DRIVERS or (dataset.driver == "netCDF" and _start(path) == b"CDF\x05"):
        largest = max(map(Path, dataset.files), key=lambda file: file.stat().st_size)
        bits = int(
            dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8 * np.dtype(dataset.dtypes[0]).itemsize)
        )
        check_length(
            largest, largest.stat().st_size, dataset.height * dataset.width * dataset.count * bits // 8
        )


def _band_details(dataset: Any, bands: list[int]) -> dict[str, Any]:
    tags = [{key.lower(): value for key, value in dataset.tags(band).items()} for band in bands]
    imagery = [dataset.tags(band, ns="IMAGERY").get("CENTRAL_WAVELENGTH_UM") for band in bands]
    details: dict[str, Any] = {}
    number = re.compile(r"\s*\d+(\.\d*)?([eE][-+]?\d+)?\s*")
    if all(number.fullmatch(band.get("wavelength", "")) for band in tags):
        details["wavelengths"] = np.array([band["wavelength"] for band in tags], float)
        details["wavelength_units"] = tags[0].get("wavelength_units")
    elif all(imagery):
        details.update(wavelengths=np.array(imagery, float), wavelength_units="Micrometers")
    if any("bbl" in band for band in tags):
        details["good_bands"] = np.array([band.get("bbl", 1) for band in tags], float) != 0
    nodata = np.array([dataset.nodatavals[band - 1] for band in bands], float)
    details["nodata"] = None if np.isnan(nodata).all() else nodata
    names = dataset.descriptions
    if all(names[band - 1] for band in bands):
        details["_band_names"] = tuple(names[band - 1] for band in bands)
    colors = dataset.colorinterp
    details["_colors"] = tuple(colors[band - 1].name for band in bands)
    stated = (date_in(it) for key, it in dataset.tags().items() if re.search(_WHEN, key))
    if (day := next((it for it in stated if it is not None), None)) is not None:
        details["dates"] = np.full(len(bands), day)
    classes = {key: name for key, name in tags[0].items() if re.fullmatch(r"class_\d+", key)}
    details["_class_names"] = {int(key[6:]): name for key, name in classes.items()}
    return details


def _alpha(dataset: Any) -> int | None:
    """GDAL calls the last of four bands alpha by default, though it is often near infrared."""
    for band, kind, name in zip(dataset.indexes, dataset.colorinterp, dataset.descriptions, strict=True):
        if band > 1 and "alpha" in (kind.name, (name or "").lower()):
            sample = dataset.read(band, out_shape=(min(dataset.height, 256), min(dataset.width, 256)))
            is_switch = sample.min() == 0 and len(np.unique(sample)) == 2
            on = (sample == sample.max()).sum() if is_switch or sample.max() in _OPAQUE else 0
            between = np.count_nonzero(sample) - on
            if between < sample.size / 10 and on > 4 * between:
                return band
    return None


def open_dataset(name: str, path: Path | None, title: object = None, **options: Any) -> Scene:
    """One of GDAL's datasets. `path` is the file that holds it, unless that is within an archive."""
    title = title or path or name
    with opened(name, options=options) as dataset:
        check_size(title, (dataset.height, dataset.width, dataset.count))
        if "complex" in dataset.dtypes[0]:
            raise ValueError(f"{title} holds complex numbers, but a scene must be real")
        if path is not None:
            _check_complete(path, dataset)
        alpha = _alpha(dataset)
        bands = [band for band in dataset.indexes if band != alpha]
        masks: list[list[int] | None] = [] if alpha is None else [[alpha]]
        if {flag.name for flag in dataset.mask_flag_enums[0]} == {"per_dataset"}:
            masks.append(None)
        place = georeferencing(dataset)
        if not place and (dataset.gcps[0] or dataset.rpcs):
            warn(
                f"{title} is placed by control points or RPCs, which maps will not carry; warp it to "
                "a "
                "grid first"
            )
        return Scene(
            GdalCube(name, dataset, bands, options),
            _valid=tuple(GdalCube(name, dataset, mask, options) for mask in masks),
            _files=() if path is None else (path, *map(Path, dataset.files)),
            **place,
            **_band_details(dataset, bands),
        )


def _read_pages(path: Path, pages: list[str]) -> Scene:
    """The pages of a TIFF that have the first one's size. The others are thumbnails."""
    pages.sort(key=lambda name: (len(name), name))
    with opened(pages[-1]) as last:
        _check_next_page(path, last)
    parts = [open_dataset(str(path.absolute()), path), *(open_dataset(page, path) for page in pages[1:])]
    parts = [part for part in parts if part.shape[:2] == parts[0].shape[:2]]
    if len(parts) > 1 and parts[0].transform is None and all(part.shape[2] == 1 for part in parts):
        # tifffile and scikit-image write a (rows, cols, bands) array so.
        rows = _PageRows([part.data for part in parts])
        if has_last_bands(rows):
            warn(
                "the pages of {} seem to be rows, so it is read as {} × {} pixels of {} bands".format(
                    path, *rows.shape
                )
            )
            nodata = parts[0].nodata
            return Scene(
                rows, nodata=None if nodata is None else nodata.repeat(rows.shape[2]), _files=(path,)
            )
    return stack(parts, [f"a page of {path}"] * len(parts))


def as_shown(request: Request, scene: Scene, dataset: Any) -> Scene:
    """A map of classes has a palette too, but names or 0 for no class tell it from a picture."""
    palette = None if request.labels or scene.shape[2] > 1 else palette_of(dataset)
    is_map = scene._class_names or (dataset.nodata == 0 and dataset.driver not in ("PNG", "GIF"))
    if palette is not None and not is_map:
        scene = painted(scene, palette)
    return upright(scene, orientation_of(request.path, dataset))


def _read_dataset(request: Request, dataset: Any) -> Scene:
    path, variable, driver = request.path, request.variable, dataset.driver
    name = str(path.absolute())
    if driver == "GTiff" and variable is None:
        return _read_pages(path, dataset.subdatasets or [name])
    parts = {part.rpartition(":")[2].strip("/"): part for part in dataset.subdatasets}
    if variable is not None or not dataset.count:
        name = parts[choose_variable(path, dict.fromkeys(parts, ""), list(parts), variable)]
    scene = open_dataset(name, path)
    if scene.transform is None and driver in ("netCDF", "HDF5", "HDF5Image", "HDF4", "HDF4Image"):
        rows, columns, bands = scene.shape
        if bands > 1:
            warn(
                f"{path} is read as {bands} bands of {rows} × {columns}; if its axes are in another order, "
                "give band_axis"
            )
        if "NC_GLOBAL#GDAL" not in dataset.tags():  # It would turn the image upside down.
            return open_dataset(name, path, GDAL_NETCDF_BOTTOMUP=False)
    return scene


def read_gdal(request: Request) -> Scene:
    request.refuse_band_axis()
    with opened(str(request.path.absolute())) as dataset:
        scene = _read_dataset(request, dataset)
        is_whole = dataset.count and scene.shape[:2] == dataset.shape
        return as_shown(request, scene, dataset) if is_whole else scene
