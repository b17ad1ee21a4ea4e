import numpy as np
import pytest

from srland._kernels.bands import (
    checksum,
    clip_saturated,
    flag_usable,
    remove_shading,
    scale_bands,
    sum_moments,
    update_ranges,
)
from srland._stages.arrays import as_rows, padded
from tests import naive
from tests.kernels.twins import compares

pytestmark = pytest.mark.parametrize("bands", [1, 3, 16, 37])


def gappy(bands):
    generator = np.random.default_rng(bands)
    values = generator.normal(size=(60, bands))
    values[np.arange(12), generator.integers(0, bands, 12)] = [np.nan, np.inf, -np.inf] * 4
    return values


@compares(update_ranges, naive.band_ranges)
def test_ranges_are_of_the_finite_values_in_every_part(bands):
    values = gappy(bands)
    values[:, 1:2] = np.nan
    ranges = np.array([[np.inf], [-np.inf], [0]]).repeat(bands, axis=1)
    for part in np.split(values, 3):
        update_ranges(part, *ranges)
    np.testing.assert_array_equal(ranges, naive.band_ranges(values))


@compares(checksum, naive.scene_checksum)
def test_the_checksum_is_as_saved_models_hold_it(bands):
    values = gappy(bands)
    keys = np.random.default_rng(0).integers(0, 2**64, len(values), np.uint64)
    assert checksum(values.view(np.uint64), keys) == naive.scene_checksum(values, keys)


@compares(flag_usable, naive.usable_pixels)
@compares(scale_bands, naive.scaled)
def test_a_pixel_with_a_gap_is_nan_throughout_and_the_rest_are_scaled(bands):
    values = gappy(bands)
    usable = np.empty(len(values), bool)
    flag_usable(values, usable)
    assert (usable == naive.usable_pixels(values)).all()

    mean, gain = np.random.default_rng(0).uniform(1, 2, (2, bands))
    spectra = np.ones((len(values), padded(bands)), np.float32)
    scale_bands(values, usable, mean, gain, spectra)
    np.testing.assert_allclose(spectra, naive.scaled(values, mean, gain, padded(bands)), rtol=1e-7)


@compares(sum_moments, naive.moments)
def test_moments_add_up_over_parts(bands):
    generator = np.random.default_rng(bands)
    values = generator.normal(size=(60, bands))
    origin, unit = generator.uniform(1, 2, (2, bands))
    moments = np.zeros((2, bands))
    for part in np.split(values, 3):
        sum_moments(part, origin, unit, *moments)
    np.testing.assert_allclose(moments, naive.moments(values, origin, unit), rtol=1e-12)


@compares(clip_saturated, naive.desaturated)
def test_only_pixels_far_out_in_a_third_of_their_bands_are_clipped(bands):
    values = gappy(bands)
    low, high = np.random.default_rng(0).uniform(0.8, 1.2, (2, bands)) * [[-1], [1]]
    expected = naive.desaturated(values, low, high)
    clip_saturated(values, low, high)
    np.testing.assert_array_equal(values, expected)


@compares(remove_shading, naive.spectral_shapes)
def test_shapes_have_length_1_and_no_data_becomes_0(bands):
    generator = np.random.default_rng(bands)
    spectra = as_rows(generator.normal(size=(20, bands)))
    spectra[::7] = np.nan
    scale, offset, mean = as_rows(generator.uniform(1, 2, (3, bands)))
    before = spectra.copy()
    shapes = np.empty_like(spectra)
    remove_shading(spectra, scale, offset, mean, shapes)
    np.testing.assert_allclose(shapes, naive.spectral_shapes(before, scale, offset, mean), atol=1e-6)
    assert (spectra == np.nan_to_num(before)).all()
