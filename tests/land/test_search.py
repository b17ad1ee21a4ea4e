import numpy as np
import pytest
from scipy.spatial.distance import cdist

from srland._land.search import build_tree, exact_neighbors, search_tree
from srland._stages.arrays import as_rows
from tests import naive
from tests.helpers import cloud


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_neighbours_are_exact(seed, ties, threads):
    points, generator = cloud(seed, ties)
    k = min(generator.choice([1, 2, 10, 100]), len(points) - 1)
    ids, squared = exact_neighbors(points, k, threads)
    np.testing.assert_allclose(np.sqrt(np.sort(squared)), naive.neighbor_distances(points, k), rtol=1e-5)
    np.testing.assert_allclose(np.take_along_axis(cdist(points, points), ids, 1) ** 2, squared, rtol=1e-5)
    assert all(len({row, *found}) == k + 1 for row, found in enumerate(ids))


def test_queries_need_not_be_among_the_points(threads):
    points, queries = (as_rows(np.random.default_rng(size).normal(size=(size, 5))) for size in (300, 1100))
    assert (
        search_tree(build_tree(points, threads), queries, 1, threads).ids[:, 0]
        == cdist(queries, points).argmin(axis=1)
    ).all()
