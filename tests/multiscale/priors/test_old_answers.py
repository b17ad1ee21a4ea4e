import json

import numpy as np
import pytest

import srland
from srland._learner.campaign import Campaign
from srland._multiscale.gp.covariance import Covariance
from srland._multiscale.priors.fitting import _in_turn
from srland._runtime.threads import Threads
from tests.helpers import ROOT, agrees, answer, fields

pytestmark = pytest.mark.filterwarnings("error::srland.SrlandWarning")
CUBE, TRUTH = fields(40, 48, classes=4)
OTHER, _ = fields(40, 48, classes=4, seed=1)
DATA = ROOT / "tests" / "data"
WEST, EAST = np.s_[:, :36], np.s_[:, 12:]
NAMES = np.array(["", "ash", "birch", "cedar", "douglas"])


def taught(learner, truth, count=12):
    pixels = learner.query(count)
    return learner.teach(pixels, answer(truth)(pixels))


@pytest.fixture(scope="module")
def western():
    """It has never seen class 4."""
    return taught(srland.MultiscaleLand().fit(CUBE[WEST]), NAMES[TRUTH[WEST]]).classifier()


def test_a_classifier_gives_a_map_at_once(western):
    learner = srland.MultiscaleLand().fit(OTHER[WEST], prior=western)
    assert agrees(learner.predict(), TRUTH[WEST])
    assert learner.class_names == western.class_names


def test_old_answers_are_compared_as_the_pixels_that_they_were():
    first = taught(srland.MultiscaleLand().fit(CUBE), TRUTH)
    fit = srland.MultiscaleLand().fit(CUBE, prior=first.classifier())._fitted
    covariance = Covariance.before_answers(fit.views)
    shared = covariance._replace(weights=covariance.weights * (fit.views.unseen_reach > 0))
    pixels = fit.points(np.arange(0, TRUTH.size, 7))
    expected = shared.between(pixels, fit.points(first._answers.pixels), Threads(1))
    expected = expected[:, _in_turn(first._answers.labels)]
    np.testing.assert_allclose(
        covariance.between(pixels, fit.prior.points(fit.views), Threads(1)), expected, atol=1e-4
    )


def test_the_new_classifier_holds_the_old_answers_and_the_new(western, tmp_path):
    western.save(tmp_path / "a.srlc")
    learner = taught(srland.MultiscaleLand().fit(OTHER[EAST], prior=tmp_path / "a.srlc"), NAMES[TRUTH[EAST]])
    learner.classifier().save(tmp_path / "a.srlc")
    both = srland.load_classifier(tmp_path / "a.srlc")
    assert len(both._saved.answers.labels) == 24
    assert list(both.class_names.values()) == NAMES[1:].tolist()
    assert agrees(both.predict(CUBE), TRUTH)
    third = taught(srland.MultiscaleLand().fit(CUBE, prior=both), NAMES[TRUTH], 5).classifier()
    assert len(third._saved.answers.labels) == 29


def test_an_answer_that_is_given_again_counts_once_with_its_latest_label():
    first = taught(srland.MultiscaleLand().fit(CUBE), TRUTH)
    pixels, labels = Campaign(first).answers()
    labels[0] = 5
    again = srland.MultiscaleLand().fit(CUBE, prior=first.classifier()).teach(pixels, labels).classifier()
    assert again._saved.answers.labels.tolist() == labels.tolist()


def test_old_answers_make_ground_familiar(western):
    learner = srland.MultiscaleLand().fit(OTHER, prior=western)
    unfamiliar = learner.to_xarray().unfamiliar.values
    assert np.median(unfamiliar[:, :30]) < 1 < np.median(unfamiliar[:, 38:])


def test_answers_overrule_a_classifier_of_swapped_classes(western):
    swapped = srland.read_prior(western, OTHER, legend={"ash": 2, "birch": 1})
    learner = srland.MultiscaleLand().fit(OTHER[WEST], prior=swapped)
    assert np.mean(learner.predict() == TRUTH[WEST]) < 0.4
    for _ in range(4):
        taught(learner, TRUTH[WEST], 5)
    assert agrees(learner.predict(), TRUTH[WEST])


def test_the_scene_is_read_as_the_classifiers_bands_also_when_the_model_is_opened(tmp_path):
    wavelengths = np.linspace(450, 900, 12)
    classifier = taught(
        srland.MultiscaleLand().fit(srland.Scene(CUBE, wavelengths=wavelengths)), TRUTH
    ).classifier()
    backwards = srland.Scene(OTHER[:, :, ::-1], wavelengths=wavelengths[::-1])
    srland.MultiscaleLand().fit(backwards, prior=classifier, model_path=tmp_path / "a.srland")
    assert agrees(srland.load_learner(tmp_path / "a.srland", backwards).predict(), TRUTH)


@pytest.mark.parametrize(
    ("cube", "options", "message"),
    [
        (OTHER[:, :, :7], {}, "7 bands, but the prior classifier has 12"),
        (OTHER * 1e4, {}, "on another scale"),
        (OTHER, {"fill_gaps": True}, "made without fill_gaps"),
        (OTHER, {"backbone": "some/model"}, "made without a backbone"),
    ],
)
def test_a_scene_that_does_not_suit_the_classifier_is_refused(western, cube, options, message):
    with pytest.raises(srland.SrlandError, match=message):
        srland.MultiscaleLand(**options).fit(cube, prior=western)


@pytest.mark.parametrize("version", [2, 3, 4, 5])
def test_classifiers_of_earlier_releases_serve(version):
    path = DATA / f"classifier-v{version}.srlc"
    expected = json.loads(path.with_suffix(".json").read_text())
    learner = srland.MultiscaleLand().fit(np.array(expected["scene"]), prior=path)
    assert np.mean(learner.predict() == expected["map"]) > 0.85
    assert np.mean(learner.classifier().predict(np.array(expected["scene"])) == expected["map"]) > 0.85


def test_the_first_classifiers_have_other_views_and_say_so():
    with pytest.raises(srland.SrlandError, match="too early a release"):
        srland.MultiscaleLand().fit(CUBE, prior=DATA / "classifier-v1.srlc")


def depth_of(seed, low, high):
    generator = np.random.default_rng(seed)
    depth = np.linspace(low, high, 48) + np.zeros((40, 1))
    return np.exp(-depth[:, :, None] * np.linspace(0.05, 0.3, 6)) + 0.004 * generator.normal(
        size=(40, 48, 6)
    ), depth


def error(mapped, depth):
    return np.sqrt(np.mean((mapped - depth) ** 2))


def test_a_predictor_gives_a_map_at_once_and_grows_too(tmp_path):
    shallow, deep, both = depth_of(0, 0, 5), depth_of(1, 3, 9), depth_of(2, 0, 9)
    predictor = taught(srland.MultiscaleRegressor().fit(shallow[0]), shallow[1], 20).predictor()
    learner = srland.MultiscaleRegressor().fit(deep[0], prior=predictor)
    assert error(learner.predict()[:, :12], deep[1][:, :12]) < 0.3 < 1 < error(learner.predict(), deep[1])
    low, high = learner.predict_interval()
    assert (low < high).all() and learner.suspect_answers() == []
    taught(learner, deep[1], 10).save(tmp_path / "a.srland")
    assert error(learner.predict(), deep[1]) < 0.3
    np.testing.assert_array_equal(srland.load_learner(tmp_path / "a.srland").predict(), learner.predict())
    grown = learner.predictor()
    assert len(grown._saved.answers.labels) == 30 and error(grown.predict(both[0]), both[1]) < 0.4
    with pytest.raises(srland.SrlandError, match="or a MultiscaleRegressor"):
        srland.MultiscaleLand().fit(deep[0], prior=predictor)
    with pytest.raises(srland.AnswerError, match="1 values for each place, but these have 2"):
        srland.MultiscaleRegressor().fit(deep[0], prior=predictor).teach([[0, 0]], [[1, 2]])


def test_a_polygons_measurement_joins_a_predictors():
    cube, depth = depth_of(0, 0, 5)
    predictor = taught(srland.MultiscaleRegressor().fit(cube), depth, 10).predictor()
    pixels = np.argwhere(np.ones((4, 6))) + 10
    plot = srland.FieldAnswers(pixels, np.full(24, answer(depth)(pixels).mean()), {})
    plot._areas = np.ones(24, np.int64)
    learner = srland.MultiscaleRegressor().fit(cube, prior=predictor).teach(plot)
    assert error(learner.predict(), depth) < 0.3
    assert learner.predictor()._saved.answers.worth.sum() == pytest.approx(11)


def test_a_scene_in_wrong_units_does_not_silence_the_next_classifier():
    classifier = taught(srland.MultiscaleLand().fit(CUBE), TRUTH).classifier()
    with pytest.warns(srland.SrlandWarning, match="unlike the prior's"):
        again = srland.MultiscaleLand().fit(OTHER * 10, prior=classifier).classifier()
    with pytest.warns(srland.SrlandWarning, match="unlike the classifier's"):
        again.predict(OTHER * 10)
