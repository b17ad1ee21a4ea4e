"""Mixture and Texture, which tell apart ground of one mean colour, such as a suburb and a field."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._kernels import surroundings as kernels
from ..._kernels.jit import Doubles, Floats
from ..._kernels.lanes import WIDTH
from ..._kernels.surroundings import MEASURES, REACH, SUMMARY
from ..._stages.arrays import aligned_empty, aligned_zeros, as_rows, padded
from .levels.grid import Grid, flat

MIXTURE = 2 * WIDTH  # a cosine and a sine for each wave
MIXED = 6  # components
MIXED_WHITENING = 0.6
FREQUENCY = 2.0  # the deviation of the waves along each component
BLUR = 1.5  # cells
_TAPS = np.exp(-0.5 * (np.arange(-REACH, REACH + 1) / BLUR) ** 2).astype(np.float32)
_ROOM = 2  # A new scene may be brighter than any that was sampled.
_ROWS = 32


def blurred(grid: Grid, state: Floats, times: int = 1) -> Floats:
    """A Gaussian mean over the usable cells, along the rows and then down. It uses up Mixture's state."""
    out = grid.state(MIXTURE)
    for step in (1, grid.shape[1]) * times:
        grid.by_strip(partial(kernels.blur_along, state, grid.inside, _TAPS, step, out), 4 * MIXTURE)
        state, out = out, state
    return state


class Surroundings(NamedTuple):
    """Both are of the principal components."""

    waves: Floats  # (components, waves), in turns
    gains: Floats  # They whiten the first three.
    bounds: Floats  # on the sizes of those

    def clip(self, rows: Floats) -> None:
        """Clip the pixels' first components, or a faulty one would swamp the Texture of the cells above."""
        for column, bound in zip(rows.T, self.bounds, strict=False):
            column.clip(-bound, bound, column)

    def mixture(self, strip: Floats) -> Floats:
        """Random Fourier features. Their mean over some pixels stands for the distribution of the spectra."""
        out = aligned_empty(*strip.shape[:2], MIXTURE)
        kernels.fourier_features(flat(strip), as_rows(self.waves), flat(out))
        return out

    def measure(self, grid: Grid, state: Floats, first: int) -> None:
        """Texture at the scale of these cells, still to be averaged, into the columns from `first`."""
        gains = np.array(self.gains)

        def measure(start: int, stop: int) -> None:
            planes = aligned_zeros(6, stop - start + 2 * REACH, grid.shape[1])
            kernels.measure_texture(state, grid.inside, _TAPS, gains, first, planes, start, stop)

        grid.by_strip(measure, 24, least=_ROWS)


def fit_surroundings(components: Floats, seed: int) -> Surroundings:
    """From a sample of the principal components. One that hardly varies counts for nothing."""
    deviation = components[:, :MIXED].std(axis=0, dtype=np.float64)
    live = deviation > max(1e-3 * deviation.max(), 1e-6)
    safe = np.where(live, deviation, 1)
    gains = live * safe**-MIXED_WHITENING
    gains /= max(float(np.linalg.norm(gains * safe)), 1e-30)
    # So few directions would favour some components by chance, unless they are made orthogonal.
    directions = np.linalg.qr(np.random.default_rng(seed % 2**64).normal(size=(WIDTH, len(safe))))[0].T
    waves = gains[:, None] * directions * (FREQUENCY * WIDTH**0.5 / (2 * np.pi))
    bounds = _ROOM * np.quantile(np.abs(components[:, :MIXED]), 0.999, axis=0) + 1
    first_three = (np.pad(values, (0, 3))[:3].astype(np.float32) for values in (live / safe, bounds))
    return Surroundings(waves.astype(np.float32), *first_three)


def _cosines(count: int) -> Doubles:
    """The orthonormal DCT, with a column for each frequency."""
    waves = np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(count)) / count)
    return waves / np.linalg.norm(waves, axis=0)


@lru_cache
def _axes(scales: int) -> Floats:
    """Contrasts rise and fall together, so cosines over scales and components are nearly their own axes."""
    return np.kron(_cosines(scales), linalg.block_diag(_cosines(3), np.eye(SUMMARY - 3))).astype(np.float32)


def texture_view(scales: int, first: int, strip: Floats) -> Floats:
    """From a strip of a state that has the averaged measures from column `first`."""
    out = aligned_zeros(*strip.shape[:2], padded(SUMMARY * scales))
    scratch = aligned_zeros(MEASURES * scales, WIDTH)
    kernels.summarise_texture(strip, first, _axes(scales), scratch, out)
    return out
