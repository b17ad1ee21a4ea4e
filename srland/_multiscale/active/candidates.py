"""Random pixels to choose among. They depend only on the seed and the round."""

import numpy as np

from ..._learner.answers import Pixels
from ..._learner.fit import Fit
from ..._runtime.layer import Layer
from ..._stages.randomness import ROUNDS, hash_pixels, lowest_hashes

_DRAWS = 2**17
_ENOUGH = 1000


def random_pixels(fit: Fit, round_: int) -> Pixels:
    """Usable pixels in random order: all of a small scene, and of a large one without a pass over it."""

    def draw() -> Pixels:
        size, counts = fit.tile_index.size, np.arange(min(fit.tile_index.size, _DRAWS))
        if size <= _DRAWS:
            counts = lowest_hashes(fit.seed, ROUNDS + round_, counts, size)
        else:
            counts = (hash_pixels(fit.seed, ROUNDS + round_, counts) % np.uint64(size)).astype(np.int64)
            counts = counts[np.sort(np.unique(counts, return_index=True)[1])]
        pixels = fit.tile_index.nth_pixels(counts)
        pixels = pixels[fit.layers["usable"].gather(pixels)]
        return pixels if len(pixels) >= min(_ENOUGH, fit.n_usable) else _search(fit, round_, None, _DRAWS)

    return fit.cached("random pixels", round_, draw)


def _search(fit: Fit, round_: int, allowed: Layer | None, count: int) -> Pixels:
    found = np.empty(0, np.int64)
    for index, window in enumerate(fit.tile_index.windows):
        if (flags := np.True_ if allowed is None else allowed.read(window)).any():
            rows, columns = np.divmod(
                np.flatnonzero(fit.layers["usable"].tile(index) & flags), window.shape[1]
            )
            found = np.append(found, (rows + window.top) * fit.shape[1] + columns + window.left)
            if len(found) > 2 * count:
                found = lowest_hashes(fit.seed, ROUNDS + round_, found, count)
    return lowest_hashes(fit.seed, ROUNDS + round_, found, count)


def eligible(fit: Fit, round_: int, allowed: Layer | None, taught: Pixels, count: int) -> Pixels:
    """Usable, allowed pixels in random order, of which at least `count` are untaught if so many exist."""
    drawn, count = random_pixels(fit, round_), max(count, _ENOUGH)
    found = drawn
    if allowed is not None:
        found = drawn[
            allowed.take(
                fit.cached("random pixels by scene", round_, lambda: allowed.tile_index.group(drawn))
            )
        ]
    enough = len(found) - len(taught) >= count or np.count_nonzero(~np.isin(found, taught)) >= count
    if enough or len(drawn) == fit.n_usable:
        return found
    more = _search(fit, round_, allowed, len(taught) + 4 * count)
    return np.append(found, more[~np.isin(more, found)])
