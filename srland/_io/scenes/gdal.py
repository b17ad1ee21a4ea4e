"""GeoTIFF, and whatever else GDAL opens, through rasterio."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._runtime.tiling import Window
from ..._scene.scene import Scene
from ..gdal import georeferencing, opened, ranges
from .lazy import LazyCube, check_length, check_size
from .request import Request, choose_variable

# GDAL fills what is missing from these headerless formats with zeros.
_RAW_DRIVERS = ("EHdr", "LAN", "ERS", "PAux", "GenBin", "RST", "SAGA", "ISCE", "RRASTER")


class GdalCube(LazyCube):
    """These bands of a dataset, or else its mask."""

    def __init__(self, name: str, dataset: Any, bands: list[int] | None) -> None:
        self._name, self._bands = name, bands
        self._types = [dataset.dtypes[band - 1] for band in bands] if bands else ["uint8"]
        self.shape = (dataset.height, dataset.width, len(self._types))

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(*set(self._types))

    def _read(self, window: Window) -> NDArray[Any]:
        with opened(self._name) as dataset:
            if self._bands is None:
                values = dataset.read_masks([1], window=ranges(window))
            elif len(set(self._types)) == 1:
                values = dataset.read(self._bands, window=ranges(window))
            else:
                values = np.stack([dataset.read(band, window=ranges(window)) for band in self._bands])
        return np.moveaxis(values, 0, 2)


def _check_complete(path: Path, dataset: Any) -> None:
    if dataset.driver == "GTiff":
        height, width = dataset.block_shapes[0]
        last = f"{(dataset.width - 1) // width}_{(dataset.height - 1) // height}"
        items = (
            dataset.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", dataset.count) for item in ("OFFSET", "SIZE")
        )
        check_length(path, path.stat().st_size, sum(int(item or 0) for item in items))
    elif dataset.driver in _RAW_DRIVERS:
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
    classes = {key: name for key, name in tags[0].items() if re.fullmatch(r"class_\d+", key)}
    details["_class_names"] = {int(key[6:]): name for key, name in classes.items()}
    return details


def read_gdal(request: Request) -> Scene:
    request.refuse_band_axis()
    path, variable = request.path, request.variable
    name = str(path.absolute())
    with opened(name) as dataset:
        parts = {part.rpartition(":")[2].strip("/"): part for part in dataset.subdatasets}
        if variable is not None or not dataset.count:
            name = parts[choose_variable(path, dict.fromkeys(parts, ""), list(parts), variable)]
    with opened(name) as dataset:
        check_size(path, (dataset.height, dataset.width, dataset.count))
        if "complex" in dataset.dtypes[0]:
            raise ValueError(f"{path} holds complex numbers, but a scene must be real")
        if not parts:
            _check_complete(path, dataset)
        flags = {flag.name for flag in dataset.mask_flag_enums[0]}
        # GDAL calls the last of four bands alpha by default, though it is often near infrared.
        alpha = "alpha" in flags and _is_on_or_off(dataset)
        bands = list(dataset.indexes[:-1] if alpha else dataset.indexes)
        masked = alpha or flags == {"per_dataset"}
        place = georeferencing(dataset)
        if not place and (dataset.gcps[0] or dataset.rpcs):
            warn(
                f"{path} is placed by control points or RPCs, which maps will not carry; warp it to a grid "
                "first"
            )
        if not place and dataset.driver in ("netCDF", "HDF5Image", "HDF4Image") and dataset.count > 1:
            warn(
                f"{path} is read as {dataset.count} bands of {dataset.height} × {dataset.width}; if its "
                "axes are in another order, give band_axis"
            )
        return Scene(
            GdalCube(name, dataset, bands),
            _valid=(GdalCube(name, dataset, None),) if masked else (),
            _files=(path, *map(Path, dataset.files)),
            **place,
            **_band_details(dataset, bands),
        )


def _is_on_or_off(dataset: Any) -> bool:
    sample = dataset.read(dataset.count, out_shape=(min(dataset.height, 256), min(dataset.width, 256)))
    return bool(
        np.isin(sample, (0, 255, 65535)).mean() > 0.9 and (sample >= 255).sum() > 4 * (sample % 255 > 0).sum()
    )
