"""A map from its levels' parts. A cell's sums start from its parent's, in the level above."""

from typing import NamedTuple

import numpy as np

from .covariance import Term, fill_covariance
from .jit import Flags, Floats, Offsets, Shorts, helper, kernel
from .lanes import LOG2_E, WIDTH, below, exp2, if_above, load, load_across, splat, store, total
from .products import multiply
from .pyramid import Links
from .quantisation import Codes, decode_panels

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
    top = left = 2**62
    bottom = right = -(2**62)
    for cell in range(len(rows)):
        row = rows[cell] = (rows[cell] >> 1) + (links[cell] >> 1) * (2 * (rows[cell] & 1) - 1)
        column = columns[cell] = (columns[cell] >> 1) + (links[cell] & 1) * (2 * (columns[cell] & 1) - 1)
        top = min(top, row)
        bottom = max(bottom, row + 1)
        left = min(left, column)
        right = max(right, column + 1)
        parents[cell] = cell
    if (bottom - top) * (right - left) > len(seen):
        return len(rows)
    count = 0
    for cell in range(len(rows)):
        place = (rows[cell] - top) * (right - left) + columns[cell] - left
        rows[count], columns[count] = rows[cell], columns[cell]
        count += seen[place] == 0
        seen[place] = seen[place] if seen[place] else count
        parents[cell] = seen[place] - 1
    return count


class LevelPosterior(NamedTuple):
    """One level's part of a posterior."""

    gains: Floats
    term: Term
    basis: Floats
    coefficients: Floats  # (classes, basis)


class PredictionScratch(NamedTuple):
    """For a run of cells, which lie along the vectors. It starts as 0."""

    starts: Offsets  # of their rows in the views
    panels: Floats
    distances: Floats
    mean: Floats  # (classes in whole vectors, RUN)
    near: Floats  # (basis likewise, RUN)


@helper
def _add_columns(run: Floats, above: Floats, parents: Offsets, start: int, count: int, out: Floats) -> None:
    """To so many rows from `start`, each one's column of `own` and its parent's row."""
    width = out.shape[1]
    for row in range(start, start + count):
        for index in range(0, width, WIDTH):
            values = load_across(run, index * RUN + row - start, RUN)
            store(out, row * width + index, values + load(above, parents[row] * width + index))


@kernel
def predict_cells(
    views: Codes | Shorts,
    cells: Offsets,
    posterior: LevelPosterior,
    above: Sums,
    parents: Offsets,
    scratch: PredictionScratch,
    out: Sums,
) -> None:
    """To the parents' sums, add the covariance of views[cells] × gains with the basis, and its mean."""
    gains, term, basis, coefficients = posterior
    starts, panels, distances, mean, near = scratch
    for start in range(0, len(cells), RUN):
        count = min(RUN, len(cells) - start)
        for row in range(RUN):
            starts[row] = cells[start + min(row, count - 1)] * views.shape[1]
        decode_panels(views, starts, gains, panels)
        fill_covariance(basis, panels, term, distances, near)
        multiply(coefficients, near[: len(basis)], mean)
        _add_columns(mean, above.mean, parents, start, count, out.mean)
        if len(out.near):
            _add_columns(near, above.near, parents, start, count, out.near)


@kernel
def add_scores(scores: Floats, is_score: Floats, above: Floats, parents: Offsets, out: Floats) -> None:
    """Add to the parents' means the rows of `scores`, after which lie 16 spare values.

    `is_score` is a row of 1 for their columns, and 0 for the rest of `out`'s.
    """
    width = out.shape[1]
    for row in range(len(out)):
        for index in range(0, width, WIDTH):
            own = if_above(load(is_score, index), splat(0.0), load(scores, row * scores.shape[1] + index))
            store(out, row * width + index, own + load(above, parents[row] * width + index))


@kernel
def argmax_rows(scores: Floats, count: int, out: Offsets) -> None:
    """Which of the first columns is the largest in each row, or the first of those."""
    for row in range(len(scores)):
        most = scores[row, 0]
        best = 0
        for column in range(1, count):
            best, most = (column, scores[row, column]) if scores[row, column] > most else (best, most)
        out[row] = best


@kernel
def flag_close(scores: Floats, best: Offsets, swings: Floats, out: Flags) -> None:
    """Whether some column of each row trails its `best` by less than that class's row of `swings` allows."""
    width = scores.shape[1]
    for row in range(len(scores)):
        most = splat(scores[row, best[row]])
        bits = 0
        for index in range(0, width, WIDTH):
            bits |= below(most - load(scores, row * width + index), load(swings, best[row] * width + index))
        out[row] = bits != 0


@kernel
def softmax_rows(scores: Floats, best: Offsets, factors: Floats, is_class: Floats, largest: Floats) -> None:
    """In place, the softmax of each row times its factor, and the largest share, whose column is `best`.

    `is_class` is a row of 1 and 0.
    """
    width = scores.shape[1]
    for row in range(len(scores)):
        most = splat(scores[row, best[row]])
        factor = splat(LOG2_E * factors[row])
        sums = splat(0.0)
        for index in range(0, width, WIDTH):
            power = exp2((load(scores, row * width + index) - most) * factor)
            power = if_above(load(is_class, index), splat(0.0), power)
            store(scores, row * width + index, power)
            sums = sums + power
        largest[row] = np.float32(1) / total(sums)
        for index in range(row * width, (row + 1) * width, WIDTH):
            store(scores, index, load(scores, index) * splat(largest[row]))
