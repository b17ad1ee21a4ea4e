"""Gaps, such as one date's clouds: learn how the bands vary together, and fill each from the rest."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..._kernels import gaps as kernels
from ..._kernels.gaps import RANK
from ..._kernels.jit import Doubles, Flags, Floats, Offsets
from ..._runtime.runner import Runner, Tile
from ..._scene.block import Block
from ..._scene.source import Source
from ..._stages.arrays import aligned_zeros, padded, smallest
from ..._stages.randomness import SAMPLE, hash_pixels
from ..._stages.spectra import Bands, Curve, Scaling, choose_bands
from ..._stages.statistics import Statistics, strip_rows

_SAMPLE = 4096
_ROUNDS = 4
_LEAST_NOISE = 3e-3  # of a band's variance
_TRIED = 64  # pixels, for how uncertain a filled value usually is


class GapFiller(NamedTuple):
    """One Gaussian over all bands: a few factors, and noise of each band's own."""

    mean: Doubles
    noise: Doubles
    loadings: Floats  # (bands, factors), in units of the noise
    shares: Doubles  # of the pixels, that had each band

    def completeness(self, values: Doubles) -> NDArray[np.uint8]:
        """For each of (pixels, bands): 0 if it has no data, up to 255 if it has as much as is usual."""
        share = np.isfinite(values) @ self.shares / (self.shares @ self.shares)
        return np.ceil(255 * np.sqrt(np.minimum(share, 1))).astype(np.uint8)

    def fill(self, values: Doubles) -> None:
        """In place, in each row of (pixels, bands) that has any data."""
        bands, rank = self.loadings.shape
        loadings = aligned_zeros(bands, RANK)
        loadings[:, :rank] = self.loadings
        across = aligned_zeros(RANK, padded(bands))
        whole = aligned_zeros(RANK, RANK)
        across[:, :bands] = loadings.T
        whole[:] = loadings.T.astype(np.float64) @ loadings
        model = kernels.GapModel(self.mean, self.noise, loadings, across, whole, rank)
        system = aligned_zeros(RANK + 1, RANK)
        expected = aligned_zeros(padded(bands))
        scratch = kernels.GapScratch(np.zeros((3, bands), np.int64), system, aligned_zeros(RANK), expected)
        kernels.fill_gaps(values, model, scratch)


def _factored(mean: Doubles, covariance: Doubles) -> GapFiller:
    """The leading axes. What they leave of a band's variance is its noise."""
    bands = len(mean)
    variances, axes = linalg.eigh(covariance, subset_by_index=(max(bands - RANK - 1, 0), bands - 1))
    rest = max(variances[0], 0) * (bands > RANK) / 2
    loadings = (axes * np.sqrt(np.maximum(variances - rest, 0)))[:, ::-1][:, :RANK]
    noise = np.sqrt(np.maximum(covariance.diagonal() - (loadings**2).sum(axis=1), 0) + _LEAST_NOISE)
    return GapFiller(mean, noise, (loadings / noise[:, None]).astype(np.float32), np.ones(bands))


def _unexplained(filler: GapFiller, seen: Flags, both_missing: Doubles) -> Doubles:
    """The covariance that filled values lack."""
    loadings = filler.loadings.astype(np.float64)
    gappy = seen[~seen.all(axis=1)]
    tried = [loadings[bands] for bands in gappy[:: 1 + len(gappy) // _TRIED]]
    systems = np.array([rows.T @ rows for rows in tried]) + np.eye(loadings.shape[1])
    loadings *= filler.noise[:, None]
    of_factors = loadings @ np.linalg.inv(systems).mean(axis=0) @ loadings.T
    return both_missing * (of_factors + np.diag(filler.noise**2))


def fit_gap_filler(sample: Doubles) -> GapFiller:
    """From (pixels, bands) with NaN in the gaps, by a few rounds of expectation-maximisation."""
    seen = np.isfinite(sample)
    counts = np.maximum(seen.sum(axis=0), 1)
    centre = np.where(seen, sample, 0).sum(axis=0) / counts
    scores = np.where(seen, sample - centre, 0)
    unit = np.abs(scores).max(axis=0)
    unit = np.where(unit > 0, unit, 1)
    unit *= np.maximum(np.sqrt(((scores / unit) ** 2).sum(axis=0) / counts), 1e-3)
    scores = (scores / unit).astype(np.float32)
    flags = seen.astype(np.float32)
    # The start is each pair of bands' covariance where both are seen.
    filler = _factored(0 * centre, (scores.T @ scores / (flags.T @ flags + 8.0)).astype(np.float64))
    both_missing = ((1 - flags).T @ (1 - flags)).astype(np.float64) / len(seen)
    for _ in range(0 if seen.all() else _ROUNDS):
        values = np.where(seen, scores, np.nan).astype(np.float64)
        filler.fill(values)
        mean = values.mean(axis=0)
        centred = (values - mean).astype(np.float32)
        filler = _factored(mean, centred.T @ centred / len(seen) + _unexplained(filler, seen, both_missing))
    return GapFiller(centre + unit * filler.mean, unit * filler.noise, filler.loadings, seen.mean(axis=0))


def _sample_tile(
    bands: Bands, seed: int, share: float, tile: Tile, block: Block
) -> tuple[int, Offsets, Doubles]:
    """How many of its pixels have some data; and a share of those, with their values."""
    pixels = tile.core.pixels(tile.columns)

    def sample(start: int, stop: int) -> tuple[int, Offsets, Doubles]:
        strip = pixels[start:stop]
        rows = block.rows(slice(start, stop))
        has_data = np.isfinite(rows.doubles(0, len(strip), bands.kept)).any(axis=1).reshape(strip.shape)
        chosen = has_data & (hash_pixels(seed, SAMPLE, strip) <= share * 2.0**64)
        return int(has_data.sum()), strip[chosen], bands.read(rows.pick(chosen), 0, 1)[0]

    return _merged(tile.threads.map(sample, len(pixels), 2 * strip_rows(block)))


def _merged(parts: Iterable[tuple[int, Offsets, Doubles]]) -> tuple[int, Offsets, Doubles]:
    counts, pixels, values = zip(*parts, strict=True)
    return sum(counts), np.concatenate(pixels), np.concatenate(values)


def fit_gappy_scaling(
    runner: Runner, source: Source, statistics: Statistics, curve: Curve | None, seed: int
) -> Scaling:
    """As `fit_scaling`, with gaps filled. It is learnt from a sample, which is the same for any tiling."""
    bands = choose_bands(statistics, curve)
    share = _SAMPLE / statistics.finite.max(initial=1)
    parts = runner.stream("scaling", partial(_sample_tile, bands, seed, share), source)
    count, pixels, values = _merged(parts)
    values = values[smallest(hash_pixels(seed, SAMPLE, pixels), _SAMPLE)]
    filler = fit_gap_filler(values)
    gain = 1 / (filler.noise * np.sqrt(1 + (filler.loadings**2).sum(axis=1)))
    return Scaling(bands._replace(filler=filler), filler.mean, gain, count)
