"""The multiscale learner's covariance: a weighted sum over views of a pixel."""

from typing import NamedTuple

from .jit import Floats, Offsets, helper, kernel
from .lanes import LOG2_E, WIDTH, add_square, exp2, fma, load, load_one, splat, sqrt, store

_AHEAD = 128  # distances. Their roots are taken so far ahead, by a unit that would otherwise wait.
_CACHED = 4096  # distances that are worked on at a time


class Term(NamedTuple):
    """Some views' part of the covariance."""

    bounds: Offsets  # View v is the columns from bounds[v] to bounds[v + 1].
    weights: Floats
    decay: Floats  # (views, 3): at distance d the similarity is (1 + a d) exp(−b d − c d²)
    offset: float


def scratch_shape(pitch: int) -> tuple[int, int]:
    """For `fill_covariance`, with so many points in whole panels."""
    rows = max(4, _CACHED // pitch // 4 * 4)
    return rows, pitch + -(-_AHEAD // rows)


@helper
def _squares(
    rows: Floats, start: int, count: int, panels: Floats, first: int, last: int, out: Floats
) -> None:
    """Of the distances from so many rows to every point, in these columns. Rows go in fours."""
    columns = rows.shape[1]
    pitch = len(panels) * WIDTH
    end = start + count - 1
    for row in range(start, start + count, 4):
        p = row * columns
        q = min(row + 1, end) * columns
        r = min(row + 2, end) * columns
        s = min(row + 3, end) * columns
        for panel in range(len(panels)):
            a = b = c = d = splat(0.0)
            for column in range(first, last):
                value = load(panels, (panel * columns + column) * WIDTH)
                a = add_square(a, value, load_one(rows, p + column))
                b = add_square(b, value, load_one(rows, q + column))
                c = add_square(c, value, load_one(rows, r + column))
                d = add_square(d, value, load_one(rows, s + column))
            index = (row - start) * pitch + panel * WIDTH
            store(out, index, a)
            store(out, index + pitch, b)
            store(out, index + 2 * pitch, c)
            store(out, index + 3 * pitch, d)


@kernel
def fill_covariance(rows: Floats, panels: Floats, term: Term, scratch: Floats, out: Floats) -> None:
    """out[i, j] = offset + Σ weights[v] × similarity of row i and point j in view v.

    The points are `panels` of (points / 16, columns, 16).
    """
    bounds, weights, decay, offset = term
    for start in range(0, len(rows), len(scratch)):
        count = min(len(scratch), len(rows) - start)
        first = start * out.shape[1]
        for index in range(0, count * out.shape[1], WIDTH):
            store(out, first + index, splat(offset))
        for view in range(len(weights)):
            if weights[view] == 0:
                continue
            _squares(rows, start, count, panels, bounds[view], bounds[view + 1], scratch)
            weight = splat(weights[view])
            slope = splat(weights[view] * decay[view, 0])
            linear = splat(-LOG2_E * decay[view, 1])
            quadratic = splat(-LOG2_E * decay[view, 2])
            is_curved = decay[view, 2] != 0
            for index in range(0, _AHEAD, WIDTH):
                store(scratch, index, sqrt(load(scratch, index)))
            for index in range(0, count * out.shape[1], WIDTH):
                store(scratch, index + _AHEAD, sqrt(load(scratch, index + _AHEAD)))
                distance = load(scratch, index)
                fall = exp2(distance * (fma(quadratic, distance, linear) if is_curved else linear))
                store(out, first + index, fma(fma(slope, distance, weight), fall, load(out, first + index)))
