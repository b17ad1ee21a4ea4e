"""Mixture and Texture, which tell apart ground of one mean colour, such as a suburb and a field."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from .._kernels import surroundings as kernels
from .._kernels.jit import Flags, Floats
from .._kernels.lanes import WIDTH
from .._kernels.surroundings import REACH, SUMMARY
from .._runtime.threads import Threads
from .._stages.arrays import aligned_zeros, as_rows, padded, project

MIXTURE = 2 * WIDTH  # a cosine and a sine for each wave
MIXED, MIXED_WHITENING, FREQUENCY = 6, 0.6, 2.0  # components, and the deviation of the waves along each
BLUR = 1.5  # cells
_TAPS = np.exp(-0.5 * (np.arange(-REACH, REACH + 1) / BLUR) ** 2).astype(np.float32)
_ROOM = 2  # A new scene may be brighter than any that was sampled.
_ROWS = 32


def blurred(state: Floats, usable: Flags, columns: int, threads: Threads, times: int = 1) -> Floats:
    """A Gaussian mean of the first columns over the usable cells: along the rows, and then down."""
    for down, across in ((0, 1), (1, 0)) * times:
        out = aligned_zeros(*usable.shape, padded(columns))
        threads.map(partial(kernels.blur_along, state, usable, _TAPS, down, across, out), len(out), _ROWS)
        state = out
    return state


class Surroundings(NamedTuple):
    """Both are of the principal components."""

    waves: Floats  # (components, waves), in turns
    gains: Floats  # They whiten the first three.
    bounds: Floats  # on the sizes of those

    def hold(self, state: Floats, threads: Threads) -> None:
        """Clip the pixels' first components, or a faulty one would swamp the Texture of the cells above."""
        first = state[:, :, : len(self.bounds)]
        threads.map(lambda a, b: first[a:b].clip(-self.bounds, self.bounds, first[a:b]), len(first), _ROWS)

    def mixture(self, state: Floats, usable: Flags, threads: Threads) -> Floats:
        """Random Fourier features. Their mean over some pixels stands for the distribution of the spectra."""
        out = aligned_zeros(*usable.shape, MIXTURE)
        threads.map(partial(kernels.take_waves, state, usable, as_rows(self.waves), out), len(out), _ROWS)
        return out

    def measure(self, state: Floats, usable: Flags, out: Floats, first: int, threads: Threads) -> None:
        """Texture at the scale of these cells, still to be averaged, into the columns from `first`."""
        smooth = blurred(state, usable, len(self.gains), threads)
        work = partial(kernels.measure_texture, state, smooth, usable, self.gains, out, first)
        threads.map(work, len(out), _ROWS)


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
    first_three = (np.pad(it, (0, 3))[:3].astype(np.float32) for it in (live / safe, bounds))
    return Surroundings(waves.astype(np.float32), *first_three)


@lru_cache
def _axes(scales: int) -> Floats:
    """Contrasts rise and fall together, so cosines over scales and components are nearly their own axes."""
    over_scales, over_three = (fft.dct(np.eye(it), norm="ortho") for it in (scales, 3))
    return as_rows(np.kron(over_scales, linalg.block_diag(over_three, np.eye(SUMMARY - 3))))


def texture_view(scales: int, means: Floats) -> Floats:
    """From rows of the averaged measures."""
    summary = aligned_zeros(len(means), padded(SUMMARY * scales))
    kernels.summarise_texture(means, scales, summary)
    return project(summary, _axes(scales), Threads(1))
