import numpy as np
import pytest

from srland._kernels.line_integrals import integrate_line
from tests import naive
from tests.kernels.twins import compares


@compares(integrate_line, naive.path_minutes)
def test_a_line_takes_each_cells_pace_for_its_length_there():
    generator = np.random.default_rng(0)
    pace = generator.uniform(1, 9, (9, 12)).astype(np.float32)
    lines = [*generator.uniform(-0.5, 8.5, (40, 2, 2)), [[1, 1], [7, 7]], [[4, 9], [4, 0]], [[2, 2], [2, 2]]]
    for start, end in np.array(lines):
        minutes = integrate_line(pace, *start, *(end - start))
        assert minutes == pytest.approx(naive.path_minutes(pace, [start, end]), 2e-3)
