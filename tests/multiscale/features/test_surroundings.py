"""Mixture, Texture, and the byte in which each column is kept."""

import numpy as np
import pytest

from srland import MultiscaleLand
from srland._kernels.quantisation import square_lengths
from srland._kernels.surroundings import MEASURES, REACH
from srland._multiscale.features import surroundings
from srland._multiscale.features.quantisation import decoded, encode, for_kernels
from srland._multiscale.features.surroundings import blurred, fit_surroundings, texture_view
from tests import naive
from tests.helpers import mapped
from tests.multiscale.grids import laid, random_raster

SIGNS = np.array([[-1.0], [1.0]])


def coded(values, knees):
    out = np.zeros((1, len(values), len(knees) + 3), np.int8)
    encode(np.pad(values, ((1, 1), (0, 40)))[None], 1, knees, out, 2)
    assert not out[0, :, [0, 1, -1]].any()
    return out[0, :, 2:-1]


@pytest.mark.parametrize("seed", range(8))
def test_the_blur_and_the_measures_are_as_defined(seed, threads):
    values, usable = random_raster(seed, 32)
    around = fit_surroundings(SIGNS * [2.0, 1, 0.5, 0.2], seed)
    grid, state = laid(values, usable, threads)
    before = state.copy()
    inside = grid.inside > 0
    smooth = naive.blur(before, inside, surroundings.BLUR, REACH)
    around.measure(grid, state, MEASURES)
    expected = before.copy()
    expected[:, :, MEASURES : 2 * MEASURES] = naive.texture_measures(
        before[:, :, :3] * around.gains, smooth[:, :, :3] * around.gains, inside
    )
    np.testing.assert_allclose(state, expected, atol=1e-3)
    np.testing.assert_allclose(blurred(grid, before), smooth, atol=1e-5)


@pytest.mark.parametrize("components", [1, 2, 9])
def test_mixture_is_the_cosines_and_sines_of_the_waves(components):
    state = np.float32(random_raster(3, 16, (7, 18))[0])
    around = fit_surroundings(SIGNS * np.linspace(1, 0.1, components), 0)
    np.testing.assert_allclose(around.mixture(state), naive.fourier_features(state, around.waves), atol=3e-5)


def test_texture_is_a_rotation_of_its_summary(threads):
    means = np.random.default_rng(0).uniform(0.1, 0.5, (30, 3, MEASURES))
    means[:, :, 4:6] += 0.5
    summary = naive.texture_summary(means)
    grid, state = laid(
        np.pad(means.reshape(1, 30, -1), ((0, 0), (0, 0), (5, 0))), np.ones((1, 30), bool), threads
    )
    view = texture_view(3, 5, state)[grid.inner][0]
    np.testing.assert_allclose(view @ view.T, summary @ summary.T, rtol=5e-3)


@pytest.mark.parametrize("count", [1, 3, 4, 9, 16, 35])
def test_codes_and_their_lengths_are_as_defined(count):
    generator = np.random.default_rng(count)
    values = generator.normal(size=(50, count)).astype(np.float32)
    knees = generator.random(count, np.float32)
    codes = coded(values, knees)
    sizes = values / knees
    assert np.abs(codes - naive.unrounded_codes(sizes)).max() < 0.5001
    square_lengths(for_kernels(codes), 0, knees, np.empty(256, np.float32), found := np.empty(50, np.float32))
    np.testing.assert_allclose(found, np.square(decoded([codes], [knees])).sum(axis=1), rtol=1e-5)


def test_a_byte_is_within_half_a_step_and_keeps_the_order():
    values = np.sinh(np.linspace(-20, 20, 4001, dtype=np.float32))[:, None] * np.float32([1, 30])
    knees = np.float32([0.5, 15])
    back = decoded([coded(values, knees)], [knees])
    sizes = np.abs(values / knees)
    assert (np.abs(back - values) / knees <= 0.6 * (1 + sizes) ** 2 / 127)[sizes < 20].all()
    assert np.isfinite(back).all() and (np.diff(back, axis=0) >= 0).all() and not back[2000].any()
    halves = values[1500:2500].astype(np.float16)
    assert (decoded([halves, halves], [knees[:1], knees]) == (halves * knees)[:, [0, 0, 1]]).all()


@pytest.mark.parametrize("kind", ["mixture", "texture"])
def test_unvisited_objects_of_one_mean_colour_are_told_apart(kind):
    """Of 144 plots, 30 answers visit few. Without these views, the two cases score about 0.9 and 0.6."""
    generator = np.random.default_rng(0)
    truth = generator.integers(1, 3, (12, 12)).repeat(24, 0).repeat(24, 1)
    if kind == "mixture":
        signs = generator.choice([-1, 1], (288, 288, 1))
        cube = signs * np.where(
            truth[:, :, None] == 1, [1, 0, 0], [1, 0, 0] * (generator.random((288, 288, 1)) < 0.5)
        )
    else:
        cube = generator.normal(size=(12, 12, 3)).repeat(24, 0).repeat(24, 1)
    noise = np.where((truth == 2) & (kind == "texture"), 0.3, 0.1)[:, :, None]
    cube = 5 + cube + noise * generator.normal(size=(288, 288, 3))
    assert (mapped(MultiscaleLand(), cube, truth, 30, batch_size=5) == truth).mean() > 0.93


def test_a_faulty_pixel_hardly_reaches_beyond_its_own_cells():
    generator = np.random.default_rng(0)
    learner = MultiscaleLand()
    truth = generator.integers(1, 3, (4, 4)).repeat(48, 0).repeat(48, 1)
    cube = generator.normal(size=(4, 4, 3)).repeat(48, 0).repeat(48, 1)
    cube += 0.1 * truth[:, :, None] ** 2 * generator.normal(size=cube.shape)
    mapped(learner, cube, truth, 30, batch_size=5)
    classifier = learner.classifier()
    faulty = cube.copy()
    faulty[80, 80] = 65535
    change = np.abs(classifier.predict_proba(faulty) - classifier.predict_proba(cube)).max(axis=2)
    assert np.mean(change > 0.05) < 0.01


@pytest.mark.parametrize(("bands", "most"), [(9, 80), (100, 200)])
def test_a_model_is_small(bands, most, tmp_path):
    cube = np.random.default_rng(0).random((256, 256, bands), np.float32)
    MultiscaleLand().fit(cube).save(tmp_path / "a.srland")
    assert (tmp_path / "a.srland").stat().st_size <= most * 256**2
