"""Saturated, filled and flat areas, whose pixels are copies of one spectrum or nearly so.

Copies would narrow every bandwidth. They are also far denser than any other pixel, so they would take all the
top modes, though one answer serves them all.
"""

from typing import NamedTuple

import numpy as np

from .._kernels.jit import Flags, Floats, Indices

_GAP = 2.5  # Near copies lie at least so many times closer together than other pixels do,
_STRAYS = 0.02  # but for a few pixels in between, as a share of the copies.
_MANY = 0.25  # A smaller share of copies narrows the bandwidths too little to matter.


class Spacing(NamedTuple):
    """How far spectra lie from their nearest neighbours."""

    alike: float  # A pixel whose neighbours are this near, on average, is a copy.
    least: float  # Bandwidths leave out distances up to this.
    mean: float  # of the others; 1 if all are 0, since any bandwidth then gives the same weights


def mean_distances(squared: Floats) -> Floats:
    return np.sqrt(squared).mean(axis=1)


def measure_spacing(squared: Floats) -> Spacing:
    """Near copies count only below a clear gap. Without one they are just the scene's quieter part."""
    means = np.sort(mean_distances(squared)).astype(np.float64)
    if not means[-1]:
        return Spacing(0.0, -1.0, 1.0)
    lengths = np.cumsum(means)
    typical = means[np.searchsorted(lengths, lengths[-1] / 2)]  # a median by length, which ignores copies
    below = np.arange(1, len(means) + 1)
    within = np.searchsorted(means, _GAP * means, "right")
    is_gap = (within - below <= _STRAYS * below) & (_GAP * means < typical) & (below > squared.shape[1])
    alike = 2 * float(means[is_gap].max(initial=0))
    least = alike if np.mean(means <= alike) > _MANY else -1.0
    return Spacing(alike, least, float(means[means > least].mean()))


class Copies(NamedTuple):
    twin: Indices  # flat over the scene: the row of `spectra` that a pixel is a copy of, or −1
    spectra: Floats
    spacing: Spacing

    def repeat_parent(self, parent: Indices) -> Flags:
        """Which pixels have their parent's spectrum, so that its answer is theirs."""
        pixels = np.flatnonzero((self.twin >= 0) & (parent >= 0))
        pixels = pixels[self.twin[parent[pixels]] >= 0]
        repeats = np.zeros(len(parent), bool)
        for part in np.array_split(pixels, 1 + len(pixels) // 2**14):
            gaps = self.spectra[self.twin[part]] - self.spectra[self.twin[parent[part]]]
            repeats[part] = np.linalg.norm(gaps, axis=1) <= 2 * self.spacing.alike
        return repeats
