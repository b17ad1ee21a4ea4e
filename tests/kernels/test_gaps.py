import numpy as np
import pytest

from srland._kernels.gaps import RANK, GapModel, GapScratch, fill_gaps
from srland._stages.arrays import aligned_zeros, as_rows, padded
from tests import naive
from tests.kernels.twins import compares


@pytest.mark.parametrize(("bands", "rank"), [(2, 1), (9, 5), (40, 17), (70, RANK)])
@compares(fill_gaps, naive.conditional_means)
def test_gaps_get_their_conditional_means(bands, rank):
    generator = np.random.default_rng(bands)
    mean, noise = generator.uniform(1, 2, (2, bands))
    loadings = aligned_zeros(bands, RANK)
    loadings[:, :rank] = generator.normal(size=(bands, rank))
    covariance = (loadings.astype(float) @ loadings.T + np.eye(bands)) * np.outer(noise, noise)
    values = generator.multivariate_normal(mean, covariance, 60)
    is_missing = generator.random((30, bands)) < np.linspace(0, 1, 30)[:, None]
    values[is_missing.repeat(2, axis=0)] = np.nan  # Pairs of pixels share their gaps.
    expected = naive.conditional_means(values, mean, covariance)

    model = GapModel(mean, noise, loadings, as_rows(loadings.T), loadings.T @ loadings, rank)
    scratch = GapScratch(
        lists=np.zeros((3, bands), np.int64),
        system=aligned_zeros(RANK + 1, RANK),
        factors=aligned_zeros(RANK),
        expected=aligned_zeros(padded(bands)),
    )
    fill_gaps(values, model, scratch)
    np.testing.assert_allclose(values, expected, atol=2e-3)
