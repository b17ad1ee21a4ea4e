"""The check of units, on plain arrays and wherever scenes meet."""

from dataclasses import replace

import numpy as np
import pytest

import srland
from srland import MultiscaleLand, Scene
from srland._multiscale.features.drift import DriftReference
from srland._stages.units import find_fault
from tests.helpers import COVERS, countryside, mapped


def optical(seed):
    return countryside(seed)[0].astype(float)


def landsat(seed):
    """Blue to the second short-wave infrared."""
    return optical(seed)[..., [0, 1, 2, 7, 8, 9]]


def power(seed):
    means = np.array([[0.01, 0.002], [0.18, 0.05], [0.08, 0.012], [0.04, 0.005], [0.4, 0.03]])
    return means[countryside()[1] - 1] * np.random.default_rng(seed).gamma(12, 1 / 12, (30, 40, 2))


def decibels(seed):
    return 10 * np.log10(power(seed))


def rows(cube):
    return cube.reshape(-1, cube.shape[2])


def with_coastal_band(cube):
    return np.dstack([0.9 * cube[..., 0], cube[..., [0, 1, 2, 3, 5]]])


FAULTS = [
    (optical, lambda cube: cube + 1000, r"an offset of \+1,000, such as Sentinel-2"),
    (optical, lambda cube: cube + 3000, r"an offset of about \+3,000"),
    (optical, lambda cube: cube / 10, "a factor of about 0"),
    (optical, lambda cube: cube / 1e4, "another scale.* a factor of about"),
    (optical, lambda cube: cube * 3.636 + 7273, r"a factor of about .* with an offset of about \+"),
    (optical, lambda cube: cube * np.r_[1e-4, np.ones(9)], "in 1 of 10 bands"),
    (optical, lambda cube: cube[..., [0, 1, 2, 3, 4, 5, 6, 8, 9, 7]], "another order"),
    (landsat, lambda cube: cube[..., ::-1], "another order"),
    (landsat, with_coastal_band, "another sensor's bands"),
    (power, np.sqrt, "amplitude in place of power"),
    (lambda seed: np.sqrt(power(seed)), np.square, "power in place of amplitude"),
    (power, lambda cube: 10 * np.log10(cube), "decibels in place of"),
    (decibels, lambda cube: 10 ** (cube / 10), "power in place of decibels"),
    (decibels, lambda cube: 10 ** (cube / 20), "amplitude in place of decibels"),
]


def classifier_of(cube):
    mapped(learner := MultiscaleLand(), cube, countryside()[1], 40)
    return learner.classifier()


@pytest.mark.parametrize("has_sample", [True, False])
@pytest.mark.parametrize(("make", "spoil", "cause"), FAULTS)
def test_a_classifier_names_the_cause(make, spoil, cause, has_sample, tmp_path, monkeypatch):
    if not has_sample:  # as in the files of earlier releases
        monkeypatch.setattr(
            DriftReference, "_asdict", lambda self: dict(zip(self._fields[:2], self, strict=False))
        )
    classifier_of(make(0)).save(tmp_path / "a.srlc")
    classifier = srland.load_classifier(tmp_path / "a.srlc")
    classifier.predict(make(1))
    with pytest.raises((srland.MismatchError, srland.SrlandWarning), match=cause):
        classifier.predict(spoil(make(1)))


@pytest.mark.parametrize(("make", "spoil", "cause"), FAULTS)
def test_a_scene_of_a_collection_or_a_date_of_a_series_is_named(make, spoil, cause):
    cubes = [make(0), spoil(make(1)), make(2), make(3)]
    with pytest.warns(UserWarning, match=f"^the values in 'b' .*{cause}"):
        MultiscaleLand().fit(dict(zip("abcd", cubes, strict=True)))
    dates = np.repeat([f"2024-0{month}-01" for month in (4, 5, 6, 7)], cubes[0].shape[2])
    with pytest.warns(UserWarning, match=f"^the values in '2024-05-01' .*{cause}"):
        MultiscaleLand().fit(Scene(np.dstack(cubes), dates=dates))


def test_half_of_a_collection_may_be_at_fault():
    with pytest.warns(UserWarning, match="in '0', '2' are unlike those in '1', '3'|'1', '3' are unlike"):
        MultiscaleLand().fit({str(seed): optical(seed) + 1000 * (seed % 2) for seed in range(4)})


def test_a_date_is_named_though_a_composite_or_a_window_hides_it():
    days = np.repeat(np.datetime64("2023-04-01") + np.arange(6) * np.timedelta64(8, "D"), 6)
    series = Scene(np.dstack([landsat(seed) for seed in range(6)]), dates=days)
    later = replace(series, data=series.data * np.repeat([1, 1, 1, 1e-4, 1, 1], 6), dates=days + 366)
    options = {"every": "16d", "season": "04-01:05-18"}
    with pytest.warns(UserWarning, match="'2024-04-25' seem to be on another scale"):
        classifier_of(srland.read_scene(series, **options)).predict(later)
    strip = replace(later, data=np.tile(later.data, (1, 80, 1)))
    with pytest.warns(UserWarning, match="at row 0, col 0, the values in '2024-04-25'"):
        classifier_of(series).to_xarray(strip).label[:9, :9].load()


@pytest.mark.parametrize("cover", range(len(COVERS)))
def test_one_cover_alone_or_other_light_is_no_fault(cover):
    known = rows(optical(0))
    assert find_fault(rows(optical(1)[:, 8 * cover : 8 * cover + 8]), known) is None
    assert find_fault(rows(optical(1)) * (0.6 + 0.25 * cover), known) is None


def test_a_few_spectra_with_gaps_are_enough_for_a_gross_fault():
    known = rows(optical(0))
    library = COVERS * np.r_[np.nan, np.ones(9)]
    assert find_fault(library, known) is None
    assert find_fault(library / 1e4, known).is_gross


@pytest.mark.parametrize("value", [0, 1500, np.nan, np.inf])
def test_spectra_that_are_all_alike_show_nothing(value):
    flat = np.full((50, 10), float(value))
    assert find_fault(flat, rows(optical(0))) is None
    assert find_fault(flat, flat) is None
    assert find_fault(flat[:0], flat) is None
