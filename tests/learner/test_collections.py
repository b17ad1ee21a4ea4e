"""Many scenes under one learner."""

from itertools import pairwise

import numpy as np
import pytest

import srland
from srland._learner.campaign import Campaign
from srland._runtime.tile_index import stacked
from srland._scene.layout import Layout
from tests.helpers import agrees, answer, answers, fields, mapped, survey, taught

CUBES, TRUTHS = survey()
NAMES = list(CUBES)


@pytest.fixture(scope="module")
def learner():
    return taught(CUBES, TRUTHS)


def named(learner, names):
    return [(names[at], row, column) for at, row, column in learner.query(6).tolist()]


def test_a_few_answers_map_every_scene(learner):
    maps = learner.predict()
    chances = learner.predict_proba()
    assert list(maps) == NAMES and all(agrees(maps[name], TRUTHS[name]) for name in NAMES)
    assert all((learner.classes_[chances[name].argmax(axis=2)] == maps[name]).all() for name in NAMES)
    assert srland.score(maps, TRUTHS).mean_iou > 0.98
    with pytest.raises(KeyError, match="no scene 'other'"):
        maps["other"]


def test_a_collection_of_one_is_that_scene():
    cube, truth = fields(noise=0.8)
    lone = srland.MultiscaleLand()
    one = taught({"a": cube}, {"a": truth})
    assert (mapped(lone, cube, truth, 12, batch_size=4) == one.predict()["a"]).all()
    assert (lone.predict_proba() == one.predict_proba()["a"]).all()
    assert (lone.query(5) == one.query(5)[:, 1:]).all()


def test_the_order_of_the_scenes_changes_only_their_positions(learner, tmp_path):
    cubes, truths = ({name: by_name[name] for name in NAMES[::-1]} for by_name in (CUBES, TRUTHS))
    learner.save(tmp_path / "model")
    for other in (taught(cubes, truths, n_jobs=1), srland.load_learner(tmp_path / "model", cubes)):
        assert named(other, NAMES[::-1]) == named(learner, NAMES)
        assert all((other.predict_proba()[name] == learner.predict_proba()[name]).all() for name in NAMES)


def test_a_model_refuses_other_scenes(learner, tmp_path):
    learner.save(tmp_path / "model")
    a, b, c = NAMES
    for cubes, why in (
        (CUBES | {"new": CUBES[a]}, "does not know 'new'"),
        ({a: CUBES[a], b: CUBES[b]}, f"needs '{c}' too"),
        (CUBES | {a: CUBES[b]}, f"24 × 30 pixels in scene '{a}'"),
        (CUBES | {b: CUBES[b][::-1]}, f"differ in '{b}'"),
        (CUBES[a], "not a lone scene"),
    ):
        with pytest.raises(ValueError, match=why):
            srland.load_learner(tmp_path / "model", cubes)


def test_no_scene_is_scaled_by_itself():
    """A frame of one class must not grow the others."""
    bare = fields(20, 20, classes=1, seed=9)[0]
    learner = srland.MultiscaleLand().fit(CUBES | {"bare": bare})
    places = learner.query(12, {name: truth > 0 for name, truth in TRUTHS.items()})
    assert 3 not in places[:, 0]
    assert (learner.teach(places, answers(TRUTHS)(places)).predict()["bare"] == 1).all()


def test_masks_go_by_name_and_scenes_may_be_tiny_or_empty():
    cubes = CUBES | {"dot": CUBES[NAMES[0]][:1, :1], "void": np.full((9, 5, 12), np.nan)}
    truths = TRUTHS | {"dot": np.ones((1, 1), int), "void": np.zeros((9, 5), int)}
    mask = {NAMES[1]: np.indices((30, 21))[0] > 9}
    maps = srland.classify(cubes, answers(truths), 12, mask=mask)
    assert all(agrees(maps[name], truth * mask.get(name, 1)) for name, truth in truths.items() if truth.any())
    assert maps["void"].shape == (9, 5) and not maps["void"].any()


def test_tiles_leave_no_seams_and_an_interrupted_fit_resumes(tmp_path):
    cubes, truths = survey(((40, 500), (20, 20), (36, 300)), bands=6, noise=0.3)
    whole = taught(cubes, truths)
    calls = []

    def stop(*call):
        calls.append(call[:2])
        if calls.count(("diffusion", 3)) == 1 and call[0] == "diffusion":
            calls.append(call[:2])
            raise KeyboardInterrupt

    tiled = srland.MultiscaleLand(memory_limit="9MB")
    with pytest.raises(KeyboardInterrupt):
        tiled.fit(cubes, model_path=tmp_path / "model", progress=stop)
    calls.clear()
    tiled.fit(cubes, model_path=tmp_path / "model", progress=lambda *call: calls.append(call[:2]))
    assert next(done for stage, done in calls if stage == "diffusion") >= 3
    tiled.teach(*Campaign(whole).answers())
    assert len(Campaign(tiled).map_source().windows(0)) > 2
    assert all((tiled.predict()[name] == whole.predict()[name]).mean() > 0.99 for name in cubes)


def test_a_mistake_is_found_with_its_scene(learner):
    places = np.array([[at, row, 2] for at in range(3) for row in (2, 8, 14)])
    suspect = Campaign(learner).branch().teach(places, [1] * 4 + [3] + [1] * 4).suspect_answers()[0]
    assert suspect[:5] == (1, 8, 2, 3, 1) and suspect.scene == 1


@pytest.mark.parametrize(
    ("call", "why"),
    [
        (lambda learner: learner.teach([[1, 2]], [1]), r"must be \(count, 3\)"),
        (lambda learner: learner.teach([[3, 0, 0]], [1]), "there is no scene 3"),
        (lambda learner: learner.teach([[1, 0, 21]], [1]), f"outside scene '{NAMES[1]}'"),
        (lambda learner: learner.teach([[NAMES[0], 0, 0]], [1]), "by its position"),
        (lambda learner: learner.query(1, TRUTHS[NAMES[0]] > 0), "must be a mapping"),
        (lambda learner: learner.query(1, {"x": 1}), "candidates has 'x'"),
        (lambda learner: learner.query(1, {NAMES[1]: TRUTHS[NAMES[0]] > 0}), "has shape"),
        (lambda learner: learner.fit({}), "no scene"),
        (lambda learner: learner.fit(list(CUBES.values())), "give each a name"),
        (lambda learner: learner.fit(CUBES | {"odd": fields(bands=5)[0]}), "'odd': there are 5 bands"),
        (lambda learner: srland.SRLand().fit(CUBES), "MultiscaleLand"),
    ],
)
def test_slips_are_refused_and_change_nothing(learner, call, why):
    before = learner.query(2)
    with pytest.raises((ValueError, TypeError), match=why):
        call(learner)
    assert (learner.query(2) == before).all()


def test_scenes_with_bands_in_another_order_or_on_another_scale():
    cube, truth = fields()
    lengths = np.linspace(400, 950, 12)
    scenes = {
        "a": srland.Scene(cube, wavelengths=lengths),
        "b": srland.Scene(cube[:, :, ::-1], wavelengths=lengths[::-1] / 1000),
    }
    learner = srland.MultiscaleLand().fit(scenes)
    pixels = np.array([[3, 3], [3, 15], [3, 27]])
    assert agrees(learner.teach(np.insert(pixels, 0, 0, axis=1), answer(truth)(pixels)).predict()["b"], truth)
    with pytest.warns(UserWarning, match="'big' seem to be on another scale"):
        learner.fit(CUBES | {"big": cube * 10000})


@pytest.mark.parametrize("seed", range(5))
def test_every_pixel_has_its_own_number_and_no_two_scenes_touch(seed):
    generator = np.random.default_rng(seed)
    shapes = [tuple(shape) for shape in generator.integers(1, 40, (6, 2)).tolist()]
    layout = Layout(shapes, generator.permutation(6).tolist())
    places = np.array([(at, *pixel) for at, shape in enumerate(shapes) for pixel in np.ndindex(shape)])
    pixels = layout.pixels(places)
    assert len(set(pixels.tolist())) == len(places) and (layout.places(pixels) == places).all()
    frames = stacked(shapes)
    assert all(above.bottom < below.top for above, below in pairwise(frames))
