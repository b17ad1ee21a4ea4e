"""CF's valid range: what lies outside it is no-data."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Window
from ..._scene.cf.variables import Variable, as_numbers
from ..._scene.cubes import LazyCube
from ..._scene.scene import Scene


class _InRange(LazyCube):
    def __init__(self, cube: Any, low: float, high: float, fill: float) -> None:
        self._cube, self._low, self._high, self._fill, self.shape = cube, low, high, fill, cube.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._cube.dtype

    def _read(self, window: Window) -> NDArray[Any]:
        values = self._cube[window.slices]
        return np.where((values < self._low) | (values > self._high), self.dtype.type(self._fill), values)


def _ends(variable: Variable) -> list[float]:
    """Either may be infinite. One of packed values in another type is in unpacked units, and is ignored."""
    attrs, dtype, ends = variable.attrs, variable.values.dtype, [-np.inf, np.inf]
    is_packed = attrs.get("scale_factor", 1) != 1 or attrs.get("add_offset", 0) != 0
    both = np.ravel(attrs.get("valid_range", ()))
    for at, stated in enumerate(both if len(both) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))):
        is_unpacked = is_packed and (np.asarray(stated).dtype.kind == "f") != (dtype.kind == "f")
        if len(end := as_numbers(stated)) == 1 and not np.isnan(end[0]) and not is_unpacked:
            ends[at] = float(end[0] % 2.0 ** (8 * dtype.itemsize) if variable.is_unsigned else end[0])
    return ends


def within_range(scene: Scene, variable: Variable) -> Scene:
    """Values beyond it become the no-data value. Where none is declared, one from beyond it serves."""
    (low, high), dtype = _ends(variable), scene.data.dtype
    if dtype.kind not in "iuf":
        return scene
    limits: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    beyond = [float(it) for it in (limits.min, limits.max) if not low <= float(it) <= high]
    if not beyond or low >= high:
        return scene
    fill = (np.nan if dtype.kind == "f" else beyond[0]) if scene.nodata is None else float(scene.nodata[0])
    return replace(
        scene,
        data=_InRange(scene.data, low, high, fill),
        nodata=np.full(scene.shape[2], fill),
        _corrections=("values beyond a variable's valid_min or valid_max are now no-data",),
    )
