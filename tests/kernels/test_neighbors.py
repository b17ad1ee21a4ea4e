import numpy as np
import pytest
from scipy.spatial.distance import cdist

from srland._kernels.neighbors import search_group
from srland._land.search import build_tree, exact_neighbors, search_tree
from srland._stages.arrays import as_rows
from tests import naive
from tests.kernels.layouts import cloud
from tests.kernels.twins import compares


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(20))
@compares(search_group, naive.neighbor_distances)
def test_neighbours_are_exact(seed, ties, threads):
    points, generator = cloud(seed, ties)
    k = min(generator.choice([1, 2, 10, 100]), len(points) - 1)
    ids, squared = exact_neighbors(points, k, threads)
    np.testing.assert_allclose(np.sqrt(np.sort(squared)), naive.neighbor_distances(points, k), rtol=1e-5)
    np.testing.assert_allclose(np.take_along_axis(cdist(points, points), ids, 1) ** 2, squared, rtol=1e-5)
    assert all(len({row, *neighbors}) == k + 1 for row, neighbors in enumerate(ids))


def test_queries_need_not_be_among_the_points(threads):
    points, queries = (as_rows(np.random.default_rng(size).normal(size=(size, 5))) for size in (300, 1100))
    nearest = search_tree(build_tree(points, threads), queries, 1, threads).ids[:, 0]
    assert (nearest == cdist(queries, points).argmin(axis=1)).all()
