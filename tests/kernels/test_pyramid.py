import numpy as np
import pytest

from srland._kernels.pyramid import average_children, link_children
from srland._stages.arrays import aligned_zeros
from tests import naive
from tests.kernels.layouts import random_state
from tests.kernels.twins import compares


def averaged(values, inside, links):
    """With a spare row above and below."""
    means = aligned_zeros(len(values) // 2 + 2, values.shape[1] // 2, values.shape[2])
    average_children(values, inside, links, np.zeros(means[..., 0].size, np.float32), means)
    return means


def cells_of(links):
    children = np.argwhere(np.ones(links.shape))
    return naive.linked_cells(children, links.ravel()).reshape(*links.shape, 2)


@pytest.mark.parametrize("seed", range(6))
@compares(average_children, naive.cell_means)
def test_a_cell_is_the_mean_of_its_children_or_else_of_those_under_it(seed):
    values, inside = random_state(seed, (16, 24)[seed % 2], (1, 2, 7, 19))
    links = np.random.default_rng(seed).integers(0, 4, inside.shape, np.uint8) * (inside > 0)
    expected = naive.cell_means(values, inside > 0, cells_of(links))
    np.testing.assert_allclose(averaged(values, inside, links)[1:-1], expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(6))
@compares(link_children, naive.likest_cells)
def test_each_child_is_linked_to_the_cheapest_cell(seed):
    noise, inside = random_state(seed, (16, 32)[seed % 2], (2, 7, 13))
    guide = noise[:, :, :1] + noise / 10
    links = np.zeros(inside.shape, np.uint8)
    means = averaged(guide, inside, links)
    link_children(guide, inside, means, 0.2, aligned_zeros(inside.shape[1], 4), links, 2, len(inside) - 2)
    assert (cells_of(links) == naive.likest_cells(guide, inside > 0, 0.2)).all()
