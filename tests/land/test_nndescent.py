import sys
from types import SimpleNamespace

import numpy as np
from scipy.spatial.distance import cdist

from srland._land.search import descent_neighbors
from srland._stages.arrays import as_rows
from tests import naive


def test_rows_that_descent_leaves_short_are_repaired(monkeypatch, threads):
    points = as_rows(np.random.default_rng(0).normal(size=(200, 4)))
    distance = cdist(points, points)
    ids = np.argsort(distance)[:, :6]
    lengths = np.sort(distance)[:, :6]
    ids[7, 3:] = -1
    lengths[7, 3:] = np.inf
    index = SimpleNamespace(neighbor_graph=(ids, lengths))
    monkeypatch.setitem(sys.modules, "pynndescent", SimpleNamespace(NNDescent=lambda *_, **__: index))
    squared = descent_neighbors(points, 5, 0, threads).squared
    np.testing.assert_allclose(np.sqrt(np.sort(squared)), naive.neighbor_distances(points, 5), rtol=1e-5)
