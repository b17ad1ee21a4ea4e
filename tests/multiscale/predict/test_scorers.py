import numpy as np
import pytest

from srland._multiscale.predict import scorers
from tests.multiscale.points import COLUMNS, COVARIANCE, VIEWS, points, prior


@pytest.mark.parametrize("in_bytes", [False, True])
@pytest.mark.parametrize("with_near", [False, True])
def test_the_levels_terms_add_up(with_near, in_bytes):
    generator = np.random.default_rng(0)
    basis = points(21, 1)[0]
    stored = points(50)[0].astype(np.float16)
    cells = generator.integers(50, size=75)
    stored = np.int8(stored * 100) if in_bytes else stored
    values = stored / (127 - np.abs(stored)) if in_bytes else stored
    gains = generator.random(COLUMNS, np.float32)
    coefficients = generator.random((21, 16), np.float32)
    covariance = COVARIANCE._replace(views=VIEWS._replace(gains=gains))
    sums = scorers.prior_sums(np.arange(16.0), 21 * with_near)
    parents = np.zeros(75, int)
    for level in (1, 0):
        add = scorers.level_part(covariance, basis, coefficients, level)
        sums = add(stored[:, VIEWS.columns(level)], cells, sums, parents)
        parents = np.arange(75)
    near = prior(values[cells] * gains, basis)
    np.testing.assert_allclose(sums.mean, near @ coefficients + np.arange(16), rtol=1e-5)
    np.testing.assert_allclose(sums.near[:, :21], near[: 75 * with_near], rtol=1e-5)
