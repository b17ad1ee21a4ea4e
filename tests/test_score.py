import numpy as np
import pytest
from sklearn import metrics

from srland import score


@pytest.mark.parametrize("seed", range(5))
def test_scores_match_scikit_learn(seed):
    class_map, truth = np.random.default_rng(seed).choice([0, 1, 4, 90], (2, 20, 30))
    result = score(class_map, truth)
    true = truth[truth > 0]
    mapped = class_map[truth > 0]
    recall = metrics.recall_score(true, mapped, labels=[1, 4, 90], average=None)
    assert result.overall_accuracy == pytest.approx(metrics.accuracy_score(true, mapped))
    assert result.average_accuracy == pytest.approx(recall.mean())
    assert result.per_class_accuracy == pytest.approx(dict(zip([1, 4, 90], recall, strict=True)))
    assert result.kappa == pytest.approx(metrics.cohen_kappa_score(true, mapped))
    assert (result.confusion_matrix == metrics.confusion_matrix(true, mapped, labels=result.classes)).all()


def test_one_class_mapped_perfectly():
    assert score([[3, 3]], [[3, 0]]).kappa == 1


@pytest.mark.parametrize(
    ("truth", "message"),
    [([[0, 0]], "nothing to score"), ([[1], [1]], "transposed"), ([[1, -1]], "include -1")],
)
def test_bad_truth(truth, message):
    with pytest.raises(ValueError, match=message):
        score([[1, 1]], truth)
