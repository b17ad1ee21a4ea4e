import numpy as np
import pytest

from srland._kernels.diffusion import step_sparse, step_stencil
from srland._kernels.graph import weigh_edges
from srland._land.embedding import diffuse
from srland._land.graph import SpatialWalk, SpectralWalk, Stencil, WalkStep, stencil_bytes
from srland._land.search import exact_neighbors
from srland._stages.arrays import as_rows
from tests import naive
from tests.helpers import grid_of
from tests.kernels.twins import compares


def random_graph(seed, threads):
    """A walk, and its weights by their definition."""
    generator = np.random.default_rng(seed)
    shape = (int(generator.integers(1, 14)), int(generator.integers(6, 14)))
    radius = generator.choice([1, 1.5, 2, 3.2, 7, 40])
    usable = generator.random(shape) < generator.choice([0.5, 1])
    usable[0, :2] = True
    spectra = as_rows(generator.normal(size=(usable.sum(), generator.integers(1, 40))))
    stencil = Stencil(radius, shape)
    assert 2 * len(stencil.sources) <= stencil_bytes(radius, shape)
    walk = SpatialWalk(stencil, grid_of(stencil, spectra, usable), threads)
    return walk, naive.spatial_weights(spectra, usable, radius)


def dense(walk):
    return diffuse(walk, np.eye(len(walk.degree), dtype=np.float32), 1).astype(np.float64)


def check_step(walk, weights, tolerance=1.1e-3):
    """Spatial weights keep ten bits, but as kept they are symmetric, and each degree is their sum."""
    matrix = dense(walk)
    kept = walk.degree[:, None] * matrix
    np.testing.assert_allclose(matrix, naive.transition(weights), rtol=2 * tolerance)
    np.testing.assert_allclose(kept, weights, rtol=tolerance)
    np.testing.assert_allclose(kept, kept.T, rtol=1e-6)
    np.testing.assert_allclose(matrix.sum(axis=1), 1, rtol=1e-6)
    values = np.random.default_rng(1).normal(size=(3, len(weights), 32)).astype(np.float32)
    state, extra, out = map(walk.to_state, values)
    walk.take([WalkStep(2.0, 0.5, -1.0)], state, out, extra)
    expected = 2 * matrix @ values[0] + 0.5 * values[1] - values[2]
    np.testing.assert_allclose(walk.from_state(out), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(30))
@compares(weigh_edges, naive.spatial_weights)
@compares(step_stencil, naive.transition)
def test_stencil_step_is_the_dense_walk(seed, threads):
    check_step(*random_graph(seed, threads))


@compares(step_sparse, naive.transition)
def test_sparse_step_is_the_dense_walk(threads):
    spectra = as_rows(np.random.default_rng(0).normal(size=(150, 5)))
    ids, squared = exact_neighbors(spectra, 9, threads)
    walk = SpectralWalk(ids, squared, 5 * np.sqrt(squared).mean(), threads)
    check_step(walk, naive.spectral_weights(spectra, 9), 1e-4)
