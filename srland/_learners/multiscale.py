"""A Gaussian process over diffusion at several scales."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Flags, Floats
from .._runtime.atomic import PathLike
from .._runtime.budget import tiles_within
from .._runtime.progress import silent
from .._runtime.runner import Runner, Tile
from .._runtime.source import Source
from .._runtime.threads import Threads, use_threads
from .._runtime.tiling import Tiling, Window
from .._stages import views
from .._stages.acquisition import Pool, choose
from .._stages.arrays import as_rows, padded, smallest
from .._stages.census import Census
from .._stages.gaussian_process import MOST_BASIS, Covariance, Posterior, condition, learn_covariance
from .._stages.graph import stencil_bytes
from .._stages.mapping import Mapper, Product, map_tile
from .._stages.randomness import QUERY, TARGET, hash_pixels, lowest_hashes
from .._stages.search import nearest
from .._stages.spectra import fit_scaling
from .answers import Answers, Pixels
from .base import Learner
from .fit import Fit
from .fitting import make_runner

Value = TypeVar("Value")

_CANDIDATES = 1000
_ODDITIES = 40
_TARGETS = 1500
_QUEUE = 32768  # Usable pixels in random order, kept so that drawing candidates needs no pass over the scene.
_REFIT_EVERY = 5
_MOST_REFIT = 300
_MOST_GREEDY = 500


class Suspect(NamedTuple):
    """An answer that the others contradict. `doubt` is by how many standard deviations."""

    row: int
    col: int
    label: int
    suggestion: int
    doubt: float


class MultiscaleLand(Learner):
    """Learns from the answers whether classes go by spectrum, texture or field, and asks where it is unsure.

    Args:
        random_state: The seed; None draws a new one at each fit.
        n_jobs: The most threads to use; None is every core.
        memory_limit: What a fit may allocate, in bytes or as a size such as "512MB". It sets the tiles' size.
        scratch_dir: The folder for what does not fit; None is the system's temporary folder.
    """

    _KIND = "MultiscaleLand"

    def __init__(
        self,
        *,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        memory_limit: int | str = "4GB",
        scratch_dir: PathLike | None = None,
    ) -> None:
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.memory_limit = memory_limit
        self.scratch_dir = scratch_dir

    def predict_proba(self) -> NDArray[np.float32]:
        """(rows, cols, classes): the probability of each of `classes_`, and 0 on no-data.

        They cover only the classes taught so far, so they run high while classes are missing.
        """
        fit, answers = self._require_fit(), self._require_answers()
        with use_threads(self.n_jobs) as threads:
            return _whole(fit, _mapper(fit, answers, threads), "probabilities", threads)

    def suspect_answers(self) -> list[Suspect]:
        """The answers that the other answers would have mapped differently, likeliest mistake first.

        Once two classes are known, a class's only answer is usually among them, since nothing supports it.
        Wrong answers side by side vouch for each other, so a mislabelled polygon is seldom found.
        """
        fit, answers = self._require_fit(), self._require_answers()
        with use_threads(self.n_jobs) as threads:
            posterior = _class_posterior(fit, answers, threads)
        classes, codes = answers.encoded()
        mean = posterior.held_out
        doubt = (mean.max(axis=1) - mean[np.arange(len(mean)), codes]) / np.sqrt(posterior.held_out_variance)
        places, suggestions = self._places(answers.pixels).tolist(), classes[mean.argmax(axis=1)]
        return [
            Suspect(
                places[at][0], places[at][1], int(answers.labels[at]), int(suggestions[at]), float(doubt[at])
            )
            for at in smallest(-doubt, int(np.count_nonzero(doubt)))
        ]

    def _plan(self, source: Source) -> Tiling:
        cost = stencil_bytes(views.WIDE_RADIUS, source.shape) + source.bands * source.itemsize
        cost += 2 * views.BOUNDS[-1] + 4 * max(2 * padded(source.bands), 5 * views.SKETCH)
        return tiles_within(self.memory_limit, source.shape, views.HALO, int(cost))

    def _kept_bytes(self) -> int:
        return 2 * int(views.BOUNDS[-1]) + 1

    def _fit(self, runner: Runner, source: Source, census: Census, seed: int) -> Fit:
        scaling = fit_scaling(runner, source, census, standardize=True)
        lenses = views.fit_lenses(runner, source, scaling, seed)
        pieces = runner.keep("diffusion", partial(views.views_tile, lenses, seed), source, halo=views.HALO)
        layers = {name: runner.layer(pieces, name) for name in ("views", "usable")}
        queue = targets = np.empty(0, np.int64)
        for more in runner.stream("sampling", partial(_draw_tile, seed), layers["usable"]):
            queue = lowest_hashes(seed, QUERY, np.append(queue, more[0]), _QUEUE)
            targets = lowest_hashes(seed, TARGET, np.append(targets, more[1]), 4 * _TARGETS)
        sample = layers["views"].gather(targets)
        gains = views.view_gains(sample)
        queue = _oddities_first(queue, layers["views"].gather(queue), gains, runner.threads)
        arrays: dict[str, Any] = {"gains": gains, "queue": queue, "targets": sample[:_TARGETS]}
        return Fit(runner.tiling, seed, census.checksum, scaling.n_usable, layers, arrays)

    def _query(self, fit: Fit, n: int, allowed: Flags | None, threads: Threads) -> Pixels:
        answers = self._answers
        queue = _eligible(fit, allowed, len(answers.pixels) + max(n, _CANDIDATES))
        # Taught pixels leave the pool a hundred at a time, so that its covariance can be kept in between.
        candidates = queue[~np.isin(queue, answers.pixels[: len(answers.pixels) // 100 * 100])][:_CANDIDATES]
        open_, left = ~np.isin(candidates, answers.pixels), queue[~np.isin(queue, answers.pixels)]
        if len(left) < n:
            return left
        told = answers.told()
        covariance = _covariance(fit, told, threads)
        key = (candidates.tobytes(), covariance)
        pool = _cached(fit, "pool", key, lambda: _make_pool(fit, candidates, covariance, threads))
        classes = _class_posterior(fit, told, threads) if len(told.pixels) else None
        unclear = None
        if len(told.pixels) < len(answers.pixels):
            flags = (answers.labels == 0).astype(np.float64)[:, None]
            unclear = _condition(fit, covariance, answers, flags, np.zeros(1), threads)
        count = min(n, _MOST_GREEDY)
        chosen = choose(pool, open_, count, covariance.variance, covariance.noise, classes, unclear, threads)
        # So large a batch covers the scene anyway: the rest is random.
        return np.append(candidates[chosen], left[~np.isin(left, candidates[chosen])][: n - count])

    def _predict(self, fit: Fit, answers: Answers, threads: Threads) -> NDArray[np.integer]:
        return _whole(fit, _mapper(fit, answers, threads), "classes", threads)

    def _map_tiles(self, product: Product) -> Iterator[tuple[Window, NDArray[Any]]]:
        fit, answers = self._require_fit(), self._require_answers()
        with use_threads(self.n_jobs) as threads:
            yield from _tiles(fit, _mapper(fit, answers, threads), product, threads)


def _mapper(fit: Fit, answers: Answers, threads: Threads) -> Mapper:
    classes, codes = answers.encoded()
    return Mapper(
        _class_posterior(fit, answers, threads), fit.arrays["gains"], classes, answers.pixels, codes
    )


def _tiles(
    fit: Fit, mapper: Mapper, product: Product, threads: Threads
) -> Iterator[tuple[Window, NDArray[Any]]]:
    function, inputs = partial(map_tile, mapper, product), (fit.layers["views"], fit.layers["usable"])
    tiles = make_runner(fit.lazy, fit.tiling, threads, silent).stream("mapping", function, *inputs)
    return zip(fit.tiling.windows, tiles, strict=True)


def _whole(fit: Fit, mapper: Mapper, product: Product, threads: Threads) -> NDArray[Any]:
    depth, dtype = mapper.layout(product)
    if fit.lazy:
        from .._runtime.cluster import lazy_raster

        return lazy_raster(
            partial(map_tile, mapper, product), (fit.layers["views"], fit.layers["usable"]), depth, dtype
        )
    out = np.empty((*fit.shape, *depth), dtype)
    for window, values in _tiles(fit, mapper, product, threads):
        out[window.slices] = values
    return out


def _draw_tile(seed: int, tile: Tile, usable: Flags) -> tuple[Pixels, Pixels]:
    pixels = tile.core.pixels(tile.columns)[usable]
    return lowest_hashes(seed, QUERY, pixels, _QUEUE), lowest_hashes(seed, TARGET, pixels, 4 * _TARGETS)


def _oddities_first(queue: Pixels, stored: NDArray[np.float16], gains: Floats, threads: Threads) -> Pixels:
    """Move up the patches least like any random candidate, so that a tiny, distinct class is seen."""
    if len(queue) <= _CANDIDATES:
        return queue
    patches = as_rows(stored[:, views.PATCH] * gains[views.PATCH])
    novelty = nearest(patches[: _CANDIDATES - _ODDITIES], patches, 1, threads).squared[:, 0]
    moved, shortlist = np.zeros(len(queue), bool), smallest(-novelty, 2048)
    patches, novelty = patches[shortlist], novelty[shortlist]
    for _ in range(_ODDITIES):
        odd = novelty.argmax()
        moved[shortlist[odd]] = True
        novelty = np.minimum(novelty, ((patches - patches[odd]) ** 2).sum(axis=1))
    return np.append(queue[moved], queue[~moved])


def _eligible(fit: Fit, allowed: Flags | None, count: int) -> Pixels:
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


def _cached(fit: Fit, name: str, key: object, make: Callable[[], Value]) -> Value:
    entry = fit.cache.get(name)
    if entry is None or entry[0] != key:
        entry = fit.cache[name] = key, make()
    return entry[1]


def _points(fit: Fit, pixels: Pixels) -> Floats:
    return fit.layers["views"].gather(pixels).astype(np.float32) * fit.arrays["gains"]


def _make_pool(fit: Fit, candidates: Pixels, covariance: Covariance, threads: Threads) -> Pool:
    own = _cached(fit, "candidates", candidates.tobytes(), lambda: _points(fit, candidates))
    points = np.concatenate([own, fit.arrays["targets"] * fit.arrays["gains"]])
    return Pool(points, len(own), covariance.between(points, own, threads))


def _one_hot(labels: NDArray[np.int64]) -> NDArray[np.float64]:
    return (labels[:, None] == np.unique(labels)).astype(np.float64)


def _representatives(fit: Fit, answers: Answers, count: int) -> NDArray[np.intp]:
    """Up to `count` of the answers, at random, taking from each class in turn."""
    order = np.lexsort((hash_pixels(fit.seed, TARGET, answers.pixels), answers.labels))
    labels = answers.labels[order]
    return np.sort(order[smallest(np.arange(len(order)) - np.searchsorted(labels, labels), count)])


def _covariance(fit: Fit, told: Answers, threads: Threads) -> Covariance:
    """Learnt from whole fives of answers, so it depends on the answers and not on when they were taught."""
    count = len(told.pixels) // _REFIT_EVERY * _REFIT_EVERY
    if not count:
        return Covariance()
    used = _representatives(fit, Answers(told.pixels[:count], told.labels[:count]), _MOST_REFIT)
    pixels, labels = told.pixels[used], told.labels[used]
    key = (pixels.tobytes(), labels.tobytes())
    return _cached(
        fit, "covariance", key, lambda: learn_covariance(_points(fit, pixels), _one_hot(labels), threads)
    )


def _condition(
    fit: Fit, covariance: Covariance, answers: Answers, targets: Any, level: Any, threads: Threads
) -> Posterior:
    basis = _representatives(fit, answers, MOST_BASIS)
    return condition(covariance, _points(fit, answers.pixels), targets, level, basis, threads)


def _class_posterior(fit: Fit, told: Answers, threads: Threads) -> Posterior:
    def make() -> Posterior:
        targets = _one_hot(told.labels)
        return _condition(fit, _covariance(fit, told, threads), told, targets, targets.mean(axis=0), threads)

    return _cached(fit, "posterior", (told.pixels.tobytes(), told.labels.tobytes()), make)
