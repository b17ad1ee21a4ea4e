import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from srland._land.descent import descent_neighbors
from srland._land.modes import link_rows
from srland._stages.arrays import as_rows
from srland._stages.search import exact_neighbors, nearest
from tests import naive


def cloud(seed, ties):
    generator = np.random.default_rng(seed)
    count, dimensions = generator.choice([2, 31, 33, 97, 700]), generator.choice([1, 3, 16, 70])
    points = generator.normal(size=(count, dimensions)) * 0.8 ** np.arange(dimensions)
    return as_rows(points.round() if ties else points), generator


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
    assert (nearest(points, queries, 1, threads).ids[:, 0] == cdist(queries, points).argmin(axis=1)).all()


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_parents_and_peaks_are_exact(seed, ties, threads):
    points, generator = cloud(seed, ties)
    rank = generator.permutation(len(points)).astype(np.int32)
    links = link_rows(points, rank, np.ones(len(points), bool), 5, threads)
    distance = cdist(points, points)
    parent, _ = naive.parents(distance, -rank)
    rows = np.flatnonzero(rank > 0)
    np.testing.assert_allclose(np.sqrt(links.squared[rows]), distance[rows, parent[rows]], rtol=1e-5)
    assert (rank[links.parent[rows]] < rank[rows]).all()
    assert links.parent[rank == 0] == -1
    if not ties:
        assert (links.parent == parent).all()
        assert (links.is_peak == naive.peaks(distance, -rank, 5)).all()


def test_rows_that_descent_leaves_short_are_repaired(monkeypatch, threads):
    points = as_rows(np.random.default_rng(0).normal(size=(200, 4)))
    distance = cdist(points, points)
    ids, lengths = np.argsort(distance)[:, :6], np.sort(distance)[:, :6]
    ids[7, 3:], lengths[7, 3:] = -1, np.inf
    index = SimpleNamespace(neighbor_graph=(ids, lengths))
    monkeypatch.setitem(sys.modules, "pynndescent", SimpleNamespace(NNDescent=lambda *_, **__: index))
    squared = descent_neighbors(points, 5, 0, threads).squared
    np.testing.assert_allclose(np.sqrt(np.sort(squared)), naive.neighbor_distances(points, 5), rtol=1e-5)
