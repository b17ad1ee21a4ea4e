"""Rasters of one band: labels, truth, masks and candidates."""

import re
from collections.abc import Collection
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._assess.class_coding import USUAL_CODING, ClassCoding
from ..._checks import check_labels, check_shape, warn
from ..._colors import Color
from ..._errors import AnswerError, failing_as
from ..._runtime.atomic import PathLike
from ..._runtime.open_files import PathOrFile, with_copies
from ..._runtime.tiling import Window, strips
from ..._scene.block import is_no_data
from ..._scene.cf.variables import DEFAULT_FILLS
from ..._scene.clouds import with_gaps
from ..._scene.cubes import derived, flag_cube
from ..._scene.geo.regridding import needs_resampling, read_window, resample
from ..._scene.scene import Scene, metadata, with_masks
from ..gdal import opened
from ..remote import as_path
from .class_names import NO_CLASS, category_names
from .formats.gdal import GdalCube
from .legends import with_legend
from .rasters import open_raster
from .request import Request

_ADD_ONE = "keep it by adding 1 to every class, since classes count from 1"
_MOST_SURVEYED = 2**28  # cells


def _values(path: PathLike, raster: Scene, scene: Scene | None, keep_specks: bool = False) -> NDArray[Any]:
    """With 0 on no-data, and on the scene's pixels if there is one."""
    if scene is not None and needs_resampling(raster, scene):
        return resample(raster, scene, keep_specks)
    if scene is not None:
        check_shape(str(path), raster.shape[:2], scene.shape[:2])
    return np.where(raster.mask, np.asarray(raster.data)[:, :, 0], 0)


def _nodata(raster: Scene) -> float:
    return 0 if raster.nodata is None or np.isnan(raster.nodata[0]) else float(raster.nodata[0])


def _where(raster: Scene, value: int) -> Scene:
    """True where it has this value and is not masked."""
    return replace(raster, data=flag_cube(raster.data, partial(np.equal, value)), nodata=None)


def _holds(raster: Scene, value: int, least: int = 1) -> bool:
    """Whether so many of its pixels have this value."""
    matches = _where(raster, value)
    counts = (np.count_nonzero(read_window(matches, strip)) for strip in strips(raster.shape[:2], 16))
    return any(total >= least for total in accumulate(counts))


def _plus_one(values: NDArray[Any]) -> NDArray[Any]:
    """Each value from 0 is 1 more, and 0 stands for no-data."""
    return np.nan_to_num(values + (values >= 0), posinf=0, neginf=0)


class LabelRaster:
    """A raster of one band that stays in its file, and slices as (rows, cols) with 0 on no-data."""

    def __init__(self, path: PathLike, variable: str | None = None, scene: Scene | None = None) -> None:
        """`scene` is the file, if it is open already."""
        self.path = as_path(path)
        self.scene = with_legend(self.path, scene or open_raster(Request(self.path, variable, labels=True)))
        if self.scene.shape[2] != 1:
            raise ValueError(
                f"{self.path} has {self.scene.shape[2]} bands, but a raster of labels or a mask has one, "
                "or else a few flat colours, free of JPEG's compression and soft edges"
            )
        self.shape = self.scene.shape[:2]
        self.coding = USUAL_CODING
        self._file = self.scene  # as the file has it
        self._stored = self.scene  # with the coding's no-data, but without its offset

    def coded(self, coding: ClassCoding) -> "LabelRaster":
        """The same, read so. Where 0 is a class, it is one even if the file calls it no-data."""
        raster = self._file
        if coding.zero_is_class and not _nodata(raster):
            raster = replace(raster, nodata=None)
        if coding.nodata:
            nodata = np.array([coding.nodata], float)
            raster = with_masks(raster, flag_cube(raster.data, lambda values: ~is_no_data(values, nodata)))
        other = copy(self)
        other.coding = coding
        other.scene = other._stored = raster
        if coding.offset:
            raster = with_gaps(raster)
            other.scene = replace(raster, data=derived([raster.data], _plus_one, 1, raster.data.dtype))
        return other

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
        has_zero = partial(_holds, raster, 0)
        has_sidecar = metadata(raster).product == "CF netCDF" and Path(f"{self.path}.aux.xml").is_file()
        is_gdals = isinstance(raster.data, GdalCube) or has_sidecar
        names = metadata(raster).class_names or category_names(self.path, is_gdals, has_zero)
        names = {value: name for value, name in names.items() if name != str(value)}
        if 0 not in names or re.fullmatch(NO_CLASS, names[0]):
            return names
        beyond = max(names) + 1
        if _nodata(raster) != beyond and _holds(raster, beyond) and not has_zero():
            warn(
                f"the class names of {self.path} are left out: they are for the values 0 to "
                f"{beyond - 1}, but it has no 0, and has {beyond}; list them with a column of values"
            )
            return {}
        return names

    def names(self) -> dict[int, str]:
        """Of its classes, by their values as stored."""
        least = 1 - self.coding.offset
        empty = (_nodata(self._stored) or None, self.coding.nodata)
        return {value: name for value, name in self._names.items() if value >= least and value not in empty}

    @property
    def is_named(self) -> bool:
        """Whether its classes have names, other than those of their colours."""
        return any(name != f"#{value:06x}" for value, name in self.names().items())

    def colors(self) -> dict[int, Color]:
        """From a GeoTIFF's table of colours, if it has one."""
        if self.path.suffix.lower() not in (".tif", ".tiff") or not self.path.is_file():
            return {}
        with opened(self.path) as dataset:
            table = dataset.colormap(1) if dataset.colorinterp[0].name == "palette" else {}
        return {value: color[:3] for value, color in table.items()}

    @property
    def is_class_map(self) -> bool:
        """Whether it says that its values are classes: by their names, or by a table of colours."""
        return self.is_named or bool(self.colors())

    @property
    def declares_zero(self) -> bool:
        """As no-data, or by a name for no class."""
        if name := self._names.get(0):
            return bool(re.fullmatch(NO_CLASS, name))
        return self._file.nodata is not None and bool(self._file.nodata[0] == 0)

    @property
    def names_zero(self) -> bool:
        """As a class."""
        return 0 in self._names and not self.declares_zero

    def _says_zero_is_class(self) -> str | None:
        """By another no-data value, or a name for 0."""
        if name := self._names.get(0):
            return None if re.fullmatch(NO_CLASS, name) else f"it names 0 {name!r}"
        nodata = _nodata(self._stored)
        # netCDF's own is not a choice.
        is_default = metadata(self._stored).product is not None and nodata in DEFAULT_FILLS.values()
        return f"its no-data value is {nodata:g}" if nodata and not is_default else None

    def why_zero_is_class(self, has_one_class: bool, is_answered: bool = False) -> str | None:
        """Of a map, which unlike labels has a class wherever it has data. None if nothing suggests it."""
        if self.coding.zero_is_class or self.coding.nodata == 0:
            return None
        signs = {
            "it has only one other value": has_one_class,
            "it is not declared as no-data": not self.declares_zero,
            "some answers are 0": is_answered,
        }
        why = self._says_zero_is_class() or next((sign for sign, holds in signs.items() if holds), None)
        return why if why and _holds(self._stored, 0) else None

    def _has_zeros(self, scene: Scene | None) -> bool:
        if scene is None:
            return _holds(self._stored, 0, least=2)
        return bool(np.count_nonzero(_values(self.path, _where(self._stored, 0), scene)) > 1)

    def class_names(self, scene: Scene | None = None, advice: str = _ADD_ONE) -> dict[int, str]:
        """Of labels. It also warns if 0 seems to be a class, on this scene's pixels or else anywhere."""
        why = self._says_zero_is_class()
        if why and self._has_zeros(scene):
            warn(f"{self.path}: 0 is read as not annotated, though {why}; if 0 is a class, {advice}")
        return self.names()

    def classes_beyond(self, known: Collection[int]) -> list[int]:
        """Its other classes. Of a vast raster, such as a world map, few are meant, so it has none."""
        if self.shape[0] * self.shape[1] > _MOST_SURVEYED:
            return []
        windows = strips(self.shape, 16)
        values = np.concatenate([np.unique(read_window(self.scene, window)) for window in windows])
        return np.setdiff1d(values[values > 0], list(known)).astype(np.int64).tolist()


@failing_as(AnswerError)
def read_labels(path: PathOrFile, *, variable: str | None = None) -> NDArray[np.int64]:
    """A (rows, cols) label raster: classes from 1, and 0 where it is not annotated or is no-data."""
    with with_copies(path) as file:
        raster = LabelRaster(file, variable)
        labels = raster.labels_on(None)
        raster.class_names()
    return labels
