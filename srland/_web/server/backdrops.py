"""What can lie under the map: the scenes, a sharper reference, or an extra."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._colors import palette
from ..._preview import bounding_window, thinned
from ..._runtime.progress import Report, silent
from ..._runtime.tiling import Window
from ..._scene.block import Blend
from ..._scene.colors import default_bands, is_photograph, stretch_limits, stretched
from ..._scene.geo.coordinates import is_inside
from ..._scene.geo.overlay import Overlay
from ..._scene.scene import Scene, metadata, read_block, with_metadata

Bands = tuple[int, ...]
FINEST_ZOOM = -6  # A picture's pixel spans 2^zoom of the scene's.
_MOST_SAMPLED = 8  # scenes, whose overviews have every band and set the stretch for all
_OVERVIEW_BYTES = 2**28  # for those together, and again for as many of the others in three bands


class BackdropRaster(NamedTuple):
    """Over one scene. With no `overlay`, it is the scene itself."""

    values: Scene
    blend: Blend | None = None
    overlay: Overlay | None = None

    @property
    def cover(self) -> Window:
        rows, columns, _ = self.values.shape
        return self.overlay.cover if self.overlay else Window(0, rows, 0, columns)

    def step_for(self, n_bands: int, most_bytes: int) -> int:
        """The least power of 2 at which an overview fits."""
        rows, columns = self.cover.shape
        step = 1
        while 4 * n_bands * math.ceil(rows / step) * math.ceil(columns / step) > most_bytes and step < 2**24:
            step *= 2
        return step

    def read(self, window: Window, step: int, bands: Sequence[int], report: Report = silent) -> "Thinned":
        values = thinned(self.values, window, step, bands, np.float32, report, self.blend)
        return Thinned(values, window, step)


class Thinned(NamedTuple):
    values: NDArray[np.float32]
    window: Window
    step: int

    def at(self, cells: NDArray[np.int64]) -> NDArray[np.intp]:
        """The row-major index of its nearest pixel to each of these cells of the raster."""
        rows, columns = ((cells - (self.window.top, self.window.left)) // self.step).T
        height, width, _ = self.values.shape
        return rows.clip(0, height - 1) * width + columns.clip(0, width - 1)


class Backdrop:
    """Wide views come from overviews, each of which takes one pass over its scene to make."""

    def __init__(self, name: str, rasters: list[BackdropRaster | None], is_categorical: bool = False) -> None:
        self.name = name
        self.is_categorical = is_categorical
        self.rasters = [raster if raster and raster.cover.size else None for raster in rasters]
        self._shown = {position: raster for position, raster in enumerate(self.rasters) if raster}
        self.is_empty = not self._shown
        self._lead = next((raster.values for raster in rasters if raster and raster.blend is None), None)
        self._samples = dict[int, Thinned]()
        self._lock = threading.Lock()
        self._limits = lru_cache(64)(self._find_limits)
        self._overview = lru_cache(_MOST_SAMPLED)(self._read_overview)

    @property
    def lead(self) -> Scene:
        """The raster to whose bands the others are matched."""
        assert self._lead is not None
        return self._lead

    @cached_property
    def finest(self) -> int:
        """The zoom beyond which it shows no more."""
        spans = (min(raster.overlay.box) if raster.overlay else 1 for raster in self._shown.values())
        return max(FINEST_ZOOM, -math.ceil(math.log2(max(spans)) - 0.05))

    @cached_property
    def bands(self) -> Bands:
        """Those that it shows at first."""
        values = next(iter(self.samples().values())).values
        return tuple(default_bands(with_metadata(replace(self.lead, data=values, nodata=None), valid=())))

    def samples(self, report: Report = silent) -> dict[int, Thinned]:
        """Overviews of every band, for a few of the scenes by position."""
        with self._lock:
            if not self._samples:
                chosen = list(self._shown.items())[:: -(-len(self._shown) // _MOST_SAMPLED)]
                count = self.lead.shape[2]
                most = _OVERVIEW_BYTES // len(chosen)
                self._samples = {
                    position: raster.read(raster.cover, raster.step_for(count, most), range(count), report)
                    for position, raster in chosen
                }
        return self._samples

    def colors(self, position: int, window: Window, zoom: int, bands: Bands, clipped: float) -> NDArray[Any]:
        """Red, green, blue and opacity from 0 to 1, for a window of the scene as it is at this zoom."""
        values = self._values(position, window, zoom, bands).reshape(*window.shape, 3)
        if not self.is_categorical:
            return stretched(values, *self._limits(bands, clipped))
        classes, indices = np.unique(np.nan_to_num(values[:, :, 0]), return_inverse=True)
        color = palette(metadata(self.lead).class_names)
        offset = not metadata(self.lead).class_names
        shades = np.array([color(abs(int(value)) + offset) for value in classes]) / 255
        return np.dstack([shades[indices.reshape(window.shape)], np.isfinite(values[:, :, 0])])

    def spectrum(self, position: int, row: int, column: int) -> NDArray[np.float64]:
        sample = self._samples.get(position)
        window = Window(row, row + 1, column, column + 1)
        if sample and sample.step == 1:
            return sample.values[row, column].astype(np.float64)
        values, blend, _ = self._shown[position]
        return read_block(values, window)._replace(blend=blend).doubles(0, 1)[0]

    def _values(self, position: int, window: Window, zoom: int, bands: Bands) -> NDArray[np.float64]:
        out = np.full((window.size, 3), np.nan)
        if (raster := self.rasters[position]) is None:
            return out
        if raster.overlay:
            places = raster.overlay.places(window, 2.0**zoom)
        else:
            places = np.mgrid[window.slices].reshape(2, -1).T * 2.0**zoom
        inside = is_inside(raster.values, places)
        if inside.any():
            cells = places[inside].astype(np.int64)
            needed = bounding_window(cells)
            spacing = max(needed.shape) // max(window.shape)
            step = 2 ** max(spacing.bit_length() - 1, 0) if raster.overlay else 2 ** max(zoom, 0)
            read, chosen = self._thinned(position, needed, step, bands)
            out[inside] = read.values.reshape(-1, read.values.shape[2])[read.at(cells)[:, None], chosen]
        return out

    def _thinned(self, position: int, window: Window, step: int, bands: Bands) -> tuple[Thinned, Bands]:
        """Something that covers the window at least so finely, and where these bands are in it."""
        raster = self._shown[position]
        sample = self._samples.get(position)
        if sample and step >= sample.step:
            return sample, bands
        if sample or step < max(2, raster.step_for(3, _OVERVIEW_BYTES // _MOST_SAMPLED)):
            return raster.read(window, step, bands), (0, 1, 2)
        with self._lock:  # The squares of one view come together, and one pass serves them all.
            return self._overview(position, bands), (0, 1, 2)

    def _read_overview(self, position: int, bands: Bands) -> Thinned:
        raster = self._shown[position]
        return raster.read(raster.cover, raster.step_for(3, _OVERVIEW_BYTES // _MOST_SAMPLED), bands)

    def _find_limits(self, bands: Bands, clipped: float) -> Any:
        """The same in every scene, so that the same ground has the same colour."""
        samples = self._samples or self.samples()
        parts = []
        for values, _, _ in samples.values():
            step = math.ceil(max(values.shape[:2]) * math.isqrt(len(samples)) / 500)
            parts.append(values[::step, ::step][:, :, bands].reshape(1, -1, 3))
        return stretch_limits(np.hstack(parts).astype(np.float64), clipped, is_photograph(self.lead, bands))
