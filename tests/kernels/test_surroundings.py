import numpy as np
import pytest

from srland._kernels.edges import MARGIN
from srland._kernels.surroundings import (
    MEASURES,
    REACH,
    SUMMARY,
    blur_along,
    fourier_features,
    measure_texture,
    summarise_texture,
)
from srland._stages.arrays import aligned_zeros
from tests import naive
from tests.kernels.layouts import random_state
from tests.kernels.twins import compares

SIGMA = 1.5
TAPS = np.exp(-0.5 * (np.arange(-REACH, REACH + 1) / SIGMA) ** 2).astype(np.float32)


@pytest.mark.parametrize("seed", range(4))
@compares(blur_along, naive.blur)
def test_the_blur_is_a_gaussian_mean_of_the_usable_cells(seed):
    state, inside = random_state(seed, 32)
    along, down = np.zeros((2, *state.shape), np.float32)
    blur_along(state, inside, TAPS, 1, along, MARGIN, len(state) - MARGIN)
    blur_along(along, inside, TAPS, state.shape[1], down, MARGIN, len(state) - MARGIN)
    np.testing.assert_allclose(down, naive.blur(state, inside > 0, SIGMA, REACH), atol=1e-5)


@pytest.mark.parametrize("components", [1, 2, 9])
@compares(fourier_features, naive.fourier_features)
def test_fourier_features_are_cosines_and_then_sines(components):
    generator = np.random.default_rng(components)
    rows = generator.standard_normal((50, 16), np.float32)
    waves = generator.standard_normal((components, 16), np.float32)
    features = aligned_zeros(50, 32)
    fourier_features(rows, waves, features)
    np.testing.assert_allclose(features, naive.fourier_features(rows, waves), atol=3e-5)


@pytest.mark.parametrize("seed", range(4))
@compares(measure_texture, naive.texture_measures)
def test_the_measures_of_texture_go_only_to_their_columns(seed):
    state, inside = random_state(seed, 24)
    gains = np.float32([0.5, 1, 2])
    components = state[:, :, :3] * gains
    smooth = naive.blur(components, inside > 0, SIGMA, REACH)
    expected = state.copy()
    expected[:, :, 7 : 7 + MEASURES] = naive.texture_measures(components, smooth, inside > 0)
    measure_texture(
        state, inside, TAPS, gains, 7, aligned_zeros(6, *inside.shape), MARGIN, len(state) - MARGIN
    )
    np.testing.assert_allclose(state, expected, atol=1e-3)


@pytest.mark.parametrize("scales", [1, 3])
@compares(summarise_texture, naive.texture_summary)
def test_the_summary_of_texture_is_turned_to_the_axes(scales):
    generator = np.random.default_rng(scales)
    means = generator.uniform(-1, 1, (2 * 32, scales, MEASURES))
    means[:, :, :3] = np.abs(means[:, :, :3])
    means[:, :, 4:6] = generator.uniform(0.5, 1.5, (2 * 32, scales, 2))
    strip = np.pad(np.float32(means).reshape(2, 32, -1), ((0, 0), (MARGIN, MARGIN), (5, 0)))
    axes = np.linalg.qr(generator.normal(size=(SUMMARY * scales,) * 2))[0].astype(np.float32, order="C")
    view = aligned_zeros(*strip.shape[:2], len(axes))
    summarise_texture(strip, 5, axes, aligned_zeros(MEASURES * scales, 16), view)
    summary = view[:, MARGIN:-MARGIN].reshape(2 * 32, -1) @ axes.T
    np.testing.assert_allclose(summary, naive.texture_summary(means), atol=5e-3)
