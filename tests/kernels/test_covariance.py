import numpy as np
import pytest

from srland._kernels.covariance import Term, fill_covariance, scratch_shape
from srland._stages.arrays import aligned_zeros, padded
from tests import naive
from tests.kernels.layouts import as_panels
from tests.kernels.twins import compares


@pytest.mark.parametrize(("n_rows", "n_points"), [(1, 1), (7, 16), (300, 37), (9, 1100)])
@compares(fill_covariance, naive.covariance)
def test_the_covariance_is_a_weighted_sum_over_views(n_rows, n_points):
    generator = np.random.default_rng(n_rows)
    rows = generator.standard_normal((n_rows, 14), np.float32)
    points = generator.standard_normal((n_points, 14), np.float32)
    points[0] = rows[0]
    decay = np.float32([[0, 0.4, 0], [1, 1, 1], [0.7, 0.7, 0], [0, 0, 0.2]])
    term = Term(np.array([0, 1, 4, 9, 14]), np.float32([0.2, 0, 0.5, 0.3]), decay, 0.25)
    covariance = aligned_zeros(n_rows, padded(n_points))
    fill_covariance(
        rows, as_panels(points), term, aligned_zeros(*scratch_shape(padded(n_points))), covariance
    )
    expected = naive.covariance(rows, points, term.bounds, decay, term.weights, term.offset)
    np.testing.assert_allclose(covariance[:, :n_points], expected, rtol=2e-6)
