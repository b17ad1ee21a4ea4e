"""Whether a new scene is like those of the fit, in the scale of its values and the size of its pixels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Doubles
from ..._scene.scene import Scene
from ..._scene.source import Source
from ..._stages.statistics import Statistics

# Water is up to 25 times darker than land, and cloud 10 times brighter than anything else in a dark scene.
_DARKER, _BRIGHTER = 30.0, 15.0
_UNLIKE = 3.0  # times the brightest of the fit, or that much under its darkest, draws a warning
_OTHER_SIZE = 1.25
_METRES_A_DEGREE = 111_200.0


def pixel_metres(scene: Scene) -> float | None:
    """The side of a square of a pixel's area, on a grid that is on the earth."""
    place, crs = scene.transform, scene.crs
    if place is None or not (getattr(crs, "is_projected", False) or getattr(crs, "is_geographic", False)):
        return None
    side = math.sqrt(abs(place.determinant))
    if crs.is_projected:
        return side * crs.linear_units_factor[1]
    latitude = place.f + (place.d * scene.shape[1] + place.e * scene.shape[0]) / 2
    return side * _METRES_A_DEGREE * math.sqrt(abs(math.cos(math.radians(latitude))))


def _spread(statistics: Statistics, bands: NDArray[np.intp]) -> Doubles:
    sizes = statistics.brightness(bands)
    return np.quantile(sizes, [0.01, 0.5, 0.99], method="nearest") if len(sizes) else sizes


class Likeness(NamedTuple):
    """Each is empty if it is not known."""

    brightness: Doubles  # low, middle and high
    pixel_sizes: Doubles  # the least and the most, in metres

    @classmethod
    def of(cls, source: Source, statistics: Statistics) -> "Likeness":
        sizes = [size for part in source.parts if (size := pixel_metres(part.scene))]
        return cls(_spread(statistics, statistics.live), np.array([min(sizes), max(sizes)] if sizes else []))

    def check(self, scene: Scene, statistics: Statistics, bands: NDArray[np.intp], title: str) -> None:
        found = _spread(statistics, bands)
        if not len(found) and statistics.finite[bands].any():
            warn(f"{title} seems to hold only zeros; if they mean no-data, declare it")
        if len(self.brightness) and len(found):
            (low, middle, high), (_, own_middle, own_high) = self.brightness.tolist(), found.tolist()
            figures = f"about {own_middle:.3g} in size, where the classifier's were about {middle:.3g}"
            if own_high < middle / _DARKER or own_middle / _BRIGHTER > high:
                raise ValueError(
                    f"the values are on another scale: {figures}; convert them to the same units, or if "
                    "they are a fill, declare it as no-data"
                )
            if own_high < min(low, middle / _UNLIKE) or own_middle / _UNLIKE > high:
                warn(f"the values of {title} are {figures}; check that the units are the same")
        if len(self.pixel_sizes) and (size := pixel_metres(scene)):
            least, most = self.pixel_sizes.tolist()
            if not least / _OTHER_SIZE <= size <= most * _OTHER_SIZE:
                learnt = " to ".join(dict.fromkeys(f"{it:.3g}" for it in (least, most)))
                warn(
                    f"the pixel size of {title} is {size:.3g} m, but the classifier's was {learnt} m; it "
                    "judges by surroundings too, so resample the scene for a better map"
                )
