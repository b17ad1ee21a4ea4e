"""The multiscale learner's covariance: a weighted sum over views of a pixel."""

from typing import NamedTuple

from .jit import Floats, Offsets, helper, kernel
from .lanes import WIDTH, Lanes, add_square, exp, fma, load, load_one, splat, sqrt, store


class Term(NamedTuple):
    """Some views' part of the covariance with some points."""

    panels: Floats  # (points / 16, columns, 16)
    bounds: Offsets  # View v is the columns from bounds[v] to bounds[v + 1].
    weights: Floats
    decay: Floats  # (views, 3)
    offset: float


@helper
def _similarity(squared: Lanes, decay: Floats, view: int) -> Lanes:
    """(1 + a d) exp(−b d − c d²), which covers Matérn 1/2 and 3/2 and the Gaussian."""
    a, b, c = load_one(decay, 3 * view), load_one(decay, 3 * view + 1), load_one(decay, 3 * view + 2)
    distance = sqrt(squared)
    return fma(a, distance, splat(1.0)) * exp(splat(0.0) - fma(b, distance, c * squared))


@kernel
def covary(rows: Floats, term: Term, out: Floats) -> None:
    """out[i, j] = offset + Σ weights[v] × similarity of row i and point j in view v."""
    panels, bounds, weights, decay, offset = term
    count, columns = rows.shape
    for panel in range(len(panels)):
        for p in range(0, count, 4):
            q, r, s = min(p + 1, count - 1), min(p + 2, count - 1), min(p + 3, count - 1)
            first = second = third = fourth = splat(offset)
            for view in range(len(weights)):
                if weights[view] == 0:
                    continue
                a = b = c = d = splat(0.0)
                for column in range(bounds[view], bounds[view + 1]):
                    value = load(panels, (panel * columns + column) * WIDTH)
                    a = add_square(a, value, load_one(rows, p * columns + column))
                    b = add_square(b, value, load_one(rows, q * columns + column))
                    c = add_square(c, value, load_one(rows, r * columns + column))
                    d = add_square(d, value, load_one(rows, s * columns + column))
                weight = load_one(weights, view)
                first = fma(weight, _similarity(a, decay, view), first)
                second = fma(weight, _similarity(b, decay, view), second)
                third = fma(weight, _similarity(c, decay, view), third)
                fourth = fma(weight, _similarity(d, decay, view), fourth)
            store(out, p * out.shape[1] + panel * WIDTH, first)
            store(out, q * out.shape[1] + panel * WIDTH, second)
            store(out, r * out.shape[1] + panel * WIDTH, third)
            store(out, s * out.shape[1] + panel * WIDTH, fourth)
