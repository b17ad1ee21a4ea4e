"""Rasters of one band: labels, truth, masks and candidates."""

import re
from collections.abc import Collection
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._assess.class_coding import USUAL_CODING, ClassCoding
from ..._checks import check_labels, check_shape, warn
from ..._runtime.atomic import PathLike
from ..._runtime.tiling import Window, strips
from ..._scene.block import is_no_data
from ..._scene.cubes import LazyCube
from ..._scene.geo.regridding import needs_resampling
from ..._scene.scene import Scene
from ..remote import as_path
from .class_names import NO_CLASS, category_names
from .damage import FlagCube, all_zero
from .formats.gdal import GdalCube
from .formats.netcdf import DEFAULT_FILLS
from .rasters import open_raster
from .request import Request
from .resampling import read_window, resample

_MOST_SURVEYED = 2**28  # cells


def _open(path: PathLike, variable: str | None) -> Scene:
    raster = open_raster(Request(as_path(path), variable, labels=True))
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


def _zeros(raster: Scene) -> Scene:
    """True where it is 0 and not masked."""
    return replace(raster, data=FlagCube(raster.data, all_zero), nodata=None)


def _is_other(nodata: NDArray[np.float64], values: NDArray[Any]) -> NDArray[np.bool_]:
    return ~is_no_data(values, nodata)


def _holds(raster: Scene, least: int = 1) -> bool:
    """Whether so many of its pixels are not 0."""
    counts = accumulate(np.count_nonzero(read_window(raster, it)) for it in strips(raster.shape[:2], 16))
    return any(it >= least for it in counts)


class _Raised(LazyCube):
    """Each value from 0 is 1 more, and 0 stands for no-data."""

    def __init__(self, raster: Scene) -> None:
        self._source, self.shape = raster, raster.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.promote_types(self._source.data.dtype, np.float32)

    def _read(self, window: Window) -> NDArray[Any]:
        values = self._source._read(window).doubles(0, window.shape[0]).reshape(*window.shape, 1)
        return np.nan_to_num(values + (values >= 0), posinf=0, neginf=0).astype(self.dtype)


class LabelRaster:
    """A raster of one band that stays in its file, and slices as (rows, cols) with 0 on no-data."""

    def __init__(self, path: PathLike, variable: str | None = None) -> None:
        self.path, self.scene = as_path(path), _open(path, variable)
        self.shape, self._file, self._stored, self.coding = (
            self.scene.shape[:2],
            self.scene,
            self.scene,
            USUAL_CODING,
        )

    def coded(self, coding: ClassCoding) -> "LabelRaster":
        """The same, read so. Where 0 is a class, it is one even if the file calls it no-data."""
        band, raster = copy(self), self._file
        if coding.zero_is_class and not _nodata(raster):
            raster = replace(raster, nodata=None)
        if coding.nodata:
            is_data = FlagCube(raster.data, partial(_is_other, np.array([coding.nodata], float)))
            raster = replace(raster, _valid=(*raster._valid, is_data))
        band.coding, band._stored = coding, raster
        band.scene = (
            replace(raster, data=_Raised(raster), nodata=None, _valid=()) if coding.offset else raster
        )
        return band

    def __getitem__(self, key: tuple[slice, slice]) -> NDArray[Any]:
        return read_window(self.scene, Window(key[0].start, key[0].stop, key[1].start, key[1].stop))

    def values_on(self, scene: Scene, keep_specks: bool = False) -> NDArray[Any]:
        return _values(self.path, self.scene, scene, keep_specks)

    def labels_on(self, scene: Scene | None) -> NDArray[np.int64]:
        return check_labels(f"the values of {self.path}", _values(self.path, self.scene, scene))

    @cached_property
    def _names(self) -> dict[int, str]:
        """A list that starts at 0, on a raster that starts at 1 and goes one further, is shifted by one."""
        raster = self._file
        names = raster._class_names or category_names(
            self.path, isinstance(raster.data, GdalCube), lambda: _holds(_zeros(raster))
        )
        if (
            0 in names
            and not re.fullmatch(NO_CLASS, names[0])
            and _nodata(raster) != (beyond := max(names) + 1)
        ):
            last = replace(raster, data=FlagCube(raster.data, partial(np.equal, beyond)), nodata=None)
            if _holds(last) and not _holds(_zeros(raster)):
                warn(
                    f"the class names of {self.path} are left out: they are for the values 0 to "
                    f"{beyond - 1}, but it has no 0, and has {beyond}; list them with a column of values"
                )
                return {}
        return names

    def names(self) -> dict[int, str]:
        """Of its classes, by their values as stored."""
        least, empty = 1 - self.coding.offset, (_nodata(self._stored) or None, self.coding.nodata)
        return {value: name for value, name in self._names.items() if value >= least and value not in empty}

    @property
    def declares_zero(self) -> bool:
        """As no-data, or by a name for no class."""
        name, nodata = self._names.get(0), self._file.nodata
        return bool(re.fullmatch(NO_CLASS, name) if name else nodata is not None and nodata[0] == 0)

    @property
    def names_zero(self) -> bool:
        """As a class."""
        return 0 in self._names and not self.declares_zero

    def _says_zero_is_class(self) -> str | None:
        """By another no-data value, or a name for 0."""
        raster, name = self._stored, self._names.get(0)
        if name:
            return None if re.fullmatch(NO_CLASS, name) else f"it names 0 {name!r}"
        nodata = _nodata(raster)
        is_default = (
            raster._product is not None and nodata in DEFAULT_FILLS.values()
        )  # netCDF's, not a choice
        return f"its no-data value is {nodata:g}" if nodata and not is_default else None

    def why_zero_is_class(self, has_one_class: bool, is_answered: bool = False) -> str | None:
        """Of a map, which unlike labels has a class wherever it has data. None if nothing suggests it."""
        if self.coding.zero_is_class or self.coding.nodata == 0:
            return None
        signs = {
            self._says_zero_is_class() or "": True,
            "it has only one other value": has_one_class,
            "it is not declared as no-data": not self.declares_zero,
            "some answers are 0": is_answered,
        }
        why = next((sign for sign, holds in signs.items() if sign and holds), None)
        return why if why and _holds(_zeros(self._stored)) else None

    def class_names(self, scene: Scene | None = None) -> dict[int, str]:
        """Of labels. It also warns if 0 seems to be a class, on this scene's pixels or else anywhere."""
        why, zeros = self._says_zero_is_class(), _zeros(self._stored)
        if why and (
            _holds(zeros, 2) if scene is None else np.count_nonzero(_values(self.path, zeros, scene)) > 1
        ):
            warn(
                f"{self.path}: 0 is read as not annotated, though {why}; if 0 is a class, keep it by "
                "adding 1 to every class, since classes count from 1"
            )
        return self.names()

    def classes_beyond(self, known: Collection[int]) -> list[int]:
        """Its other classes. Of a vast raster, such as a world map, few are meant, so it has none."""
        if self.shape[0] * self.shape[1] > _MOST_SURVEYED:
            return []
        found = np.concatenate([np.unique(read_window(self.scene, it)) for it in strips(self.shape, 16)])
        return np.setdiff1d(found[found > 0], list(known)).astype(np.int64).tolist()


def read_labels(path: PathLike, *, variable: str | None = None) -> NDArray[np.int64]:
    """A (rows, cols) label raster: classes from 1, and 0 where it is not annotated or is no-data."""
    raster = LabelRaster(path, variable)
    labels = raster.labels_on(None)
    raster.class_names()
    return labels
