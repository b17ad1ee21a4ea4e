"""Dense products. Unlike BLAS, a row's result does not depend on its place in the block."""

from .jit import Floats, Offsets, helper, kernel
from .lanes import HAS_AVX512, WIDTH, Four, add_totals, fma, load, load_one, splat, store


@helper
def four_from(first: int, last: int) -> tuple[int, int, int, int]:
    """Four rows in turn, of which the last may be repeated."""
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


@helper
def _products(
    rows: Floats, four: tuple[int, int, int, int], matrix: Floats, offset: int, apart: int, depth: int
) -> tuple[Four, Four]:
    """Of four rows, with the vectors down the matrix from `offset`, and with those so far `apart` from them.

    Four sums would leave the processor waiting half of the time. If the second four are not used, the
    compiler leaves them out.
    """
    stride = rows.shape[1]
    width = matrix.shape[-1]
    p, q, r, s = four
    a = b = c = d = e = f = g = h = splat(0.0)
    for inner in range(depth):
        one, other = load(matrix, offset + inner * width), load(matrix, offset + apart + inner * width)
        w, x = load_one(rows, p * stride + inner), load_one(rows, q * stride + inner)
        y, z = load_one(rows, r * stride + inner), load_one(rows, s * stride + inner)
        a, b, c, d = fma(w, one, a), fma(x, one, b), fma(y, one, c), fma(z, one, d)
        e, f, g, h = fma(w, other, e), fma(x, other, f), fma(y, other, g), fma(z, other, h)
    return (a, b, c, d), (e, f, g, h)


@helper
def _put(out: Floats, four: tuple[int, int, int, int], column: int, sums: Four) -> None:
    store(out, four[0] * out.shape[1] + column, sums[0])
    store(out, four[1] * out.shape[1] + column, sums[1])
    store(out, four[2] * out.shape[1] + column, sums[2])
    store(out, four[3] * out.shape[1] + column, sums[3])


@kernel
def multiply(rows: Floats, matrix: Floats, out: Floats) -> None:
    """rows[:, :len(matrix)] @ matrix, whose width is a multiple of 16, into the first columns of `out`."""
    paired = matrix.shape[1] // (2 * WIDTH) * 2 * WIDTH if HAS_AVX512 else 0
    for first in range(0, len(rows), 4):
        four = four_from(first, len(rows) - 1)
        for column in range(0, paired, 2 * WIDTH):
            left, right = _products(rows, four, matrix, column, WIDTH, len(matrix))
            _put(out, four, column, left)
            _put(out, four, column + WIDTH, right)
        for column in range(paired, matrix.shape[1], WIDTH):
            _put(out, four, column, _products(rows, four, matrix, column, 0, len(matrix))[0])


@helper
def _add_squares(out: Floats, first: int, sums: Four) -> None:
    a, b, c, d = sums
    add_totals(out, first, a * a, b * b, c * c, d * d)


@kernel
def square_products(rows: Floats, panels: Floats, depths: Offsets, out: Floats) -> None:
    """Add the squared length of each row times a matrix to `out`, which has up to three spare places.

    The matrix is (columns / 16, depth, 16), and panel i is 0 below `depths[i]`.
    """
    size = panels[0].size
    last = len(rows) - 1
    paired = len(panels) // 2 * 2 if HAS_AVX512 else 0
    for start in range(0, len(rows), 32):
        stop = min(start + 32, len(rows))
        for panel in range(0, paired, 2):
            depth = max(depths[panel], depths[panel + 1])
            for first in range(start, stop, 4):
                left, right = _products(rows, four_from(first, last), panels, panel * size, size, depth)
                _add_squares(out, first, left)
                _add_squares(out, first, right)
        for panel in range(paired, len(panels)):
            for first in range(start, stop, 4):
                left, _ = _products(rows, four_from(first, last), panels, panel * size, 0, depths[panel])
                _add_squares(out, first, left)
