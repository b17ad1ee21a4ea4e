"""Dense products. Unlike BLAS, a row's result does not depend on its place in the block."""

from .jit import Floats, kernel
from .lanes import WIDTH, fma, load, load_one, splat, store


@kernel
def multiply(rows: Floats, matrix: Floats, out: Floats) -> None:
    """out = rows[:, :len(matrix)] @ matrix, whose width is a multiple of 16."""
    count, stride = rows.shape
    depth, width = matrix.shape
    for first in range(0, count, 4):
        second, third, fourth = (
            min(first + 1, count - 1),
            min(first + 2, count - 1),
            min(first + 3, count - 1),
        )
        for column in range(0, width, WIDTH):
            a = b = c = d = splat(0.0)
            for inner in range(depth):
                factor = load(matrix, inner * width + column)
                a = fma(load_one(rows, first * stride + inner), factor, a)
                b = fma(load_one(rows, second * stride + inner), factor, b)
                c = fma(load_one(rows, third * stride + inner), factor, c)
                d = fma(load_one(rows, fourth * stride + inner), factor, d)
            store(out, first * width + column, a)
            store(out, second * width + column, b)
            store(out, third * width + column, c)
            store(out, fourth * width + column, d)
