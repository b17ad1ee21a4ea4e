"""The spatial graph as a stencil: weights by offset, with no indices.

Pixels go in blocks of 2 × 2 on a padded grid. Every block reads the same list of `sources`: the flat
offsets, from its top left pixel, of each pixel that is joined to any of its four. The block's own pixels
come first. A block's edges are a (sources, 4) array, so one load of a source serves four pixels.
"""

from .jit import Doubles, Floats, Offsets, helper, kernel
from .lanes import (
    ROOMY,
    WIDTH,
    Four,
    Lanes,
    add_square,
    exp,
    if_above,
    larger,
    load,
    splat,
    sqrt,
    store,
    store_totals,
)

WEIGHT_FLOOR = 1e-12
STRIP = 16  # blocks across, so that the sources of one row are still in cache for the next


@helper
def _add_squares(sums: Four, own: Four, other: Lanes) -> Four:
    return (
        add_square(sums[0], other, own[0]),
        add_square(sums[1], other, own[1]),
        add_square(sums[2], other, own[2]),
        add_square(sums[3], other, own[3]),
    )


@helper
def _measure_pair(grid: Floats, pixel: int, this: int, next_: int, edges: Floats, first: int) -> None:
    """The edges of a block to two sources."""
    bands, down, zero = grid.shape[2], grid.shape[1] * grid.shape[2], splat(0.0)
    for turn in range(1 if ROOMY else 2):
        a = b = zero, zero, zero, zero
        for at in range(pixel * bands, (pixel + 1) * bands, WIDTH):
            own = load(grid, at), load(grid, at + bands), load(grid, at + down), load(grid, at + down + bands)
            a = _add_squares(a, own, load(grid, at + bands * (next_ if turn else this)))
            if ROOMY:  # One load of the block serves both.
                b = _add_squares(b, own, load(grid, at + bands * next_))
        store_totals(edges, first + 4 * turn, a[0], a[1], a[2], a[3])
        if ROOMY:
            store_totals(edges, first + 4, b[0], b[1], b[2], b[3])


@helper
def _is_measured(mirror: Offsets, source: int, edges: Floats, left: int, row: int, column: int) -> bool:
    """Whether the source's block came before this one, whose strip starts at `left`."""
    down, across = row + mirror[source, 0], column + mirror[source, 1]
    is_inside = (down >= 0) & (down < len(edges)) & (across >= 0) & (across < edges.shape[1])
    is_earlier = (down < row) | ((down == row) & (across < column))
    return is_inside & ((across < left) | ((across < left + STRIP) & is_earlier))


@kernel
def measure_edges(
    grid: Floats, corner: int, sources: Offsets, joined: Floats, mirror: Offsets, edges: Floats
) -> None:
    """Squared spectral distances for rows of blocks, of which the first starts at the flat pixel `corner`.

    `grid` is NaN on no-data and padding, and `joined` (sources, 4) is 0 within the radius and NaN outside.
    So NaN in `edges` means no edge. One that was measured from its other end is copied, by way of `mirror`.
    """
    for left in range(0, edges.shape[1], STRIP):
        for row in range(edges.shape[0]):
            for column in range(left, min(left + STRIP, edges.shape[1])):
                first = (row * edges.shape[1] + column) * joined.size
                pixel = corner + 2 * (row * grid.shape[1] + column)
                for source in range(0, len(sources), 2):
                    is_known = _is_measured(mirror, source, edges, left, row, column)
                    if is_known and _is_measured(mirror, source + 1, edges, left, row, column):
                        for edge in range(4 * source, 4 * source + 8):
                            edges.flat[first + edge] = edges.flat[first + mirror[edge >> 2, 2 + (edge & 3)]]
                    else:
                        _measure_pair(
                            grid, pixel, sources[source], sources[source + 1], edges, first + 4 * source
                        )
                for at in range(0, joined.size, WIDTH):
                    store(edges, first + at, load(edges, first + at) + load(joined, at))


@kernel
def sum_edges(edges: Floats, least: float, lengths: Floats, counts: Floats) -> None:
    """Add up and count each block's edges longer than `least`. Lane i of the results is of pixel i % 4."""
    size = edges.shape[1] * 4
    for block in range(edges.shape[0]):
        length = count = splat(0.0)
        for at in range(block * size, (block + 1) * size, WIDTH):
            own = sqrt(load(edges, at))
            length = length + if_above(own, splat(least), own)
            count = count + if_above(own, splat(least), splat(1.0))
        store(lengths, block * WIDTH, length)
        store(counts, block * WIDTH, count)


@kernel
def weigh_edges(edges: Floats, sigma: float, loop: float, scratch: Floats, degree: Doubles) -> None:
    """Turn squared distances into weights in place, and write each block's four degrees.

    Each pixel gets a self-loop of weight `loop`, or of 1 if it has no edge, so the walk is always defined.
    """
    size = edges.shape[1] * 4
    rate = splat(-min(1.0 / (sigma * sigma), 1e30))
    for block in range(edges.shape[0]):
        sums = splat(0.0)
        for at in range(block * size, (block + 1) * size, WIDTH):
            squared = load(edges, at)
            weight = if_above(squared, splat(-1.0), larger(exp(squared * rate), splat(WEIGHT_FLOOR)))
            store(edges, at, weight)
            sums = sums + weight
        store(scratch, 0, sums)
        for pixel in range(4):
            weight = scratch[pixel] + scratch[pixel + 4] + scratch[pixel + 8] + scratch[pixel + 12]
            own = edges[block, pixel, pixel] = loop if weight > 0 else 1.0
            degree[block, pixel] = weight + own
