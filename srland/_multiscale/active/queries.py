"""The next pixels to ask about: fresh candidates drawn by their doubt, and now and then an oddity."""

from typing import NamedTuple

import numpy as np

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Answers, Pixels
from ..._learner.fit import cached_on_fit
from ..._runtime.layer import Layer
from ..._runtime.threads import Threads
from ..._stages.arrays import smallest
from ..._stages.randomness import DRAWS, hash_pixels
from ..fit import MultiscaleFit
from ..gp.covariance import Covariance
from ..gp.posterior import Posterior
from ..heads.regression import class_posterior, learnt_covariance, unclear_posterior
from .acquisition import Pool, appraise, choose, draw_by_doubt
from .candidates import eligible
from .outliers import outlier_turns

# Reading views may mean a disk or a cluster, so a stock of pixels is read only once in so many answers.
ROUND, STOCK = 25, 12000
FRESH = 5000  # So many of the stock are appraised for each query.
CANDIDATES = TARGETS = 600  # So many of those may be asked about, and so many stand for the rest.
MOST_GREEDY = 500


@cached_on_fit
def _stock_points(fit: MultiscaleFit, pixels: Pixels) -> Floats:
    return fit.points(pixels)


@cached_on_fit
def _outlier_points(fit: MultiscaleFit, pixels: Pixels) -> Floats:
    return fit.points(pixels)


def chances(fit: MultiscaleFit, answers: Answers, use: int, pixels: Pixels) -> Doubles:
    """Uniform in (0, 1], and fresh after each answer."""
    hashes = hash_pixels(fit.seed, DRAWS + 4 * len(answers.pixels) + use, pixels)
    return ((hashes >> np.uint64(11)) + 1.0) / 2**53


class Beliefs(NamedTuple):
    """What the answers so far say. See `appraise`."""

    covariance: Covariance
    classes: Posterior | None
    unclear: Posterior | None

    @classmethod
    def of(cls, fit: MultiscaleFit, answers: Answers, threads: Threads) -> "Beliefs":
        covariance = learnt_covariance(fit, told := answers.told())
        classes = class_posterior(fit, told, threads=threads) if len(told.pixels) else None
        has_unclear = len(told.pixels) < len(answers.pixels)
        return cls(
            covariance, classes, unclear_posterior(fit, answers, covariance, threads) if has_unclear else None
        )

    def appraise(self, points: Floats, threads: Threads) -> Pool:
        return appraise(points, self.classes, self.unclear, threads)


def random_queue(fit: MultiscaleFit, answers: Answers, allowed: Layer | None, n: int) -> Pixels:
    """Allowed pixels in random order, with at least `n` untaught if so many exist."""
    taught = answers.pixels
    return eligible(fit, len(taught) // ROUND, allowed, taught, n)[: len(taught) + max(2 * n, STOCK)]


def fresh_pool(
    fit: MultiscaleFit, answers: Answers, beliefs: Beliefs, queue: Pixels, threads: Threads
) -> tuple[Pixels, Pool]:
    """Untaught pixels of the queue, appraised."""
    taught = answers.pixels
    stock = queue[~np.isin(queue, taught[: len(taught) // ROUND * ROUND])][:STOCK]
    points = _stock_points(fit, stock)
    fresh = np.flatnonzero(~np.isin(stock, taught))
    fresh = fresh[smallest(chances(fit, answers, 0, stock[fresh]), FRESH)]
    return stock[fresh], beliefs.appraise(points[fresh], threads)


def targets_of(fit: MultiscaleFit, answers: Answers, pixels: Pixels, pool: Pool) -> Pool:
    """Those that stand for the whole pool."""
    kept, weights = draw_by_doubt(pool.doubt, chances(fit, answers, 2, pixels), TARGETS)
    return pool.take(kept)._replace(doubt=weights / np.float32(len(pixels)))


def next_queries(
    fit: MultiscaleFit, answers: Answers, n: int, allowed: Layer | None, threads: Threads
) -> Pixels:
    taught, told, queue = answers.pixels, answers.told(), random_queue(fit, answers, allowed, n)
    left = queue[~np.isin(queue, taught)]
    if len(left) < n:
        return left
    beliefs = Beliefs.of(fit, answers, threads)
    pixels, pool = fresh_pool(fit, answers, beliefs, queue, threads)
    targets = targets_of(fit, answers, pixels, pool)
    kept = draw_by_doubt(pool.doubt, chances(fit, answers, 1, pixels), CANDIDATES)[0]
    pixels, candidates = pixels[kept], pool.take(kept)

    given: list[int | None] = [None] * min(n, MOST_GREEDY)
    one_class = len(np.unique(told.labels)) == 1
    odd = fit.outliers.faint if one_class else fit.outliers.clear
    odd = odd[~np.isin(odd, taught) & (allowed is None or allowed.gather(odd))]
    if len(odd):
        # They are all candidates, whether or not a turn of theirs is due.
        others = np.flatnonzero(~np.isin(pixels, odd))
        pool = beliefs.appraise(_outlier_points(fit, odd), threads)
        pixels = np.append(odd, pixels[others])
        candidates = Pool(*map(np.concatenate, zip(pool, candidates.take(others), strict=True)))
        due = outlier_turns(len(taught), len(given), one_class)
        for at, turn in enumerate(due[: len(odd)]):
            given[turn] = at
    chosen = pixels[choose(beliefs.covariance, candidates, targets, given, threads)]
    # So large a batch covers the scene anyway: the rest is random.
    return np.append(chosen, left[~np.isin(left, chosen)][: n - len(chosen)])
