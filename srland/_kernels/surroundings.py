"""What Mixture and Texture are averages of, on the states of `edges`. No-data stays 0."""

from .edges import MARGIN, last_start
from .jit import Floats, helper, kernel
from .lanes import (
    WIDTH,
    Lanes,
    absolute,
    cosine,
    fma,
    larger,
    load,
    load_across,
    load_one,
    log,
    smaller,
    splat,
    sqrt,
    store,
    store_across,
)

REACH = MARGIN
MEASURES = 10  # columns for each scale of Texture
SUMMARY = 6  # the same, once they are averaged and summarised
FLOOR = 0.02  # Contrast under this share of a component's deviation hardly counts.
_TINY = 1e-4


@kernel
def blur_along(
    state: Floats, inside: Floats, taps: Floats, step: int, out: Floats, start: int, stop: int
) -> None:
    """In these rows, the weighted mean of the usable cells on a line, which are `step` cells apart.

    Both states are two vectors wide.
    """
    for row in range(start, stop):
        for cell in range(row * state.shape[1] + MARGIN, (row + 1) * state.shape[1] - MARGIN):
            first = second = weight = splat(0.0)
            for away in range(-REACH, REACH + 1):
                tap = load_one(taps, away + REACH)
                other = cell + away * step
                first = fma(tap, load(state, 2 * WIDTH * other), first)
                second = fma(tap, load(state, 2 * WIDTH * other + WIDTH), second)
                weight = fma(tap, load_one(inside, other), weight)
            share = load_one(inside, cell) / larger(weight, splat(1.0))
            store(out, 2 * WIDTH * cell, first * share)
            store(out, 2 * WIDTH * cell + WIDTH, second * share)


@kernel
def fourier_features(rows: Floats, waves: Floats, out: Floats) -> None:
    """The cosines and then the sines of the first columns times `waves`: one vector wide, and in turns."""
    for cell in range(len(rows)):
        turns = splat(0.0)
        for index in range(len(waves)):
            turns = fma(load_one(rows, cell * rows.shape[1] + index), load(waves, index * WIDTH), turns)
        store(out, 2 * cell * WIDTH, cosine(turns))
        store(out, (2 * cell + 1) * WIDTH, cosine(turns - splat(0.25)))


@helper
def _blur(planes: Floats, index: int, inside: Floats, cell: int, step: int, taps: Floats) -> Lanes:
    sums = weight = splat(0.0)
    for away in range(-REACH, REACH + 1):
        tap = load_one(taps, away + REACH)
        sums = fma(tap, load(planes, index + away * step), sums)
        weight = fma(tap, load(inside, cell + away * step), weight)
    return sums * load(inside, cell) / larger(weight, splat(1.0))


@helper
def _slope(planes: Floats, index: int, inside: Floats, cell: int, step: int) -> Lanes:
    """From both neighbours if they are usable."""
    value = load(planes, index)
    after = load(inside, cell + step)
    before = load(inside, cell - step)
    rise = (load(planes, index + step) - value) * after - (load(planes, index - step) - value) * before
    return rise * fma(after * before, splat(-0.5), splat(1.0)) * load(inside, cell)


@kernel
def measure_texture(
    state: Floats,
    inside: Floats,
    taps: Floats,
    gains: Floats,
    first: int,
    planes: Floats,
    start: int,
    stop: int,
) -> None:
    """Write `MEASURES` columns from `first`. With b one of the first three less its blur, times its gain:

    |b| of the three; b|b| and b² of the first; and for that one's slope, of size s and direction θ,
    s, s cos 2θ, s sin 2θ, s cos 4θ and s sin 4θ.

    `planes` is zeros of (6, rows + 2 × `REACH`, cols), for the three and their blurs along the rows.
    """
    _, columns, width = state.shape
    size = planes.shape[1] * columns
    top = (start - REACH) * columns
    end = last_start(inside)
    for plane in range(3):
        for line in range(top, (stop + REACH) * columns, columns):
            origin = plane * size - top
            for cell in range(line + MARGIN, line + end, WIDTH):
                values = load_across(state, cell * width + plane, width) * load_one(gains, plane)
                store(planes, origin + cell, values)
            for cell in range(line + MARGIN, line + end, WIDTH):
                store(planes, origin + cell + 3 * size, _blur(planes, origin + cell, inside, cell, 1, taps))
    for line in range(start * columns, stop * columns, columns):
        for cell in range(line + MARGIN, line + end, WIDTH):
            index = cell * width + first
            detail = splat(0.0)
            for plane in range(2, -1, -1):
                origin = plane * size + cell - top
                detail = load(planes, origin) - _blur(planes, origin + 3 * size, inside, cell, columns, taps)
                store_across(state, index + plane, width, absolute(detail))
            x = _slope(planes, cell - top, inside, cell, 1)
            y = _slope(planes, cell - top, inside, cell, columns)
            length = sqrt(fma(x, x, y * y))
            inverse = splat(1.0) / (length + splat(_TINY))
            cos = (x * x - y * y) * inverse
            sin = (x + x) * y * inverse
            measures = (
                detail * absolute(detail), detail * detail, length, cos, sin,
                (cos * cos - sin * sin) * inverse, (cos + cos) * sin * inverse,
            )  # fmt: skip
            for place in range(len(measures)):
                store_across(state, index + 3 + place, width, measures[place])


@kernel
def summarise_texture(state: Floats, first: int, axes: Floats, scratch: Floats, out: Floats) -> None:
    """From a strip with averaged measures from column `first`, their summary times `axes`.

    The summary has `SUMMARY` columns for each scale, and none depends on direction. They are the logarithms
    of the three contrasts; whether the details are bright or dark; and how far the slopes line up, and how
    far they meet at right angles. `scratch` has a vector for each measure.
    """
    _, columns, width = state.shape
    scales = len(axes) // SUMMARY
    one = splat(1.0)
    across = (columns - 2 * MARGIN) // WIDTH
    for vector in range(len(state) * across):
        cell = vector // across * columns + MARGIN + vector % across * WIDTH
        for column in range(MEASURES * scales):
            store(scratch, column * WIDTH, load_across(state, cell * width + first + column, width))
        for scale in range(scales):  # Each column is written over one that has been read.
            source = MEASURES * WIDTH * scale
            target = SUMMARY * WIDTH * scale
            for column in range(0, 3 * WIDTH, WIDTH):
                contrast = absolute(load(scratch, source + column)) + splat(FLOOR)
                store(scratch, target + column, log(contrast) + one + one)
            # The series for many steps can overshoot, so a ratio is held to its range.
            energy = absolute(load(scratch, source + 4 * WIDTH)) + splat(_TINY)
            skew = load(scratch, source + 3 * WIDTH) / energy
            store(scratch, target + 3 * WIDTH, smaller(larger(skew, splat(-1.0)), one))
            inverse = one / (absolute(load(scratch, source + 5 * WIDTH)) + splat(10 * _TINY))
            for fold in range(2):
                cos = load(scratch, source + (6 + 2 * fold) * WIDTH)
                sin = load(scratch, source + (7 + 2 * fold) * WIDTH)
                share = smaller(sqrt(fma(cos, cos, sin * sin)) * inverse, one)
                store(scratch, target + (4 + fold) * WIDTH, share + share)
        for column in range(len(axes)):
            sums = splat(0.0)
            for inner in range(len(axes)):
                sums = fma(load_one(axes, inner * len(axes) + column), load(scratch, inner * WIDTH), sums)
            store_across(out, cell * out.shape[2] + column, out.shape[2], sums)
