"""Ground that is like no answer, for learners, classifiers and predictors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

import srland
from srland._learner.campaign import Campaign
from srland._multiscale.portable.base import Application
from srland._multiscale.portable.lattice import lattice_pixels
from srland._multiscale.predict import unfamiliarity
from srland._runtime.progress import silent
from tests.helpers import ROOT, fields

SPECTRA = np.random.default_rng(7).uniform(0.05, 0.5, (6, 10))


def farmland(n_classes, seed, side=128):
    """Fields that differ a little in brightness. The sixth class is the one that is never taught."""
    generator = np.random.default_rng(seed)
    centres = generator.uniform(0, side, (60, 2))
    field = KDTree(centres).query(np.moveaxis(np.indices((side, side)), 0, 2))[1]
    cube = SPECTRA[field % n_classes] * generator.normal(1, 0.05, 60)[field, None]
    return (cube + generator.normal(0, 0.012, cube.shape)).astype(np.float32), field % n_classes + 1


def taught(make, cube, truth, places=None):
    if places is None:
        places = np.random.default_rng(0).permutation(np.argwhere(truth < 6))[:60]
    return make().fit(cube).teach(places, truth[*places.T])


def portable(learner):
    return learner.classifier() if isinstance(learner, srland.MultiscaleLand) else learner.predictor()


def check_finds_the_sixth_class(values, truth):
    assert values.dtype == np.float32
    assert (values[truth == 6] > 1).mean() > 0.9 and (values[truth < 6] > 1).mean() < 0.1


@pytest.fixture(params=[srland.MultiscaleLand, srland.MultiscaleRegressor])
def make(request):
    return request.param


@pytest.mark.parametrize("seed", range(3))
def test_a_learner_finds_the_class_that_has_no_answer(make, seed):
    cube, truth = farmland(6, seed)
    check_finds_the_sixth_class(taught(make, cube, truth).to_xarray().unfamiliar.values, truth)


def test_other_fields_are_familiar_in_a_new_scene_but_another_class_is_not(make):
    cubes, truths = zip(*(farmland(6, seed + 10) for seed in range(6)), strict=True)
    portables = [portable(taught(make, *farmland(5, seed))) for seed in range(6)]
    values = [saved.to_xarray(cube).unfamiliar.values for saved, cube in zip(portables, cubes, strict=True)]
    check_finds_the_sixth_class(np.array(values), np.array(truths))


def test_the_pixels_of_a_polygon_do_not_vouch_for_each_other():
    cube, truth = farmland(6, 0)
    is_drawn = np.zeros(truth.shape, bool)
    for row, column in np.random.default_rng(0).integers(120, size=(25, 2)):
        is_drawn[row : row + 6, column : column + 6] = True
    learner = taught(srland.MultiscaleLand, cube, truth, np.argwhere(is_drawn & (truth < 6)))
    check_finds_the_sixth_class(learner.to_xarray().unfamiliar.values, truth)


def test_it_is_nan_without_data_and_zero_at_the_only_answer(make):
    cube, _ = fields()
    cube[:3] = np.nan
    values = make().fit(cube).teach([[5, 5]], [1]).to_xarray().unfamiliar.values
    assert np.isnan(values[:3]).all() and values[5, 5] == pytest.approx(0, abs=1e-5)
    assert (values[3:] <= 1).all()


@pytest.mark.filterwarnings("ignore:.*looks like a fill")
def test_a_scene_of_one_colour_is_familiar():
    cube = np.ones((20, 20, 3))
    cube[0, 0] = 2
    learner = srland.MultiscaleLand().fit(cube).teach([[10, 10], [15, 15], [18, 12]], [1, 1, 2])
    assert (learner.to_xarray().unfamiliar[10:, 10:] <= 1).all()


def test_it_is_nan_with_no_answer_to_compare_with():
    source = Campaign(taught(srland.MultiscaleLand, *fields())).map_source("unfamiliar")
    (answers,) = source.prediction.make_scorer.args
    none = replace(answers, points=answers.points[:0], classes=answers.classes[:0])
    assert np.isnan(
        replace(source, prediction=unfamiliarity.unfamiliar_layer(none)).whole("unfamiliar")
    ).all()


def test_nothing_is_worked_out_until_it_is_read(make, monkeypatch):
    cube, truth = fields()
    learner = taught(make, cube, truth)
    monkeypatch.setattr(unfamiliarity, "_dissimilarity", lambda *_: pytest.fail("it was worked out"))
    for dataset in (learner.to_xarray(), portable(learner).to_xarray(cube)):
        assert dataset.drop_vars("unfamiliar").load() and dataset.unfamiliar.shape == truth.shape


@pytest.mark.parametrize("limit", ["4GB", "64MB"])
def test_the_lattice_has_the_values_of_the_whole_layer(limit, tmp_path):
    taught(srland.MultiscaleLand, *farmland(5, 0, 300)).classifier().save(tmp_path / "a.srlc")
    classifier = srland.load_classifier(tmp_path / "a.srlc", memory_limit=limit)
    cube = farmland(6, 1, 900)[0][:701]
    source = Application(classifier).map_source(cube, None, silent)
    assert (len(source.windows()) > 1) == (limit == "64MB")
    whole = classifier.to_xarray(cube).unfamiliar.values
    sampled = source.at_lattice(classifier._unfamiliar_layer)
    np.testing.assert_allclose(sampled, whole.ravel()[lattice_pixels(whole.shape)], atol=0.02)
    assert (sampled > 1).mean() == pytest.approx((whole > 1).mean(), abs=0.02)


def test_a_small_area_of_a_scene_has_its_exact_share():
    classifier = taught(srland.MultiscaleLand, *farmland(5, 0)).classifier()
    cube, truth = farmland(6, 1, 300)
    row, column = np.argwhere((truth[1:, 20:-20] == 6) & (truth[:-1, 20:-20] < 6))[100]
    mask = np.zeros(truth.shape, bool)
    mask[max(0, row - 8) : row + 8, column + 12 : column + 28] = True
    application = Application(classifier)
    share = application.unfamiliar_share(application.map_source(cube, mask, silent))
    assert 0 < share == (classifier.to_xarray(cube, mask).unfamiliar.values[mask] > 1).mean()


@pytest.mark.parametrize("path", sorted((ROOT / "tests/data").glob("*.srland")), ids=lambda path: path.name)
def test_models_of_earlier_versions_have_it(path):
    learner = srland.load_learner(path)
    datasets = learner.to_xarray()
    for dataset in datasets.values() if Campaign(learner).layout.is_collection else [datasets]:
        if isinstance(learner, srland.SRLand):
            assert "unfamiliar" not in dataset
        else:
            assert (dataset.unfamiliar <= 1).mean() > 0.5
