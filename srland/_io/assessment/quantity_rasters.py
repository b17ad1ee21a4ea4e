"""A map's file of quantities, and how it is told from one of classes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._assess.class_coding import USUAL_CODING, ClassCoding
from ..._assess.sampling import has_fractions
from ..._runtime.tiling import Window, strips
from ..._scene.cubes import derived
from ..._scene.geo.coordinates import Values
from ..._scene.scene import Scene, metadata, only_bands
from ..answers.formats.value_rasters import band_names, quantity_bands
from ..scenes.labels import LabelRaster

_MOST_UNASKED = 36  # bands; with more it is likelier a scene


def _has_values(values: Any) -> Any:
    return ~np.isnan(values).any(axis=2, keepdims=True)


class QuantityRaster(LabelRaster):
    """It slices as a map of one class, which is wherever every quantity has a value, and is sampled so."""

    def __init__(
        self, path: Path, file: Scene, wanted: Sequence[str] = (), coding: ClassCoding = USUAL_CODING
    ) -> None:
        count = file.shape[2]
        usual = ["value"] if count == 1 else [f"value_{band + 1}" for band in range(count)]
        self.quantities = list(wanted or band_names(path, file) or usual)
        self.path = path
        self.shape = file.shape[:2]
        self.coding = coding
        self._file = file
        values = quantity_bands(path, file, self.quantities, coding.nodata)
        self._cube = values.data
        self.scene = replace(
            only_bands(values, np.array([0])), data=derived([values.data], _has_values, 1, np.uint8)
        )

    def coded(self, coding: ClassCoding) -> "QuantityRaster":
        return QuantityRaster(self.path, self._file, self.quantities, coding)

    def read(self, window: Window) -> Values:
        """(rows, cols, quantities), with NaN for no-data."""
        return np.asarray(self._cube[window.slices], np.float64)

    def names(self) -> dict[int, str]:
        return {}

    def why_zero_is_class(self, has_one_class: bool, is_answered: bool = False) -> None:
        """0 is a value."""


def holds_quantities(path: Path, file: Scene, coding: ClassCoding) -> bool:
    """Whether it plainly does. One band of whole numbers is classes, whatever its name and its type."""
    count = file.shape[2]
    is_other = metadata(file).class_names or file.wavelengths is not None or count > _MOST_UNASKED
    if is_other or file.data.dtype.kind != "f":
        return False
    if count > 1 and not band_names(path, file):
        raise ValueError(
            f"{path} has {count} bands with no names, but a map of classes has one; if they are quantities, "
            "name each in turn with --quantity"
        )
    blocks = map(QuantityRaster(path, file, (), coding).read, strips(file.shape[:2], 32))
    return count > 1 or any(map(has_fractions, blocks))
