"""The next pixels to ask about: fresh candidates drawn by their doubt, and now and then an outlier."""

import numpy as np

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Pixels
from ..._learner.fit import cached_on_fit
from ..._runtime.layer import Layer
from ..._runtime.threads import Threads
from ..._stages.arrays import smallest
from ..._stages.randomness import DRAWS, hash_pixels
from ..fit import MultiscaleFit
from ..inference import Beliefs
from .acquisition import Pool, appraise, choose, draw_by_doubt
from .candidates import eligible
from .outliers import outlier_turns

STOCK = 12000  # Reading views may mean a disk or a cluster, so a stock of pixels is read at once.
ROUND = 25  # the answers for which it serves
FRESH = 5000  # So many of the stock are appraised for each query.
CANDIDATES = TARGETS = 600  # So many of those may be asked about, and so many stand for the rest.
MOST_GREEDY = 500


@cached_on_fit
def _stock_points(fit: MultiscaleFit, pixels: Pixels) -> Floats:
    return fit.points(pixels)


@cached_on_fit
def _outlier_points(fit: MultiscaleFit, pixels: Pixels) -> Floats:
    return fit.points(pixels)


def _chances(beliefs: Beliefs, use: int, pixels: Pixels) -> Doubles:
    """Uniform in (0, 1], and fresh after each answer."""
    hashes = hash_pixels(beliefs.fit.seed, DRAWS + 4 * len(beliefs.answers.pixels) + use, pixels)
    return ((hashes >> np.uint64(11)) + 1.0) / 2**53


def random_queue(fit: MultiscaleFit, taught: Pixels, allowed: Layer | None, n: int) -> Pixels:
    """Allowed pixels in random order, with at least `n` untaught if so many exist."""
    return eligible(fit, len(taught) // ROUND, allowed, taught, n)[: len(taught) + max(2 * n, STOCK)]


def fresh_pool(beliefs: Beliefs, queue: Pixels, threads: Threads) -> tuple[Pixels, Pool]:
    """Untaught pixels of the queue, appraised."""
    taught = beliefs.answers.pixels
    stock = queue[~np.isin(queue, taught[: len(taught) // ROUND * ROUND])][:STOCK]
    fresh = np.flatnonzero(~np.isin(stock, taught))
    fresh = fresh[smallest(_chances(beliefs, 0, stock[fresh]), FRESH)]
    return stock[fresh], appraise(_stock_points(beliefs.fit, stock)[fresh], beliefs, threads)


def targets_of(beliefs: Beliefs, pixels: Pixels, pool: Pool) -> Pool:
    """Those that stand for the whole pool."""
    kept, weights = draw_by_doubt(pool.doubt, _chances(beliefs, 2, pixels), TARGETS)
    return pool.take(kept)._replace(doubt=weights / np.float32(len(pixels)))


def next_queries(beliefs: Beliefs, n: int, allowed: Layer | None, threads: Threads) -> Pixels:
    fit = beliefs.fit
    taught = beliefs.answers.pixels
    queue = random_queue(fit, taught, allowed, n)
    untaught = queue[~np.isin(queue, taught)]
    if len(untaught) < n:
        return untaught
    pixels, pool = fresh_pool(beliefs, queue, threads)
    targets = targets_of(beliefs, pixels, pool)
    kept = draw_by_doubt(pool.doubt, _chances(beliefs, 1, pixels), CANDIDATES)[0]
    pixels = pixels[kept]
    candidates = pool.take(kept)

    reserved: list[int | None] = [None] * min(n, MOST_GREEDY)
    all_agree = len(np.unique(beliefs.answers.told().labels)) == 1
    outliers = fit.outliers.faint if all_agree else fit.outliers.clear
    outliers = outliers[~np.isin(outliers, taught) & (allowed is None or allowed.gather(outliers))]
    if len(outliers):
        # They are all candidates, whether or not a turn of theirs is due.
        others = np.flatnonzero(~np.isin(pixels, outliers))
        pool = appraise(_outlier_points(fit, outliers), beliefs, threads)
        pixels = np.append(outliers, pixels[others])
        candidates = Pool(*map(np.concatenate, zip(pool, candidates.take(others), strict=True)))
        turns = outlier_turns(len(taught), len(reserved), all_agree)
        for outlier, turn in enumerate(turns[: len(outliers)]):
            reserved[turn] = outlier
    chosen = pixels[choose(beliefs.covariance, candidates, targets, reserved, threads)]
    # So large a batch covers the scene anyway: the rest is random.
    return np.append(chosen, untaught[~np.isin(untaught, chosen)][: n - len(chosen)])
