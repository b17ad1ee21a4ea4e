import pickle

import dask.array
import numpy as np
import pytest
from scipy import ndimage

import srland
from benchmarks import old_maps
from srland._learner.campaign import Campaign
from srland._multiscale.priors import old_map
from srland._multiscale.priors.fitting import _on_canvas
from tests.helpers import agrees, answer, answers, fields, survey

pytestmark = pytest.mark.filterwarnings("error::srland.SrlandWarning")


def patches(seed=0, noise=0.5):
    """Four classes in blobs, whose edges follow no grid."""
    generator = np.random.default_rng(seed)
    truth = ndimage.gaussian_filter(generator.normal(size=(96, 112, 4)), (10, 10, 0)).argmax(axis=2) + 1
    spectra = generator.uniform(1, 3, (5, 8))
    return spectra[truth] + noise * generator.normal(size=(*truth.shape, 8)), truth


CUBE, TRUTH = patches()


def old(make, truth=TRUTH):
    return old_maps.old_maps(make, {"": truth}, 0)[""]


def ask(learner, count, truth=TRUTH):
    for _ in range(count // 5):
        pixels = learner.query(5)
        learner.teach(pixels, answer(truth)(pixels))
    return learner


def accuracy(learner):
    return np.mean(learner.predict() == TRUTH)


@pytest.fixture(scope="module")
def coarse():
    return srland.MultiscaleLand().fit(CUBE, prior=old(old_maps.made_up))


def test_before_any_answer_the_map_is_sharper_than_the_old_one(coarse):
    assert np.mean(old(old_maps.made_up) == TRUTH) < 0.75
    assert accuracy(coarse) > 0.85
    assert coarse.classes_.tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(coarse.predict_proba().sum(axis=2), 1, atol=1e-5)
    assert coarse.suspect_answers() == []


def test_a_first_answer_against_the_old_map_does_not_shift_all_of_it(coarse):
    wrong = np.argwhere(coarse.predict() != TRUTH)
    losses = []
    for pixel in np.random.default_rng(0).choice(wrong, 8):
        learner = Campaign(coarse).branch()
        learner.teach([pixel], [TRUTH[tuple(pixel)]])
        losses.append(accuracy(coarse) - accuracy(learner))
    assert max(losses) < 0.03


@pytest.mark.parametrize("make", [old_maps.noise, old_maps.swapped, old_maps.confused, old_maps.outdated])
def test_answers_overrule_an_old_map_of_any_error(make):
    learner = ask(srland.MultiscaleLand().fit(CUBE, prior=old(make)), 40)
    assert accuracy(learner) > accuracy(ask(srland.MultiscaleLand().fit(CUBE), 40)) - 0.03


def test_queries_go_where_the_old_map_is_wrong():
    outdated = old(old_maps.outdated)
    pixels = srland.MultiscaleLand().fit(CUBE, prior=outdated).query(20)
    assert answer(outdated != TRUTH)(pixels).mean() > 2 * np.mean(outdated != TRUTH)


def test_the_scores_are_those_of_their_definition(coarse):
    fit = coarse._fitted.without_prior()
    codes = old(old_maps.made_up).astype(np.uint8)
    layer = _on_canvas(srland.read_prior(codes, CUBE).content, fit.layout)
    assert old_map.cell_size(layer) == old_maps.BLOCK
    _, factors, intercept = old_map._regression(fit, old_map.sample_map(fit, layer, 4))
    regressed = (fit.points(np.arange(codes.size)) @ factors + intercept).reshape(*codes.shape, 4)
    kernel = np.convolve(np.ones(21), np.ones(21))

    def nearby(flags):
        """As each box in turn sees only the scene."""
        for _ in range(2):
            flags = ndimage.convolve(flags * 1.0, np.ones((21, 21)), mode="constant")
        return flags / kernel.sum() ** 2

    shares = np.dstack([nearby(codes == code) / nearby(codes > 0) for code in (1, 2, 3, 4)])
    stored = coarse._fitted.pyramid.prior.whole()
    np.testing.assert_array_equal(stored[:, :, 0], codes)
    np.testing.assert_allclose(
        stored[:, :, 1:] / 255, ((regressed + 0.75 * shares) / 1.75).clip(0, 1), atol=0.003
    )


def test_the_ground_that_an_old_map_leaves_out_is_mapped_too():
    part = np.where(np.arange(112) < 80, TRUTH, 0)
    assert np.mean((srland.MultiscaleLand().fit(CUBE, prior=part).predict() == TRUTH)[:, 80:]) > 0.85


def test_the_map_does_not_depend_on_threads_batches_or_dask(coarse):
    pixels = coarse.query(12)
    whole = Campaign(coarse).branch().teach(pixels, answer(TRUTH)(pixels))
    lazy = dask.array.from_array(CUBE, (40, 50, -1))
    other = srland.MultiscaleLand(n_jobs=1).fit(lazy, prior=old(old_maps.made_up))
    for pixel in pixels:
        other.teach(pixel, TRUTH[tuple(pixel)]).query()
    np.testing.assert_allclose(other.predict_proba().compute(), whole.predict_proba(), atol=1e-4)


def test_tiles_leave_no_seam():
    cube, truth = (np.tile(part, (4, 4, 1)[: part.ndim]) for part in patches())
    prior = old(old_maps.made_up, truth)
    whole, tiled = (
        srland.MultiscaleLand(memory_limit=limit).fit(cube, prior=prior) for limit in ("4GB", "128MB")
    )
    assert len(tiled._fitted.tile_index.windows) > 1
    assert np.mean(whole.predict() == tiled.predict()) > 0.999


def test_a_window_and_lone_pixels_have_the_values_of_the_whole(coarse):
    source = Campaign(ask(Campaign(coarse).branch(), 10)).map_source()
    whole = source.whole("probability")
    pixels = np.arange(0, TRUTH.size, 37)
    np.testing.assert_allclose(source.sample("probability", pixels), whole.reshape(-1, 4)[pixels], atol=1e-5)


def test_departures_hold_the_old_class_where_the_map_differs(coarse):
    learner = ask(Campaign(coarse).branch(), 20)
    before = old(old_maps.made_up)
    dataset = learner.to_xarray()
    np.testing.assert_array_equal(dataset.departure, np.where(learner.predict() == before, 0, before))
    assert dataset.departure.attrs["flag_values"].tolist() == [1, 2, 3, 4]
    assert np.isnan(coarse.to_xarray().unfamiliar).all()
    assert "departure" not in ask(srland.MultiscaleLand().fit(CUBE), 5).to_xarray()


def test_it_is_saved_with_the_model(coarse, tmp_path):
    learner = ask(Campaign(coarse).branch(), 10)
    learner.save(tmp_path / "a.srland")
    for other in (srland.load_learner(tmp_path / "a.srland", CUBE), pickle.loads(pickle.dumps(learner))):
        np.testing.assert_array_equal(other.predict_proba(), learner.predict_proba())
        np.testing.assert_array_equal(other.query(3), learner.query(3))


def test_a_saved_fit_serves_only_the_same_prior(tmp_path):
    cube, truth = fields()
    path = tmp_path / "a.srland"
    for _ in range(2):
        assert agrees(srland.MultiscaleLand().fit(cube, prior=truth, model_path=path).predict(), truth)
    for prior in (None, 4 - truth):
        with pytest.raises(FileExistsError, match="other settings"):
            srland.MultiscaleLand().fit(cube, prior=prior, model_path=path)


def test_its_classifier_needs_no_old_map(coarse):
    assert np.mean(coarse.classifier().predict(CUBE) == TRUTH) > 0.85
    corrected = ask(srland.MultiscaleLand().fit(CUBE, prior=old(old_maps.swapped)), 30)
    assert np.mean(corrected.classifier().predict(CUBE) == TRUTH) > 0.9


def test_a_slip_is_suspect_though_only_the_old_map_speaks_against_it(coarse):
    row, column = np.argwhere(ndimage.binary_erosion(TRUTH == 1, iterations=8))[0]
    (suspect,) = Campaign(coarse).branch().teach([row, column], 2).suspect_answers()
    assert suspect[:4] == (row, column, 2, 1)


def test_a_scene_of_a_collection_may_have_no_old_map():
    cubes, truths = survey()
    first, *others = cubes
    learner = srland.MultiscaleLand().fit(cubes, prior={name: truths[name] for name in others})
    assert agrees(learner.predict()[first], truths[first])
    places = learner.query(12)
    assert learner.teach(places, answers(truths)(places)).classifier().left_out


@pytest.mark.parametrize(("wrong", "least_at_first"), [(0.2, 0.9), (1, 0)])
def test_doubtful_points_are_trusted_as_far_as_answers_bear_them_out(wrong, least_at_first):
    generator = np.random.default_rng(0)
    pixels = np.column_stack(np.divmod(generator.permutation(TRUTH.size)[:120], 112))
    labels = np.where(generator.random(120) < wrong, generator.integers(1, 5, 120), answer(TRUTH)(pixels))
    learner = srland.MultiscaleLand().fit(CUBE, prior=srland.FieldAnswers(pixels, labels, {}))
    assert learner._fitted.prior.kind == "points" and accuracy(learner) > least_at_first
    assert accuracy(ask(learner, 40)) > 0.95


def test_a_categorical_extra_does_no_harm():
    scene = srland.Scene(CUBE, extras={"soil": np.indices(TRUTH.shape)[0] // 20})
    plain, with_extra = (
        srland.MultiscaleLand().fit(cube, prior=old(old_maps.made_up)) for cube in (CUBE, scene)
    )
    assert accuracy(with_extra) > accuracy(plain) - 0.03


def test_what_cannot_take_a_class_map_says_so():
    with pytest.raises(srland.SrlandError, match="SRLand takes no prior"):
        srland.SRLand().fit(CUBE, prior=TRUTH)
    with pytest.raises(srland.SrlandError, match="must be a predictor"):
        srland.MultiscaleRegressor().fit(CUBE, prior=TRUTH)
    with pytest.raises(srland.SrlandError, match="read for other scenes"):
        srland.MultiscaleLand().fit(CUBE[:50], prior=srland.read_prior(TRUTH, CUBE))
    with pytest.raises(srland.SrlandError, match="no class at any pixel that has data"):
        srland.MultiscaleLand().fit(CUBE, TRUTH > 2, prior=TRUTH * (TRUTH < 3))
