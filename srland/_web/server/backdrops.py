"""What can lie under the map: the scenes, a sharper reference, or an extra."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._colors import Color, palette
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
_WIDEST_STEP = 2**24
_MOST_SAMPLED = 8  # scenes, whose overviews have every band and set the stretch for all
_OVERVIEW_BYTES = 2**28  # for those together, and again for as many of the others in three bands


class Look(NamedTuple):
    """How a backdrop's values become colours."""

    bands: Bands | None = None  # None is those that it shows at first.
    clipped: float = 2  # percent, at each end
    gamma: float = 1  # Over 1 brightens the dark end.
    by_scene: bool = False  # whether each scene has a stretch of its own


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
        while (
            4 * n_bands * math.ceil(rows / step) * math.ceil(columns / step) > most_bytes
            and step < _WIDEST_STEP
        ):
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
        self._limits = lru_cache(1024)(self._find_limits)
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

    @cached_property
    def band_titles(self) -> dict[int, str]:
        """Of its good bands: each one's number, with its wavelength or name."""
        lead = self.lead
        titles = list(map(str, range(lead.shape[2])))
        known = (
            metadata(lead).band_names if lead.wavelengths is None else map("{:.4g}".format, lead.wavelengths)
        )
        if known:
            titles = [f"{title} · {more}" for title, more in zip(titles, known, strict=True)]
        return {
            band: title
            for band, title in enumerate(titles)
            if lead.good_bands is None or lead.good_bands[band]
        }

    def colors(self, position: int, window: Window, zoom: int, look: Look) -> NDArray[Any]:
        """Red, green, blue and opacity from 0 to 1, for a window of the scene as it is at this zoom."""
        values = self.values(position, window, zoom, look.bands or self.bands).reshape(*window.shape, 3)
        if not self.is_categorical:
            return stretched(values, *self.limits(position, look)) ** (1 / look.gamma)
        codes, indices = np.unique(np.nan_to_num(values[:, :, 0]), return_inverse=True)
        shades = np.array([self.code_color(int(code)) for code in codes]) / 255
        return np.dstack([shades[indices.reshape(window.shape)], np.isfinite(values[:, :, 0])])

    def limits(self, position: int, look: Look) -> Any:
        """The values that become black and white."""
        scene = position if look.by_scene and position in self._shown else None
        return self._limits(look.bands or self.bands, look.clipped, scene)

    def codes(self) -> list[int]:
        """Of a categorical one, as far as its overviews show them."""
        values = np.concatenate([np.unique(sample.values) for sample in self.samples().values()])
        return np.unique(values[np.isfinite(values)]).astype(int).tolist()

    def code_name(self, code: int) -> str:
        return (metadata(self.lead).class_names or {}).get(code, str(code))

    def code_color(self, code: int) -> Color:
        names = metadata(self.lead).class_names
        return palette(names)(abs(code) + (not names))

    def spectrum(self, position: int, row: int, column: int) -> NDArray[np.float64]:
        sample = self._samples.get(position)
        window = Window(row, row + 1, column, column + 1)
        if sample and sample.step == 1:
            return sample.values[row, column].astype(np.float64)
        values, blend, _ = self._shown[position]
        return read_block(values, window)._replace(blend=blend).doubles(0, 1)[0]

    def values(self, position: int, window: Window, zoom: int, bands: Bands) -> NDArray[np.float64]:
        """(pixels, bands), with NaN where it has no data."""
        out = np.full((window.size, len(bands)), np.nan)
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
        in_order = tuple(range(len(bands)))
        if sample or step < max(2, raster.step_for(3, _OVERVIEW_BYTES // _MOST_SAMPLED)):
            return raster.read(window, step, bands), in_order
        with self._lock:  # The squares of one view come together, and one pass serves them all.
            return self._overview(position, bands), in_order

    def _read_overview(self, position: int, bands: Bands) -> Thinned:
        raster = self._shown[position]
        return raster.read(raster.cover, raster.step_for(3, _OVERVIEW_BYTES // _MOST_SAMPLED), bands)

    def _find_limits(self, bands: Bands, clipped: float, position: int | None) -> Any:
        """Of one scene; or of them all, so that the same ground has the same colour in each."""
        samples = self._samples or self.samples()
        if position is None:
            overviews = [(sample, bands) for sample in samples.values()]
        else:
            overviews = [self._thinned(position, self._shown[position].cover, _WIDEST_STEP, bands)]
        parts = []
        for (values, _, _), chosen in overviews:
            step = math.ceil(max(values.shape[:2]) * math.isqrt(len(overviews)) / 500)
            parts.append(values[::step, ::step][:, :, chosen].reshape(1, -1, 3))
        pooled = np.hstack(parts).astype(np.float64)
        keeps_colors = is_photograph(self.lead, bands)
        if keeps_colors and position is not None:
            low, high = stretch_limits(pooled, clipped)
            return np.min(low), np.max(high)
        return stretch_limits(pooled, clipped, keeps_colors)
