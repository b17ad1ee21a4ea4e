"""A pretrained backbone. With SRLAND_PRETRAINED set, nothing here may skip, and the real model is fetched."""

import json
import shutil
from contextlib import nullcontext

import dask.array
import numpy as np
import pytest

import srland
from benchmarks.scenes import BACKBONE
from srland import MultiscaleLand
from srland._cli.main import main
from srland._multiscale.features.auxiliary.backbone import Backbone, backbone_extra
from srland._multiscale.features.auxiliary.model_files import Normalisation
from srland._multiscale.features.auxiliary.network import network_with
from srland._runtime.progress import silent
from srland._runtime.runner import Runner
from srland._scene.source import Source
from tests.helpers import ROOT, fields, mapped, run_python
from tests.io.files import geotiff
from tests.multiscale.features.auxiliary.models import IS_DUE, tiny

DATA = ROOT / "tests" / "data"
CUBE, TRUTH = fields(45, 60, 5)


def taught(cube=CUBE, truth=TRUTH, **options):
    learner = MultiscaleLand(**options)
    mapped(learner, cube, truth, 10, batch_size=5)
    return learner


class Means:
    """Its features are each patch's mean colour, and then the whole window's, which differs at a seam."""

    stride = 14
    n_trailing = 0
    depth = 6
    device = "cpu"
    keeping_threads = nullcontext
    normalisation = Normalisation(np.zeros(3, np.float32), np.ones(3, np.float32))

    def features(self, picture, takes_last_tokens=False):
        patches = picture.reshape(len(picture) // 14, 14, -1, 14, 3).mean(axis=(1, 3))
        return np.dstack([patches, np.broadcast_to(patches.mean(axis=(0, 1)), patches.shape)])


@pytest.mark.parametrize("n_passes", [1, 3])
def test_windows_join_in_the_right_places_and_without_seams(threads, n_passes):
    rows, columns = np.mgrid[:700, :1400]
    source = Source(np.dstack([rows / 700, columns / 1400, rows * 0]))
    backbone = Backbone("", "", np.arange(3)[None], np.zeros(3), np.ones(3), Means.normalisation, n_passes)
    extra = backbone_extra(
        Runner(source.layout.tile_index, threads, silent), source, backbone, Means(), 2, "1GB"
    )
    found = extra.overlays[0].warped(source.layout.frames[0].shrunk(2), lambda values: values, 6)
    expected = np.dstack([rows / 700, columns / 1400]).reshape(175, 4, 350, 4, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(found[6:-6, 6:-6, :2], expected[6:-6, 6:-6], atol=1e-3)
    assert np.ptp(found[:, :, 4]) > 0.5 and np.abs(np.diff(found[:, :, 4])).max() < 0.025


@pytest.fixture
def network(monkeypatch):
    network = Means()
    network.name = "means"
    network.checksum = "0" * 64
    monkeypatch.setattr("srland._multiscale.fitting.Network", lambda name: network)
    monkeypatch.setattr("srland._multiscale.features.auxiliary.network.Network", lambda name: network)
    network_with.cache_clear()
    yield network
    network_with.cache_clear()


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_window_has_the_whole_scenes_features(network, on_dask):
    classifier = taught(backbone="means").classifier()
    cube = fields(45, 4500, 5, classes=40, noise=0.5)[0]
    dataset = classifier.to_xarray(dask.array.from_array(cube) if on_dask else cube)
    expected = classifier.predict_proba(cube).max(axis=2)
    assert (dataset.confidence[3:, 2001:2100].values == expected[3:, 2001:2100]).all()


def test_its_features_are_joined_to_the_neighbourhood(network):
    features = taught(backbone="means").to_xarray(features=True).features

    def view(name):
        return features[features.view == name].values.reshape(-1, TRUTH.size)

    joined = view("backbone_embedding2_with_neighbourhood")
    np.testing.assert_allclose(joined[:5], 2 * view("neighbourhood2"), atol=1e-5)  # It reaches farther.
    np.testing.assert_allclose(joined[6:], view("backbone_embedding2"), atol=1e-5)


def test_a_fit_and_its_saved_forms_use_the_features_without_pytorch(network, tmp_path):
    learner = taught(backbone="means")
    assert learner.weight_shares()["backbone"] > 0
    learner.save(tmp_path / "model")
    loaded = srland.load_learner(tmp_path / "model")
    np.testing.assert_array_equal(loaded.predict_proba(), learner.predict_proba())

    loaded.classifier().save(tmp_path / "classifier")
    classifier = srland.load_classifier(tmp_path / "classifier")
    probabilities = classifier.predict_proba(CUBE)
    np.testing.assert_array_equal(probabilities, learner.classifier().predict_proba(CUBE))
    network.features = lambda picture, **_: 1 - Means().features(picture)
    assert not np.array_equal(classifier.predict_proba(CUBE), probabilities)


def series(n_dates, n_bands, cloudy=()):
    cube = fields(45, 60, n_dates * n_bands)[0].astype(np.float32)
    for date in cloudy:
        cube[:30, :, date * n_bands : (date + 1) * n_bands] = np.nan
    days = np.datetime64("2024-03-01") + 20 * np.arange(n_dates)
    return srland.Scene(cube, dates=days.repeat(n_bands))


@pytest.mark.parametrize(
    ("scene", "dates"),
    [
        (series(2, 3), [[0] * 3, [1] * 3]),
        (series(2, 2, cloudy=[1]), [[0] * 3, [1] * 3]),
        (series(9, 4), [[1] * 3, [4] * 3, [7] * 3]),
        (series(9, 3, cloudy=[0, 1, 2, 4, 5, 8]), [[3] * 3, [6] * 3, [7] * 3]),
        (series(9, 1), [[0, 4, 8]]),
    ],
)
def test_it_sees_both_dates_of_a_pair_and_three_clear_ones_of_a_series(network, scene, dates):
    learner = taught(scene, backbone="means", fill_gaps=True)
    n_bands = scene.shape[2] // len(np.unique(scene.dates))
    assert (learner._fitted.description.backbone.bands // n_bands).tolist() == dates
    assert (learner.classifier().predict(scene) == TRUTH).mean() > 0.9


def test_clear_dates_stand_in_for_a_colour_that_is_under_cloud(network, threads):
    scene = series(9, 1)
    for date in range(9):
        scene.data[:, date // 3 * 20 :][:, :20, date] = np.nan
    backbone = taught(scene, backbone="means", fill_gaps=True)._fitted.description.backbone
    source = Source(scene)
    runner = Runner(source.layout.tile_index, threads, silent)
    features = backbone_extra(runner, source, backbone, network, 0, "1GB").overlays[0].raster.data[:, :]
    assert np.isfinite(features).all() and np.ptp(features[:, :, :3]) > 0.5


def test_a_prior_classifier_takes_no_other_bands_for_its_backbone(network):
    prior = taught(backbone="means", backbone_bands=[0, 1, 2]).classifier()
    MultiscaleLand(backbone="means", backbone_bands=[(0, 1, 2)]).fit(CUBE, prior=prior)
    with pytest.raises(ValueError, match=r"the bands \[\[0, 1, 2\]\]"):
        MultiscaleLand(backbone="means", backbone_bands=[2, 3, 4]).fit(CUBE, prior=prior)


def test_each_triple_reaches_the_map_from_python_and_the_shell(network, tmp_path, monkeypatch, capsys):
    def features(picture, **_):
        seen.append(picture[0, 0])
        return Means().features(picture)

    monkeypatch.chdir(tmp_path)
    seen = []
    network.features = features
    learner = MultiscaleLand(backbone="means", backbone_bands=[(0, 1, 2), (4, 4, 4)]).fit(CUBE)
    assert [np.ptp(color) == 0 for color in seen] == [False, True]
    learner.save("model")
    assert srland.load_learner("model").backbone_bands == [[0, 1, 2], [4, 4, 4]]

    np.save("cube.npy", CUBE)
    line = "query cube.npy -n 3 --model model --backbone means --backbone-bands"
    assert main([*line.split(), "0,1,2,4,4,4", "-o", "a.csv"]) == 0
    assert main([*line.split(), "0,1,2,4,4,3", "-o", "b.csv"]) != 0
    assert "--backbone-bands" in capsys.readouterr().err


def test_nothing_else_imports_pytorch_and_its_lack_is_explained():
    code = """
import sys, srland, srland._cli.apply, srland._cli.classify
from tests.helpers import fields, mapped
mapped(learner := srland.MultiscaleLand(), *fields())
learner.classifier().predict(fields()[0])
assert not {"torch", "transformers"} & set(sys.modules)
sys.modules["torch"] = None
srland.MultiscaleLand(backbone="any").fit(fields()[0])
"""
    assert "'.[pretrained]'" in run_python(code, check=False).stderr


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"backbone": True}, "must be a folder"),
        ({"backbone_bands": (0, 1, 2)}, "no backbone"),
        ({"backbone": "any", "backbone_bands": (0, 1)}, "three bands"),
        ({"backbone": "any", "backbone_bands": [(0, 1, 2), (3, 4)]}, "three bands"),
        ({"backbone": "any", "backbone_bands": [(0, 1), (2, 3), (3, 4)]}, "three bands"),
        ({"backbone": "any", "backbone_bands": []}, "three bands"),
    ],
)
def test_bad_options_are_named(options, error):
    with pytest.raises((ValueError, TypeError), match=error):
        MultiscaleLand(**options).fit(CUBE)


@pytest.mark.parametrize("kind", ["Dinov2", "ViT", "ResNet"])
def test_a_folder_serves_and_gives_one_map_on_any_threads(library, tmp_path, kind, capfd):
    cube = np.where(np.indices(CUBE.shape)[0] < 20, np.nan, CUBE)
    folder = tiny(library, tmp_path, kind=kind)
    capfd.readouterr()
    one, two = (taught(cube, backbone=folder, n_jobs=n_jobs) for n_jobs in (1, 2))
    np.testing.assert_array_equal(one.predict_proba(), two.predict_proba())
    assert (one.predict() == TRUTH)[20:].mean() > 0.98 and one.weight_shares()["backbone"] > 0
    assert capfd.readouterr() == ("", "")


def test_its_bands_are_a_pictures_unless_chosen_and_its_features_stay_coarse(library, tmp_path):
    def kept(cube, **options):
        return MultiscaleLand(backbone=folder, **options).fit(cube)._fitted.description.backbone

    folder = tiny(library, tmp_path / "net")
    stages = set()
    scene = srland.Scene(CUBE, wavelengths=np.array([460, 550, 660, 850, 1600]))
    assert kept(scene).bands.tolist() == [[3, 2, 1]]
    assert kept(CUBE, backbone_bands=np.array([4, 0, 0])).bands.tolist() == [[4, 0, 0]]
    assert kept((CUBE[:, :, :3] * 70).astype(np.uint8)).high.tolist() == [[255] * 3]
    with pytest.raises(ValueError, match="three bands from 0 to 4"):
        kept(CUBE, backbone_bands=[0, 1, 5])
    cube = fields(64, 1200, 3)[0]
    for name, backbone in (("a", None), ("b", folder)):
        MultiscaleLand(backbone=backbone).fit(
            cube, model_path=tmp_path / name, progress=lambda *step: stages.add(step)
        )
    assert ("backbone", 3, 3) in stages
    assert (tmp_path / "b").stat().st_size - (tmp_path / "a").stat().st_size < 5 * 64 * 1200


def test_a_classifier_holds_its_backbones_normalisation(library, tmp_path):
    processor = tiny(library, tmp_path / "net") / "preprocessor_config.json"
    processor.write_text(json.dumps({"image_mean": [0.1, 0.9, 0.5], "image_std": [2, 0.1, 1]}))
    classifier = taught(backbone=tmp_path / "net").classifier()
    expected = classifier.predict_proba(CUBE)
    classifier.save(tmp_path / "a.srlc")
    processor.unlink()
    network_with.cache_clear()
    np.testing.assert_array_equal(srland.load_classifier(tmp_path / "a.srlc").predict_proba(CUBE), expected)


def test_a_classifier_of_version_4_gives_the_map_that_it_gave(network):
    """It holds no normalisation, so the model's preprocessor gives it."""
    expected = np.load(DATA / "backbone-v4.npz")
    classifier = srland.load_classifier(DATA / "backbone-v4.srlc")
    network.processor = {"image_mean": [0.5] * 3, "image_std": [0.25] * 3}
    np.testing.assert_allclose(classifier.predict_proba(expected["scene"]), expected["chances"], atol=0.01)
    network.processor = {}
    with pytest.warns(srland.SrlandWarning, match="no preprocessor_config.json"):
        classifier.predict(expected["scene"])


def test_a_classifier_holds_its_backbone_to_the_checksum(library, tmp_path):
    learner = taught(backbone=tiny(library, tmp_path / "net"))
    path = tmp_path / "a.srlc"
    learner.save(tmp_path / "a.srland")
    learner.classifier().save(path)
    shutil.move(tmp_path / "net", tmp_path / "moved")
    np.testing.assert_array_equal(
        srland.load_learner(tmp_path / "a.srland", CUBE).predict(), learner.predict()
    )
    classifier = srland.load_classifier(path)
    with pytest.raises(FileNotFoundError, match="net is not a folder"):
        classifier.predict(CUBE)
    tiny(library, tmp_path / "net", seed=1)
    with pytest.raises(ValueError, match="other weights than were learnt with"):
        classifier.predict(CUBE)
    assert (srland.load_classifier(path, backbone=tmp_path / "moved").predict(CUBE) == TRUTH).mean() > 0.98


@pytest.mark.skipif(not IS_DUE, reason="it fetches the model; set SRLAND_PRETRAINED=1")
def test_the_real_model_tells_shapes_apart_from_the_shell(tmp_path, monkeypatch, capsys):
    """Both halves have the same greys, as stripes that run down or across."""
    monkeypatch.chdir(tmp_path)
    rows, columns = np.mgrid[:168, :224]
    generator = np.random.default_rng(0)
    truth = 1 + (columns >= 112).astype(np.uint8)
    grey = 60 + 120 * (np.where(truth == 1, rows, columns) % 8 < 4)
    picture = (grey[:, :, None] + generator.normal(0, 5, (168, 224, 3))).astype(np.uint8)
    geotiff("a.tif", picture)
    geotiff("b.tif", picture[:, ::-1])
    geotiff("labels.tif", truth * (rows % 41 + columns % 37 == 0))
    line = f"classify a.tif --labels labels.tif --backbone {BACKBONE} --save-classifier a.srlc"
    assert main(line.split()) == 0 and "backbone" in capsys.readouterr().out.splitlines()[-1]
    assert main(["apply", "a.srlc", "b.tif", "-o", "maps"]) == 0
    assert (srland.read_labels("maps/b.tif") == truth[:, ::-1]).mean() > 0.93
