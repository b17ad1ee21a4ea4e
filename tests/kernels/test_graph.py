import numpy as np
import pytest

from srland._kernels.graph import sum_edges, weigh_edges
from srland._land.graph import SpatialWalk, Stencil, measure_edges
from srland._stages.arrays import as_rows
from tests import naive
from tests.helpers import grid_of
from tests.kernels.test_diffusion import check_step
from tests.kernels.twins import compares


@pytest.mark.parametrize("radius", [2, 4, 11])
@compares(weigh_edges, naive.spatial_weights)
def test_edges_copied_across_strips_and_bands(radius, threads, monkeypatch):
    monkeypatch.setattr(Stencil, "band_rows", 4)
    generator = np.random.default_rng(radius)
    usable = generator.random((19, 71)) < 0.9
    spectra = as_rows(generator.normal(size=(usable.sum(), 20)))
    stencil = Stencil(radius, usable.shape)
    walk = SpatialWalk(stencil, grid_of(stencil, spectra, usable), threads)
    check_step(walk, naive.spatial_weights(spectra, usable, radius))


def test_weights_have_a_floor(threads):
    stencil = Stencil(1, (1, 2))
    grid = grid_of(stencil, as_rows(np.array([[0.0], [100.0]])), np.ones((1, 2), bool))
    floor = 563 * 2.0**-49  # 1e-12 in ten bits
    np.testing.assert_allclose(SpatialWalk(stencil, grid, threads, 1.0).degree, floor)


@pytest.mark.parametrize("least", [-1.0, 0.0, 2.9])
@compares(sum_edges, naive.edge_lengths)
def test_edge_sums_leave_out_short_edges(least, threads):
    spectra = np.random.default_rng(0).integers(0, 2, (63, 16)).astype(np.float32)
    spectra[:20] = 0
    usable = np.ones((7, 9), bool)
    stencil = Stencil(2, usable.shape)
    sums = measure_edges(stencil, grid_of(stencil, spectra, usable), threads, least)
    lengths = naive.edge_lengths(spectra, usable, 2)
    np.testing.assert_allclose(sums, [lengths[lengths > least].sum(), np.sum(lengths > least)], 1e-6)
