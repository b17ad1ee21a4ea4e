"""A class map needs only the best class. So the finest level is skipped where the others leave it no say.

How far that level can move one class against another is taken from the answers, where its kernels peak. That
is an estimate: the bound that can be proved is too wide to skip any pixel.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Floats
from ..._kernels.lanes import WIDTH
from ..._kernels.prediction import Sums, argmax_rows, flag_close
from ..._learner.answers import Pixels
from ..gp.covariance import as_panels
from ..gp.posterior import Posterior
from .scorers import AddLevel, ViewScorer

_FEWEST = 30  # answers. With fewer, a map is quick and the estimate is poor.
_SLACK = 0.2  # of the largest swing, since scores may overshoot between the answers


def finest_swings(posterior: Posterior) -> Floats:
    """[a, b]: the most that the finest level adds to class b's score, beyond what it adds to a's.

    It is −∞ for a class against itself, and in the columns that pad a row to whole vectors.
    """
    covariance, basis, _, coefficients, *_ = posterior
    finest = covariance._replace(weights=covariance.weights * (covariance.views.level == 0))
    near = finest.against(basis, as_panels(basis))[:, : len(basis)]
    far = np.full(len(basis), covariance.offset)
    scores = np.vstack([near, far]) @ coefficients
    swings = np.array([(scores - own[:, None]).max(axis=0) for own in scores.T])
    swings += _SLACK * swings.max() + 1e-6
    np.fill_diagonal(swings, -np.inf)
    return np.pad(swings, [(0, 0), (0, -len(swings) % WIDTH)], constant_values=-np.inf).astype(np.float32)


def _add_where_close(
    add: AddLevel, swings: Floats, views: NDArray[Any], cells: Pixels, above: Sums, parents: Pixels
) -> Sums:
    best = np.empty(len(above.mean), np.int64)
    is_close = np.empty(len(best), bool)
    argmax_rows(above.mean, len(swings), best)
    flag_close(above.mean, best, swings, is_close)
    close = np.flatnonzero(is_close.take(parents))
    if len(close) == len(cells):
        return add(views, cells, above, parents)
    mean = above.mean.take(parents, axis=0)
    mean[close] = add(views, cells[close], above, parents[close]).mean
    return above._replace(mean=mean)


class RankingScorer(ViewScorer):
    """Its scores without a variance serve only to find the best class."""

    @cached_property
    def _mean_parts(self) -> list[AddLevel]:
        if len(self._posterior.basis) < _FEWEST or self._posterior.slopes is not None:
            return self._parts
        finest, *coarser = self._parts
        return [partial(_add_where_close, finest, finest_swings(self._posterior)), *coarser]
