import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import srland
from srland._stages.statistics import band_ranges, gather_statistics, warn_of_fill
from tests import naive
from tests.helpers import fields


@pytest.mark.parametrize("bands", [1, 7, 300])
@pytest.mark.parametrize("pixels", [0, 5, 1000])
def test_ranges_are_the_same_with_several_pixels_to_a_row(pixels, bands):
    values = np.random.default_rng(0).normal(size=(pixels, bands))
    values[values > 1.5] = np.nan
    np.testing.assert_array_equal(band_ranges(values), naive.band_ranges(values))


def test_statistics_do_not_depend_on_the_tiling(tiled):
    cube, _ = fields(70, 90, 5)
    cube[10:20, 30:50, 1] = np.nan
    cube[:, :, 3] = 7
    whole, parts = (gather_statistics(*tiled(cube, tile)) for tile in ((70, 90), (16, 25)))
    np.testing.assert_array_equal(
        [parts.low, parts.high, parts.finite], naive.band_ranges(cube.reshape(-1, 5))
    )
    assert parts.live.tolist() == [0, 1, 2, 4]
    assert parts.checksums == whole.checksums
    assert 1500 < len(parts.sample) < 3000
    np.testing.assert_array_equal(np.sort(parts.sample, axis=0), np.sort(whole.sample, axis=0))
    assert len(parts.border) == 32
    assert (parts.corners == cube[[0, 0, -1, -1], [0, -1, 0, -1]]).all()


def test_the_checksum_notices_the_least_change_and_a_change_of_place(tiled):
    cube, _ = fields()
    nudged = cube.copy()
    nudged[5, 6, 7] = np.nextafter(cube[5, 6, 7], 9)
    cubes = [cube, nudged, cube[::-1], cube[:, :, ::-1]]
    assert len({gather_statistics(*tiled(version)).checksums for version in cubes}) == 4


def test_gaps_in_the_sample_are_patched_from_the_same_band(tiled):
    cube, _ = fields(bands=3)
    cube[::2, :, 1] = np.nan
    sample = gather_statistics(*tiled(cube)).patched().sample
    assert len(sample) == cube[:, :, 0].size
    assert np.isin(sample[:, 1], cube[1::2, :, 1]).all()


@pytest.mark.parametrize(
    ("value", "rows", "message"),
    [
        (-9999, 1, "holds -9999"),
        (3e38, 1, "holds 3e"),
        (0, 3, "holds 0"),
        (77, 3, "along the scene's border"),
    ],
)
def test_values_that_look_like_a_fill_draw_a_warning(value, rows, message, tiled):
    cube, _ = fields()
    warn_of_fill(gather_statistics(*tiled(cube)))  # Any warning here is an error.
    cube[:rows, :9] = value
    with pytest.warns(UserWarning, match=message):
        warn_of_fill(gather_statistics(*tiled(cube)))


def photo(seed):
    """About 6% of it is blown out, and as much is black."""
    generator = np.random.default_rng(seed)
    light = gaussian_filter(generator.normal(size=(60, 80)), 2)
    return (
        (128 + 90 * (light / light.std())[..., None] + generator.normal(0, 12, (60, 80, 3)))
        .clip(0, 255)
        .astype("u1")
    )


@pytest.mark.parametrize("value", [0, 255])
def test_a_photos_highlights_and_shadows_are_no_fill_but_its_collar_is(value, tiled):
    clipped = photo(0)
    assert 0.04 < (clipped == value).all(axis=2).mean() < 0.1
    clipped[0, 0] = value
    roof = photo(1).clip(9, 240)
    roof[20:35, 30:50] = value
    for picture in (clipped, roof):
        warn_of_fill(gather_statistics(*tiled(picture)))  # Any warning here is an error.
        picture[:, :4] = value
        with pytest.warns(UserWarning, match=f"the scene holds {value},"):
            warn_of_fill(gather_statistics(*tiled(picture)))


@pytest.mark.parametrize("value", [255, -9999, 999])
def test_the_scene_with_a_fill_is_named(value):
    scenes = {name: fields(bands=3)[0] + number / 99 for number, name in enumerate("abc")}
    scenes["b"][:3] = value
    with pytest.warns(UserWarning, match="^(in )?scene 'b'.* looks like a fill"):
        srland.MultiscaleLand().fit(scenes)


def test_a_fill_is_found_behind_a_corner_that_is_a_highlight(tiled):
    picture = np.random.default_rng(0).integers(100, 300, (60, 80, 3)).clip(0, 255).astype("u1")
    picture[0, 0] = 255
    warn_of_fill(gather_statistics(*tiled(picture)))  # Any warning here is an error.
    picture[-6:, -6:] = (255, 0, 255)
    with pytest.warns(UserWarning, match="along the scene's border"):
        warn_of_fill(gather_statistics(*tiled(picture)))
