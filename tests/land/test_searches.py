"""Parents, approximate neighbours and islands, against their slow definitions."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from srland._land.islands import find_islands
from srland._land.modes import _scan_tile, link_rows
from srland._land.nndescent import descent_neighbors
from srland._runtime.runner import Tile
from srland._runtime.tiling import Window
from srland._stages.arrays import as_rows
from tests import naive
from tests.helpers import cloud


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


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_scan_finds_the_first_of_the_nearest_denser_points(seed, ties, threads):
    points, generator = cloud(seed, ties)
    rank, window = generator.permutation(len(points)).astype(np.int32), Window(0, 1, 0, len(points))
    children = np.argsort(-rank)[: -1 : 1 + seed % 3]
    tile = Tile(window, window, window, len(points), threads)
    parent, squared = _scan_tile(points[children], rank[children], tile, points[None], rank[None])
    distance = np.where(rank < rank[children, None], cdist(points[children], points), np.inf)
    assert (parent == distance.argmin(axis=1)).all()
    np.testing.assert_allclose(np.sqrt(squared), distance.min(axis=1), rtol=1e-5)


def test_rows_that_descent_leaves_short_are_repaired(monkeypatch, threads):
    points = as_rows(np.random.default_rng(0).normal(size=(200, 4)))
    distance = cdist(points, points)
    ids, lengths = np.argsort(distance)[:, :6], np.sort(distance)[:, :6]
    ids[7, 3:], lengths[7, 3:] = -1, np.inf
    index = SimpleNamespace(neighbor_graph=(ids, lengths))
    monkeypatch.setitem(sys.modules, "pynndescent", SimpleNamespace(NNDescent=lambda *_, **__: index))
    squared = descent_neighbors(points, 5, 0, threads).squared
    np.testing.assert_allclose(np.sqrt(np.sort(squared)), naive.neighbor_distances(points, 5), rtol=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_islands_are_the_connected_components(seed):
    generator = np.random.default_rng(seed)
    usable, radius = (
        generator.random((15, 17)) < generator.uniform(0.1, 0.6),
        generator.choice([1, 1.5, 2, 3]),
    )
    weights = naive.spatial_weights(generator.normal(size=(usable.sum(), 2)), usable, radius)
    count, expected = connected_components(weights > 0)
    found = find_islands(usable, radius)
    assert (found is None) == (count == 1)
    if found is not None:
        found = found[usable.ravel()]
        assert ((found[:, None] == found) == (expected[:, None] == expected)).all()
