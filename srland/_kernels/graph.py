"""The spatial graph as a stencil: weights by offset, with no indices.

Pixels go in blocks of 2 × 2 on a padded grid. Every block reads the same list of `sources`: the flat
offsets, from its top left pixel, of each pixel that is joined to any of its four. The block's own pixels
come first. A block's edges are a (sources, 4) array, so one load of a source serves four pixels.

A `grid` of spectra is NaN on no-data and padding, and `joined` (sources, 4) is 0 within the radius and NaN
outside. So a length of NaN means no edge. Kernels take rows of blocks, from the flat pixel `corner` on.
"""

from numba import uint64

from .edges import WEIGHT_FLOOR
from .jit import Doubles, Floats, Offsets, Shorts, helper, kernel
from .lanes import (
    HAS_AVX512,
    LOG2_E,
    WIDTH,
    Four,
    Lanes,
    add_square,
    exp2,
    if_above,
    larger,
    load,
    load_short,
    splat,
    sqrt,
    store,
    store_short,
    store_totals,
)

STRIP = 16  # blocks across, so that the sources of one row are still in cache for the next


@helper
def _add_squares(sums: Four, block: Four, other: Lanes) -> Four:
    return (
        add_square(sums[0], other, block[0]),
        add_square(sums[1], other, block[1]),
        add_square(sums[2], other, block[2]),
        add_square(sums[3], other, block[3]),
    )


@helper
def _measure_pair(grid: Floats, pixel: int, source_a: int, source_b: int, edges: Floats, first: int) -> None:
    """The edges of a block to two sources."""
    bands = grid.shape[2]
    down = grid.shape[1] * grid.shape[2]
    zero = splat(0.0)
    for turn in range(1 if HAS_AVX512 else 2):
        a = b = zero, zero, zero, zero
        for top in range(pixel * bands, (pixel + 1) * bands, WIDTH):
            bottom = top + down
            four = load(grid, top), load(grid, top + bands), load(grid, bottom), load(grid, bottom + bands)
            a = _add_squares(a, four, load(grid, top + bands * (source_b if turn else source_a)))
            if HAS_AVX512:  # One load of the block serves both.
                b = _add_squares(b, four, load(grid, top + bands * source_b))
        store_totals(edges, first + 4 * turn, a[0], a[1], a[2], a[3])
        if HAS_AVX512:
            store_totals(edges, first + 4, b[0], b[1], b[2], b[3])


@helper
def _measure_four(grid: Floats, pixel: int, sources: Offsets, first: int, edges: Floats) -> None:
    """The squared lengths of a block's edges to four sources."""
    for source in range(first, first + 4, 2):
        _measure_pair(grid, pixel, sources[source], sources[source + 1], edges, 4 * source)


@kernel
def sum_edges(
    grid: Floats, corner: int, sources: Offsets, joined: Floats, least: float, scratch: Floats, sums: Floats
) -> None:
    """Add up and count each block's edges longer than `least`.

    `sums` is (rows, columns, 2, 16), where lane i is of pixel i % 4. `scratch` holds one block's edges.
    """
    for left in range(0, sums.shape[1], STRIP):
        for row in range(sums.shape[0]):
            for column in range(left, min(left + STRIP, sums.shape[1])):
                pixel = corner + 2 * (row * grid.shape[1] + column)
                length = count = splat(0.0)
                for source in range(0, len(sources), 4):
                    _measure_four(grid, pixel, sources, source, scratch)
                for index in range(0, joined.size, WIDTH):
                    lengths = sqrt(load(scratch, index) + load(joined, index))
                    length = length + if_above(lengths, splat(least), lengths)
                    count = count + if_above(lengths, splat(least), splat(1.0))
                index = (row * sums.shape[1] + column) * 2 * WIDTH
                store(sums, index, length)
                store(sums, index + WIDTH, count)


@helper
def _are_weighed(mirror: Offsets, first: int, weights: Shorts, left: int, row: int, column: int) -> bool:
    """Whether the blocks of four sources all came before this one, whose strip starts at `left`."""
    for source in range(first, first + 4):
        down, across = row + mirror[source, 0], column + mirror[source, 1]
        is_inside = (down >= 0) & (down < len(weights)) & (across >= 0) & (across < weights.shape[1])
        is_earlier = (down < row) | ((down == row) & (across < column))
        if not (is_inside & ((across < left) | ((across < left + STRIP) & is_earlier))):
            return False
    return True


@helper
def _close_block(weights: Shorts, first: int, sums: Lanes, scratch: Floats, degree: Doubles) -> None:
    """Give each of a block's pixels its self-loop and its degree, from the `sums` of its other weights."""
    store(scratch, 0, sums)
    store(scratch, WIDTH, load_short(weights, first))
    for pixel in range(4):
        degree[pixel] = scratch[pixel] + scratch[pixel + 4] + scratch[pixel + 8] + scratch[pixel + 12]
        scratch[WIDTH + 5 * pixel] = 0.0 if degree[pixel] > 0 else 1.0
    store_short(weights, first, load(scratch, WIDTH))
    store(scratch, WIDTH, load_short(weights, first))
    for pixel in range(4):
        degree[pixel] += scratch[WIDTH + 5 * pixel]


@kernel
def weigh_edges(
    grid: Floats, corner: int, sources: Offsets, joined: Floats, mirror: Offsets, sigma: float,
    scratch: Floats, weights: Shorts, degree: Doubles,
) -> None:  # fmt: skip
    """Each block's weights, and its four degrees, which are the sums of those weights as rounded.

    A pixel that has no edge gets a self-loop of weight 1, so the walk is always defined.
    An edge that was weighed from its other end is copied, by way of `mirror`. `scratch` holds the edges
    of two blocks, and −1 in place of those that were copied.
    """
    rate = splat(-min(LOG2_E / (sigma * sigma), 1e30))
    for left in range(0, weights.shape[1], STRIP):
        for row in range(weights.shape[0]):
            for column in range(left, min(left + STRIP, weights.shape[1])):
                first = (row * weights.shape[1] + column) * joined.size
                pixel = corner + 2 * (row * grid.shape[1] + column)
                sums = splat(0.0)
                for source in range(0, len(sources), 4):
                    if _are_weighed(mirror, source, weights, left, row, column):
                        scratch[4 * source] = -1
                        for edge in range(WIDTH):
                            mirrored = mirror[uint64(source + (edge >> 2)), 2 + (edge & 3)]
                            weights.flat[first + 4 * source + edge] = weights.flat[first + mirrored]
                    else:
                        _measure_four(grid, pixel, sources, source, scratch)
                for index in range(0, joined.size, WIDTH):
                    test = load(joined, index)
                    if scratch[index] < 0:
                        weight = load_short(weights, first + index)
                    else:
                        test = test + load(scratch, index)
                        weight = larger(exp2(test * rate), splat(WEIGHT_FLOOR))
                    store_short(weights, first + index, if_above(test, splat(-1.0), weight))
                    sums = sums + load_short(weights, first + index)
                _close_block(weights, first, sums, scratch, degree[row, column])
