import numpy as np
import pytest
import xarray

from benchmarks import intervals
from srland import draw_sample
from srland._assess import sampling
from srland._runtime.tiling import Tiling


def random_map(seed, shape=(30, 40)):
    generator = np.random.default_rng(seed)
    ids = np.append(0, generator.choice([1, 2, 5, 9, 70000, 2**40], generator.integers(1, 7), replace=False))
    classes = generator.choice(ids, shape, p=generator.dirichlet(np.full(len(ids), 0.6)))
    classes[0, 0] = 3
    classes[1, :9] = ids[1]
    confidence = generator.beta(5, 1, shape) if seed % 3 else generator.choice([0, 0.5, 1.0], shape)
    return classes, confidence


@pytest.mark.parametrize("with_confidence", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_a_sample_keeps_to_its_design(seed, with_confidence, monkeypatch):
    classes, confidence = random_map(seed)
    confidence = confidence if with_confidence else None
    total = np.count_nonzero(classes)
    n = min(total, (14, 50, 200, total)[seed % 4])
    sample = draw_sample(classes, n, confidence, seed)
    drawn = classes[tuple(sample.pixels.T)]
    assert len(np.unique(sample.pixels, axis=0)) == n and set(drawn) == set(classes.ravel()) - {0}
    for value in set(drawn):
        strata = set(sample.strata[drawn == value])
        assert sum(sample.sizes[stratum] for stratum in strata) == np.sum(classes == value)
    for stratum, size in sample.sizes.items():
        assert min(size, 2) <= np.sum(sample.strata == stratum) <= size
    assert sum(sample.sizes.values()) == total and (with_confidence or (sample.strata == drawn).all())
    monkeypatch.setattr(sampling, "strips", lambda shape, _: Tiling(shape, (7, shape[1])).windows)
    assert (draw_sample(classes, n, confidence, seed).pixels == sample.pixels).all()


def test_every_pixel_is_drawn_as_often_as_its_weight_says():
    classes, confidence = random_map(1, (6, 10))
    weights = np.zeros(classes.shape)
    for seed in range(600):
        sample = draw_sample(classes, 20, confidence, seed)
        weights[tuple(sample.pixels.T)] += [
            sample.sizes[stratum] / np.sum(sample.strata == stratum) for stratum in sample.strata
        ]
    np.testing.assert_allclose(weights / 600, classes > 0, atol=0.35)


def test_the_order_is_shuffled_and_a_larger_sample_keeps_the_pixels():
    classes = np.repeat([[1], [2]], 5000, axis=1)
    small, large = (draw_sample(classes, n) for n in (200, 400))
    assert 70 < np.count_nonzero(np.diff(small.strata)) < 130
    assert abs(np.corrcoef(range(200), small.pixels[:, 1])[0, 1]) < 0.2
    assert set(map(tuple, small.pixels)) < set(map(tuple, large.pixels))


def test_intervals_hold_and_confidence_narrows_them():
    generator = np.random.default_rng(0)
    mapped = generator.choice([1, 2, 3], 20000, p=[0.8, 0.17, 0.03])
    confidence = generator.beta(3, 0.25, 20000)
    truth = np.where(generator.random(20000) < confidence, mapped, mapped % 3 + 1)
    strata = intervals.strata_of(mapped, confidence, 100)
    overall, area, width = intervals.simulate(mapped, truth, strata, 150)
    assert overall >= 0.9 and area >= 0.88
    assert width < 0.9 * intervals.simple_width(np.mean(mapped == truth), 100)


def test_no_data_is_never_drawn():
    named = xarray.DataArray([[1, 1, 255]], attrs={"_FillValue": np.uint8(255)})
    for classes in (named, np.ma.masked_equal([[1, 1, 255]], 255), np.array([[1, 1, np.nan]])):
        assert draw_sample(classes, 2).sizes == {1: 2}
    with pytest.warns(UserWarning, match="only 0 and 1, and 0 is never drawn"):
        assert draw_sample([[1, 1, 0]], 2).sizes == {1: 2}


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ((np.arange(40).reshape(4, 10) // 4, 17), "too few for the map's 9 classes.*at least 18"),
        ((np.ones((3, 3)), 10), "only 9 pixels"),
        ((np.zeros((3, 3)), 2), "nothing to sample"),
        ((np.full((3, 3), 0.5), 2, np.ones((3, 3))), "confidence is for a map of classes"),
        ((np.arange(6400).reshape(80, 80), 2), "no map of classes"),
        ((np.ones((3, 4)), 2, np.ones((4, 3))), "transposed"),
        ((np.ones((3, 4)), 2, np.ones((3, 4, 2))), r"max\(axis=2\)"),
        ((np.ones((3, 4)), 2, np.full((3, 4), 87)), "87 but must run from 0 to 1"),
    ],
)
def test_bad_input_is_named(arguments, error):
    with pytest.raises(ValueError, match=error):
        draw_sample(*arguments)
