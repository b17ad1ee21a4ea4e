import numpy as np
import pytest
from scipy.special import softmax

from srland._learner.answers import Answers
from srland._multiscale.heads.classes import ClassHead
from srland._stages.arrays import as_rows

LABELS = np.array([7, 2, 7, 40])
HEAD = ClassHead.of(Answers(np.arange(4), LABELS))


def test_each_class_gets_a_target():
    assert HEAD.targets(LABELS).tolist() == [[0, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]


def test_doubt_falls_as_the_best_class_draws_away_from_the_second():
    scores = np.array([[0.5, 0.5, 0], [0.6, 0.4, 0], [0.6, 0.2, 0.2], [0.6, 0.2, 0.2]], np.float32)
    doubt = HEAD.doubt(scores, np.array([1, 1, 1, 0.1], np.float32))
    assert doubt[0] == 1 and (np.diff(doubt) < 0).all()


@pytest.mark.parametrize("head", [HEAD, HEAD.for_new_scenes()])
def test_its_layers_agree_and_have_the_form_that_it_states(head):
    generator = np.random.default_rng(0)
    scores = generator.normal(size=(30, 3))
    variance = generator.random(30)
    probability = softmax(scores * np.reshape(head.sharpness(variance), (-1, 1)), axis=1)
    expected = {
        "label": np.array([2, 7, 40])[scores.argmax(axis=1)],
        "confidence": probability.max(axis=1),
        "probability": probability,
    }
    for layer in head.layers:
        given_variance = variance if head.needs_variance(layer) else None
        values = head.conclude(layer, as_rows(scores), given_variance, np.ones(30, bool))
        assert (values.shape[1:], values.dtype) == (
            head.pixel_form(layer).depth,
            head.pixel_form(layer).dtype,
        )
        np.testing.assert_allclose(values, expected[layer], atol=1e-5)
