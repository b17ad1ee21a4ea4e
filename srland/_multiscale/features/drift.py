"""Whether a new scene has drifted from those of the fit, in the units of its values or its pixel size."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Doubles, Floats
from ..._optional import require
from ..._scene.scene import Scene
from ..._scene.source import Source
from ..._stages.statistics import Statistics
from ..._stages.unit_warnings import dates_pooled
from ..._stages.units import brightness, find_fault, representatives

_OTHER_SIZE = 1.25


def pixel_metres(scene: Scene) -> float | None:
    """The side of a square of a pixel's area, on a grid that is on the earth."""
    if scene.transform is None:
        return None
    side = math.sqrt(abs(scene.transform.determinant))
    if getattr(scene.crs, "is_projected", False):
        return side * scene.crs.linear_units_factor[1]
    if not getattr(scene.crs, "is_geographic", False):
        return None
    rows, columns, _ = scene.shape
    latitude = scene.transform.f + (scene.transform.d * columns + scene.transform.e * rows) / 2
    earth = require("pyproj", "geo", "a scene in degrees").Geod(ellps="WGS84")
    area, _ = earth.polygon_area_perimeter([0, side, side, 0], latitude + side / 2 * np.array([-1, -1, 1, 1]))
    return math.sqrt(area) if area > 0 else None


def _pixel_sizes(source: Source) -> list[float]:
    return [size for part in source.parts if (size := pixel_metres(part.scene))]


class DriftReference(NamedTuple):
    """Of the fit's scenes. Each is empty if it is not known."""

    brightness: Doubles  # low, middle and high
    pixel_sizes: Doubles  # the least and the most, in metres
    spectra: Floats | None = None  # a sample in the kept bands, with its dates pooled. Older files lack it.

    @classmethod
    def of(cls, source: Source, statistics: Statistics) -> Self:
        return cls._of(
            dates_pooled(statistics.sample, source.band_set, statistics.live), _pixel_sizes(source)
        )

    @classmethod
    def _of(cls, spectra: Doubles, sizes: list[float]) -> Self:
        size_range = np.array([min(sizes), max(sizes)] if sizes else [])
        with np.errstate(over="ignore"):
            return cls(brightness(spectra), size_range, representatives(spectra).astype(np.float32))

    def widened(self, source: Source, statistics: Statistics, kept: NDArray[np.intp]) -> Self:
        """To take in the scenes of a later fit, unless their units seem wrong: that must still be told."""
        spectra = dates_pooled(statistics.sample, source.band_set, kept)
        if self.spectra is None or find_fault(spectra, self.spectra, self.brightness):
            return self
        spectra = np.concatenate([self.spectra, representatives(spectra)])
        return self._of(spectra, [*self.pixel_sizes, *_pixel_sizes(source)])

    def check_values(self, spectra: Doubles, title: str, kind: str) -> None:
        """Of a sample like its own."""
        if np.isfinite(spectra).any() and not np.nan_to_num(spectra).any():
            warn(f"{title} seems to hold only zeros; if they mean no-data, declare it")
        known = np.ones_like(spectra[:1]) if self.spectra is None else self.spectra
        fault = find_fault(spectra, known, self.brightness)
        if fault and fault.is_gross:
            raise ValueError(
                f"the values are on another scale: about {brightness(spectra)[1]:.3g} in size, where the "
                f"{kind}'s were about {self.brightness[1]:.3g}; {fault}, or if they are a fill, declare it "
                "as no-data"
            )
        if fault:
            warn(f"the values of {title} are unlike the {kind}'s; {fault}")

    def check_pixel_size(self, scene: Scene, title: str, kind: str) -> None:
        if not len(self.pixel_sizes) or not (size := pixel_metres(scene)):
            return
        least, most = self.pixel_sizes.tolist()
        if not least / _OTHER_SIZE <= size <= most * _OTHER_SIZE:
            learnt = " to ".join(dict.fromkeys([f"{least:.3g}", f"{most:.3g}"]))
            warn(
                f"the pixel size of {title} is {size:.3g} m, but the {kind}'s was {learnt} m; it "
                "judges by surroundings too, so resample the scene for a better map"
            )
