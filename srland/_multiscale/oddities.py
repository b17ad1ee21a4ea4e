"""Pixels like nothing else in the scene, which may be a class too rare for a random sample to meet."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Flags, Floats
from .._learner.answers import Pixels
from .._runtime.layer import Layer
from .._runtime.runner import Runner, Tile
from .._stages.arrays import as_rows, smallest
from .._stages.search import nearest
from .halves import widened

MOST = 128
NOVELTY = 2.2  # An oddity is this many times farther from the bulk than all but a tenth of pixels are.
_BULK = 256
_APART = 2  # Odd pixels this near each other are one object.
_SHORTLIST = 1024
_FIRST_TURNS, _LATER_TURNS = (12, 20, 28), 40
_MANY = 10


def _remotest(pixels: Pixels, lengths: Floats) -> tuple[Pixels, Floats]:
    """Ties go to the first pixel, so that the shortlists of parts can be merged."""
    order = np.argsort(pixels, kind="stable")
    kept = order[smallest(-lengths[order], _SHORTLIST)]
    return pixels[kept], lengths[kept]


def _remotest_tile(
    gains: Floats, tile: Tile, views: NDArray[np.float16], usable: Flags
) -> tuple[Pixels, Floats]:
    def measure(start: int, stop: int) -> Floats:
        whitened = widened(views[start:stop, :, : len(gains)])
        whitened *= gains
        return np.square(whitened, out=whitened).sum(axis=2)

    lengths = np.concatenate(tile.threads.map(np.errstate(under="ignore")(measure), len(views), 32))
    return _remotest(tile.core.pixels(tile.columns)[usable], lengths[usable])


def find_oddities(runner: Runner, layers: Mapping[str, Layer], pixels: Pixels, sample: Floats) -> Pixels:
    """Farthest-point sampling in whitened principal components, given those of some random pixels."""
    if len(pixels) < 2 * _BULK:
        return np.empty(0, np.int64)
    deviation = sample.std(axis=0)
    gains = 1 / np.maximum(deviation, 1e-3 * deviation.max() + np.float32(1e-6))
    remote, lengths = np.empty(0, np.int64), np.empty(0, np.float32)
    for more in runner.stream("sampling", partial(_remotest_tile, gains), layers["views"], layers["usable"]):
        remote, lengths = _remotest(np.append(remote, more[0]), np.append(lengths, more[1]))
    points = as_rows(np.concatenate([sample, layers["views"].gather(remote)[:, : len(gains)]]) * gains)
    novelty = nearest(points[:_BULK], points[_BULK:], 1, runner.threads).squared[:, 0]
    least = NOVELTY**2 * np.quantile(novelty[: len(pixels) - _BULK], 0.9)
    odd = novelty > least
    pixels, points, novelty = np.append(pixels, remote)[_BULK:][odd], points[_BULK:][odd], novelty[odd]
    places = np.stack(np.divmod(pixels, runner.atlas.shape[1]), axis=1)
    found: list[int] = []
    while len(found) < MOST and novelty.max(initial=0) > least:
        found.append(pixels[oddest := novelty.argmax()])
        novelty = np.minimum(novelty, ((points - points[oddest]) ** 2).sum(axis=1))
        novelty[np.abs(places - places[oddest]).max(axis=1) <= _APART] = 0
    return np.array(found, np.int64)


def turns(answered: int, count: int, one_class: bool) -> list[int]:
    """The places, among the next `count` queries, that go to an oddity if one is left.

    While many answers name only one class, a second is more likely rare than common, so they get more turns.
    """

    def is_turn(number: int) -> bool:
        if one_class and answered >= _MANY and number % 2:
            return True
        return number in _FIRST_TURNS or (number > 60 and number % _LATER_TURNS == 0)

    return [at for at in range(count) if is_turn(answered + at)]
