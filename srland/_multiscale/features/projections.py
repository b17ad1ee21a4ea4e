"""From a clean spectrum to the components of its Spectrum and its Shape."""

from typing import NamedTuple

import numpy as np

from ..._kernels.bands import remove_shading
from ..._kernels.jit import Doubles, Floats
from ..._runtime.threads import Threads
from ..._stages.arrays import aligned_empty, as_rows, project
from ..._stages.spectra import Scaling, principal_axes

COMPONENTS = 32


class Shading(NamedTuple):
    """From a clean spectrum back to the stored one, in a unit that cannot overflow."""

    scale: Floats
    offset: Floats

    def remove(self, spectra: Floats, mean: Floats) -> Floats:
        """Stored spectra at length 1, which takes out shade and slope, less `mean`. NaN turns 0 in both."""
        out = aligned_empty(*spectra.shape)
        remove_shading(spectra, self.scale.copy(), self.offset.copy(), mean.copy(), out)
        return out


class Projections(NamedTuple):
    scaling: Scaling
    principal: Doubles  # clean spectrum → principal components
    shading: Shading
    shape_mean: Floats
    shape_axes: Doubles

    @property
    def components(self) -> int:
        return self.principal.shape[1]

    def shapes(self, spectra: Floats) -> Floats:
        return project(self.shading.remove(spectra, self.shape_mean), self.shape_axes, Threads(1))


def fit_projections(scaling: Scaling, spectra: Floats) -> Projections:
    """From a sample of clean spectra."""
    bands = len(scaling.gain)
    live = scaling.gain > 0
    deviation = live / np.where(live, scaling.gain, 1)
    mean = live * scaling.mean
    shading = Shading(*as_rows(np.stack([deviation, mean]) / max(deviation.max(), np.abs(mean).max())))
    shapes = shading.remove(spectra, np.zeros_like(shading.scale))[:, :bands].astype(np.float64)
    spread = shapes.std(axis=0)
    # A band whose shape varies by no more than rounding says nothing.
    gain = (spread > 1e-5 * np.abs(shapes.mean(axis=0)) + 1e-12) / np.maximum(spread, 1e-12)
    gain *= live.sum() > 1  # One band has no shape, only a sign.
    return Projections(
        scaling,
        principal_axes(spectra[:, :bands])[:, :COMPONENTS],
        shading,
        as_rows(shapes.mean(axis=0)[None])[0],
        (gain[:, None] * principal_axes(shapes * gain))[:, :COMPONENTS],
    )
