import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from srland._multiscale.features.levels.walks import FINE_EDGES, SPARSE_EDGES, WIDE_EDGES, Walk, edge_length
from srland._runtime.threads import Threads
from tests import naive
from tests.kernels.test_edges import WALKS
from tests.multiscale.grids import laid, random_raster


def random_walk(seed, threads, sides=(1, 2, 7, 18, 37)):
    """With its weights by their definition."""
    bands = 1 + seed * 5 % 32
    edges, radius = WALKS[(seed + seed // 3) % 3]
    loop = (0.0, 1e-6, 1.0)[seed % 3]
    guide, usable = random_raster(seed, bands, sides)
    walk = Walk(*laid(guide, usable, threads), bands, edges, bands**0.5, loop)
    weights = naive.spatial_weights(guide[usable], usable, radius, bands**0.5)
    return walk, usable, weights + np.diag(loop * (np.diag(weights) == 0))


def walked(walk, usable, values, take):
    grid = walk.grid
    raster = np.zeros((*usable.shape, values.shape[1]), np.float32)
    raster[usable] = values
    grid.put(grid.rows.start, raster, state := grid.state(values.shape[1]))
    found = take(state)
    assert not found[grid.inside == 0].any()
    return found[grid.inner][usable][:, : values.shape[1]]


@pytest.mark.parametrize("seed", range(24))
def test_steps_are_the_dense_walk(seed, threads):
    walk, usable, weights = random_walk(seed, threads)
    values = np.random.default_rng(0).normal(size=(len(weights), 3 + 3 * seed))
    count = 1 + seed % 6
    expected = np.linalg.matrix_power(naive.transition(weights), count) @ values
    np.testing.assert_allclose(
        walked(walk, usable, values, lambda state: walk.diffuse(state, count)), expected, atol=3e-3
    )
    signs = walk.sketch(np.arange(walk.grid.inside.size).reshape(walk.grid.shape), 32, 0)[walk.grid.inner]
    np.testing.assert_allclose(np.square(signs[usable]).sum(axis=1), 1 / weights.sum(axis=1), rtol=1.3e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_mean_edge_is_of_usable_cells_within_the_radius(seed, threads):
    guide, usable = random_raster(seed, 5, (7, 18, 37))
    edges, radius = WALKS[seed % 3]
    lengths = naive.edge_lengths(guide[usable], usable, radius)
    assert edge_length(*laid(guide, usable, threads), 5, edges) == pytest.approx(lengths.mean(), rel=1e-5)


def test_the_sparse_walk_spreads_as_fast_as_the_disc():
    variances = [2 * np.square(edges).sum() / (2 * len(edges) + 1) for edges in (SPARSE_EDGES, WIDE_EDGES)]
    assert variances[0] == pytest.approx(variances[1], rel=0.03)


def test_weights_have_a_floor(threads):
    usable = np.ones((1, 2), bool)
    walk = Walk(*laid(np.array([[[0.0], [100.0]]]), usable, threads), 1, FINE_EDGES, 1.0, 1e-12)
    np.testing.assert_allclose(
        walked(walk, usable, np.eye(2), lambda state: walk.diffuse(state, 1)), 0.5, atol=1e-3
    )


@pytest.mark.parametrize("count", [3, 13, 14])
def test_smoothing_is_a_chebyshev_polynomial(count, threads):
    walk, usable, weights = random_walk(1, threads, (7, 9))
    values = np.random.default_rng(0).normal(size=(len(weights), 16))
    spectrum, vectors = np.linalg.eig(
        walked(walk, usable, np.eye(len(weights)), lambda state: walk.diffuse(state, 1))
    )
    stretch = (1 - ((count - 1) / 29) ** 2) ** -0.5
    last = np.eye(count)[-1]
    gains = spectrum * chebval(stretch * spectrum, last) / chebval(stretch, last)
    found = walked(walk, usable, values, lambda state: walk.smooth(state, 30, count))
    np.testing.assert_allclose(found, (vectors * gains @ np.linalg.solve(vectors, values)).real, atol=1e-4)


def test_smoothing_spreads_as_far_as_the_power(threads):
    usable = np.ones((1, 201), bool)
    spike = np.eye(201)[:, 100:101]
    squares = np.arange(-100, 101) ** 2
    walk = Walk(*laid(np.zeros((1, 201, 1)), usable, threads), 1, WIDE_EDGES, 1.0, 0.0)
    found, power = (
        walked(walk, usable, spike, spread)
        for spread in (lambda state: walk.smooth(state, 30, 14), lambda state: walk.diffuse(state, 30))
    )
    assert squares @ found == pytest.approx(squares @ power, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_steps_taken_together_are_the_steps_in_turn(seed):
    values, usable = random_raster(seed, 16 + 8 * (seed % 4), (9, 131, 303))
    results = []
    for threads, counts in ((Threads(1), [1] * (2 + 2 * seed)), (Threads(1 + seed % 4), [2 + 2 * seed])):
        grid, state = laid(values, usable, threads)
        walk = Walk(grid, state, 3, WALKS[seed % 3][0], 2.0, 0.0)
        for count in counts:
            state = walk.diffuse(state, count)
        results.append(state)
    assert (results[0] == results[1]).all()
