"""The pixels that MultiscaleLand chooses among, and those that stand for the scene."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Flags, Floats
from .._learner.answers import Pixels
from .._learner.fit import Fit
from .._runtime.layer import Layer
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._stages.arrays import as_rows, smallest
from .._stages.randomness import QUERY, TARGET, lowest_hashes
from .._stages.search import nearest
from . import views

CANDIDATES = 1000
_ODDITIES = 40
_TARGETS = 1500
_QUEUE = 32768  # Usable pixels in random order, kept so that drawing candidates needs no pass over the scene.


def draw_samples(runner: Runner, layers: dict[str, Layer], seed: int) -> dict[str, NDArray[Any]]:
    """The fit's arrays: the queue of candidates, the views of the targets, and the views' gains."""
    queue = targets = np.empty(0, np.int64)
    for more in runner.stream("sampling", partial(_draw_tile, seed), layers["usable"]):
        queue = lowest_hashes(seed, QUERY, np.append(queue, more[0]), _QUEUE)
        targets = lowest_hashes(seed, TARGET, np.append(targets, more[1]), 4 * _TARGETS)
    sample = layers["views"].gather(targets)
    gains = views.view_gains(sample)
    queue = _oddities_first(queue, layers["views"].gather(queue), gains, runner.threads)
    return {"gains": gains, "queue": queue, "targets": sample[:_TARGETS]}


def _draw_tile(seed: int, tile: Tile, usable: Flags) -> tuple[Pixels, Pixels]:
    pixels = tile.core.pixels(tile.columns)[usable]
    return lowest_hashes(seed, QUERY, pixels, _QUEUE), lowest_hashes(seed, TARGET, pixels, 4 * _TARGETS)


def _oddities_first(queue: Pixels, stored: NDArray[np.float16], gains: Floats, threads: Threads) -> Pixels:
    """Move up the patches least like any random candidate, so that a tiny, distinct class is seen."""
    if len(queue) <= CANDIDATES:
        return queue
    patches = as_rows(stored[:, views.PATCH] * gains[views.PATCH])
    novelty = nearest(patches[: CANDIDATES - _ODDITIES], patches, 1, threads).squared[:, 0]
    moved, shortlist = np.zeros(len(queue), bool), smallest(-novelty, 2048)
    patches, novelty = patches[shortlist], novelty[shortlist]
    for _ in range(_ODDITIES):
        odd = novelty.argmax()
        moved[shortlist[odd]] = True
        novelty = np.minimum(novelty, ((patches - patches[odd]) ** 2).sum(axis=1))
    return np.append(queue[moved], queue[~moved])


def eligible(fit: Fit, allowed: Flags | None, count: int) -> Pixels:
    """The first `count` usable, allowed pixels in the seed's random order, or all there are."""
    queue = fit.arrays["queue"]
    found = queue if allowed is None else queue[allowed[np.divmod(queue, fit.shape[1])]]
    if len(found) < count and len(queue) < fit.n_usable:
        found = np.empty(0, np.int64)
        for index, window in enumerate(fit.tiling.windows):
            if allowed is None or allowed[window.slices].any():
                usable = fit.layers["usable"].tile(index)
                at = np.flatnonzero(usable if allowed is None else usable & allowed[window.slices])
                rows, columns = np.divmod(at, window.shape[1])
                pixels = (rows + window.top) * fit.shape[1] + columns + window.left
                found = lowest_hashes(fit.seed, QUERY, np.append(found, pixels), count)
    return found[:count]
