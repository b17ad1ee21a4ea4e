import numpy as np
import pytest

from srland._runtime.tiling import Window
from srland._stages.randomness import SAMPLE
from srland._stages.spectra import clean_spectra, fit_scaling, is_usable, principal_axes, sample_spectra
from srland._stages.statistics import gather_statistics
from tests import naive
from tests.helpers import fields


def scaling_of(runner, source, standardize=True):
    return fit_scaling(runner, source, gather_statistics(runner, source), standardize)


def cleaned(runner, source, standardize=True):
    block = source.read(Window(0, source.shape[0], 0, source.shape[1]))
    return clean_spectra(block, scaling_of(runner, source, standardize), runner.threads)


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
@pytest.mark.parametrize("standardize", [True, False])
def test_clean_spectra_are_as_defined_in_any_unit(standardize, unit, tiled):
    cube, _ = fields(bands=6)
    cube[:, :, 2] = 5
    cube[3, 4:9, 0] = np.nan
    expected, usable = naive.clean(cube, standardize=standardize)
    spectra = cleaned(*tiled(cube * unit), standardize)
    assert (is_usable(spectra) == usable).all()
    np.testing.assert_allclose(spectra[usable][:, :5], expected / expected.std(axis=0).max(), atol=1e-6)
    assert not spectra[usable][:, 5:].any()


def test_a_saturated_pixel_does_not_set_the_scale(tiled):
    cube, _ = fields(40, 50)
    cube[7, 7] = 1e9
    assert cleaned(*tiled(cube))[10:, :, :12].std() > 0.5


def test_gappy_bands_are_named(tiled):
    cube, _ = fields()
    cube[:12, :, 4] = np.nan
    with pytest.warns(UserWarning, match=r"bands 4 \(counted from 0\) leaves 360 of 720"):
        scaling_of(*tiled(cube))
    cube[12:, :, 6] = np.nan
    with pytest.raises(ValueError, match="drop the gappy bands: 4, 6"):
        scaling_of(*tiled(cube))


@pytest.mark.parametrize(
    ("factor", "message"), [(np.nan, "no usable pixel"), (0, "constant"), (-1e301, "beyond")]
)
def test_scenes_that_cannot_be_scaled_are_refused(factor, message, tiled):
    with pytest.raises(ValueError, match=message):
        scaling_of(*tiled(factor * fields()[0]))


@pytest.mark.parametrize("size", [50, 10_000])
def test_a_sample_is_the_usable_pixels_of_lowest_hash(size, tiled):
    cube, _ = fields()
    cube[:5] = np.nan
    runner, source = tiled(cube)
    pixels, spectra = sample_spectra(runner, source, scaling_of(runner, source), 3, size)
    by_hash = sorted(range(150, 720), key=lambda pixel: naive.pixel_hash(3, SAMPLE, pixel))
    assert pixels.tolist() == sorted(by_hash[:size])
    assert (spectra == cleaned(runner, source).reshape(720, -1)[pixels]).all()


def test_principal_axes_come_by_falling_variance_with_a_fixed_sign():
    spectra = 9 + np.random.default_rng(0).normal(size=(5000, 3)) * [1, 30, 5]
    np.testing.assert_allclose(principal_axes(spectra), np.eye(3)[:, [1, 2, 0]], atol=0.02)
