"""What Mixture and Texture are averages of.

States are (rows, cols, whole vectors). `usable` has their rows and columns, and is False within `REACH` of
the border, so no usable cell reads beyond it. Only usable cells are written.
"""

import math

import numpy as np

from .jit import Flags, Floats, helper, kernel
from .lanes import WIDTH, cosine, fma, load, load_one, splat, store

REACH = 4
MEASURES, SUMMARY = 10, 6  # columns for each scale of Texture, before and after they are averaged
FLOOR = 0.02  # Contrast under this share of a component's deviation hardly counts.
_TINY = np.float32(1e-4)


@kernel
def blur_along(
    state: Floats, usable: Flags, taps: Floats, down: int, across: int, out: Floats, start: int, stop: int
) -> None:
    """In these rows, the weighted mean of the usable cells on a line. `out` may have fewer columns."""
    columns, width, step = state.shape[1], state.shape[2], down * state.shape[1] + across
    for row in range(start, stop):
        for column in range(columns):
            cell = row * columns + column
            for at in range(0, out.shape[2] if usable[row, column] else 0, WIDTH):
                sums, weight = splat(0.0), np.float32(0)
                for away in range(-REACH, REACH + 1):
                    tap = taps[away + REACH] * usable[row + away * down, column + away * across]
                    sums = fma(splat(tap), load(state, (cell + away * step) * width + at), sums)
                    weight += tap
                store(out, cell * out.shape[2] + at, sums * splat(1 / weight))


@kernel
def take_waves(state: Floats, usable: Flags, waves: Floats, out: Floats, start: int, stop: int) -> None:
    """The cosines and then the sines of the first columns times `waves`: one vector wide, and in turns."""
    for row in range(start, stop):
        for column in range(state.shape[1]):
            if usable[row, column]:
                cell, turns = row * state.shape[1] + column, splat(0.0)
                for at in range(len(waves)):
                    turns = fma(load_one(state, cell * state.shape[2] + at), load(waves, at * WIDTH), turns)
                store(out, 2 * cell * WIDTH, cosine(turns))
                store(out, (2 * cell + 1) * WIDTH, cosine(turns - splat(0.25)))


@helper
def _slope(state: Floats, usable: Flags, row: int, column: int, down: int, across: int) -> np.float32:
    """Of the first column, from both neighbours if they are usable."""
    after, before = int(usable[row + down, column + across]), int(usable[row - down, column - across])
    rise = state[row + after * down, column + after * across, 0]
    rise -= state[row - before * down, column - before * across, 0]
    return rise * np.float32(0.5 if after and before else 1)


@kernel
def measure_texture(
    state: Floats, blurred: Floats, usable: Flags, gains: Floats, out: Floats, first: int,
    start: int, stop: int,
) -> None:  # fmt: skip
    """Write `MEASURES` columns from `first`. With b a column less its blur, times its gain, they are:

    |b| of three columns; b|b| and b² of the first; and for that one's slope, of size s and direction θ,
    s, s cos 2θ, s sin 2θ, s cos 4θ and s sin 4θ.
    """
    for row in range(start, stop):
        for column in range(state.shape[1]):
            if not usable[row, column]:
                continue
            for at in range(3):
                detail = (state[row, column, at] - blurred[row, column, at]) * gains[at]
                out[row, column, first + at] = abs(detail)
            detail = (state[row, column, 0] - blurred[row, column, 0]) * gains[0]
            x = _slope(state, usable, row, column, 0, 1) * gains[0]
            y = _slope(state, usable, row, column, 1, 0) * gains[0]
            size = np.sqrt(x * x + y * y)
            inverse = np.float32(1) / (size + _TINY)
            cos, sin = (x * x - y * y) * inverse, (x + x) * y * inverse
            own = (
                detail * abs(detail), detail * detail, size, cos, sin,
                (cos * cos - sin * sin) * inverse, (cos + cos) * sin * inverse,
            )  # fmt: skip
            for at in range(len(own)):
                out[row, column, first + 3 + at] = own[at]


@kernel
def summarise_texture(means: Floats, scales: int, out: Floats) -> None:
    """From rows of averaged measures, `SUMMARY` columns for each scale. None depends on direction.

    They are the logarithms of the three contrasts; whether the details are bright or dark; and how far the
    slopes line up, and how far they meet at right angles.
    """
    floor, centre = np.float32(FLOOR), np.float32(2)
    for row in range(len(means)):
        for scale in range(scales):
            at, to = MEASURES * scale, SUMMARY * scale
            for column in range(3):
                out[row, to + column] = math.log(abs(means[row, at + column]) + floor) + centre
            # The series for many steps can overshoot, so a ratio is held to its range.
            skew = means[row, at + 3] / (abs(means[row, at + 4]) + _TINY)
            out[row, to + 3] = min(max(skew, np.float32(-1)), np.float32(1))
            inverse = np.float32(1) / (abs(means[row, at + 5]) + np.float32(10) * _TINY)
            for fold in range(2):
                cos, sin = means[row, at + 6 + 2 * fold], means[row, at + 7 + 2 * fold]
                out[row, to + 4 + fold] = np.float32(2) * min(
                    np.sqrt(cos * cos + sin * sin) * inverse, np.float32(1)
                )
