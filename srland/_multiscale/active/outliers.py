"""Pixels like nothing else in the scene, which may be a class too rare for a random sample to meet."""

from collections.abc import Mapping
from functools import partial
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Flags, Floats
from ..._kernels.quantisation import square_lengths
from ..._learner.answers import Pixels
from ..._runtime.layer import Layer
from ..._runtime.runner import Runner, Tile
from ..._runtime.threads import Threads
from ..features.columns import Columns
from ..features.quantisation import decoded, for_kernels
from ..features.views import Kind

MOST = 128
# An oddity is this many times farther from the bulk than all but a tenth of pixels are. A faint one is seldom
# a class of its own, so it is worth a query only while no second class is known.
NOVELTY, FAINT = 3.0, 1.5
# The distance is to the sixth nearest of a sample, which may well hold a few pixels of a rare class.
_BULK, _NEAREST = 256, 6
_BOUNDS = {"oddities": NOVELTY, "faint_oddities": FAINT}
_APART = 2  # Odd pixels this near each other are one object.
_SHORTLIST = 1024
_FIRST_TURNS, _LATER_TURNS = (12, 20, 28), 40
_MANY = 10


def _remotest(pixels: Pixels, lengths: Floats) -> tuple[Pixels, Floats]:
    """Ties go to the first pixel, so that the shortlists of parts can be merged."""
    if len(lengths) > _SHORTLIST:
        is_far = lengths >= np.partition(lengths, -_SHORTLIST)[-_SHORTLIST]
        pixels, lengths = pixels[is_far], lengths[is_far]
    kept = np.lexsort((pixels, -lengths))[:_SHORTLIST]
    return pixels[kept], lengths[kept]


def _whitened(stored: NDArray[np.int8], span: slice, gains: Floats) -> Floats:
    return decoded([stored[..., span].reshape(-1, len(gains))], [gains])


def _remotest_tile(
    views: list[tuple[slice, Floats]], tile: Tile, stored: NDArray[np.int8], usable: Flags
) -> list[tuple[Pixels, Floats]]:
    pixels, lengths = tile.core.pixels(tile.columns), np.empty((len(views), *usable.shape), np.float32)

    def measure(start: int, stop: int) -> None:
        rows = for_kernels(stored[start:stop].reshape(-1, stored.shape[2]))
        for (span, gains), out in zip(views, lengths, strict=True):
            square_lengths(rows, span.start, gains, np.empty(256, np.float32), out[start:stop].ravel())

    tile.threads.map(measure, len(stored), 64)
    if usable.all():
        return [_remotest(pixels.ravel(), it.ravel()) for it in lengths]
    return [_remotest(pixels[usable], it[usable]) for it in lengths]


def _are_near(pixels: Pixels, pixel: int, columns: int) -> Flags:
    return (
        np.abs(np.divmod(pixels, columns) - np.array(divmod(pixel, columns))[:, None]).max(axis=0) <= _APART
    )


def _novelty(points: Floats, threads: Threads) -> Floats:
    """The squared distance from each point after the bulk to its sixth nearest within it."""
    bulk, others = points[:_BULK].astype(np.float64), points[_BULK:]

    def measure(start: int, stop: int) -> Floats:
        ranks = (np.square(bulk).sum(axis=1) - others[start:stop] @ (2 * bulk.T)).astype(np.float32)
        found = (ranks == np.partition(ranks, _NEAREST - 1)[:, _NEAREST - 1, None]).argmax(axis=1)
        return np.square(others[start:stop] - points[found]).sum(axis=1)

    return np.concatenate(threads.map(measure, len(others), 512))


def _oddest(
    columns: int, pixels: Pixels, points: Floats, novelty: Floats, n_random: int, bound: float
) -> list[int]:
    """Farthest-point sampling among pixels, of which so many come first and are at random.

    `novelty` is of those after the bulk.
    """
    least = bound**2 * np.quantile(novelty[: n_random - _BULK], 0.9)
    odd, found = novelty > least, list[int]()
    pixels, points, novelty = pixels[_BULK:][odd], points[_BULK:][odd], novelty[odd]
    while len(found) < MOST // 2 and novelty.max(initial=0) > least:
        found.append(int(pixels[oddest := novelty.argmax()]))
        novelty = np.minimum(novelty, ((points - points[oddest]) ** 2).sum(axis=1))
        novelty[_are_near(pixels, found[-1], columns)] = 0
    return found


def _by_turns(lists: list[list[int]], columns: int) -> Pixels:
    found = np.empty(0, np.int64)
    for pixel in (it for turn in zip_longest(*lists) for it in turn if it is not None):
        if not _are_near(found, pixel, columns).any():
            found = np.append(found, pixel)
    return found


def find_oddities(
    runner: Runner, layers: Mapping[str, Layer], pixels: Pixels, components: int, knees: Floats
) -> dict[str, Pixels]:
    """The oddest in whitened Patch and Spectrum by turns, without and with the faint. `pixels` are random.

    Patch is blind to an object of one pixel, but also to the sensor's faults that can fill Spectrum's list.
    """
    if len(pixels) < 2 * _BULK:
        return {name: np.empty(0, np.int64) for name in _BOUNDS}
    sample, views = layers["views"].gather(pixels), []
    for span in (Columns(components).stored(0)[kind] for kind in (Kind.PATCH, Kind.SPECTRUM)):
        deviation = _whitened(sample, span, knees[span]).std(axis=0)
        views.append((span, knees[span] / np.maximum(deviation, 1e-3 * deviation.max() + np.float32(1e-6))))
    shortlists = [(np.empty(0, np.int64), np.empty(0, np.float32))] * len(views)
    for more in runner.stream("sampling", partial(_remotest_tile, views), layers["views"], layers["usable"]):
        pairs = zip(shortlists, more, strict=True)
        shortlists = [_remotest(np.append(old[0], new[0]), np.append(old[1], new[1])) for old, new in pairs]
    pools, columns = [], runner.tile_index.shape[1]
    for (remote, _), view in zip(shortlists, views, strict=True):
        points = _whitened(np.concatenate([sample, layers["views"].gather(remote)]), *view)
        pools.append((np.append(pixels, remote), points, _novelty(points, runner.threads)))
    return {
        name: _by_turns([_oddest(columns, *pool, len(pixels), bound) for pool in pools], columns)
        for name, bound in _BOUNDS.items()
    }


def turns(answered: int, count: int, one_class: bool) -> list[int]:
    """The places, among the next `count` queries, that go to an oddity if one is left.

    While many answers name only one class, a second is more likely rare than common, so they get more turns.
    """

    def is_turn(number: int) -> bool:
        if one_class and answered >= _MANY and number % 2:
            return True
        return number in _FIRST_TURNS or (number > 60 and number % _LATER_TURNS == 0)

    return [at for at in range(count) if is_turn(answered + at)]
