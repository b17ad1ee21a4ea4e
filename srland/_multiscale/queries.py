"""The next pixels to ask about: fresh candidates drawn by their doubt, and now and then an oddity."""

import numpy as np

from .._kernels.jit import Doubles
from .._learner.answers import Answers, Pixels
from .._learner.fit import Fit
from .._runtime.layer import Layer
from .._runtime.threads import Threads
from .._stages.arrays import smallest
from .._stages.randomness import DRAWS, hash_pixels
from .acquisition import Pool, appraise, choose, draw_by_doubt
from .candidates import eligible
from .oddities import turns
from .pyramid import points_of
from .regression import class_posterior, learnt_covariance, unclear_posterior

# Reading views may mean a disk or a cluster, so a stock of pixels is read only once in so many answers.
ROUND, STOCK = 25, 12000
FRESH = 5000  # So many of the stock are appraised for each query.
CANDIDATES = TARGETS = 600  # So many of those may be asked about, and so many stand for the rest.
MOST_GREEDY = 500


def _chances(fit: Fit, answers: Answers, use: int, pixels: Pixels) -> Doubles:
    """Uniform in (0, 1], and fresh after each answer."""
    hashes = hash_pixels(fit.seed, DRAWS + 4 * len(answers.pixels) + use, pixels)
    return ((hashes >> np.uint64(11)) + 1.0) / 2**53


def next_queries(fit: Fit, answers: Answers, n: int, allowed: Layer | None, threads: Threads) -> Pixels:
    taught, told, round_ = answers.pixels, answers.told(), len(answers.pixels) // ROUND
    queue = eligible(fit, round_, allowed, taught, n)[: len(taught) + max(2 * n, STOCK)]
    left = queue[~np.isin(queue, taught)]
    if len(left) < n:
        return left
    covariance = learnt_covariance(fit, told)
    classes = class_posterior(fit, told, threads) if len(told.pixels) else None
    unclear = unclear_posterior(fit, answers, covariance, threads) if len(told.pixels) < len(taught) else None

    stock = queue[~np.isin(queue, taught[: round_ * ROUND])][:STOCK]
    points = fit.cached("stock", stock.tobytes(), lambda: points_of(fit, stock))
    fresh = np.flatnonzero(~np.isin(stock, taught))
    fresh = fresh[smallest(_chances(fit, answers, 0, stock[fresh]), FRESH)]
    pool = appraise(points[fresh], classes, unclear, threads)
    kept, weights = draw_by_doubt(pool.doubt, _chances(fit, answers, 2, stock[fresh]), TARGETS)
    targets = pool.take(kept)._replace(doubt=weights / np.float32(len(fresh)))
    kept = draw_by_doubt(pool.doubt, _chances(fit, answers, 1, stock[fresh]), CANDIDATES)[0]
    pixels, candidates = stock[fresh[kept]], pool.take(kept)

    given: list[int | None] = [None] * min(n, MOST_GREEDY)
    one_class = len(np.unique(told.labels)) == 1
    odd = fit.arrays["faint_oddities" if one_class else "oddities"]
    odd = odd[~np.isin(odd, taught) & (allowed is None or allowed.gather(odd))]
    if len(odd):
        # They are all candidates, whether or not a turn of theirs is due.
        others = np.flatnonzero(~np.isin(pixels, odd))
        pool = appraise(
            fit.cached("oddities", odd.tobytes(), lambda: points_of(fit, odd)), classes, unclear, threads
        )
        pixels = np.append(odd, pixels[others])
        candidates = Pool(*map(np.concatenate, zip(pool, candidates.take(others), strict=True)))
        due = turns(len(taught), len(given), one_class)
        for at, turn in enumerate(due[: len(odd)]):
            given[turn] = at
    chosen = pixels[choose(covariance, candidates, targets, given, threads)]
    # So large a batch covers the scene anyway: the rest is random.
    return np.append(chosen, left[~np.isin(left, chosen)][: n - len(chosen)])
