import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from srland._land.embedding import diffuse, power_series
from srland._land.graph import SpatialWalk, Stencil, WalkStep
from srland._runtime.threads import Threads
from srland._stages.arrays import as_rows
from tests.helpers import grid_of
from tests.kernels.test_diffusion import dense, random_graph


@pytest.mark.parametrize("time", [1, 2, 3, 8, 30, 101])
def test_diffusion_is_a_matrix_power(time, threads):
    walk, weights = random_graph(4, threads)
    values = np.random.default_rng(0).normal(size=(len(weights), 5)).astype(np.float32)
    expected = np.linalg.matrix_power(dense(walk), time) @ values
    np.testing.assert_allclose(diffuse(walk, values, time, exact=True), expected, atol=5e-5)
    np.testing.assert_allclose(diffuse(walk, values, time), expected, atol=5e-3)


@pytest.mark.parametrize("power", [0, 1, 29, 30, 5000])
def test_series_is_short_and_close(power):
    series = power_series(power, 1e-3)
    x = np.linspace(-1, 1, 501)
    assert len(series) <= 3.5 * np.sqrt(power) + 2
    np.testing.assert_allclose(chebval(x, series), x**power, atol=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_steps_taken_together_are_the_steps_in_turn(seed):
    generator = np.random.default_rng(seed)
    shape = tuple(generator.choice([1, 9, 70, 131, 203], 2))
    radius = generator.choice([1, 2, 3.5, 4, 5])
    usable = generator.random(shape) < 0.9
    values = as_rows(generator.normal(size=(usable.sum(), generator.choice([16, 32, 48]))))
    results = []
    for threads, together in ((Threads(1), False), (Threads(1 + seed % 4), True)):
        stencil = Stencil(radius, shape)
        walk = SpatialWalk(stencil, grid_of(stencil, values, usable), threads)
        state, other, extra = (walk.to_state(values) for _ in range(3))
        steps = [WalkStep(2.0, 0.1 * (step % 3), -1.0) for step in range(2 + 3 * seed)]
        for some in [steps] if together else zip(steps):
            state, other = walk.take(some, state, other, extra)
        results.append(state)
    assert (results[0] == results[1]).all()
