"""Arrays as the package hands them to kernels. Any other type would be compiled for the tests alone."""

import numpy as np

from srland._kernels.edges import MARGIN
from srland._stages.arrays import as_rows, padded


def read_only(array):
    array.flags.writeable = False
    return array


def as_panels(points):
    """(points / 16, columns, 16)."""
    return np.ascontiguousarray(as_rows(points.T).reshape(points.shape[1], -1, 16).transpose(1, 0, 2))


def random_state(seed, width, sides=(1, 2, 7, 18, 37)):
    """A state as `_kernels.edges` describes it, and its `inside`."""
    generator = np.random.default_rng(seed)
    rows, columns = generator.choice(sides, 2)
    usable = generator.random((rows, columns)) < generator.choice([0.5, 1])
    usable[0, 0] = True
    margins = (MARGIN, MARGIN + -rows % 4), (MARGIN, MARGIN + padded(columns) - columns + 2)
    inside = np.pad(usable, margins).astype(np.float32)
    return generator.standard_normal((*inside.shape, width), np.float32) * inside[:, :, None], inside


def cloud(seed, ties):
    """Random points, and their generator."""
    generator = np.random.default_rng(seed)
    count = generator.choice([2, 31, 33, 97, 700])
    dimensions = generator.choice([1, 3, 16, 70])
    points = generator.normal(size=(count, dimensions)) * 0.8 ** np.arange(dimensions)
    return as_rows(points.round() if ties else points), generator
