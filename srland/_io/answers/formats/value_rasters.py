"""A raster of measured values, with a band for each quantity."""

import csv
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._runtime.tiling import Window
from ...._scene.block import is_no_data
from ...._scene.clouds import with_gaps
from ...._scene.cubes import derived
from ...._scene.geo.overlay import Overlay
from ...._scene.packing import packing_of
from ...._scene.scene import Scene, metadata, only_bands
from ...._wording import plural, some_names
from ...scenes.labels import LabelRaster
from ...scenes.rasters import open_raster
from ...scenes.request import Request
from ...text import from_cell
from ..cells import column_key, find_field


def open_values(path: Path, variable: str | None, quantities: Sequence[str]) -> Scene:
    """In a file of several variables, those named after the quantities, or else a Dataset's `value`."""
    request = Request(path, variable, labels=True)
    try:
        return open_raster(request)
    except ValueError:
        for name in filter(None, () if variable else (",".join(quantities), "value")):
            with suppress(ValueError):
                return open_raster(replace(request, variable=name))
        raise


def band_names(path: Path, scene: Scene) -> list[str]:
    """None unless each has its own, that does more than count it. An .npy has them in a sheet beside it."""
    names = list(metadata(scene).band_names or ())
    if path.suffix.lower() == ".npy" and (sheet := path.with_suffix(".classes.csv")).is_file():
        lines = csv.DictReader(sheet.read_text("utf-8-sig", "replace").splitlines())
        names = [from_cell(line.get("name_of_band") or "") for line in lines]
    keys = {
        key for key in map(column_key, names) if not re.fullmatch(r"(band)?\d*|banddata|mappedvalue", key)
    }
    return names if len(keys) == len(names) == scene.shape[2] else []


def quantity_bands(path: Path, scene: Scene, quantities: Sequence[str], nodata: float | None) -> Scene:
    """By their names, or else by their order. They are unpacked, and have NaN for no-data."""
    count = scene.shape[2]
    names = band_names(path, scene)
    bands: list[Any] = [find_field(names, quantity) for quantity in quantities]
    if None in bands:
        if count != len(quantities) or set(bands) != {None}:
            raise ValueError(
                f"{path} has {plural(count, 'band')} ({some_names(names) or 'unnamed'}), but needs one "
                f"for each of {some_names(quantities)}: with that name, or else in that order"
            )
        bands = list(range(count))
    packing = packing_of(scene)[bands]
    scales, offsets = np.where(np.isnan(packing), (1, 0), packing).T
    fills = np.full(len(bands), np.nan if nodata is None else nodata)

    def unpacked(values: NDArray[Any]) -> NDArray[Any]:
        has_value = np.isfinite(values) & ~is_no_data(values, fills)
        return np.where(has_value, values * scales + offsets, np.nan)

    scene = with_gaps(only_bands(scene, np.array(bands)))
    return replace(scene, data=derived([scene.data], unpacked, len(bands), scene.data.dtype))


class ValueRaster(LabelRaster):
    """0 is a value like any other."""

    def __init__(
        self, path: Path, variable: str | None, quantities: Sequence[str], nodata: float | None = None
    ) -> None:
        self.path = path
        self.scene = quantity_bands(path, open_values(path, variable, quantities), quantities, nodata)

    def measurements_on(self, scene: Scene, window: Window | None = None) -> NDArray[np.float32]:
        """(pixels, quantities): the mean over each pixel, or NaN."""
        window = window or Window(0, scene.shape[0], 0, scene.shape[1])
        depth = self.scene.shape[2]
        return Overlay.of(self.scene, scene).warped(window, np.asarray, depth).reshape(-1, depth)

    def classes_beyond(self, known: Collection[int]) -> list[int]:
        return []
