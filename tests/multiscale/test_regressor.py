"""The learner of quantities, and its predictor."""

import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.ndimage
import xarray
from sklearn.base import clone

import srland
from srland import MultiscaleLand, MultiscaleRegressor
from srland._errors import ArgumentError
from srland._learner.class_ids import field_answers
from srland._multiscale import fitting
from srland._multiscale.heads.quantities import _on_simplex, half_width
from srland._multiscale.regression import regression_of
from tests.helpers import ROOT


def slopes(seed=0, shape=(48, 60)):
    """Three shares that change smoothly, and the mixed spectra that they give."""
    generator = np.random.default_rng(seed)
    shares = np.exp(12 * scipy.ndimage.gaussian_filter(generator.normal(size=(*shape, 3)), (4, 4, 0)))
    shares /= shares.sum(axis=2, keepdims=True)
    spectra = np.random.default_rng(99).uniform(1, 3, (3, 8))
    return shares @ spectra + generator.normal(0, 0.02, (*shape, 8)), shares


CUBE, SHARES = slopes()
DEPTH = 20 * SHARES[:, :, 0]


def taught(target=DEPTH, count=40, cube=CUBE, **options):
    learner = MultiscaleRegressor(**options).fit(cube)
    places = learner.query(count)
    return learner.teach(places, target[*places.T]), places


def r2(mapped, target):
    return 1 - np.nansum((mapped - target) ** 2) / np.sum((target - target.mean(axis=(0, 1))) ** 2)


def as_areas(areas, values):
    counts = list(map(len, areas))
    numbers = np.repeat(np.arange(1, len(areas) + 1), counts)
    return field_answers(np.vstack(areas), np.repeat(values, counts), {}, areas=numbers)


def box(top, left, side):
    return np.argwhere(np.ones((side, side))) + np.array([top, left])


@pytest.mark.parametrize("target", [DEPTH, DEPTH[:, :, None], 1e6 - 1e-2 * 1e4 * SHARES])
def test_the_map_has_the_form_of_the_values(target):
    mask = np.indices(DEPTH.shape)[0] > 2
    learner = MultiscaleRegressor().fit(CUBE, mask)
    places = learner.query(40)
    low, high = learner.teach(places, target[*places.T]).predict_interval()
    mapped = learner.predict()
    assert (mapped.shape, mapped.dtype, low.shape, high.dtype) == (target.shape, np.float32) * 2
    assert np.isnan([mapped[:3], low[:3], high[:3]]).all() and r2(mapped[3:], target[3:]) > 0.95
    assert (low[3:] <= mapped[3:]).all() and (mapped[3:] <= high[3:]).all()
    dataset = learner.to_xarray().transpose("y", "x", ...)
    np.testing.assert_array_equal([dataset.value, dataset.low, dataset.high], [mapped, low, high])


def test_the_mean_is_that_of_the_plain_formula_for_points_polygons_and_gaps(threads):
    areas = [
        box(3 + 11 * row, 2 + 14 * column, 1 + (row + column) % 2) for row in range(4) for column in range(4)
    ]
    values = np.array([SHARES[*area.T].mean(axis=0)[:2] - 1 for area in areas])
    values[::3, 0] = values[1::5, 1] = np.nan
    counts = list(map(len, areas))
    answers = field_answers(
        np.vstack(areas), values.repeat(counts, 0), {}, areas=np.arange(1, 17).repeat(counts)
    )
    learner = MultiscaleRegressor().fit(CUBE).teach(answers)
    fit = learner._working_fit()
    told = learner._answers.told()
    covariance = regression_of(fit, told, learner._limits(), threads=threads).posterior.covariance
    everywhere = fit.points(np.arange(DEPTH.size))
    kernel = covariance.between(everywhere, everywhere, threads).astype(float)
    means = np.array([np.isin(np.arange(DEPTH.size), area @ [60, 1]) / len(area) for area in areas])
    for column, mapped in zip(values.T, np.moveaxis(learner.predict(), 2, 0), strict=True):
        rows = means[np.isfinite(column)]
        centred = column[np.isfinite(column)] - np.nanmean(column)
        weights = np.linalg.solve(rows @ kernel @ rows.T + covariance.noise * np.eye(len(rows)), centred)
        np.testing.assert_allclose(mapped.ravel(), np.nanmean(column) + kernel @ rows.T @ weights, atol=2e-3)


def test_a_large_polygon_is_one_measurement_of_its_mean():
    areas = [box(top, left, 12) for top in range(0, 48, 12) for left in range(0, 60, 12)]
    values = [DEPTH[*area.T].mean() for area in areas]
    learner = MultiscaleRegressor().fit(CUBE).teach(as_areas(areas, values))
    mapped = learner.predict()
    np.testing.assert_allclose([mapped[*area.T].mean() for area in areas], values, atol=0.7)
    assert r2(mapped, DEPTH) > 0.9 and len(srland.cross_validate(learner).measured) == 20


def test_two_measurements_of_a_pixel_count_and_a_later_one_corrects_them():
    def at_the_pixel(*rounds):
        learner, _ = taught()
        for values in rounds:
            learner.teach([[20, 20]] * len(values), values)
        return learner.predict()[20, 20]

    assert at_the_pixel([2]) < at_the_pixel([2, 18]) < at_the_pixel([18])
    assert at_the_pixel([2, 18]) == pytest.approx(at_the_pixel([18, 2]), abs=1e-3)
    assert at_the_pixel([2, 18], [5]) == at_the_pixel([5])


def test_a_later_call_keeps_what_it_does_not_measure():
    learner = MultiscaleRegressor().fit(CUBE).teach([[1, 1], [2, 2]], [[1, np.nan], [3, 4]])
    learner.teach([[1, 1], [2, 2]], [[np.nan, 2], [5, np.nan]])
    np.testing.assert_array_equal(
        learner._answers.labels, [[1, np.nan], [np.nan, 4], [np.nan, 2], [5, np.nan]]
    )
    assert learner.teach([1, 1], [np.nan, np.nan])._answers.told().pixels.tolist() == [122, 122]


def test_a_place_that_was_not_measured_is_not_asked_about_again():
    learner, _ = taught()
    before = learner.predict()
    place = learner.query(1)
    assert (learner.teach(place, [np.nan]).predict() == before).all() and (learner.query(1) != place).any()


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_intervals_cover_new_measurements(level):
    shares = []
    for seed in range(4):
        cube, target = slopes(seed)
        noisy = 20 * target[:, :, 0] + np.random.default_rng(seed).normal(0, 1.5, DEPTH.shape)
        low, high = taught(noisy, 80, cube)[0].predict_interval(level)
        shares.append(np.mean((low <= noisy) & (noisy <= high)))
    assert np.mean(shares) == pytest.approx(level, abs=0.07)


@pytest.mark.parametrize("target", [np.maximum(DEPTH - 8, 0), np.exp(DEPTH / 3)])
def test_many_zeros_and_a_long_tail_need_no_options(target):
    learner, _ = taught(target, 60)
    assert r2(learner.predict(), target) > 0.85 and learner.predict_interval()[0].min() >= 0


def test_bounds_hold_the_map_and_its_intervals():
    learner, places = taught(DEPTH.clip(4, 9), bounds=(4, 9))
    assert (np.min(learner.predict_interval(0.99)), np.max(learner.predict_interval(0.99))) == (4, 9)
    assert (learner.predict().min(), learner.predict().max()) == (4, 9)
    with pytest.raises(srland.AnswerError, match=r"a value is 9\.5, but the bounds are 4 to 9"):
        learner.teach(places[:1], [9.5])


def test_bounds_hold_in_single_precision():
    mapped = taught(SHARES[:, :, 0].clip(0.1, 0.3), bounds=(0.1, 0.3))[0].predict().astype(float)
    assert 0.1 <= mapped.min() < 0.1001 and 0.2999 < mapped.max() <= 0.3


@pytest.mark.parametrize("total", [1, 100])
def test_fractions_sum_to_what_they_were_given_as(total):
    learner, places = taught(total * SHARES, fractions=True)
    mapped = learner.predict()
    np.testing.assert_allclose(mapped.sum(axis=2), total, 1e-5)
    assert r2(mapped, total * SHARES) > 0.95 and 0 <= np.min(learner.predict_interval()) <= mapped.min()
    for wrong in ([0.2 * total, 0.2 * total, 0], np.array([20, 30, 50]) / total):
        with pytest.raises(ValueError, match="fractions sum to"):
            learner.teach(places[:1], [wrong])


@pytest.mark.parametrize("seed", range(3))
def test_the_simplex_point_is_the_nearest(seed):
    generator = np.random.default_rng(seed)
    values = generator.normal(size=(30, 1, 4))
    nearest = _on_simplex(values[:, 0], 1)
    others = np.linalg.norm(values - generator.dirichlet([0.3] * 4, 2000), axis=2).min(axis=1)
    assert (
        np.allclose(nearest.sum(axis=1), 1)
        and (np.linalg.norm(values[:, 0] - nearest, axis=1) <= others + 1e-9).all()
    )


def test_the_width_of_normal_errors_is_the_normal_one():
    assert half_width(np.random.default_rng(0).normal(size=20000), 0.9) == pytest.approx(1.645, abs=0.03)


@pytest.mark.parametrize("values", [[3.0], [3.0, 3.0, 3.0], [0.0] * 7, [1.0, 2.0]])
def test_the_fewest_and_dullest_measurements_give_a_map(values):
    learner = MultiscaleRegressor().fit(CUBE).teach(box(9, 9, 3)[: len(values)] * 4, values)
    low, high = learner.predict_interval()
    assert (low <= learner.predict()).all() and (learner.predict() <= high).all()
    assert np.abs(learner.predict() - np.mean(values)).max() <= 2 * np.ptp(values)
    assert np.isinf(high).all() == (len(values) == 1) and not learner.suspect_answers()
    assert learner.query(2).shape == (2, 2)


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_slipped_decimal_point_comes_first(factor):
    learner, places = taught()
    assert not learner.suspect_answers()
    place = places[np.argsort(DEPTH[*places.T])[25]]
    first = learner.teach(place, factor * DEPTH[*place]).suspect_answers()[0]
    assert (first.row, first.col, first.label) == (*place, factor * DEPTH[*place])
    assert first.suggestion == pytest.approx(DEPTH[*place], rel=0.5)


@pytest.mark.parametrize(
    ("values", "why"),
    [
        (["a", "b"], "must be numbers"),
        ([1.0], "there are 2 pixels"),
        ([1, np.inf], "give NaN"),
        (np.ones((2, 2)), "values each"),
    ],
)
def test_slips_record_nothing(values, why):
    learner, _ = taught(count=6)
    with pytest.raises(srland.AnswerError, match=why):
        learner.teach([[1, 1], [2, 2]], values)
    assert len(learner._answers.pixels) == 6


def test_bad_arguments():
    for options in ({"bounds": (3, 1)}, {"bounds": 0}, {"bounds": ("0", None)}, {"fractions": "yes"}):
        with pytest.raises(ValueError, match=next(iter(options))):
            MultiscaleRegressor(**options).fit(CUBE)
    with pytest.raises(TypeError, match="for classes"):
        srland.label(taught()[0], "sheet.csv")
    with pytest.raises(ValueError, match="level is 90"):
        taught()[0].predict_interval(90)
    with pytest.raises(srland.AnswerError, match="nothing has been measured"):
        MultiscaleRegressor().fit(CUBE).predict()
    with pytest.raises(srland.AnswerError, match="NaN in every measurement"):
        MultiscaleRegressor().fit(CUBE).teach([[1, 1]], [[1, np.nan]]).predict()


def test_it_is_saved_whole(tmp_path):
    learner = MultiscaleRegressor(fractions=True, bounds=(0, None)).fit(CUBE)
    places = learner.query(20)
    learner.teach(places, pd.DataFrame(SHARES[*places.T], columns=["sand", "grass", "tree"])).save(
        tmp_path / "a"
    )
    for again in (srland.load_learner(tmp_path / "a", CUBE), pickle.loads(pickle.dumps(learner))):
        xarray.testing.assert_identical(again.to_xarray(), learner.to_xarray())
        assert again.to_xarray().quantity.values.tolist() == ["sand", "grass", "tree"]
        assert (again.query(3) == learner.query(3)).all() and clone(again).fractions


def test_one_saved_fit_serves_classes_and_quantities(tmp_path, monkeypatch):
    expected, places = taught()
    classes = MultiscaleLand().fit(CUBE).teach(places, 1 + SHARES[*places.T].argmax(axis=1))
    classes.save(tmp_path / "classes")
    MultiscaleRegressor(bounds=(0, 50)).fit(CUBE, model_path=tmp_path / "quantity")
    monkeypatch.setattr(fitting, "fit_multiscale", lambda *_: pytest.fail("it fitted again"))
    learner = MultiscaleRegressor().fit(CUBE, model_path=tmp_path / "classes")
    assert (learner.teach(places, DEPTH[*places.T]).predict() == expected.predict()).all()
    learner = MultiscaleLand().fit(CUBE, model_path=tmp_path / "quantity")
    learner.teach(places, 1 + SHARES[*places.T].argmax(axis=1)).save(tmp_path / "again")
    assert (srland.load_learner(tmp_path / "again").predict() == classes.predict()).all()


def test_threads_batches_and_dask_change_nothing():
    learner, places = taught(n_jobs=2)
    other = MultiscaleRegressor(n_jobs=1).fit(dask.array.from_array(CUBE))
    for batch in np.array_split(places, 7):
        other.teach(batch, DEPTH[*batch.T])
    assert (other.predict().compute() == learner.predict()).all()


def test_trips_and_weights():
    learner, _ = taught(
        cube=srland.Scene(np.random.default_rng(0).normal(size=CUBE.shape), extras={"height": DEPTH})
    )
    assert learner.weight_shares()["height"] > 0.5 and r2(learner.predict(), DEPTH) > 0.95
    trip = learner.plan_trip((0, 0), 120, stop_minutes=10, pace=0.5)
    assert len(trip.pixels) > 3 and trip.minutes <= 120


def test_cross_validation_is_of_learners_without_each_block():
    learner, places = taught()
    result = srland.cross_validate(learner)
    assert (result.measured == DEPTH[*places.T]).all() and 0.8 < result.r2 < r2(learner.predict(), DEPTH)
    assert result.rmse == pytest.approx(np.sqrt(np.mean((result.mapped - result.measured) ** 2)))
    noise = np.random.default_rng(0).normal(size=DEPTH.shape)
    assert srland.cross_validate(taught(noise)[0]).r2 < 0.1


def test_very_many_plots():
    places = np.argwhere(DEPTH)[::2]
    learner = MultiscaleRegressor().fit(CUBE).teach(places, DEPTH[*places.T])
    low, high = learner.predict_interval()
    assert r2(learner.predict(), DEPTH) > 0.99 and np.mean((low <= DEPTH) & (high >= DEPTH)) > 0.8


@pytest.fixture(scope="module")
def predictor():
    cubes, shares = zip(*map(slopes, range(3)), strict=True)
    learner = MultiscaleRegressor(fractions=True).fit(dict(zip("abc", cubes, strict=True)))
    places = learner.query(60)
    assert list(learner.teach(places, np.array(shares)[*places.T]).predict_interval()[0]) == ["a", "b", "c"]
    return learner.predictor()


def test_a_predictor_maps_a_new_scene(predictor, tmp_path):
    cube, shares = slopes(7)
    cube[0, 0] = np.nan
    predictor.save(tmp_path / "a.srlp")
    again = srland.load_predictor(tmp_path / "a.srlp")
    mapped = again.predict(cube)
    low, high = again.predict_interval(cube)
    np.testing.assert_array_equal(mapped, predictor.predict(cube))
    assert r2(mapped, shares) > 0.95 and np.isnan(mapped[0, 0]).all()
    assert 0.8 < np.mean((low <= shares) & (shares <= high)) < 0.99
    assert np.nanmean(np.subtract(*again.predict_interval(cube, level=0.5))) > np.nanmean(low - high)
    dataset = again.to_xarray(dask.array.from_array(cube)).transpose("y", "x", ...)
    np.testing.assert_array_equal([dataset.value, dataset.low, dataset.high], [mapped, low, high])


def test_files_of_the_wrong_kind(predictor, tmp_path):
    predictor.save(tmp_path / "a.srlc")
    with pytest.raises(srland.ModelError, match=r"is a predictor.*load_predictor"):
        srland.load_classifier(tmp_path / "a.srlc")
    with pytest.raises(FileExistsError, match="is a predictor, not a classifier"):
        MultiscaleLand().fit(CUBE).teach([1, 1], 1).classifier().save(tmp_path / "a.srlc")
    with pytest.raises(srland.MismatchError, match="the predictor has 8"):
        predictor.predict(CUBE[:, :, :3])


@pytest.mark.parametrize("version", [1, 2, 3])
def test_released_files_map_as_they_did(version):
    """These files must never be rewritten: they stand for what users have saved."""
    data = ROOT / "tests" / "data"
    expected = np.load(data / f"quantities-v{version}.npz")
    learner = srland.load_learner(data / f"MultiscaleRegressor-v{version + 7}.srland")
    predictor = srland.load_predictor(data / f"predictor-v{version}.srlp")
    np.testing.assert_allclose(
        [learner.predict(), *learner.predict_interval()], expected["learner"], atol=0.01
    )
    maps = [predictor.predict(expected["cube"]), *predictor.predict_interval(expected["cube"])]
    np.testing.assert_allclose(maps, expected["predictor"], atol=0.03)


def test_cross_validation_names_a_quantity_that_cannot_be_left_out():
    learner = MultiscaleRegressor().fit(CUBE)
    values = pd.DataFrame({"depth": [1, 2, 3], "height": [4, np.nan, np.nan]})
    with pytest.raises(srland.AnswerError, match="height is measured in only one of the 3 blocks"):
        srland.cross_validate(learner.teach([[1, 1], [20, 20], [40, 40]], values))
    with pytest.raises(ArgumentError, match="by is 'x'"):
        srland.cross_validate(learner, by="x")


def test_a_nullable_frame_teaches_as_a_plain_one():
    values = pd.DataFrame({"depth": [1.5, 2, 3], "height": [4, np.nan, 6]})
    plain, nullable = (
        MultiscaleRegressor().fit(CUBE).teach([[1, 1], [20, 20], [40, 40]], frame).predict()
        for frame in (values, values.convert_dtypes())
    )
    np.testing.assert_array_equal(plain, nullable)
