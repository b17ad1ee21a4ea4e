"""Whether a new scene has drifted from those of the fit, in the scale of its values or its pixel size."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Doubles
from ..._optional import require
from ..._scene.scene import Scene
from ..._scene.source import Source
from ..._stages.statistics import Statistics

# Water is up to 25 times darker than land, and cloud 10 times brighter than anything else in a dark scene.
_DARKER = 30.0
_BRIGHTER = 15.0
_UNLIKE = 3.0  # times the brightest of the fit, or that much under its darkest, draws a warning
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


def _brightness_range(statistics: Statistics, bands: NDArray[np.intp]) -> Doubles:
    brightness = statistics.brightness(bands)
    return np.quantile(brightness, [0.01, 0.5, 0.99], method="nearest") if len(brightness) else brightness


class DriftReference(NamedTuple):
    """Of the fit's scenes. Each is empty if it is not known."""

    brightness: Doubles  # low, middle and high
    pixel_sizes: Doubles  # the least and the most, in metres

    @classmethod
    def of(cls, source: Source, statistics: Statistics) -> Self:
        sizes = [size for part in source.parts if (size := pixel_metres(part.scene))]
        size_range = np.array([min(sizes), max(sizes)] if sizes else [])
        return cls(_brightness_range(statistics, statistics.live), size_range)

    def check_values(self, statistics: Statistics, bands: NDArray[np.intp], title: str, kind: str) -> None:
        brightness = _brightness_range(statistics, bands)
        if statistics.finite[bands].any() and not np.nan_to_num(statistics.sample[:, bands]).any():
            warn(f"{title} seems to hold only zeros; if they mean no-data, declare it")
        if not len(self.brightness) or not len(brightness):
            return
        low, middle, high = self.brightness.tolist()
        _, new_middle, new_high = brightness.tolist()
        figures = f"about {new_middle:.3g} in size, where the {kind}'s were about {middle:.3g}"
        if new_high < middle / _DARKER or new_middle / _BRIGHTER > high:
            raise ValueError(
                f"the values are on another scale: {figures}; convert them to the same units, or if "
                "they are a fill, declare it as no-data"
            )
        if new_high < min(low, middle / _UNLIKE) or new_middle / _UNLIKE > high:
            warn(f"the values of {title} are {figures}; check that the units are the same")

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
