"""Pixels like nothing else in the scene, which may be a class too rare for a random sample to meet."""

from functools import partial
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Flags, Floats
from ..._kernels.quantisation import square_lengths
from ..._learner.answers import Pixels
from ..._runtime.runner import Runner, Tile
from ..._runtime.threads import Threads
from ..features.columns import Columns
from ..features.description import Description
from ..features.pyramid import Pyramid
from ..features.quantisation import decoded, for_kernels
from ..features.views import Kind

MOST = 128
CLEAR = 3.0  # An outlier is this many times farther from the bulk than all but a tenth of pixels are.
FAINT = 1.5
_BULK = 256  # random pixels
_NEAREST = 6  # The distance is to the sixth nearest of those, which may well hold a few of a rare class.
_APART = 2  # Outliers this near each other are one object.
_SHORTLIST = 1024
_FIRST_TURNS = (12, 20, 28)
_LATER_TURNS = 40
_MANY = 10


class Outliers(NamedTuple):
    """The farthest first."""

    clear: Pixels
    # With those that are seldom a class of their own, and so worth a query only while no second is known.
    faint: Pixels


class _Whitening(NamedTuple):
    """Of one view."""

    span: slice
    gains: Floats

    def apply(self, stored: NDArray[np.int8]) -> Floats:
        return decoded([stored[..., self.span].reshape(-1, len(self.gains))], [self.gains])


def _remotest(pixels: Pixels, lengths: Floats) -> tuple[Pixels, Floats]:
    """Ties go to the first pixel, so that the shortlists of parts can be merged."""
    if len(lengths) > _SHORTLIST:
        is_far = lengths >= np.partition(lengths, -_SHORTLIST)[-_SHORTLIST]
        pixels = pixels[is_far]
        lengths = lengths[is_far]
    kept = np.lexsort((pixels, -lengths))[:_SHORTLIST]
    return pixels[kept], lengths[kept]


def _tile_shortlists(
    views: list[_Whitening], tile: Tile, stored: NDArray[np.int8], usable: Flags
) -> list[tuple[Pixels, Floats]]:
    pixels = tile.core.pixels(tile.columns)
    lengths = np.empty((len(views), *usable.shape), np.float32)

    def measure(start: int, stop: int) -> None:
        rows = for_kernels(stored[start:stop].reshape(-1, stored.shape[2]))
        for (span, gains), out in zip(views, lengths, strict=True):
            square_lengths(rows, span.start, gains, np.empty(256, np.float32), out[start:stop].ravel())

    tile.threads.map(measure, len(stored), 64)
    if usable.all():
        return [_remotest(pixels.ravel(), of_view.ravel()) for of_view in lengths]
    return [_remotest(pixels[usable], of_view[usable]) for of_view in lengths]


def _are_near(pixels: Pixels, pixel: int, columns: int) -> Flags:
    offsets = np.divmod(pixels, columns) - np.array(divmod(pixel, columns))[:, None]
    return np.abs(offsets).max(axis=0) <= _APART


def _novelty(points: Floats, threads: Threads) -> Floats:
    """The squared distance from each point after the bulk to its sixth nearest within it."""
    bulk = points[:_BULK].astype(np.float64)
    others = points[_BULK:]

    def measure(start: int, stop: int) -> Floats:
        ranks = (np.square(bulk).sum(axis=1) - others[start:stop] @ (2 * bulk.T)).astype(np.float32)
        sixth = (ranks == np.partition(ranks, _NEAREST - 1)[:, _NEAREST - 1, None]).argmax(axis=1)
        return np.square(others[start:stop] - points[sixth]).sum(axis=1)

    return np.concatenate(threads.map(measure, len(others), 512))


def _farthest(
    columns: int, pixels: Pixels, points: Floats, novelty: Floats, n_random: int, bound: float
) -> list[int]:
    """Farthest-point sampling among pixels, of which so many come first and are at random.

    `novelty` is of those after the bulk.
    """
    least = bound**2 * np.quantile(novelty[: n_random - _BULK], 0.9)
    is_far = novelty > least
    pixels = pixels[_BULK:][is_far]
    points = points[_BULK:][is_far]
    novelty = novelty[is_far]
    chosen = list[int]()
    while len(chosen) < MOST // 2 and novelty.max(initial=0) > least:
        farthest = novelty.argmax()
        chosen.append(int(pixels[farthest]))
        novelty = np.minimum(novelty, ((points - points[farthest]) ** 2).sum(axis=1))
        novelty[_are_near(pixels, chosen[-1], columns)] = 0
    return chosen


def _by_turns(lists: list[list[int]], columns: int) -> Pixels:
    merged = np.empty(0, np.int64)
    for pixel in chain.from_iterable(zip_longest(*lists)):
        if pixel is not None and not _are_near(merged, pixel, columns).any():
            merged = np.append(merged, pixel)
    return merged


def find_outliers(runner: Runner, description: Description, pyramid: Pyramid, pixels: Pixels) -> Outliers:
    """In whitened Patch and Spectrum by turns. `pixels` are random.

    Patch is blind to an object of one pixel, but also to the sensor's faults that can fill Spectrum's list.
    """
    if len(pixels) < 2 * _BULK:
        return Outliers(np.empty(0, np.int64), np.empty(0, np.int64))
    stored = pyramid.views[0]
    sample = stored.gather(pixels)
    spans = Columns(description.projections.components).stored(0)
    views = []
    for span in (spans[Kind.PATCH], spans[Kind.SPECTRUM]):
        knees = description.knees[0][span]
        deviation = _Whitening(span, knees).apply(sample).std(axis=0)
        least = 1e-3 * deviation.max() + np.float32(1e-6)
        views.append(_Whitening(span, knees / np.maximum(deviation, least)))

    shortlists = [(np.empty(0, np.int64), np.empty(0, np.float32))] * len(views)
    for of_tile in runner.stream("sampling", partial(_tile_shortlists, views), stored, pyramid.usable):
        shortlists = [
            _remotest(np.append(old[0], new[0]), np.append(old[1], new[1]))
            for old, new in zip(shortlists, of_tile, strict=True)
        ]
    pools = []
    for (remote, _), view in zip(shortlists, views, strict=True):
        points = view.apply(np.concatenate([sample, stored.gather(remote)]))
        pools.append((np.append(pixels, remote), points, _novelty(points, runner.threads)))

    def beyond(bound: float) -> Pixels:
        columns = runner.tile_index.shape[1]
        return _by_turns([_farthest(columns, *pool, len(pixels), bound) for pool in pools], columns)

    return Outliers(beyond(CLEAR), beyond(FAINT))


def outlier_turns(n_answered: int, count: int, all_agree: bool) -> list[int]:
    """The places, among the next `count` queries, that go to an outlier if one is left.

    While many answers all agree, anything else is more likely rare than common, so outliers get more turns.
    """

    def is_turn(number: int) -> bool:
        if all_agree and n_answered >= _MANY and number % 2:
            return True
        return number in _FIRST_TURNS or (number > 60 and number % _LATER_TURNS == 0)

    return [place for place in range(count) if is_turn(n_answered + place)]
