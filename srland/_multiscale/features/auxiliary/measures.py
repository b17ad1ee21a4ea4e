"""What is measured of an extra raster at each pixel: its class, or its components and its surface."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ...._kernels.jit import Doubles, Floats
from ...._runtime.threads import Threads
from ...._runtime.tiling import Window
from ...._scene.extras import ExtraForm
from ...._scene.geo.overlay import Overlay
from ...._stages.arrays import as_rows, project
from ...._stages.randomness import CHECKSUM, hash_pixels
from ...._stages.spectra import principal_axes
from ...._stages.statistics import Statistics
from ..asinh import AsinhTransform, fit_asinh
from ..projections import COMPONENTS
from ..views import Kind

JOINED = 6  # columns of one of the scene's views, in a view that joins it to an extra
_COMMONEST = 15  # classes, whose shares around a pixel are views
_DIGITS = 4  # of the hash that stands for a class
_BASE = 32
_RELIEF = 65  # pixels, across the square that it is measured in
_ROUGHNESS = 5  # the same
_SMOOTHEST = 3e-3  # deviations
_MOST = 30.0  # deviations, to which a faulty value is clipped
_FAR = 2.5  # deviations, as a root mean square. Feet for metres are 3.3.


def _class_keys(values: Doubles) -> NDArray[np.uint64]:
    """A hash of each row, so that a map in colours serves as well as one of codes."""
    keys = np.zeros(len(values), np.uint64)
    for band in values.T:
        keys = hash_pixels(0, CHECKSUM, keys ^ (band + 0.0).view(np.uint64))
    return keys


class ClassMeasures(NamedTuple):
    """Of a categorical extra. A pixel's own class is compared by equality, whether or not it is common."""

    commonest: NDArray[np.uint64]
    share: float  # of the cells, that those have

    @property
    def depth(self) -> int:
        return _DIGITS + len(self.commonest)

    @property
    def spans(self) -> dict[Kind, slice]:
        return {Kind.CLASS: slice(0, _DIGITS), Kind.CARRIED: slice(_DIGITS, self.depth)}

    def reduce(self, values: Doubles) -> Doubles:
        keys = _class_keys(values)[:, None]
        digits = keys // np.uint64(_BASE) ** np.arange(_DIGITS, dtype=np.uint64) % np.uint64(_BASE)
        rows = np.hstack([(digits - (_BASE - 1) / 2) * (2 / _BASE), keys == self.commonest])
        return np.where(np.isfinite(values).all(axis=1, keepdims=True), rows, np.nan)

    def measure(self, overlay: Overlay, window: Window) -> Floats:
        return overlay.warped(window, self.reduce, self.depth, nearest=True)

    def drift(self, values: Doubles) -> str | None:
        """How a new scene's cells are unlike those that it was learnt from, if they are."""
        if np.isin(_class_keys(values), self.commonest).mean() > self.share / 4:
            return None
        return "has few of the classes that were learnt from; check that the codes are the same"


def _relief(values: Floats) -> Floats:
    """The height above the ground around, for which the highest square that fits under the surface stands."""
    lowest = scipy.ndimage.minimum_filter(np.nan_to_num(values, nan=np.inf), _RELIEF, mode="nearest")
    lowest[np.isinf(lowest)] = -np.inf
    return values - scipy.ndimage.maximum_filter(lowest, _RELIEF, mode="nearest")


def _roughness(values: Floats) -> Floats:
    """The logarithm of the mean step from the mean nearby."""
    is_seen = np.isfinite(values)
    share = np.where(is_seen, scipy.ndimage.uniform_filter(is_seen.astype(np.float32), _ROUGHNESS), np.nan)

    def nearby(raster: Floats) -> Floats:
        return scipy.ndimage.uniform_filter(np.nan_to_num(raster), _ROUGHNESS) / share

    return np.log(np.abs(nearby(np.abs(values - nearby(values)))) + np.float32(_SMOOTHEST))


class QuantityMeasures(NamedTuple):
    """Of any other extra: its standardised bands' principal components. One band also has a surface."""

    mean: Doubles
    gain: Doubles
    axes: Floats
    has_surface: bool
    asinh: AsinhTransform | None = None

    @property
    def depth(self) -> int:
        return self.axes.shape[1] + 2 * self.has_surface

    @property
    def spans(self) -> dict[Kind, slice]:
        values = slice(0, self.axes.shape[1])
        surface = {Kind.RELIEF: slice(1, 2), Kind.ROUGHNESS: slice(2, 3)} if self.has_surface else {}
        return {Kind.VALUE: values, **surface, Kind.CARRIED: values}

    def standardised(self, values: Doubles) -> Doubles:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = ((self.asinh.apply(values) if self.asinh else values) - self.mean) * self.gain
        return np.where(np.isfinite(values), scaled.clip(-_MOST, _MOST), 0)

    def reduce(self, values: Doubles) -> Floats:
        rows = project(as_rows(self.standardised(values)), self.axes, Threads(1))[:, : self.axes.shape[1]]
        rows[~np.isfinite(values).any(axis=1)] = np.nan
        return rows

    def measure(self, overlay: Overlay, window: Window) -> Floats:
        if not self.has_surface:
            return overlay.warped(window, self.reduce, self.depth)
        outer = window.grown(_RELIEF, overlay.under.shape[:2])
        values = overlay.warped(outer, self.reduce, 1)[:, :, 0]
        rasters = (values, _relief(values), _roughness(values))
        return np.dstack([raster[window.within(outer)] for raster in rasters])

    def drift(self, values: Doubles) -> str | None:
        if np.square(self.standardised(values)).mean() < _FAR**2:
            return None
        return "is far from the values that were learnt from; check that the units are the same"


Measures = ClassMeasures | QuantityMeasures


def fit_measures(form: ExtraForm, statistics: Statistics) -> Measures:
    """From the statistics of an extra's own cells."""
    if not statistics.finite.any():
        raise ValueError("it has no data over the scene; check its extent and its coordinate system")
    if not len(statistics.live):
        raise ValueError(
            "it has one value all over the scene, but for no-data; if that stands for a class such as "
            "absent, make it a value"
        )
    if form.is_categorical:
        sample = statistics.usable_sample(np.arange(form.bands.size))
        keys, counts = np.unique(_class_keys(sample), return_counts=True)
        common = np.argsort(-counts, kind="stable")[:_COMMONEST]
        return ClassMeasures(keys[common], float(counts[common].sum() / max(counts.sum(), 1)))
    live = statistics.live
    statistics = statistics.patched()
    # One band is more often a height than a power, and a logarithm would bend its relief.
    asinh = fit_asinh(statistics) if form.bands.size > 1 else None
    if asinh:
        asinh = asinh._replace(heavy=live[asinh.heavy])
    ends = np.where(statistics.finite > 0, [statistics.low, statistics.high], 0)
    values = np.where(np.isfinite(statistics.sample), statistics.sample, ends.mean(axis=0))
    if len(values) <= 1:
        values = ends
    if asinh:
        values = asinh.apply(values)
        ends = asinh.apply(ends)
    values = values.clip(*np.percentile(values, [0.2, 99.8], axis=0))
    with np.errstate(over="ignore", invalid="ignore"):
        deviation = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.ptp(ends, axis=0) / 4)
    if not np.isfinite(deviation).all():
        raise ValueError("it holds values beyond ±1e150; if they mean no-data, mask them")
    mean = values.mean(axis=0)
    gain = (deviation > 0) / np.where(deviation > 0, deviation, 1)
    axes = principal_axes((values - mean) * gain)[:, :COMPONENTS] / np.sqrt(len(live))
    return QuantityMeasures(mean, gain, axes.astype(np.float32), form.bands.size == 1, asinh)


def most_measures(forms: Sequence[ExtraForm]) -> int:
    """For each pixel, before the projections are known."""
    total = 3 * JOINED * len(forms)
    for form in forms:
        if form.is_categorical:
            total += _DIGITS + _COMMONEST
        else:  # An embedding's joined view repeats all of its components.
            total += 3 * COMPONENTS if form.bands.size >= COMPONENTS else 2 * form.bands.size
    return total
