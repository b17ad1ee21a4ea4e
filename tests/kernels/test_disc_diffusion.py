import numpy as np
import pytest

from srland._kernels.disc_diffusion import BLOCK, DiscGraph, find_degrees, step_rows
from srland._kernels.edges import MARGIN
from srland._stages.arrays import aligned_zeros
from tests import naive
from tests.kernels.layouts import random_state
from tests.kernels.test_edges import WALKS, weighed
from tests.kernels.twins import compares


def random_graph(seed):
    """A graph, its usable cells, its weights by their definition, and a scratch."""
    edges, radius = WALKS[seed // 3 % 3]
    loop = (0.0, 1e-6, 1.0)[seed % 3]
    guide, inside = random_state(seed, 3, (1, 2, 7, 18, 70))
    usable = inside > 0
    usable[MARGIN + 9 :] = inside[MARGIN + 9 :] = 0  # The dense weights must stay small.
    bits, _ = weighed(guide, inside, edges, 2.0)
    neighbours = np.vstack([-edges[::-1], [0, 0], edges]) @ [inside.shape[1], 1]
    graph = DiscGraph(bits, -edges @ [bits[0].size, 1], neighbours, loop)
    weights = naive.spatial_weights(guide[usable], usable, radius, 2.0)
    weights += np.diag(loop * (np.diag(weights) == 0))
    return graph, usable, weights, aligned_zeros(2 * len(graph.behind) + 3, BLOCK, 16)


@pytest.mark.parametrize("seed", range(12))
@compares(step_rows, naive.transition)
def test_steps_are_a_recurrence_on_the_dense_walk(seed):
    graph, usable, weights, scratch = random_graph(seed)
    states = np.zeros((2, *usable.shape, 8 + 8 * (seed % 8)), np.float32)
    states[:, usable] = np.random.default_rng(seed).normal(size=states[:, usable].shape)
    latest, earlier = states[:, usable]
    steps = np.array([[1.0, 0.0], [1.5, -0.5], [0.5, 0.25]])
    for walk, keep in steps:
        latest, earlier = walk * naive.transition(weights) @ latest + keep * earlier, latest
    step_rows(graph, scratch, *states, steps, np.array([[0, len(usable)]] * len(steps)))
    np.testing.assert_allclose(states[:, usable], [earlier, latest], atol=3e-3)
    assert not states[:, ~usable].any()


@pytest.mark.parametrize("seed", range(9))
@compares(find_degrees, naive.degrees)
def test_a_degree_is_the_sum_of_a_cells_weights(seed):
    graph, usable, weights, scratch = random_graph(seed)
    degrees = np.zeros(usable.shape, np.float32)
    find_degrees(graph, scratch, degrees, MARGIN, len(usable) - MARGIN)
    np.testing.assert_allclose(degrees[usable], naive.degrees(weights), rtol=1.2e-3)
