"""Rasters of one band: labels, truth, masks and candidates."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import check_labels, check_shape, warn
from ..._runtime.atomic import PathLike
from ..._runtime.tiling import Window, strips
from ..._scene.scene import Scene
from .categories import category_names
from .formats.gdal import GdalCube
from .formats.netcdf import DEFAULT_FILLS
from .lazy import FlagCube, all_zero
from .opening import open_raster
from .request import Request
from .resampling import needs_resampling, read_window, resample

# What programs call the value 0 when it is no class.
NO_CLASS = (
    r"(?i)un(class|label|known|defined|annot|assigned)\w*|no[ _-]?(data|class|label)|none|background|fill"
)
_MOST_SURVEYED = 2**28  # cells


def _open(path: PathLike, variable: str | None) -> Scene:
    raster = open_raster(Request(Path(path), variable, labels=True))
    if raster.shape[2] != 1:
        raise ValueError(f"{path} has {raster.shape[2]} bands, but a raster of labels or a mask has one")
    return raster


def _values(path: PathLike, raster: Scene, scene: Scene | None, keep_specks: bool = False) -> NDArray[Any]:
    """With 0 on no-data, and on the scene's pixels if there is one."""
    if scene is not None and needs_resampling(raster, scene):
        return resample(raster, scene, keep_specks)
    if scene is not None:
        check_shape(str(path), raster.shape[:2], scene.shape[:2])
    return np.where(raster.mask, np.asarray(raster.data)[:, :, 0], 0)


def _nodata(raster: Scene) -> float:
    return 0 if raster.nodata is None or np.isnan(raster.nodata[0]) else float(raster.nodata[0])


def _warn_of_class_zero(path: PathLike, raster: Scene, scene: Scene | None, name: str | None) -> None:
    """A raster with another no-data value, or a name for 0, probably means 0 as a class."""
    nodata = _nodata(raster)
    is_default = raster._product is not None and nodata in DEFAULT_FILLS.values()  # netCDF's, not a choice
    if re.fullmatch(NO_CLASS, name) if name else nodata == 0 or is_default:
        return
    zeros = replace(raster, data=FlagCube(raster.data, all_zero), nodata=None)
    if scene is None:
        count = sum(np.count_nonzero(read_window(zeros, it)) for it in strips(raster.shape[:2], 16))
    else:
        count = np.count_nonzero(_values(path, zeros, scene))
    if count > 1:
        why = f"it names 0 {name!r}" if name else f"its no-data value is {nodata:g}"
        warn(
            f"{path}: 0 is read as not annotated, though {why}; if 0 is a class, keep it by adding 1 to "
            "every "
            "class, since classes count from 1"
        )


class Band:
    """A raster of one band that stays in its file, and slices as (rows, cols) with 0 on no-data."""

    def __init__(self, path: PathLike, variable: str | None = None) -> None:
        self.path, self.scene = Path(path), _open(path, variable)
        self.shape = self.scene.shape[:2]

    def __getitem__(self, key: tuple[slice, slice]) -> NDArray[Any]:
        return read_window(self.scene, Window(key[0].start, key[0].stop, key[1].start, key[1].stop))

    def values_on(self, scene: Scene) -> NDArray[Any]:
        return _values(self.path, self.scene, scene)

    def labels_on(self, scene: Scene | None, keep_specks: bool = False) -> NDArray[np.int64]:
        return check_labels(f"the values of {self.path}", _values(self.path, self.scene, scene, keep_specks))

    def class_names(self, scene: Scene | None = None) -> dict[int, str]:
        """It also warns if 0 seems to be a class, on this scene's pixels or else anywhere."""
        raster = self.scene
        names = raster._class_names or category_names(self.path, isinstance(raster.data, GdalCube))
        _warn_of_class_zero(self.path, raster, scene, names.get(0))
        return {value: name for value, name in names.items() if value > 0 and value != _nodata(raster)}

    def classes_beyond(self, known: Collection[int]) -> list[int]:
        """Its other classes. Of a vast raster, such as a world map, few are meant, so it has none."""
        if self.shape[0] * self.shape[1] > _MOST_SURVEYED:
            return []
        found = np.concatenate([np.unique(read_window(self.scene, it)) for it in strips(self.shape, 16)])
        return np.setdiff1d(found[found > 0], list(known)).astype(np.int64).tolist()


def read_labels(path: PathLike, *, variable: str | None = None) -> NDArray[np.int64]:
    """A (rows, cols) label raster: classes from 1, and 0 where it is not annotated or is no-data."""
    raster = Band(path, variable)
    labels = raster.labels_on(None)
    raster.class_names()
    return labels
