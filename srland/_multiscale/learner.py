"""A Gaussian process over diffusion at several scales."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Flags
from .._learner.answers import Answers, Pixels
from .._learner.base import Learner
from .._learner.fit import Fit, Product
from .._learner.fitting import Plan, make_runner
from .._runtime.atomic import PathLike
from .._runtime.budget import tiles_within
from .._runtime.progress import silent
from .._runtime.runner import Runner
from .._runtime.threads import Threads, use_threads
from .._runtime.tiling import Window
from .._scene.source import Source
from .._stages.arrays import padded, smallest
from .._stages.census import Census
from .._stages.graph import stencil_bytes
from .._stages.spectra import fit_scaling
from . import views
from .acquisition import choose
from .candidates import CANDIDATES, draw_samples, eligible
from .mapping import Mapper, map_tile
from .regression import cached, class_posterior, learnt_covariance, make_pool, regress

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
            posterior = class_posterior(fit, answers, threads)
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

    def _plan(self, source: Source) -> Plan:
        cost = stencil_bytes(views.WIDE_RADIUS, source.shape) + source.bands * source.itemsize
        cost += 2 * views.BOUNDS[-1] + 4 * max(2 * padded(source.bands), 5 * views.SKETCH)
        tiling = tiles_within(self.memory_limit, source.shape, views.HALO, int(cost))
        return Plan(tiling, 2 * int(views.BOUNDS[-1]) + 1)

    def _fit(self, runner: Runner, source: Source, census: Census, seed: int) -> Fit:
        scaling = fit_scaling(runner, source, census, standardize=True)
        lenses = views.fit_lenses(runner, source, scaling, seed)
        pieces = runner.keep("diffusion", partial(views.views_tile, lenses, seed), source, halo=views.HALO)
        layers = {name: runner.layer(pieces, name) for name in ("views", "usable")}
        arrays = draw_samples(runner, layers, seed)
        return Fit(runner.tiling, seed, census.checksum, scaling.n_usable, layers, arrays)

    def _query(self, fit: Fit, n: int, allowed: Flags | None, threads: Threads) -> Pixels:
        answers = self._answers
        queue = eligible(fit, allowed, len(answers.pixels) + max(n, CANDIDATES))
        # Taught pixels leave the pool a hundred at a time, so that its covariance can be kept in between.
        candidates = queue[~np.isin(queue, answers.pixels[: len(answers.pixels) // 100 * 100])][:CANDIDATES]
        open_, left = ~np.isin(candidates, answers.pixels), queue[~np.isin(queue, answers.pixels)]
        if len(left) < n:
            return left
        told = answers.told()
        covariance = learnt_covariance(fit, told, threads)
        key = (candidates.tobytes(), covariance)
        pool = cached(fit, "pool", key, lambda: make_pool(fit, candidates, covariance, threads))
        classes = class_posterior(fit, told, threads) if len(told.pixels) else None
        unclear = None
        if len(told.pixels) < len(answers.pixels):
            flags = (answers.labels == 0).astype(np.float64)[:, None]
            unclear = regress(fit, covariance, answers, flags, np.zeros(1), threads)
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
    return Mapper(class_posterior(fit, answers, threads), fit.arrays["gains"], classes, answers.pixels, codes)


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
