import numpy as np
import pytest

from srland._kernels.resampling import average_boxes
from tests import naive
from tests.kernels.twins import compares


@pytest.mark.parametrize("box", [(1.0, 1.0), (2.5, 1.0), (3.0, 4.2)])
@compares(average_boxes, naive.box_means)
def test_the_mean_of_a_box_is_by_area(box):
    generator = np.random.default_rng(0)
    values = generator.normal(size=(7, 9, 2)).astype(np.float32)
    values[2:6, 3:8] = np.nan
    places = generator.integers(0, (140, 180), (80, 2)) / 20
    means = np.empty((80, 2), np.float32)
    average_boxes(values, places, *box, means)
    np.testing.assert_allclose(means, naive.box_means(values, places, box), atol=1e-5)
