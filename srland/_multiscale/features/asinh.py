"""Heavy-tailed bands, such as radar power, brought to a scale on which distances mean something."""

from typing import NamedTuple

import numpy as np

from ..._kernels.jit import Doubles
from ..._stages.statistics import Statistics

# The range of 99% of a band over that of its middle 80%, which is 2 for a normal distribution.
_HEAVY_SCENE = 3.6  # in the median band, and then every band is transformed
_HEAVY_BAND = 8.0
_FEWEST = 400


class AsinhTransform(NamedTuple):
    """asinh((value − centre) / knee) in the heavy bands: a line near the centre, and a logarithm far off."""

    heavy: np.ndarray
    centre: Doubles
    knee: Doubles

    def apply(self, values: Doubles) -> Doubles:
        out = values.copy()
        with np.errstate(over="ignore", under="ignore"):
            out[..., self.heavy] = np.arcsinh((values[..., self.heavy] - self.centre) / self.knee)
        return out


def fit_asinh(statistics: Statistics) -> AsinhTransform | None:
    values = statistics.usable_sample()
    if len(values) < _FEWEST or not 0 < np.abs(values).max(initial=0) < 1e150:
        return None
    bottom, low, median, high, top = np.percentile(values, [0.5, 10, 50, 90, 99.5], axis=0)
    spread = high - low
    varies = spread > 1e-100
    tail = np.where(varies, top - bottom, 0) / np.where(varies, spread, 1)
    heavy = np.flatnonzero(varies & ((np.median(tail) > _HEAVY_SCENE) | (tail > _HEAVY_BAND)))
    if not len(heavy):
        return None
    power = bottom > 0
    centre = np.where(power, 0, median)
    knee = np.where(power, np.maximum(low, spread / 100), spread / 5)
    return AsinhTransform(heavy, centre[heavy], knee[heavy])
