"""A map from its levels' parts. A cell's sums start from its parent's, in the level above."""

from typing import NamedTuple

import numpy as np

from .covariance import Term, fill_covariance
from .float16 import widen_one
from .jit import Floats, Offsets, Shorts, helper, kernel
from .lanes import LOG2_E, WIDTH, exp2, if_above, load, load_across, splat, store, total
from .products import multiply
from .pyramid import Links
from .quantisation import Codes, decode_row

RUN = 32  # cells, whose covariances with the basis stay in the nearest cache


class Sums(NamedTuple):
    """From one level up, with a row of whole vectors for each cell."""

    mean: Floats
    near: Floats  # the covariance with the basis, which has no rows unless it is wanted


@kernel
def find_parents(rows: Offsets, columns: Offsets, links: Links, seen: Offsets, parents: Offsets) -> int:
    """Turn cells into their parents, each once at the front, and count those. `parents` gets their places.

    `seen` is zeros. If the parents' bounding box is larger, they are scattered, and hardly any repeats.
    """
    top, bottom, left, right = 2**62, -(2**62), 2**62, -(2**62)
    for at in range(len(rows)):
        row = rows[at] = (rows[at] >> 1) + (links[at] >> 1) * (2 * (rows[at] & 1) - 1)
        column = columns[at] = (columns[at] >> 1) + (links[at] & 1) * (2 * (columns[at] & 1) - 1)
        top, bottom, left, right = (
            min(top, row),
            max(bottom, row + 1),
            min(left, column),
            max(right, column + 1),
        )
        parents[at] = at
    if (bottom - top) * (right - left) > len(seen):
        return len(rows)
    count = 0
    for at in range(len(rows)):
        place = (rows[at] - top) * (right - left) + columns[at] - left
        rows[count], columns[count] = rows[at], columns[at]
        count += seen[place] == 0
        seen[place] = seen[place] if seen[place] else count
        parents[at] = seen[place] - 1
    return count


class LevelPosterior(NamedTuple):
    """One level's part of a posterior."""

    gains: Floats
    term: Term
    basis: Floats
    coefficients: Floats  # (classes, basis)


class PredictionScratch(NamedTuple):
    """For a run of cells, which lie along the vectors. It starts as 0."""

    points: Floats  # (RUN, columns)
    panels: Floats
    distances: Floats
    mean: Floats  # (classes in whole vectors, RUN)
    near: Floats  # (basis likewise, RUN)


@helper
def _add_columns(own: Floats, above: Floats, parents: Offsets, start: int, count: int, out: Floats) -> None:
    """To so many rows from `start`, each one's column of `own` and its parent's row."""
    width = out.shape[1]
    for row in range(start, start + count):
        for at in range(0, width, WIDTH):
            values = load_across(own, at * RUN + row - start, RUN)
            store(out, row * width + at, values + load(above, parents[row] * width + at))


@kernel
def predict_cells(
    views: Codes | Shorts,
    cells: Offsets,
    part: LevelPosterior,
    above: Sums,
    parents: Offsets,
    scratch: PredictionScratch,
    out: Sums,
) -> None:
    """To the parents' sums, add the covariance of views[cells] × gains with the basis, and its mean."""
    (gains, term, basis, coefficients), (points, panels, distances, mean, near) = part, scratch
    for start in range(0, len(cells), RUN):
        count, columns = min(RUN, len(cells) - start), len(gains)
        for row in range(count):
            decode_row(views[cells[start + row]], gains, points[row])
        for first in range(0, RUN, WIDTH):
            for column in range(columns):
                values = load_across(points, first * columns + column, columns)
                store(panels, first * columns + column * WIDTH, values)
        fill_covariance(basis, panels, term, distances, near)
        multiply(coefficients, near[: len(basis)], mean)
        _add_columns(mean, above.mean, parents, start, count, out.mean)
        if len(out.near):
            _add_columns(near, above.near, parents, start, count, out.near)


@kernel
def add_scores(scores: Shorts, cells: Offsets, above: Floats, parents: Offsets, out: Floats) -> None:
    """Add to the parents' means scores[cells], which are float16."""
    for row in range(len(cells)):
        for at in range(0, out.shape[1], WIDTH):
            store(out, row * out.shape[1] + at, load(above, parents[row] * out.shape[1] + at))
        for column in range(scores.shape[1]):
            out[row, column] += widen_one(scores[cells[row], column])


@kernel
def argmax_rows(scores: Floats, count: int, out: Offsets) -> None:
    """Which of the first columns is the largest in each row, or the first of those."""
    for row in range(len(scores)):
        most, best = scores[row, 0], 0
        for column in range(1, count):
            best, most = (column, scores[row, column]) if scores[row, column] > most else (best, most)
        out[row] = best


@kernel
def softmax_rows(scores: Floats, best: Offsets, factors: Floats, is_class: Floats, largest: Floats) -> None:
    """In place, the softmax of each row times its factor, and the largest share, whose column is `best`.

    `is_class` is a row of 1 and 0.
    """
    width = scores.shape[1]
    for row in range(len(scores)):
        most, factor, sums = splat(scores[row, best[row]]), splat(LOG2_E * factors[row]), splat(0.0)
        for at in range(0, width, WIDTH):
            power = exp2((load(scores, row * width + at) - most) * factor)
            power = if_above(load(is_class, at), splat(0.0), power)
            store(scores, row * width + at, power)
            sums = sums + power
        largest[row] = np.float32(1) / total(sums)
        for at in range(row * width, (row + 1) * width, WIDTH):
            store(scores, at, load(scores, at) * splat(largest[row]))
