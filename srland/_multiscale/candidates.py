"""Random pixels to choose among. They depend only on the seed and the round."""

import math

import numpy as np

from .._kernels.jit import Flags
from .._learner.answers import Pixels
from .._learner.fit import Fit
from .._stages.randomness import ROUNDS, hash_pixels, lowest_hashes

_DRAWS = 2**17
_ENOUGH = 1000


def random_pixels(fit: Fit, round_: int) -> Pixels:
    """Usable pixels in random order: all of a small scene, and of a large one without a pass over it."""

    def draw() -> Pixels:
        size, pixels = math.prod(fit.shape), np.arange(min(math.prod(fit.shape), _DRAWS))
        if size <= _DRAWS:
            pixels = lowest_hashes(fit.seed, ROUNDS + round_, pixels, size)
        else:
            pixels = (hash_pixels(fit.seed, ROUNDS + round_, pixels) % np.uint64(size)).astype(np.int64)
            pixels = pixels[np.sort(np.unique(pixels, return_index=True)[1])]
        pixels = pixels[fit.layers["usable"].gather(pixels)]
        return pixels if len(pixels) >= min(_ENOUGH, fit.n_usable) else _search(fit, round_, None, _DRAWS)

    return fit.cached("random pixels", round_, draw)


def _search(fit: Fit, round_: int, allowed: Flags | None, count: int) -> Pixels:
    found = np.empty(0, np.int64)
    for index, window in enumerate(fit.tiling.windows):
        if allowed is None or allowed[window.slices].any():
            usable = fit.layers["usable"].tile(index)
            at = np.flatnonzero(usable if allowed is None else usable & allowed[window.slices])
            rows, columns = np.divmod(at, window.shape[1])
            pixels = (rows + window.top) * fit.shape[1] + columns + window.left
            found = lowest_hashes(fit.seed, ROUNDS + round_, np.append(found, pixels), count)
    return found


def among(fit: Fit, pixels: Pixels, allowed: Flags | None) -> Pixels:
    return pixels if allowed is None else pixels[allowed[np.divmod(pixels, fit.shape[1])]]


def eligible(fit: Fit, round_: int, allowed: Flags | None, taught: Pixels, count: int) -> Pixels:
    """Usable, allowed pixels in random order, of which at least `count` are untaught if so many exist."""
    drawn, count = random_pixels(fit, round_), max(count, _ENOUGH)
    found = among(fit, drawn, allowed)
    enough = len(found) - len(taught) >= count or np.count_nonzero(~np.isin(found, taught)) >= count
    if enough or len(drawn) == fit.n_usable:
        return found
    more = _search(fit, round_, allowed, len(taught) + 4 * count)
    return np.append(found, more[~np.isin(more, found)])
