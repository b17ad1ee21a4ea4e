"""From an old map to a score for each of its classes at each pixel.

Part of a score is the class's share of the old map nearby, which averages out its blocks and its stray
errors. The rest is a ridge regression of the old map on the views, which puts the edges where the
scene has them.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Pixels
from ..._runtime.layer import Layer, Piece
from ..._runtime.runner import Runner, Tile
from ..._runtime.tiling import Tiling, Window, strips
from ..._stages.randomness import SAMPLE, lowest_hashes
from ..features.fitted_views import FittedViews
from ..features.pyramid import PRIOR
from ..fit import MultiscaleFit
from ..predict.scorers import Lookups, linear_part, prior_sums, tile_inputs

_SAMPLE = 8192
_RIDGE = 30.0
_REACH = 5.5  # cells across the ground that a wide view is of
_FIELD_AREA = 4  # times as much ground that Field is of
_BALANCE = 0.6  # the power of a class's size that divides the weight of its pixels
_SHORT_RUN = 0.1  # the quantile of the runs of one class that stands for the size of the old map's cells
_WIDEST = 32
_NEARBY = 0.75  # the weight of the shares nearby, beside the regression's 1
_HASHED = 10.0  # A column with a greater deviation is the hash of a class, on which no line can be fitted.
_SIDE = 128


class MapSample(NamedTuple):
    """Usable pixels that have a class, in random order."""

    pixels: Pixels
    codes: NDArray[np.uint8]
    sizes: NDArray[np.int64]  # of each code, over all the scenes


def _by_strip(codes: Layer) -> Iterator[Window]:
    for frame in codes.tile_index.frames:
        yield from (strip.lowered(frame.top) for strip in strips(frame.shape, 32))


def sample_map(fit: MultiscaleFit, codes: Layer, n_classes: int) -> MapSample:
    """As many of each class as it has, up to an equal share of the sample."""
    count = _SAMPLE // n_classes
    sizes = np.zeros(n_classes + 1, np.int64)
    chosen = [np.empty(0, np.int64)] * (n_classes + 1)
    for strip in _by_strip(codes):
        values = codes.read(strip) * fit.usable.read(strip)
        pixels = strip.pixels(fit.shape[1])
        in_strip = np.bincount(values.ravel(), minlength=n_classes + 1)
        sizes += in_strip
        for code in np.flatnonzero(in_strip[1:]) + 1:
            so_far = np.append(chosen[code], pixels[values == code])
            chosen[code] = lowest_hashes(fit.seed, SAMPLE, so_far, count)
    pixels = lowest_hashes(fit.seed, SAMPLE, np.concatenate(chosen), _SAMPLE)
    return MapSample(pixels, codes.gather(pixels), sizes)


def cell_size(codes: Layer) -> int:
    """Of the old map, in pixels, by the short runs from one change of class to the next."""
    runs = [np.empty(0, np.int64)]
    for frame in codes.tile_index.frames:
        raster = codes.read(frame)
        for lines in (raster, raster.T):
            lines = lines[:: 1 + len(lines) // 64]
            rows, columns = np.nonzero(lines[:, 1:] != lines[:, :-1])
            runs.append(np.diff(columns)[np.diff(rows) == 0])
    lengths = np.concatenate(runs)
    return min(int(np.quantile(lengths, _SHORT_RUN)), _WIDEST) if len(lengths) else 1


class _Regression(NamedTuple):
    views: FittedViews
    factors: Doubles  # (columns, classes)
    intercept: Doubles


def _ridges(views: FittedViews, sample: MapSample) -> Doubles:
    """For each column. Pixels that share a wide view repeat each other, so it could learn their errors."""
    repeats = len(sample.pixels) * (_REACH * 2.0**views.level) ** 2 / sample.sizes[1:].sum()
    repeats *= views.is_wide * np.where(views.unseen_reach > 0, 1, _FIELD_AREA)
    return np.repeat(_RIDGE * (1 + repeats), np.diff(views.bounds))


def _regression(fit: MultiscaleFit, sample: MapSample) -> _Regression:
    points = fit.points(sample.pixels)
    points[:, points.std(axis=0) > _HASHED] = 0
    targets = sample.codes[:, None] == np.arange(1, len(sample.sizes))
    weights = sample.sizes[sample.codes] ** (1 - _BALANCE) / np.bincount(sample.codes)[sample.codes]
    weights /= weights.mean()
    centre = np.average(points, axis=0, weights=weights)
    shares = np.average(targets, axis=0, weights=weights)
    roots = np.sqrt(weights)[:, None]
    rows = ((points - centre) * roots).astype(np.float32)
    moments = (rows.T @ rows).astype(np.float64) + np.diag(_ridges(fit.views, sample))
    factors = linalg.solve(moments, rows.T @ ((targets - shares) * roots), assume_a="pos")
    return _Regression(fit.views, factors, shares - centre @ factors)


def _regressed(regression: _Regression, tile: Tile, usable: NDArray[Any], rasters: Any) -> Floats:
    views, factors, intercept = regression
    lookups = Lookups.in_tile(tile, rasters)
    parts = [linear_part(views, factors, level) for level in range(len(lookups.views))]
    out = np.zeros((*usable.shape, len(intercept)), np.float32)
    squares = Tiling(usable.shape, (_SIDE, _SIDE)).windows

    def fill(index: int, _: int) -> None:
        square = squares[index]
        rows, columns = np.nonzero(usable[square.slices])
        rows += square.top
        columns += square.left
        sums = lookups.sums(parts, prior_sums(intercept), rows + tile.core.top, columns + tile.core.left)
        out[rows, columns] = sums.mean[:, : len(intercept)]

    tile.threads.map(fill, len(squares), 1)
    return out


def _score_tile(
    regression: _Regression, radius: int, tile: Tile, seen: NDArray[Any], *inputs: NDArray[Any]
) -> Piece:
    """The inputs are those of `tile_inputs`, and then the old map."""
    *rasters, codes = inputs
    scores = _regressed(regression, tile._replace(core=tile.outer), seen > 0, rasters)[tile.inner]

    def nearby(flags: NDArray[np.bool_]) -> Floats:
        """Two boxes in turn come close to a Gaussian."""
        box = partial(ndimage.uniform_filter, size=2 * radius + 1, mode="constant")
        return _NEARBY * box(box(flags.astype(np.float32)))[tile.inner]

    # Where the old map has no class, the regression takes its place.
    inside = nearby(np.ones(codes.shape, bool)) / _NEARBY
    total = inside + nearby(codes > 0)
    out = np.empty((*scores.shape[:2], 1 + scores.shape[2]), np.uint8)
    out[:, :, 0] = codes[tile.inner]

    def fill(column: int, _: int) -> None:
        mean = (inside * scores[:, :, column] + nearby(codes == column + 1)) / total
        out[:, :, column + 1] = (255 * mean.clip(0, 1)).round()

    tile.threads.map(fill, scores.shape[2], 1)
    return {PRIOR: out}


def score_layer(runner: Runner, fit: MultiscaleFit, codes: Layer, sample: MapSample) -> Layer:
    """For each pixel, its old class's code and then each class's score, from 0 to 255."""
    radius = 2 * cell_size(codes) // 3
    function = partial(_score_tile, _regression(fit, sample), radius)
    pieces = runner.keep("prior", function, *tile_inputs(fit.pyramid), codes, halo=2 * radius)
    return runner.layer(pieces, PRIOR)
