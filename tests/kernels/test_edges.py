import numpy as np
import pytest

from srland._kernels.edges import MARGIN, weigh_rows
from srland._multiscale.features.levels.walks import FINE_EDGES, SPARSE_EDGES, WIDE_EDGES
from tests import naive
from tests.kernels.layouts import random_state
from tests.kernels.twins import compares

# Each walk's edges, and what defines them.
WALKS = [(FINE_EDGES, 2), (WIDE_EDGES, 4), (SPARSE_EDGES, SPARSE_EDGES)]


def weighed(guide, inside, edges, sigma):
    """The weights, and the edges' total length and count."""
    planes = np.full((edges[-1, 0] + 1, guide.shape[2], inside.shape[1]), np.nan, np.float32)
    weights = np.zeros((len(inside), len(edges), inside.shape[1]), np.uint16)
    totals = np.zeros(2)
    weigh_rows(guide, inside, edges, sigma, planes, weights, totals, MARGIN, len(inside) - MARGIN)
    return weights, totals


@pytest.mark.parametrize(("edges", "radius"), WALKS)
@pytest.mark.parametrize("seed", range(4))
@compares(weigh_rows, naive.spatial_weights)
def test_each_edge_is_weighed_once_from_its_earlier_cell(seed, edges, radius):
    guide, inside = random_state(seed, 5, (7, 18, 21))
    usable = inside > 0
    sigma = (0.6, 2.0)[seed % 2]  # The first puts many weights on their floor.
    bits, _ = weighed(guide, inside, edges, sigma)
    weights = (bits.astype(np.uint32) << 14).view(np.float32)
    number = np.cumsum(usable).reshape(usable.shape) - 1
    row, edge, column = np.nonzero(weights)
    down, across = edges[edge].T
    assert usable[row, column].all() and usable[row + down, column + across].all()
    matrix = np.zeros((usable.sum(), usable.sum()))
    matrix[number[row, column], number[row + down, column + across]] = weights[row, edge, column]
    expected = naive.spatial_weights(guide[usable], usable, radius, sigma)
    np.testing.assert_allclose(matrix, np.triu(expected, 1), rtol=1.2e-3)


@pytest.mark.parametrize(("edges", "radius"), WALKS)
@pytest.mark.parametrize("seed", range(4))
@compares(weigh_rows, naive.edge_lengths)
def test_with_no_sigma_the_edges_are_added_up(seed, edges, radius):
    guide, inside = random_state(seed, 5, (7, 18, 21))
    weights, totals = weighed(guide, inside, edges, 0.0)
    lengths = naive.edge_lengths(guide[inside > 0], inside > 0, radius)
    np.testing.assert_allclose(totals, [lengths.sum(), len(lengths)], rtol=1e-5)
    assert not weights.any()
