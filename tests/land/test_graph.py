import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval
from scipy.spatial.distance import cdist

from srland._land.embedding import diffuse, power_series
from srland._land.graph import SpatialWalk, Stencil, WalkStep, measure_edges, stencil_bytes
from srland._land.search import exact_neighbors
from srland._land.spectral_graph import SpectralWalk
from srland._runtime.threads import Threads
from srland._stages.arrays import as_rows
from srland._stages.randomness import SIGNS, random_signs
from tests import naive


def random_graph(seed, threads):
    generator = np.random.default_rng(seed)
    shape = (int(generator.integers(1, 14)), int(generator.integers(6, 14)))
    radius = generator.choice([1, 1.5, 2, 3.2, 7, 40])
    usable = generator.random(shape) < generator.choice([0.5, 1])
    usable[0, :2] = True
    spectra = as_rows(generator.normal(size=(usable.sum(), generator.integers(1, 40))))
    stencil = Stencil(radius, shape)
    assert 2 * len(stencil.sources) <= stencil_bytes(radius, shape)
    return SpatialWalk(stencil, stencil.grid_of(spectra, usable, threads), threads), naive.spatial_weights(
        spectra, usable, radius
    )


def dense(walk):
    return diffuse(walk, np.eye(len(walk.degree), dtype=np.float32), 1).astype(np.float64)


def check_step(walk, weights, tolerance=1.1e-3):
    """Spatial weights keep ten bits, but as kept they are symmetric, and each degree is their sum."""
    matrix = dense(walk)
    kept = walk.degree[:, None] * matrix
    np.testing.assert_allclose(kept, weights, rtol=tolerance)
    np.testing.assert_allclose(kept, kept.T, rtol=1e-6)
    np.testing.assert_allclose(matrix.sum(axis=1), 1, rtol=1e-6)
    values = np.random.default_rng(1).normal(size=(3, len(weights), 32)).astype(np.float32)
    state, extra, out = map(walk.to_state, values)
    walk.take([WalkStep(2.0, 0.5, -1.0)], state, out, extra)
    expected = 2 * matrix @ values[0] + 0.5 * values[1] - values[2]
    np.testing.assert_allclose(walk.from_state(out), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_stencil_step_is_the_dense_walk(seed, threads):
    check_step(*random_graph(seed, threads))


@pytest.mark.parametrize("radius", [2, 4, 11])
def test_edges_copied_across_strips_and_bands(radius, threads, monkeypatch):
    monkeypatch.setattr(Stencil, "band_rows", 4)
    generator = np.random.default_rng(radius)
    usable = generator.random((19, 71)) < 0.9
    spectra, stencil = as_rows(generator.normal(size=(usable.sum(), 20))), Stencil(radius, usable.shape)
    walk = SpatialWalk(stencil, stencil.grid_of(spectra, usable, threads), threads)
    check_step(walk, naive.spatial_weights(spectra, usable, radius))


def test_sparse_step_is_the_dense_walk(threads):
    spectra = as_rows(np.random.default_rng(0).normal(size=(150, 5)))
    found = exact_neighbors(spectra, 9, threads)
    check_step(
        SpectralWalk(*found, 5 * np.sqrt(found.squared).mean(), threads),
        naive.spectral_weights(spectra, 9),
        1e-4,
    )


@pytest.mark.parametrize("time", [1, 2, 3, 8, 30, 101])
def test_diffusion_is_a_matrix_power(time, threads):
    walk, weights = random_graph(4, threads)
    values = np.random.default_rng(0).normal(size=(len(weights), 5)).astype(np.float32)
    expected = np.linalg.matrix_power(dense(walk), time) @ values
    np.testing.assert_allclose(diffuse(walk, values, time, exact=True), expected, atol=5e-5)
    np.testing.assert_allclose(diffuse(walk, values, time), expected, atol=5e-3)


@pytest.mark.parametrize("power", [0, 1, 29, 30, 5000])
def test_series_is_short_and_close(power):
    series, x = power_series(power, 1e-3), np.linspace(-1, 1, 501)
    assert len(series) <= 3.5 * np.sqrt(power) + 2
    np.testing.assert_allclose(chebval(x, series), x**power, atol=2e-3)


def test_weights_have_a_floor(threads):
    stencil = Stencil(1, (1, 2))
    grid = stencil.grid_of(as_rows(np.array([[0.0], [100.0]])), np.ones((1, 2), bool), threads)
    np.testing.assert_allclose(
        SpatialWalk(stencil, grid, threads, 1.0).degree, 563 * 2.0**-49
    )  # 1e-12 in ten bits


@pytest.mark.parametrize("least", [-1.0, 0.0, 2.9])
def test_edge_sums_leave_out_short_edges(least, threads):
    spectra = np.random.default_rng(0).integers(0, 2, (63, 16)).astype(np.float32)
    spectra[:20] = 0
    usable, stencil = np.ones((7, 9), bool), Stencil(2, (7, 9))
    lengths = cdist(spectra, spectra)[naive.spatial_weights(spectra, usable, 2) > 0]
    sums = measure_edges(stencil, stencil.grid_of(spectra, usable, threads), threads, least=least)
    np.testing.assert_allclose(
        2 * sums.totals(), [lengths[lengths > least].sum(), np.sum(lengths > least)], 1e-6
    )


@pytest.mark.parametrize("seed", range(12))
def test_steps_taken_together_are_the_steps_in_turn(seed):
    generator = np.random.default_rng(seed)
    shape, radius = tuple(generator.choice([1, 9, 70, 131, 203], 2)), generator.choice([1, 2, 3.5, 4, 5])
    usable = generator.random(shape) < 0.9
    values = as_rows(generator.normal(size=(usable.sum(), generator.choice([16, 32, 48]))))
    results = []
    for threads, together in ((Threads(1), False), (Threads(1 + seed % 4), True)):
        stencil = Stencil(radius, shape)
        walk = SpatialWalk(stencil, stencil.grid_of(values, usable, threads), threads)
        a, b, extra = (walk.to_state(values) for _ in range(3))
        steps = [WalkStep(2.0, 0.1 * (at % 3), -1.0) for at in range(2 + 3 * seed)]
        for some in [steps] if together else zip(steps):
            a, b = walk.take(some, a, b, extra)
        results.append(a)
    assert (results[0] == results[1]).all()


@pytest.mark.parametrize("count", [5, 32, 70])
def test_random_signs_are_the_bits_of_splitmix(count):
    def mix(word):
        word = (word + 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    pixels, sizes, out = np.array([0, 7, 2**50]), np.float32([1, 2, 3]), np.zeros((3, 80), np.float32)
    random_signs(11, pixels, sizes, count, out)
    for pixel, size, row in zip(pixels.tolist(), sizes, out, strict=True):
        octets = b"".join(mix(mix(pixel) ^ mix(mix(11) + SIGNS + at)).to_bytes(8, "little") for at in (0, 1))
        bits = np.unpackbits(np.frombuffer(octets, np.uint8))[:count]
        assert (row[:count] == size * (2.0 * bits - 1)).all() and not row[count:].any()
