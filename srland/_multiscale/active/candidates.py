"""Random pixels to choose among. They depend only on the seed and the round."""

import numpy as np

from ..._learner.answers import Pixels
from ..._learner.fit import Fit, cached_on_fit
from ..._runtime.layer import Layer
from ..._runtime.tile_index import PixelsByTile, TileIndex
from ..._stages.randomness import ROUNDS, hash_pixels, lowest_hashes

_DRAWS = 2**17
_ENOUGH = 1000


def _search(fit: Fit, round_: int, allowed: Layer | None, count: int) -> Pixels:
    """So many usable, allowed pixels in random order, by a pass over all the tiles."""
    pixels = np.empty(0, np.int64)
    for index, window in enumerate(fit.tile_index.windows):
        is_allowed = np.True_ if allowed is None else allowed.read(window)
        if is_allowed.any():
            rows, columns = np.divmod(np.flatnonzero(fit.usable.tile(index) & is_allowed), window.shape[1])
            pixels = np.append(pixels, (rows + window.top) * fit.shape[1] + columns + window.left)
            if len(pixels) > 2 * count:
                pixels = lowest_hashes(fit.seed, ROUNDS + round_, pixels, count)
    return lowest_hashes(fit.seed, ROUNDS + round_, pixels, count)


@cached_on_fit
def _random_pixels(fit: Fit, round_: int) -> Pixels:
    """Usable pixels in random order: all of a small scene, and of a large one without a pass over it."""
    size = fit.tile_index.size
    numbers = np.arange(min(size, _DRAWS))
    if size <= _DRAWS:
        numbers = lowest_hashes(fit.seed, ROUNDS + round_, numbers, size)
    else:
        numbers = (hash_pixels(fit.seed, ROUNDS + round_, numbers) % np.uint64(size)).astype(np.int64)
        numbers = numbers[np.sort(np.unique(numbers, return_index=True)[1])]
    pixels = fit.tile_index.nth_pixels(numbers)
    pixels = pixels[fit.usable.gather(pixels)]
    return pixels if len(pixels) >= min(_ENOUGH, fit.n_usable) else _search(fit, round_, None, _DRAWS)


@cached_on_fit
def _random_pixels_by_scene(fit: Fit, round_: int, *, scenes: TileIndex) -> PixelsByTile:
    return scenes.group(_random_pixels(fit, round_))


def eligible(fit: Fit, round_: int, allowed: Layer | None, taught: Pixels, count: int) -> Pixels:
    """Usable, allowed pixels in random order, of which at least `count` are untaught if so many exist."""
    count = max(count, _ENOUGH)
    pixels = _random_pixels(fit, round_)
    has_all = len(pixels) == fit.n_usable
    if allowed is not None:
        pixels = pixels[allowed.take(_random_pixels_by_scene(fit, round_, scenes=allowed.tile_index))]
    if has_all or len(pixels) - len(taught) >= count or np.count_nonzero(~np.isin(pixels, taught)) >= count:
        return pixels
    more = _search(fit, round_, allowed, len(taught) + 4 * count)
    return np.append(pixels, more[~np.isin(more, pixels)])
