"""A user's program. mypy checks that it is right, and that nothing in it is Any."""

from collections.abc import Mapping
from typing import Any, assert_type

import numpy as np
import xarray
from matplotlib.figure import Figure
from numpy.typing import NDArray

import srland

ClassMap = NDArray[np.integer]


def one_scene(cube: xarray.Dataset, other: NDArray[np.float32]) -> None:
    learner = srland.MultiscaleLand().fit(cube)
    assert_type(learner.query(30), NDArray[np.int64])
    answers = assert_type(srland.read_answers("answers.csv", cube), srland.FieldAnswers)
    assert_type(learner.teach(answers).predict(), ClassMap)
    assert_type(learner.predict_proba(), NDArray[np.float32])
    assert_type(learner.to_xarray(), xarray.Dataset)
    assert_type(learner.suspect_answers()[0].doubt, float)
    assert_type(srland.cross_validate(learner), srland.Score)
    classifier = assert_type(learner.classifier(), srland.Classifier)
    assert_type(classifier.predict(other), ClassMap)
    assert_type(classifier.to_xarray(srland.read_scene("next.tif")), xarray.Dataset)
    assert_type(srland.plot.class_map(learner), Figure)
    assert_type(srland.classify(other, lambda pixels: pixels[:, 0], 9), ClassMap)


def survey() -> None:
    scenes = srland.read_collection("lines")
    learner = srland.MultiscaleLand().fit(scenes).teach([[0, 1, 1]], ["water"])
    assert_type(learner.predict()["line1"], ClassMap)
    assert_type(learner.to_xarray()["line1"], xarray.Dataset)
    assert_type(srland.load_classifier("a.srlc").predict(scenes), Mapping[Any, ClassMap])
