import numpy as np
import pytest

from tests.io.files import geotiff
from tests.web.conftest import TRUTH, classified, labelling, on_disk

OLD = "--prior old.tif --prior-legend 10=ash,20=birch,30=cedar"


def test_the_page_opens_with_the_priors_classes_and_map(start):
    geotiff("old.tif", (10 * TRUTH).astype(np.uint8))
    client = start(OLD)
    assert client.work["hasMap"]
    assert [listed["name"] for listed in client.work["classes"]] == ["ash", "birch", "cedar"]
    client.edit("answer", (5, 25), **client.position("cedar"))
    client.edit("answer", (5, 15), typed="alder")
    assert on_disk() == {(5, 25): "cedar", (5, 15): "alder"}
    assert [listed["name"] for listed in client.work["classes"]] == ["ash", "birch", "cedar", "alder"]
    learner = client.page_state.labelling.revision.snapshot.learner
    assert learner.class_names == {10: "ash", 20: "birch", 30: "cedar", 31: "alder"}
    assert (classified(f"--labels a.csv {OLD}")[[5, 5], [25, 15]] == [30, 31]).all()


def test_classes_that_match_none_of_the_prior_are_named_at_the_start_and_not_at_each_answer():
    geotiff("old.tif", (10 * TRUTH).astype(np.uint8))
    with labelling(OLD) as client:
        client.edit("answer", (5, 15), typed="alder")
        client.get("progress")
        client.refresh()
        assert not client.state["notices"]
    with pytest.warns(UserWarning, match="'alder' are not in the prior"), labelling(OLD) as client:
        assert len(client.state["notices"]) == 1
