"""Mixture, Texture, and the byte in which each column is kept."""

import numpy as np
import pytest

from srland import MultiscaleLand
from srland._kernels.surroundings import MEASURES, REACH
from srland._multiscale import surroundings
from srland._multiscale.codes import coded, decoded
from srland._multiscale.surroundings import blurred, fit_surroundings, texture_view
from srland._stages.arrays import aligned_zeros, as_rows
from tests import naive
from tests.helpers import mapped

SIGNS = np.array([[-1.0], [1.0]])


def random_state(seed, width=32):
    generator = np.random.default_rng(seed)
    usable = np.pad(generator.random(generator.choice([1, 2, 7, 40], 2)) < generator.choice([0.6, 1]), REACH)
    state = aligned_zeros(*usable.shape, width)
    state[usable] = generator.normal(size=(usable.sum(), width))
    return state, usable


@pytest.mark.parametrize("seed", range(8))
def test_the_blur_and_the_measures_are_as_defined(seed, threads):
    (state, usable), around = random_state(seed), fit_surroundings(SIGNS * [2.0, 1, 0.5, 0.2], seed)
    smooth = naive.blur(state, usable, surroundings.BLUR, REACH)
    np.testing.assert_allclose(blurred(state, usable, 32, threads), smooth, atol=1e-5)
    out = aligned_zeros(*usable.shape, 32)
    around.measure(state, usable, out, MEASURES, threads)
    expected = naive.texture_measures(state[:, :, :3] * around.gains, smooth[:, :, :3] * around.gains, usable)
    np.testing.assert_allclose(out[:, :, MEASURES : 2 * MEASURES], expected, atol=1e-3)
    assert not out[:, :, :MEASURES].any() and not out[:, :, 2 * MEASURES :].any()


@pytest.mark.parametrize("components", [1, 2, 9])
def test_mixture_is_the_cosines_and_sines_of_the_waves(components, threads):
    (state, usable), around = random_state(3), fit_surroundings(SIGNS * np.linspace(1, 0.1, components), 0)
    angles = 2 * np.pi * state[:, :, : len(around.waves)].astype(float) @ around.waves
    expected = np.dstack([np.cos(angles), np.sin(angles)]) * usable[:, :, None]
    np.testing.assert_allclose(around.mixture(state, usable, threads), expected, atol=3e-5)


def test_texture_is_a_rotation_of_its_summary():
    means = np.random.default_rng(0).uniform(0.1, 0.5, (30, 3, MEASURES))
    means[:, :, 4:6] += 0.5
    ratios = [means[:, :, 3] / means[:, :, 4]]
    ratios += [2 * np.hypot(means[:, :, at], means[:, :, at + 1]) / means[:, :, 5] for at in (6, 8)]
    summary = np.dstack([np.log(means[:, :, :3] + 0.02) + 2, *ratios]).reshape(30, -1)
    view = texture_view(3, as_rows(means.reshape(30, -1)))
    np.testing.assert_allclose(view @ view.T, summary @ summary.T, rtol=5e-3)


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
    generator, learner = np.random.default_rng(0), MultiscaleLand()
    truth = generator.integers(1, 3, (4, 4)).repeat(48, 0).repeat(48, 1)
    cube = generator.normal(size=(4, 4, 3)).repeat(48, 0).repeat(48, 1)
    cube += 0.1 * truth[:, :, None] ** 2 * generator.normal(size=cube.shape)
    mapped(learner, cube, truth, 30, batch_size=5)
    classifier, faulty = learner.classifier(), cube.copy()
    faulty[80, 80] = 65535
    change = np.abs(classifier.predict_proba(faulty) - classifier.predict_proba(cube)).max(axis=2)
    assert np.mean(change > 0.05) < 0.01


@pytest.mark.parametrize(("bands", "most"), [(9, 80), (100, 200)])
def test_a_model_is_small(bands, most, tmp_path):
    cube = np.random.default_rng(0).random((256, 256, bands), np.float32)
    MultiscaleLand().fit(cube).save(tmp_path / "a.srland")
    assert (tmp_path / "a.srland").stat().st_size <= most * 256**2
