"""Rasters of one band: labels, truth and candidates."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import check_labels
from ..._runtime.atomic import PathLike
from ..._scene.scene import Scene
from .formats import open_raster
from .request import Request
from .stacking import on_grid


def _read_band(path: PathLike, variable: str | None, scene: Scene | None) -> tuple[NDArray[Any], Scene]:
    """A one-band raster with 0 on no-data, and its file's details. It must lie on the scene's grid."""
    raster = open_raster(Request(Path(path), variable, labels=True))
    if raster.shape[2] != 1:
        raise ValueError(f"{path} has {raster.shape[2]} bands, but a label raster has one")
    if scene is not None:
        on_grid(str(path), raster, scene)
    return np.where(raster.mask, np.asarray(raster.data)[:, :, 0], 0), raster


def read_flag_raster(path: PathLike, variable: str | None, scene: Scene) -> NDArray[np.bool_]:
    return _read_band(path, variable, scene)[0] != 0


def read_label_raster(
    path: PathLike, variable: str | None = None, scene: Scene | None = None
) -> tuple[NDArray[np.int64], Scene]:
    values, raster = _read_band(path, variable, scene)
    return check_labels(f"the values of {path}", values), raster


def read_labels(path: PathLike, *, variable: str | None = None) -> NDArray[np.int64]:
    """A (rows, cols) label raster: classes from 1, and 0 where it is not annotated or is no-data."""
    return read_label_raster(path, variable)[0]
