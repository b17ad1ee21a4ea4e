"""The multiscale learner's covariance: a weighted sum over views of a pixel."""

from typing import NamedTuple

from .jit import Floats, Offsets, helper, kernel
from .lanes import LOG2_E, WIDTH, add_square, exp2, fma, load, load_one, splat, sqrt, store

RUN = 16  # rows, whose distances stay in the nearest cache


class Term(NamedTuple):
    """Some views' part of the covariance with some points."""

    panels: Floats  # (points / 16, columns, 16)
    bounds: Offsets  # View v is the columns from bounds[v] to bounds[v + 1].
    weights: Floats
    decay: Floats  # (views, 3): at distance d the similarity is (1 + a d) exp(−b d − c d²)
    offset: float


@helper
def _distances(
    rows: Floats, start: int, count: int, panels: Floats, first: int, last: int, out: Floats
) -> None:
    """From so many rows to every point, in these columns. Rows go in fours, so the last may be repeated."""
    columns, pitch, end = rows.shape[1], len(panels) * WIDTH, start + count - 1
    for row in range(start, start + count, 4):
        p, q, r, s = (
            row * columns,
            min(row + 1, end) * columns,
            min(row + 2, end) * columns,
            min(row + 3, end) * columns,
        )
        for panel in range(len(panels)):
            a = b = c = d = splat(0.0)
            for column in range(first, last):
                value = load(panels, (panel * columns + column) * WIDTH)
                a = add_square(a, value, load_one(rows, p + column))
                b = add_square(b, value, load_one(rows, q + column))
                c = add_square(c, value, load_one(rows, r + column))
                d = add_square(d, value, load_one(rows, s + column))
            at = (row - start) * pitch + panel * WIDTH
            store(out, at, sqrt(a))
            store(out, at + pitch, sqrt(b))
            store(out, at + 2 * pitch, sqrt(c))
            store(out, at + 3 * pitch, sqrt(d))


@kernel
def covary(rows: Floats, term: Term, scratch: Floats, out: Floats) -> None:
    """out[i, j] = offset + Σ weights[v] × similarity of row i and point j in view v.

    `scratch` has `RUN` rows like those of `out`.
    """
    panels, bounds, weights, decay, offset = term
    for start in range(0, len(rows), RUN):
        count, first = min(RUN, len(rows) - start), start * out.shape[1]
        for at in range(0, count * out.shape[1], WIDTH):
            store(out, first + at, splat(offset))
        for view in range(len(weights)):
            if weights[view] == 0:
                continue
            _distances(rows, start, count, panels, bounds[view], bounds[view + 1], scratch)
            weight, a = splat(weights[view]), splat(weights[view] * decay[view, 0])
            b, c = splat(-LOG2_E * decay[view, 1]), splat(-LOG2_E * decay[view, 2])
            for at in range(0, count * out.shape[1], WIDTH):
                distance = load(scratch, at)
                fall = exp2(distance * fma(c, distance, b))
                store(out, first + at, fma(fma(a, distance, weight), fall, load(out, first + at)))
