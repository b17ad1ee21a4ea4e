"""Pixels that lack some bands."""

import warnings

import dask.array
import numpy as np
import pytest

import srland
from benchmarks.scenes import clouded
from srland import MultiscaleLand
from srland._multiscale.features.gaps import GapFiller, fit_gap_filler
from tests import naive
from tests.helpers import agrees, fields, mapped, survey, taught

CLEAR, TRUTH = fields(60, 72, 24, noise=0.5)
CUBE = clouded(CLEAR, 8, 0)
CUBE[:3, :4] = np.nan
HAS_DATA = np.isfinite(CUBE).any(axis=2)


@pytest.mark.parametrize("bands", [2, 5, 16, 17, 33, 90])
def test_a_gap_gets_its_conditional_mean(bands):
    generator = np.random.default_rng(bands)
    rank = min(bands, 32)
    mean = generator.normal(size=bands)
    noise = generator.uniform(0.1, 2, bands)
    loadings = generator.normal(size=(bands, rank)).astype(np.float32)
    covariance = (loadings @ loadings.T + np.eye(bands)) * np.outer(noise, noise)
    values = generator.multivariate_normal(mean, covariance, 240)
    # Runs of one pattern, broken by pixels with no gap and with no data.
    shares = generator.choice([0, 0.1, 0.5, 0.9, 1], (20, 1))
    values[(generator.random((20, bands)) < shares)[generator.integers(0, 20, 80).repeat(3)]] = np.nan
    expected = naive.conditional_means(values, mean, covariance)
    filling = GapFiller(mean, noise, loadings, mean)
    backwards = values[::-1].copy()
    filling.fill(values), filling.fill(backwards)
    np.testing.assert_allclose(values, expected, atol=3e-3)
    np.testing.assert_array_equal(values, backwards[::-1])


@pytest.mark.parametrize("bands", [6, 60])
def test_the_learnt_filling_is_nearly_as_good_as_the_true_one(bands):
    generator = np.random.default_rng(0)
    loadings = generator.normal(size=(bands, 3))
    units = 10.0 ** generator.integers(-9, 9, bands)
    covariance = loadings @ loadings.T + 0.1 * np.eye(bands)
    whole = generator.multivariate_normal(np.full(bands, 50), covariance, 2000)
    values = np.where(generator.random(whole.shape) < 0.3, np.nan, whole)
    whole, values = (rows[np.isfinite(values).any(axis=1)] for rows in (whole, values))
    best = naive.conditional_means(values, np.full(bands, 50), covariance)
    found = values * units
    fit_gap_filler(found).fill(found)
    assert np.std(found / units - whole) < 1.2 * np.std(best - whole)


@pytest.fixture(scope="module")
def learner():
    mapped(learner := MultiscaleLand(fill_gaps=True), CUBE, TRUTH, 15, batch_size=5)
    return learner


def test_every_pixel_with_some_data_is_mapped(learner):
    assert agrees(learner.predict(), TRUTH * HAS_DATA)
    with pytest.warns(UserWarning, match="--fill-gaps"):
        assert (mapped(MultiscaleLand(), CUBE, TRUTH) > 0).mean() < 0.3


def test_confidence_falls_where_little_was_seen(learner):
    cube = CLEAR.copy()
    cube[20:40, 30:42, 2:] = np.nan
    mapped(own := MultiscaleLand(fill_gaps=True), cube, TRUTH, 15, candidates=np.isfinite(cube).all(axis=2))
    for chances in (own.predict_proba(), learner.classifier().predict_proba(cube)):
        sure = chances.max(axis=2)
        assert sure[20:40, 30:42].mean() < sure[45:, 30:42].mean() - 0.15


def test_tiles_dask_threads_and_a_saved_model_give_the_same_map(learner, tmp_path):
    pixels = np.argwhere(HAS_DATA)[::190]
    expected = MultiscaleLand(fill_gaps=True, n_jobs=1).fit(wide := np.tile(CUBE, (1, 12, 1)))
    expected = expected.teach(pixels, TRUTH[tuple(pixels.T)]).predict_proba()
    for cube, options in ((wide, {"memory_limit": "40MB"}), (dask.array.from_array(wide, (30, 200, 5)), {})):
        other = MultiscaleLand(fill_gaps=True, **options).fit(cube).teach(pixels, TRUTH[tuple(pixels.T)])
        assert (len(other._fitted.tile_index.windows) > 1) == bool(options)
        assert np.abs(np.asarray(other.predict_proba()) - expected).mean() < 1e-3
    learner.save(tmp_path / "model")
    again = srland.load_learner(tmp_path / "model", CUBE)
    assert again.fill_gaps and (again.predict_proba() == learner.predict_proba()).all()


def test_a_classifier_fills_other_gaps(learner, tmp_path):
    learner.classifier().save(tmp_path / "a.srlc")
    classifier = srland.load_classifier(tmp_path / "a.srlc")
    cube, truth = fields(40, 60, 24, noise=0.5, seed=3)
    cube = clouded(cube, 8, 5)
    cube[:, :, 6:9] = cube[:, 17, 12] = np.nan  # a date under cloud, and a dead element
    assert (classifier.predict(cube) == truth).mean() > 0.95
    with pytest.raises(ValueError, match="another scale"):
        classifier.predict(cube * 1e4)
    cube[:, :, :15] = np.nan
    with pytest.warns(UserWarning, match="lacks 62% of the classifier's bands"):
        classifier.predict(cube)


def test_a_band_that_one_scene_lacks_is_kept_for_the_others():
    cubes, truths = survey()
    cubes["line05"][:, :, :5] = cubes["line01"][:, :, 5:] = np.nan
    maps = taught(cubes, truths, 24, fill_gaps=True).predict()
    assert all((maps[name] == truths[name]).mean() > 0.95 for name in cubes)


@pytest.mark.parametrize(
    "edit", [lambda cube: cube[:, :, :1], lambda cube: cube * 1e200, lambda cube: cube[:9, :9], np.nan_to_num]
)
def test_awkward_scenes(edit):
    cube = edit(CUBE)
    truth = TRUTH[: len(cube), : cube.shape[1]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        class_map = mapped(MultiscaleLand(fill_gaps=True), cube, truth)
    assert ((class_map > 0) == np.isfinite(cube).any(axis=2)).all()


def test_answers_in_gaps_are_read_for_such_a_learner(tmp_path):
    (tmp_path / "a.csv").write_text("row,col,label\n" + "".join(f"{row},{row},1\n" for row in range(60)))
    with pytest.warns(UserWarning, match="3 features on no-data"):
        assert len(srland.read_answers(tmp_path / "a.csv", CUBE, fill_gaps=True).labels) == 57
