"""The classifier for new scenes."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import rasterio

import srland
from srland import Scene, load_classifier
from srland._learner.campaign import Campaign
from srland._multiscale.heads.classes import ClassHead
from srland._multiscale.inference import learnt_covariance
from srland._multiscale.portable.files import VERSIONS
from srland._scene.scene import with_metadata
from tests.helpers import ROOT, agrees, fields, mapped, survey, taught
from tests.io.files import PLACE

CUBES, TRUTHS = survey(noise=0.5)
NEW, NEW_TRUTH = fields(33, 27, seed=20)
LENGTHS = np.linspace(400, 950, 12)


@pytest.fixture(scope="module")
def learner():
    return taught(
        {name: Scene(cube, wavelengths=LENGTHS, **PLACE) for name, cube in CUBES.items()}, TRUTHS, 20
    )


@pytest.fixture(scope="module")
def classifier(learner):
    return learner.classifier(class_names={1: "oak", 3: "pré", 9: "unseen"}, class_colors={2: (1, 2, 3)})


def without_field(learner):
    fit = learner._fitted
    fit = replace(fit, views=fit.views.travelling(), cache={})
    return fit, learnt_covariance(fit, learner._answers, ClassHead.of)


def naive_mean(covariance, points, targets, level, others):
    def between(first, second):
        total = covariance.offset
        views = covariance.views
        for weight, start, stop, (a, b, c) in zip(
            covariance.weights, views.bounds, views.bounds[1:], views.decay, strict=False
        ):
            distance = np.linalg.norm(first[:, None, start:stop] - second[:, start:stop], axis=2)
            total = total + weight * (1 + a * distance) * np.exp(-b * distance - c * distance**2)
        return total

    matrix = between(points, points) + covariance.noise * np.eye(len(points))
    return level + between(others, points) @ np.linalg.solve(matrix, targets - level)


@pytest.fixture(scope="module")
def spread(learner):
    """Answers that do not touch, so that each counts as one."""
    places = np.array([[at, row, column] for at in range(3) for row in (2, 12) for column in (1, 8, 13, 20)])
    labels = np.array([list(TRUTHS.values())[at][row, column] for at, row, column in places])
    labels[:3] = 3  # Some are wrong, so that the scenes differ when they are left out.
    other = Campaign(learner).branch()
    Campaign(other).restart(0, None)
    return other.teach(places, labels), places, np.eye(3)[labels - 1]


def test_its_probabilities_are_those_of_the_plain_posterior_without_field(spread):
    learner, _, targets = spread
    fit, covariance = without_field(learner)
    classifier = learner.classifier()
    name = "line01"
    pixels = fit.layout.pixels([(1, *place) for place in np.ndindex(TRUTHS[name].shape)])
    mean = naive_mean(
        covariance,
        fit.points(learner._answers.pixels),
        targets,
        targets.mean(axis=0),
        fit.points(pixels),
    )
    odds = np.exp(mean * classifier._saved.head.fixed_sharpness)
    assert not (covariance.views.decay[:, 2] > 0).any()
    np.testing.assert_allclose(
        classifier.predict_proba(CUBES[name]).reshape(-1, 3),
        odds / odds.sum(axis=1, keepdims=True),
        atol=5e-3,
    )


def test_each_scene_is_judged_by_the_other_scenes_answers(spread):
    learner, places, targets = spread
    fit, covariance = without_field(learner)
    classifier = learner.classifier()
    points = fit.points(learner._answers.pixels)
    for at, name in enumerate(CUBES):
        own = places[:, 0] == at
        mean = naive_mean(covariance, points[~own], targets[~own], targets.mean(axis=0), points[own])
        assert classifier.left_out[name] == (
            8,
            pytest.approx(np.mean(mean.argmax(axis=1) == targets[own].argmax(axis=1))),
        )
    assert "pessimistic" in str(classifier) and classifier.left_out["line05"].accuracy < 0.7


def test_it_maps_a_new_scene_and_survives_saving(classifier, tmp_path):
    classifier.save(tmp_path / "a.srlc")
    copy = load_classifier(tmp_path / "a.srlc", n_jobs=1)
    assert (
        agrees(copy.predict(NEW), NEW_TRUTH)
        and (copy.predict_proba(NEW) == classifier.predict_proba(NEW)).all()
    )
    assert copy.class_names == {1: "oak", 3: "pré"} and copy.class_colors[2] == (1, 2, 3)
    assert (str(copy), copy.classes_.tolist()) == (str(classifier), [1, 2, 3])
    copy.save(tmp_path / "b.srlc")
    assert (tmp_path / "a.srlc").read_bytes() == (tmp_path / "b.srlc").read_bytes()


def test_it_comes_from_one_scene_and_is_small_with_many_bands(tmp_path):
    cube, truth = fields(100, 100, bands=425)
    mapped(learner := srland.MultiscaleLand(), cube, truth, 100, batch_size=100)
    learner.save(tmp_path / "model")
    srland.load_learner(tmp_path / "model").classifier().save(tmp_path / "a.srlc")
    classifier = load_classifier(tmp_path / "a.srlc")
    assert (tmp_path / "a.srlc").stat().st_size < 1e6 and "not known" in str(classifier)
    assert agrees(classifier.predict(cube[:9, :70]), truth[:9, :70])


def test_a_map_depends_on_its_own_scene_alone(classifier):
    bare = fields(20, 20, classes=1, seed=9)[0]
    maps = classifier.predict_proba({"bare": bare, "new": NEW})
    assert (maps["new"] == classifier.predict_proba(NEW)).all() and (maps["bare"].argmax(axis=2) == 0).all()


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 3), (40, 1)])
def test_any_size_and_no_data(classifier, shape):
    cube = fields(*shape, classes=1)[0]
    assert (classifier.predict(cube) == 1).all() and not classifier.predict(cube * np.nan).any()
    assert not classifier.predict_proba(cube, np.zeros(shape, bool)).any()


def test_a_scene_with_data_is_never_left_unmapped_in_silence(classifier):
    cube = np.dstack([NEW * np.nan, NEW[:, :, :1]])
    with pytest.raises(ValueError, match="has data, but none in the classifier's bands"):
        classifier.predict(Scene(cube, wavelengths=np.append(LENGTHS, 2000)))
    cube = NEW.copy()
    is_upper = np.arange(len(cube)) < len(cube) // 2
    cube[is_upper, :, ::2] = cube[~is_upper, :, 1::2] = np.nan
    with pytest.warns(UserWarning, match="hardly any pixel of the scene has all the bands"):
        assert not classifier.predict(cube).any()


def test_tiles_and_scratch_give_nearly_the_same_map(classifier, tmp_path):
    classifier.save(tmp_path / "a.srlc")
    cube = fields(40, 900, noise=0.5)[0]
    calls = []
    cube[5:9, 300:500] = np.nan
    tiled = load_classifier(tmp_path / "a.srlc", memory_limit="8MB", scratch_dir=tmp_path)
    class_map = tiled.predict(cube, progress=lambda *call: calls.append(call))
    assert max(total for stage, _, total in calls if stage == "diffusion") > 3
    assert (class_map == classifier.predict(cube)).mean() > 0.999 and not class_map[5:9, 300:500].any()


def test_bands_are_matched_by_wavelength(classifier):
    expected = classifier.predict_proba(NEW)
    more = np.dstack([NEW[:, :, ::-1], NEW[:, :, :1]])
    assert (
        classifier.predict_proba(Scene(more, wavelengths=np.append(LENGTHS[::-1], 2000) / 1000)) == expected
    ).all()
    slope = np.linspace(-1, 1, 12)
    around = Scene(
        np.dstack([NEW - 2 * slope, NEW + 6 * slope]), wavelengths=np.append(LENGTHS - 2, LENGTHS + 6)
    )
    np.testing.assert_allclose(classifier.predict_proba(around), expected, atol=5e-3)


@pytest.mark.parametrize("form", ["Band {}", "layer_{}", "{}"])
def test_bands_are_matched_by_number(form):
    cube, truth = fields(bands=3)
    names = tuple(form.format(band) for band in (1, 2, 3))
    mapped(learner := srland.MultiscaleLand(), with_metadata(Scene(cube), band_names=names), truth)
    classifier = learner.classifier()
    for scene in (
        with_metadata(Scene(cube[:, :, ::-1]), band_names=names[::-1]),
        with_metadata(Scene(cube), band_names=("450 nm", "550 nm", "650 nm")),
        with_metadata(Scene(cube), band_names=("band0", "band1", "band2")),
    ):
        assert (classifier.predict(scene) == classifier.predict(cube)).all()
    with pytest.raises(ValueError, match="no band has the name"):
        classifier.predict(with_metadata(Scene(cube), band_names=("Band 50", "Band 51", "Band 52")))


def test_a_scene_of_zeros_draws_a_warning(classifier):
    with pytest.warns(UserWarning) as seen:
        classifier.predict(np.zeros((9, 9, 12)))
    assert any("only zeros" in str(warning.message) for warning in seen)


def test_bands_are_matched_by_name():
    cube, truth = fields(bands=3)
    mapped(
        learner := srland.MultiscaleLand(),
        with_metadata(Scene(cube), band_names=("B04", "B03", "B8A")),
        truth,
    )
    classifier = learner.classifier()
    assert (
        classifier.predict(with_metadata(Scene(cube[:, :, ::-1]), band_names=("b8a", "B3", "B4")))
        == classifier.predict(cube)
    ).all()
    with pytest.raises(ValueError, match="no band has the name 'B8A'"):
        classifier.predict(with_metadata(Scene(cube), band_names=("B04", "B03", "B02")))


@pytest.mark.parametrize(
    ("scene", "why"),
    [
        (NEW[:, :, :9], "there are 9 bands, but the classifier has 12"),
        (Scene(NEW, wavelengths=LENGTHS + 1000), "no band has a wavelength near 400"),
        (NEW * 10000, "another scale"),
        (NEW / 255, "another scale"),
        (NEW * np.where(np.arange(12) == 2, np.nan, 1), "bands 500 nm are bad or wholly no-data"),
        ({"a": NEW, "b": NEW[:, :, :9]}, "scene 'b': there are 9 bands"),
    ],
)
def test_another_kind_of_scene_is_refused(classifier, scene, why):
    with pytest.raises(ValueError, match=why):
        list(classifier.predict(scene).values())


def test_another_pixel_size_draws_a_warning(classifier):
    with pytest.warns(
        UserWarning, match="pixel size of the scene is 10 m, but the classifier's was 30 m"
    ) as seen:
        classifier.predict(Scene(NEW, crs=PLACE["crs"], transform=rasterio.Affine(10, 0, 0, 0, -10, 0)))
    assert seen[0].filename == __file__


def test_wrong_and_damaged_files_are_refused(learner, classifier, tmp_path):
    model = tmp_path / "model.srlc"
    path = tmp_path / "a.srlc"
    learner.save(model)
    classifier.save(path)
    content = path.read_bytes()
    with pytest.raises(FileExistsError, match="is a model"):
        classifier.save(model)
    for load, wrong, why in (
        (load_classifier, model, "load_learner"),
        (srland.load_learner, path, "load_classifier"),
    ):
        with pytest.raises(ValueError, match=why):
            load(wrong)
    at = content.index(b"arrays/basis.npy") + 400
    for damaged in (content[:-999], content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            load_classifier(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": "srland-classifier", "version": 99}))
    with pytest.raises(ValueError, match="upgrade"):
        load_classifier(path)


@pytest.mark.parametrize("version", range(1, VERSIONS["classifier"] + 1))
def test_released_classifiers_map_as_they_did(version, tmp_path):
    """These files must never be rewritten: they stand for what users have saved."""
    path = ROOT / "tests" / "data" / f"classifier-v{version}.srlc"
    expected = {
        key: np.array(values) for key, values in json.loads(path.with_suffix(".json").read_text()).items()
    }
    load_classifier(path).save(tmp_path / "again.srlc")
    for classifier in map(load_classifier, (path, tmp_path / "again.srlc")):
        assert (classifier.predict(expected["scene"]) == expected["map"]).all()
        confidence = classifier.predict_proba(expected["scene"]).max(axis=2)
        np.testing.assert_allclose(confidence, expected["confidence"], atol=5e-3)
        assert classifier.class_names == {1: "oak"}
        unfamiliar = classifier.to_xarray(expected["scene"]).unfamiliar.values
        assert (np.isfinite(unfamiliar) == (expected["map"] > 0)).all() and np.nanmedian(unfamiliar) < 1


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_earlier_model_says_to_fit_again(version):
    with pytest.raises(ValueError, match="fit again"):
        srland.load_learner(ROOT / "tests" / "data" / f"MultiscaleLand-v{version}.srland").classifier()


@pytest.mark.parametrize("seed", range(6))
def test_views_of_no_weight_are_not_made_and_the_map_is_the_same(seed, monkeypatch):
    cube, truth = fields(60, 60, 40)
    scene = srland.Scene(cube, extras={"embeddings": cube[:, :, ::-1] ** 2} if seed % 2 else {})
    pixels = np.argwhere(truth)[::97]
    classifier = srland.MultiscaleLand().fit(scene).teach(pixels, truth[*pixels.T]).classifier()
    covariance = classifier._saved.frozen.covariance
    is_own_wide = np.isin(covariance.views.topic, ["texture", "context"])
    covariance.weights[is_own_wide & (np.random.default_rng(seed).random(len(is_own_wide)) < 0.7)] = 0
    found = classifier.predict_proba(scene)
    monkeypatch.setattr(type(classifier._saved.frozen), "for_scores", lambda frozen: frozen)
    np.testing.assert_array_equal(found, classifier.predict_proba(scene))
