import numpy as np
import pytest

from srland._kernels.products import multiply, square_products
from srland._stages.arrays import as_rows, project
from tests import naive
from tests.kernels.layouts import as_panels
from tests.kernels.twins import compares


@compares(multiply, naive.product)
def test_projection_is_a_product_and_keeps_equal_rows_equal(threads):
    generator = np.random.default_rng(0)
    rows = generator.normal(size=(4099, 21))
    rows[-1] = rows[2]
    matrix = generator.normal(size=(21, 19))
    product = project(as_rows(rows), matrix, threads)
    np.testing.assert_allclose(product[:, :19], naive.product(rows, matrix), atol=2e-5)
    assert (product[-1] == product[2]).all()


@pytest.mark.parametrize("width", [16, 32, 48, 80])
@compares(multiply, naive.product)
@compares(square_products, naive.squared_lengths)
def test_products_take_vectors_in_pairs_and_alone(threads, width):
    generator = np.random.default_rng(width)
    rows = as_rows(generator.normal(size=(37, width)))
    matrix = np.triu(generator.normal(size=(width, width)))
    expected = naive.product(rows, matrix)
    np.testing.assert_allclose(project(rows, matrix, threads), expected, atol=2e-5)
    squares = np.zeros(40, np.float32)
    square_products(rows, as_panels(matrix.T), np.arange(16, width + 1, 16), squares)
    np.testing.assert_allclose(squares[:37], naive.squared_lengths(expected), rtol=1e-5)
