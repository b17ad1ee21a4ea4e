"""A program can tell failures apart, and follow the stages in its log."""

import errno
import logging
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import srland
from srland import AnswerError, FileError, MismatchError, ModelError, NotFittedError, SceneError, SrlandError
from tests.helpers import fields, mapped

CUBE, TRUTH = fields()
KINDS = (AnswerError, FileError, MismatchError, ModelError, NotFittedError, SceneError)


@pytest.fixture(scope="module")
def learner():
    return srland.MultiscaleLand().fit(CUBE).teach([[1, 1], [1, 28]], [1, 2])


@pytest.mark.parametrize(
    ("call", "kind", "builtin"),
    [
        (lambda _: srland.read_scene("missing.tif"), FileError, FileNotFoundError),
        (lambda _: srland.read_scene("junk.npy"), SceneError, ValueError),
        (lambda _: srland.SRLand().fit(CUBE[:, :, 0]), SceneError, ValueError),
        (lambda _: srland.MultiscaleLand().fit({"a": CUBE, "b": CUBE[0]}), SceneError, ValueError),
        (lambda _: srland.MultiscaleLand().fit(CUBE * np.nan), SceneError, ValueError),
        (lambda _: srland.MultiscaleLand(n_jobs=0).fit(CUBE), None, ValueError),
        (lambda _: srland.MultiscaleLand().fit(CUBE, TRUTH), None, ValueError),
        (lambda _: srland.MultiscaleLand().fit("a.tif"), None, TypeError),
        (lambda _: srland.MultiscaleLand().predict(), NotFittedError, ValueError),
        (lambda _: srland.MultiscaleLand().fit(CUBE).predict(), AnswerError, ValueError),
        (lambda _: srland.read_answers("junk.csv", CUBE), AnswerError, ValueError),
        (lambda _: srland.read_answers("missing.csv", CUBE), FileError, FileNotFoundError),
        (lambda _: srland.load_learner("junk.npy"), ModelError, ValueError),
        (lambda _: srland.load_classifier("a.srland"), ModelError, ValueError),
        (lambda _: srland.load_classifier("missing.srlc"), FileError, FileNotFoundError),
        (lambda _: srland.load_learner("a.srland", CUBE + 1), MismatchError, ValueError),
        (lambda _: srland.write_queries("junk.csv", [[1, 1]]), FileError, FileExistsError),
        (lambda _: srland.score(TRUTH, TRUTH.T), None, ValueError),
        (lambda _: srland.classify(CUBE, len, 10**6), None, ValueError),
        (lambda learner: learner.teach([[99, 0]], [1]), AnswerError, ValueError),
        (lambda learner: setattr(learner, "class_names", ["oak"]), None, TypeError),
        (lambda learner: setattr(learner, "class_names", {1: "oak", 2: "oak"}), None, ValueError),
        (lambda learner: learner.query(-1), None, ValueError),
        (lambda learner: learner.save("."), FileError, IsADirectoryError),
        (lambda learner: srland.write_map("no/a.tif", learner), FileError, FileNotFoundError),
        (lambda learner: learner.classifier().predict(CUBE[:, :, :5]), MismatchError, ValueError),
        (lambda learner: learner.classifier().predict({"a": CUBE * 1e4})["a"], MismatchError, ValueError),
        (lambda learner: learner.classifier().to_xarray(CUBE * 1e4).load(), MismatchError, ValueError),
    ],
)
def test_each_failure_has_its_kind(learner, tmp_path, monkeypatch, call, kind, builtin):
    monkeypatch.chdir(tmp_path)
    for name in ("junk.npy", "junk.csv"):
        Path(name).write_text("junk")
    learner.save("a.srland")
    with pytest.raises(SrlandError) as raised:
        call(learner)
    error = pickle.loads(pickle.dumps(raised.value))
    assert isinstance(error, builtin) and str(error) == str(raised.value)
    assert [other for other in KINDS if isinstance(error, other)] == ([kind] if kind else [])


def test_what_is_given_in_place_of_a_scene_is_named(learner):
    with pytest.raises(SceneError, match="cube is of type MultiscaleLand"):
        srland.to_points([[1, 1]], learner)


def test_the_systems_own_error_keeps_its_number_and_file(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(FileError) as raised:
        srland.write_map(tmp_path / "file" / "maps" / "{scene}.tif", {"a": TRUTH})
    assert raised.value.errno in (errno.ENOTDIR, errno.EEXIST)  # The second is Windows'.
    assert str(tmp_path / "file") in raised.value.filename


def test_an_oracles_error_is_not_srlands():
    with pytest.raises(ValueError, match="invalid literal") as raised:
        srland.classify(CUBE, lambda _: int("x"), 3)
    assert type(raised.value) is ValueError


def test_a_warning_has_the_category_and_points_at_the_caller():
    cube = CUBE.copy()
    cube[0, 0] = -9999
    with pytest.warns(srland.SrlandWarning, match="fill value") as caught:
        srland.MultiscaleLand().fit(cube)
    assert [warning.filename for warning in caught] == [__file__]


def test_stages_are_logged_once_each(make, caplog):
    with caplog.at_level(logging.INFO, "srland"):
        mapped(make(), CUBE, TRUTH, 1)
    stages = [re.fullmatch(r"(\w+) took \d+\.\d+ s", message)[1] for message in caplog.messages]
    assert {"reading", "diffusion", "fit", "querying", "mapping"} <= set(stages)
    assert stages.count("reading") == stages.count("diffusion") == 1 and {
        record.name for record in caplog.records
    } == {"srland"}
