import numpy as np
import pytest
from scipy.spatial.distance import cdist

from srland._kernels.peaks import link_points, scan_for_parents
from srland._land.modes import _scan_tile, link_rows
from srland._runtime.runner import Tile
from srland._runtime.tiling import Window
from tests import naive
from tests.kernels.layouts import cloud
from tests.kernels.twins import compares


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(20))
@compares(link_points, naive.parents)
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
@compares(scan_for_parents, naive.nearest_denser)
def test_a_scan_finds_the_first_of_the_nearest_denser_points(seed, ties, threads):
    points, generator = cloud(seed, ties)
    rank = generator.permutation(len(points)).astype(np.int32)
    children = np.argsort(-rank)[: -1 : 1 + seed % 3]
    window = Window(0, 1, 0, len(points))
    tile = Tile(window, window, window, len(points), threads)
    parent, squared = _scan_tile(points[children], rank[children], tile, points[None], rank[None])
    expected, distance = naive.nearest_denser(cdist(points[children], points), rank[children], rank)
    assert (parent == expected).all()
    np.testing.assert_allclose(np.sqrt(squared), distance, rtol=1e-5)
