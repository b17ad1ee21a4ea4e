"""Rasters beside the spectra. The scene's stripes hide a second split, by rows, that only an extra shows."""

import json
from dataclasses import replace

import dask.array
import numpy as np
import pyproj
import pytest
import xarray
from rasterio import CRS, Affine

import srland
from benchmarks.extras import made_up, trial
from srland import MultiscaleLand, Scene
from srland._multiscale.features.auxiliary.measures import _relief
from srland._runtime.tiling import Window
from srland._scene.geo.coordinates import centres, reproject
from srland._scene.geo.overlay import Overlay
from srland._scene.source import Source
from tests.helpers import ROOT, fields, mapped, real_scene, taught
from tests.io.files import PLACE


def ground(rows=36, columns=40, seed=0):
    """A cube, a height and their truth. The raised rows lie at random, so no other view can guess them."""
    cube, stripes = fields(rows, columns, 5, classes=2, seed=seed)
    generator = np.random.default_rng(seed)
    raised = np.tile(generator.permutation(np.arange(rows // 3) % 2).repeat(3)[:, None], columns)
    return cube, 8 * raised + generator.normal(0, 0.4, raised.shape), stripes + 2 * raised


CUBE, HEIGHT, TRUTH = ground()


def learnt(extras, cube=CUBE, truth=TRUTH, categorical=None, **options):
    learner = MultiscaleLand(**options)
    mapped(learner, Scene(cube, extras=extras, categorical=categorical, **PLACE), truth, 20, batch_size=5)
    return learner


def accuracy(learner, truth=TRUTH):
    return (learner.predict() == truth).mean()


def warped(raster, scene, window=None, **options):
    window = window or Window(0, scene.shape[0], 0, scene.shape[1])
    return Overlay.of(raster, scene).warped(window, lambda values: values, raster.shape[2], **options)


@pytest.mark.parametrize(
    ("crs", "transform", "shape"),
    [
        (PLACE["crs"], Affine(7, 0, 379900, 0, -7, 5820100), (200, 220)),
        (PLACE["crs"], Affine(100, 0, 379000, 0, 100, 5818000), (30, 30)),
        (PLACE["crs"], Affine(40, 20, 378500, 20, -40, 5820000), (70, 70)),
        (CRS.from_epsg(4326), Affine(0.0004, 0, 13.21, 0, -0.0003, 52.53), (130, 130)),
    ],
)
def test_a_slope_is_the_same_from_any_grid_and_in_any_window(crs, transform, shape, monkeypatch):
    def slope(placed):
        x, y = reproject(
            placed.crs, PLACE["crs"], *centres(placed, *np.indices(placed.shape[:2]).reshape(2, -1))
        )
        return (x - 380000 + 2 * (y - 5820000)).reshape(*placed.shape[:2], 1)

    scene = Scene(CUBE, **PLACE)
    raster = Scene(np.empty((*shape, 1)), crs=crs, transform=transform)
    whole = warped(raster := replace(raster, data=slope(raster)), scene)
    np.testing.assert_allclose(whole, slope(scene), atol=1.5)
    monkeypatch.setattr("srland._scene.geo.overlay._MOST_VALUES", 60)
    np.testing.assert_allclose(warped(raster, scene, Window(5, 21, 17, 33)), whole[5:21, 17:33], atol=1e-3)


def test_a_finer_raster_is_averaged_and_classes_never_are():
    values = np.random.default_rng(0).integers(0, 9, (108, 120, 1))
    raster = Scene(values, crs=PLACE["crs"], transform=PLACE["transform"] * Affine.scale(1 / 3))
    scene = Scene(CUBE, **PLACE)
    np.testing.assert_allclose(warped(raster, scene), values.reshape(36, 3, 40, 3, 1).mean(axis=(1, 3)), 1e-5)
    np.testing.assert_array_equal(warped(raster, scene, nearest=True), values[1::3, 1::3])


def test_relief_is_the_height_above_a_slope():
    roof = np.zeros((150, 150), np.float32)
    roof[70:80, 60:75] = 6
    values = roof + np.arange(150, dtype=np.float32) / 50
    values[:, :5] = np.nan
    np.testing.assert_allclose(_relief(values)[:, 5:110], roof[:, 5:110], atol=0.35)


def test_a_height_tells_what_the_spectra_cannot_and_noise_gets_little_weight():
    learner = learnt({"height": HEIGHT, "noise": np.random.default_rng(1).normal(size=(36, 40, 3))})
    shares = learner.weight_shares()
    assert accuracy(learner) > 0.98 > 0.85 > accuracy(learnt({}))
    assert list(shares) == ["spectra", "texture", "context", "height", "noise"]
    assert sum(shares.values()) == pytest.approx(1) and shares["height"] > 4 * shares["noise"]


def test_where_an_extra_has_no_data_the_spectra_still_map():
    half = Scene(HEIGHT[:18], **PLACE)
    class_map = learnt({"height": half}).predict()
    assert (
        (class_map == TRUTH)[:18].mean() > 0.97
        and (class_map % 2 == TRUTH % 2).mean() > 0.97
        and class_map.all()
    )
    np.testing.assert_array_equal(
        learnt({"height": np.ma.masked_where(np.indices((36, 40))[0] >= 18, HEIGHT)}).predict(), class_map
    )


def test_every_holder_of_an_extra_gives_the_same_map():
    y = 5820000 - 30 * (np.arange(36) + 0.5)
    x = 380000 + 30 * (np.arange(40) + 0.5)
    named = xarray.DataArray(HEIGHT[::-1], {"y": y[::-1], "x": x}, ("y", "x"), attrs={"crs": "EPSG:32633"})
    expected = learnt({"height": HEIGHT}).predict_proba()
    for held in (HEIGHT[:, :, None], HEIGHT.tolist(), dask.array.from_array(HEIGHT, 16), named):
        np.testing.assert_allclose(learnt({"height": held}).predict_proba(), expected, atol=0.02)


def test_a_scene_made_by_hand_places_its_extras():
    y = 5820000 - 30 * (np.arange(36) + 0.5)
    x = 380000 + 30 * (np.arange(40) + 0.5)
    named = xarray.DataArray(
        np.moveaxis(CUBE, 2, 0), {"y": y, "x": x}, ("band", "y", "x"), attrs={"crs": "EPSG:32633"}
    )
    upwards = Scene(
        HEIGHT[::-1], crs="EPSG:32633", transform=Affine(30, 0, 380000, 0, 30, y[-1] - 15), nodata=-9999
    )
    for scene in (Scene(named), Scene(CUBE, crs=pyproj.CRS(32633), transform=PLACE["transform"])):
        assert (
            mapped(MultiscaleLand(), replace(scene, extras={"h": upwards}), TRUTH, 20) == TRUTH
        ).mean() > 0.98
    with pytest.warns(UserWarning, match="taken pixel for pixel"):
        MultiscaleLand().fit(Scene(CUBE, extras={"h": upwards}))


def test_classes_are_compared_by_equality_whatever_their_codes():
    soil = np.where(TRUTH > 2, 2, 1 + 2 * (np.arange(40) % 8 < 4))
    first, second = (
        learnt({"soil": np.array(codes)[soil]}) for codes in ([0, 1, 2, 3], [0, 2**24, 7, 2**24 + 1])
    )
    assert accuracy(first) > 0.98
    np.testing.assert_allclose(first.predict_proba(), second.predict_proba(), atol=1e-3)


PATCHES = np.random.default_rng(0).integers(0, 40, (9, 10)).repeat(4, axis=0).repeat(4, axis=1)
TERRACES = np.add.outer(np.arange(36) // 5, np.arange(40) // 4)


@pytest.mark.parametrize(
    ("values", "said", "holds_classes"),
    [
        (TRUTH, None, True),
        (TRUTH > 2, None, True),
        (PATCHES, None, True),
        (TERRACES, None, False),
        ((10 * HEIGHT).astype(int), None, False),
        (TRUTH.astype(float), None, False),
        (TRUTH.astype(float), ["it"], True),
        (TRUTH, [], False),
    ],
)
def test_which_extras_hold_classes(values, said, holds_classes):
    (extra,) = Source(Scene(CUBE, extras={"it": values}, categorical=said)).with_extras().extras
    assert extra.form.is_categorical == holds_classes


def embeddings(truth, seed=0):
    """Of 64 bands and a cell for every 3 pixels, which know the classes."""
    generator = np.random.default_rng(seed)
    values = np.random.default_rng(0).normal(size=(5, 64))[truth[1::3, 1::3]]
    a, _, c, _, e, f = PLACE["transform"][:6]
    transform = Affine(3 * a, 0, c, 0, 3 * e, f)
    return Scene(values + generator.normal(0, 0.5, values.shape), crs=PLACE["crs"], transform=transform)


@pytest.mark.parametrize(
    ("raster", "is_embedding"),
    [
        (embeddings(TRUTH), True),
        (replace(embeddings(TRUTH), wavelengths=np.linspace(400, 900, 64)), False),
        (replace(embeddings(TRUTH), data=embeddings(TRUTH).data[:, :, :12]), False),
        (np.random.default_rng(0).normal(size=(*TRUTH.shape, 64)), False),
    ],
)
def test_which_extras_get_a_backbones_views(raster, is_embedding):
    features = learnt({"more": raster}).to_xarray(features=True).features
    assert ("more_embedding_with_neighbourhood" in features.view) == is_embedding
    assert ("more_value" in features.view) != is_embedding


@pytest.mark.parametrize("spread", [np.nan, 100])
def test_one_odd_band_does_not_decide_whether_they_are_embeddings(spread):
    raster = embeddings(TRUTH)
    raster.data[:, :, 0] = spread * np.random.default_rng(0).random(raster.shape[:2])
    assert "more_embedding" in learnt({"more": raster}).to_xarray(features=True).features.view


def test_embeddings_map_a_new_scene_through_a_saved_classifier(tmp_path):
    learnt({"more": embeddings(TRUTH)}).classifier().save(tmp_path / "a.srlc")
    cube, _, truth = ground(seed=1)
    scene = Scene(cube, extras={"more": embeddings(truth, 1)}, **PLACE)
    assert (srland.load_classifier(tmp_path / "a.srlc").predict(scene) == truth).mean() > 0.8  # or else 0.5


def test_tiles_threads_and_dask_give_the_same_map():
    cube, height, truth = ground(36, 700)
    extras = {"height": height, "soil": truth % 2}
    whole = learnt(extras, cube, truth)
    np.testing.assert_array_equal(
        learnt(extras, cube, truth, n_jobs=1).predict_proba(), whole.predict_proba()
    )
    tiled = learnt(extras, cube, truth, memory_limit="22MB")
    assert len(tiled._fitted.tile_index.windows) > 3 and (tiled.predict() == whole.predict()).mean() > 0.995
    lazy = learnt(
        extras | {"height": dask.array.from_array(height)},
        dask.array.from_array(cube),
        truth,
        memory_limit="22MB",
    )
    np.testing.assert_array_equal(lazy.predict(), tiled.predict())


@pytest.mark.parametrize("shape", [(1, 30), (3, 4), (12, 13), (30, 1)])
def test_a_tiny_scene_takes_extras(shape):
    truth = 1 + np.arange(np.prod(shape)).reshape(shape) % 2
    learner = MultiscaleLand().fit(Scene(fields(*shape)[0], extras={"a": 1.0 * truth, "b": truth}))
    assert learner.teach(np.argwhere(truth)[:6], truth.ravel()[:6]).predict().shape == shape


def test_a_classifier_needs_its_extras_and_maps_a_new_scene_with_them(tmp_path):
    learnt({"height": HEIGHT, "soil": PATCHES % 3}).classifier().save(tmp_path / "a.srlc")
    classifier = srland.load_classifier(tmp_path / "a.srlc")
    cube, height, truth = ground(seed=3)
    extras = {"soil": PATCHES % 3, "height": height}
    assert (classifier.predict(Scene(cube, extras=extras)) == truth).mean() > 0.97
    assert "'height', 'soil'" in repr(classifier)
    for given, error in [
        ({}, "lacks the extra 'height', 'soil', which the classifier needs"),
        ({"soil": PATCHES, "hieght": height}, r"lacks the extra 'height' \(it has 'soil', 'hieght'\)"),
        (extras | {"height": cube}, "extra 'height': there are 5 bands, but the classifier has 1"),
    ]:
        with pytest.raises(ValueError, match=error):
            classifier.predict(Scene(cube, extras=given))
    with pytest.raises(ValueError, match="takes the extra 'soil' for classes"):
        classifier.predict(Scene(cube, extras=extras, categorical=[]))
    for change, warning in [
        ({"height": None}, "'height' has no data in the scene"),
        ({"height": 3.28 * height}, "check that the units"),
        ({"soil": PATCHES % 3 + 10}, "check that the codes"),
        ({"height": np.where(PATCHES == 7, height, np.nan)}, "has data over only about"),
        ({"radar": height}, "does not use the extra 'radar'"),
    ]:
        with pytest.warns(UserWarning, match=warning):
            assert classifier.predict(Scene(cube, extras=extras | change)).all()


@pytest.mark.parametrize(("sea_levels", "travels"), [((0, 900), False), ((0, 0), True)])
def test_a_classifier_ignores_values_that_only_tell_its_few_scenes_apart(sea_levels, travels):
    def scene(level):
        return Scene(CUBE, extras={"height": HEIGHT + level})

    learner = MultiscaleLand().fit({"a": scene(sea_levels[0]), "b": scene(sea_levels[1])})
    places = learner.query(40)
    classifier = learner.teach(places, TRUTH[places[:, 1], places[:, 2]]).classifier()
    low, high = (classifier.predict_proba(scene(level)) for level in (0, 6 if travels else 900))
    assert (np.abs(low - high).mean() > 0.01) == travels
    assert (classifier.predict(scene(0)) == TRUTH).mean() > 0.95


def test_a_model_is_checked_against_its_extras(tmp_path):
    learner = learnt({"height": HEIGHT})
    path = tmp_path / "a.srland"
    learner.save(path)
    again = srland.load_learner(path, Scene(CUBE, extras={"height": HEIGHT}))
    assert again.weight_shares() == learner.weight_shares()
    np.testing.assert_array_equal(again.predict(), learner.predict())
    with pytest.raises(ValueError, match="extras, mask or no-data differ"):
        srland.load_learner(path, Scene(CUBE, extras={"height": HEIGHT + (TRUTH == 1)}))
    moved = Scene(HEIGHT, crs=PLACE["crs"], transform=PLACE["transform"] * Affine.translation(0.4, 0))
    with pytest.raises(ValueError, match="extras, mask or no-data differ"):
        srland.load_learner(path, Scene(CUBE, extras={"height": moved}, **PLACE))
    with pytest.raises(ValueError, match="lacks the extra 'height'"):
        srland.load_learner(path, CUBE)


def test_one_raster_covers_a_collection():
    height = Scene(HEIGHT, **PLACE)
    truths = {"north": TRUTH[:18], "south": TRUTH[18:], "far": TRUTH[:9]}
    scenes = {
        name: Scene(
            cube,
            crs=PLACE["crs"],
            transform=PLACE["transform"] * Affine.translation(0, top),
            extras={"height": height},
        )
        for name, cube, top in (("north", CUBE[:18], 0), ("south", CUBE[18:], 18), ("far", CUBE[:9], 500))
    }
    with pytest.warns(UserWarning, match="'height' has no data in 'far'"):
        maps = taught(scenes, truths, 32).predict()
    assert (np.vstack([maps["north"], maps["south"]]) == TRUTH).mean() > 0.97 and maps["far"].all()
    with pytest.raises(ValueError, match="scene 'far': the scene lacks the extra 'height'"):
        MultiscaleLand().fit(scenes | {"far": CUBE})


@pytest.mark.parametrize(
    ("extras", "error"),
    [
        (
            {"h": HEIGHT.T},
            "extra 'h': it is 40 rows by 36 columns but the scene is 36 by 40; it may be transposed",
        ),
        ({"h": np.stack([HEIGHT] * 2)}, "bands must come last"),
        ({"h": HEIGHT[::2, ::2]}, "it has no map coordinates"),
        (
            {"h": Scene(HEIGHT, crs=CRS.from_epsg(32632), transform=PLACE["transform"])},
            "no data over the scene",
        ),
        ({"h": HEIGHT * np.nan}, "no data over the scene"),
        ({"h": HEIGHT * 0}, "one value all over"),
        ({"h": HEIGHT.astype(str)}, "extra 'h': it has dtype"),
        ({"h": "dsm.tif"}, "give paths to srland.read_scene"),
        ({"h": None}, "None in every scene"),
        ({"texture": HEIGHT}, "cannot be called 'texture'"),
        ([HEIGHT], "must be a mapping"),
    ],
)
def test_a_bad_extra_is_named(extras, error):
    with pytest.raises((ValueError, TypeError), match=error):
        learnt(extras)


def test_an_undeclared_fill_and_an_unused_extra_draw_warnings():
    with pytest.warns(UserWarning, match="the extra 'height' holds -9999"):
        learnt({"height": np.where(TRUTH == 1, -9999, HEIGHT)})
    with pytest.warns(UserWarning, match="SRLand does not use the extra 'height'"):
        srland.SRLand().fit(Scene(CUBE, extras={"height": HEIGHT}))


def test_a_saved_model_and_classifier_with_extras_map_as_they_did():
    folder = ROOT / "tests" / "data"
    saved = json.loads((folder / "extras-v7.json").read_text())
    learner = srland.load_learner(folder / "extras-v7.srland")
    scene = Scene(
        np.array(saved["cube"]), extras={name: np.array(values) for name, values in saved["extras"].items()}
    )
    assert learner.predict().tolist() == saved["map"]
    for classifier in (srland.load_classifier(folder / "extras-v4.srlc"), learner.classifier()):
        np.testing.assert_allclose(
            classifier.predict_proba(scene).max(axis=2), saved["confidence"], atol=0.02
        )


@pytest.mark.parametrize(("version", "has_texture"), [(1, False), (4, False), (5, True), (6, True)])
def test_an_earlier_model_tells_its_weights(version, has_texture):
    shares = srland.load_learner(
        ROOT / "tests" / "data" / f"MultiscaleLand-v{version}.srland"
    ).weight_shares()
    assert shares["spectra"] > 0 < shares["context"] and (shares["texture"] > 0) == has_texture


def test_potsdam_with_a_height():
    cube, truth = real_scene("Potsdam")
    assert trial(Scene(cube, extras={"height": made_up(truth)["Height"]}), truth, (100,), 10, 0)[0] > 0.9
