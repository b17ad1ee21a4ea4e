"""The four verbs, as every learner must keep them."""

import numpy as np
import pytest
from sklearn.base import clone

import srland
from srland._learner.campaign import Campaign
from tests.helpers import agrees, answer, fields, mapped
from tests.runtime.conftest import TILED

CUBE, TRUTH = fields()


def test_a_few_labels_map_the_scene_in_silence(make, capfd):
    cube = CUBE.copy()
    assert agrees(mapped(make(), cube, TRUTH), TRUTH)
    assert (cube == CUBE).all()
    assert capfd.readouterr() == ("", "")


def test_query_changes_nothing_and_skips_what_it_must(make):
    mask = np.ones(TRUTH.shape, bool)
    mask[:3] = False
    candidates = np.zeros_like(mask)
    candidates[:6, ::2] = True
    learner = make().fit(CUBE, mask)
    first = learner.query(5, candidates)
    learner.query(7)
    assert first.shape == (5, 2) and first.dtype.kind == "i"
    assert (learner.query(5, candidates) == first).all()
    learner.teach(first, [1, 0, 2, 0, 3])
    everything = np.concatenate([first, learner.query(40, candidates)])
    assert sorted(map(tuple, everything)) == sorted(map(tuple, np.argwhere(mask & candidates)))
    assert ((learner.predict() > 0) == mask).all()
    assert learner.query(0).shape == (0, 2)


def test_a_source_gives_the_map_at_any_pixels_and_a_branch_keeps_its_answers_apart(make):
    cube, truth = fields(40, 400, 6, classes=7, noise=0.8)
    cube[5:9, 30:90] = np.nan
    learner = make(**TILED[make.__name__])
    mapped(learner, cube, truth, 20, batch_size=10)
    learner.teach([[20, 0]], [7])
    class_map = learner.predict().ravel()
    source = Campaign(learner).map_source()
    assert len(learner._fitted.tile_index.windows) > 1 and class_map[20 * 400] == 7
    other = Campaign(learner).branch().teach([[30, 9]], [9])
    assert 9 in other.predict() and (learner.predict().ravel() == class_map).all()
    for pixels in (np.arange(truth.size), np.arange(truth.size)[::-97], np.array([6 * 400 + 50])):
        assert (source.sample("label", pixels) == class_map[pixels]).all()
        if make is srland.MultiscaleLand:
            expected = learner.predict_proba().max(axis=2).ravel()[pixels]
            np.testing.assert_allclose(source.sample("confidence", pixels), expected, atol=1e-5)


def test_candidates_changed_in_place_are_seen(make):
    learner = make().fit(CUBE)
    candidates = TRUTH == 1
    learner.query(3, candidates)
    candidates[:] = TRUTH == 3
    assert (answer(TRUTH)(learner.query(3, candidates)) == 3).all()


def test_ids_come_back_as_given_and_can_be_corrected(make):
    learner = make().fit(CUBE)
    pixels = np.concatenate([learner.query(1, label == TRUTH) for label in (1, 2, 3)])
    learner.teach(pixels, [7, 2**40, 300])
    assert agrees(learner.predict(), np.array([0, 7, 2**40, 300])[TRUTH])
    learner.teach(tuple(pixels[1]), 9.0)
    assert list(learner.classes_) == [7, 9, 300]
    assert agrees(learner.predict(), np.array([0, 7, 9, 300])[TRUTH])
    assert set(learner.teach(pixels[1:2], [0]).predict().ravel()) == {7, 300}


def test_a_taught_pixel_keeps_its_label_against_all_around_it(make):
    learner = make().fit(CUBE).teach(np.argwhere(TRUTH > 0), TRUTH.ravel()).teach([[9, 4]], [3])
    assert np.argwhere(learner.predict() != TRUTH).tolist() == [[9, 4]]


def test_fit_forgets_the_answers(make):
    learner = make().fit(CUBE).teach([[0, 0]], [1]).fit(CUBE)
    assert len(learner.classes_) == 0


def test_threads_make_no_difference(make):
    cube, truth = fields(90, 110, classes=6, noise=1.0)
    maps = [mapped(make(n_jobs=jobs), cube, truth, 25) for jobs in (1, 2, 5)]
    assert (maps[0] == maps[1]).all() and (maps[0] == maps[2]).all()


BAD_CALLS = {
    "must be \\(rows, cols, bands\\)": lambda learner: learner.fit(CUBE[0]),
    "is empty": lambda learner: learner.fit(CUBE[:0]),
    "is constant": lambda learner: learner.fit(np.ones((4, 4, 3))),
    "no band varies": lambda learner: learner.fit(CUBE[:1, :1]),
    "no usable pixel": lambda learner: learner.fit(CUBE * np.nan),
    "real floats": lambda learner: learner.fit(CUBE * 1j),
    "mask has shape \\(30, 24\\).*transposed": lambda learner: learner.fit(CUBE, TRUTH.T > 0),
    "candidates has shape": lambda learner: learner.query(1, TRUTH.T > 0),
    "candidates must be boolean": lambda learner: learner.query(1, TRUTH),
    "only 718 usable": lambda learner: learner.query(719),
    "only 0 usable.*candidates": lambda learner: learner.query(1, TRUTH == 0),
    "is -1 but": lambda learner: learner.query(-1),
    "is 1.5 but": lambda learner: learner.query(1.5),
    "\\(24, 0\\) is outside": lambda learner: learner.teach([[1, 1], [24, 0]], [2, 2]),
    "\\(0, -1\\) is outside": lambda learner: learner.teach([[0, -1]], [2]),
    "\\(0, 0\\) is no-data": lambda learner: learner.teach([[1, 1], [0, 0]], [2, 2]),
    "include -2": lambda learner: learner.teach([[1, 1], [2, 2]], [2, -2]),
    "include 1.5": lambda learner: learner.teach([[1, 1]], [1.5]),
    "include nan": lambda learner: learner.teach([[1, 1]], [np.nan]),
    "pixels must be whole": lambda learner: learner.teach([[1.5, 1]], [1]),
    "holds answers by number": lambda learner: learner.teach([[1, 1]], ["corn"]),
    "pair of arrays": lambda learner: learner.teach(np.nonzero([[0, 1], [0, 1]]), [1, 2]),
    "is the path": lambda learner: learner.fit("scene.tif"),
    "asked for 9999": lambda learner: srland.classify(CUBE, pytest.fail, 9999, learner=learner),
    "give one each": lambda learner: learner.teach([[1, 1]], [1, 2]),
    "must be \\(count, 2\\)": lambda learner: learner.teach([[1, 1, 1]], [1]),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_a_bad_call_is_explained_and_changes_nothing(make, message):
    cube = CUBE.copy()
    cube[0, 0] = np.nan
    learner = make().fit(cube).teach([[5, 5]], [4])
    before = learner.query(5), learner.predict()
    with pytest.raises((ValueError, TypeError), match=message):
        BAD_CALLS[message](learner)
    assert (learner.query(5) == before[0]).all() and (learner.predict() == before[1]).all()


def test_verbs_out_of_order(make):
    with pytest.raises(ValueError, match="call fit first"):
        make().query(1)
    with pytest.raises(ValueError, match="nothing is taught"):
        make().fit(CUBE).predict()
    with pytest.raises(ValueError, match="could not tell"):
        make().fit(CUBE).teach([[0, 0]], [0]).predict()


@pytest.mark.parametrize("bad", [{"n_jobs": 0}, {"random_state": -1}, {"random_state": "x"}])
def test_bad_shared_parameters(make, bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} is"):
        make(**bad).fit(CUBE)


def test_classify_checks_the_budget_before_it_asks(make):
    with pytest.raises(ValueError, match="asked for 241 pixels but only 240"):
        srland.classify(CUBE, pytest.fail, 241, learner=make(), candidates=TRUTH == 1)


def test_progress_is_reported_when_asked(make, capsys):
    calls = []
    mapped(make(), CUBE, TRUTH, progress=lambda *call: calls.append(call))
    stages = {stage for stage, _, _ in calls}
    assert len(stages) > 3
    assert stages == {stage for stage, done, total in calls if done == total}
    make().fit(CUBE, progress=True)
    assert "reading" in capsys.readouterr().err


def test_scikit_learn_can_clone_and_set(make):
    learner = make(random_state=3, memory_limit="1GB").fit(CUBE)
    copy = clone(learner)
    assert copy.get_params() == learner.get_params() and not hasattr(copy, "classes_")
    assert (copy.fit(CUBE).query(5) == learner.query(5)).all()
    assert copy.set_params(random_state=4) is copy and copy.get_params()["random_state"] == 4
    with pytest.raises(ValueError, match=r"no parameter 'seed'; it has .*random_state"):
        copy.set_params(n_jobs=1, seed=1)
    assert copy.n_jobs is None
