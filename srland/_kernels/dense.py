"""Dense products. Unlike BLAS, a row's result does not depend on its place in the block."""

from .jit import Floats, Offsets, helper, kernel
from .lanes import WIDTH, Four, add_totals, fma, load, load_one, splat, store


@helper
def _four(rows: Floats, first: int) -> tuple[int, int, int, int]:
    """The last row may be repeated."""
    last = len(rows) - 1
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


@helper
def _products(rows: Floats, four: tuple[int, int, int, int], matrix: Floats, at: int, depth: int) -> Four:
    """Of four rows, with the vectors down the matrix from `at`."""
    stride, width, (p, q, r, s) = rows.shape[1], matrix.shape[-1], four
    a = b = c = d = splat(0.0)
    for inner in range(depth):
        factor = load(matrix, at + inner * width)
        a = fma(load_one(rows, p * stride + inner), factor, a)
        b = fma(load_one(rows, q * stride + inner), factor, b)
        c = fma(load_one(rows, r * stride + inner), factor, c)
        d = fma(load_one(rows, s * stride + inner), factor, d)
    return a, b, c, d


@kernel
def multiply(rows: Floats, matrix: Floats, out: Floats) -> None:
    """rows[:, :len(matrix)] @ matrix, whose width is a multiple of 16, into the first columns of `out`."""
    for first in range(0, len(rows), 4):
        four = p, q, r, s = _four(rows, first)
        for column in range(0, matrix.shape[1], WIDTH):
            a, b, c, d = _products(rows, four, matrix, column, len(matrix))
            store(out, p * out.shape[1] + column, a)
            store(out, q * out.shape[1] + column, b)
            store(out, r * out.shape[1] + column, c)
            store(out, s * out.shape[1] + column, d)


@kernel
def square_products(rows: Floats, panels: Floats, depths: Offsets, out: Floats) -> None:
    """Add the squared length of each row times a matrix to `out`, which has up to three spare places.

    The matrix is (columns / 16, depth, 16), and each panel is 0 below its own of the `depths`.
    """
    for start in range(0, len(rows), 32):
        for panel in range(len(panels)):
            for first in range(start, min(start + 32, len(rows)), 4):
                a, b, c, d = _products(
                    rows, _four(rows, first), panels, panel * panels[0].size, depths[panel]
                )
                add_totals(out, first, a * a, b * b, c * c, d * d)
