import numpy as np
import pytest
from scipy.spatial.distance import cdist

from srland._kernels.propagation import propagate_labels
from tests import naive
from tests.kernels.twins import compares


@pytest.mark.parametrize("seed", range(10))
@compares(propagate_labels, naive.propagate)
def test_labels_are_those_of_the_papers_two_passes(seed):
    generator = np.random.default_rng(seed)
    usable = generator.random((11, 14)) < 0.85
    pixels = np.flatnonzero(usable)
    points = generator.normal(size=(len(pixels), 2))
    distance = cdist(points, points)
    density = generator.random(len(pixels))
    order = naive.falling(density)
    answered = [order[0], *generator.choice(len(pixels), 12)]
    answers = {point: generator.integers(1, 4) for point in answered}
    radius = seed % 5

    parent = np.full(usable.size, -1, np.int32)
    parent[pixels] = pixels[naive.parents(distance, density)[0]]
    labels = np.zeros(usable.size, np.int32)
    labels[pixels[list(answers)]] = list(answers.values())
    propagate_labels(pixels[order].astype(np.int32), parent, labels.copy(), labels, 14, radius)
    assert (labels.reshape(usable.shape) == naive.propagate(distance, density, usable, answers, radius)).all()
