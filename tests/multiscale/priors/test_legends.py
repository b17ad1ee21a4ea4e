import numpy as np
import pytest

import srland
from srland._learner.campaign import Campaign
from tests.helpers import agrees, fields

pytestmark = pytest.mark.filterwarnings("error::srland.SrlandWarning")
CUBE, TRUTH = fields()
PIXELS = np.array([[5, 4], [5, 15], [5, 25]])
NAMES = {10: "Ash", 20: "Birch", 30: "Cedar"}


@pytest.fixture(scope="module")
def fits():
    named = srland.FieldAnswers(np.argwhere(TRUTH), 10 * TRUTH.ravel(), NAMES)
    return [srland.MultiscaleLand().fit(CUBE, prior=prior) for prior in (named, TRUTH)]


@pytest.fixture
def named(fits):
    return Campaign(fits[0]).branch()


@pytest.fixture
def numbered(fits):
    return Campaign(fits[1]).branch()


def test_names_take_the_ids_of_the_prior(named):
    assert named.class_names == NAMES
    named.teach(PIXELS[1:], ["birch", "CEDAR"])
    assert named.class_names == NAMES and agrees(named.predict(), 10 * TRUTH)


def test_numbers_match_by_id(named):
    assert agrees(named.teach(PIXELS, [10, 20, 30]).predict(), 10 * TRUTH)
    assert named.class_names == NAMES


def test_ids_that_the_answers_state_outrank_the_priors(named):
    named.predict()
    named.teach(srland.FieldAnswers(PIXELS[:2], np.array([30, 2]), {30: "ash", 2: "birch"}))
    ids = {name.lower(): label for label, name in named.class_names.items()}
    assert (ids["ash"], ids["birch"]) == (30, 2) and ids["cedar"] not in (30, 2)
    assert agrees(named.predict(), np.array([0, 30, 2, ids["cedar"]])[TRUTH])


def test_setting_the_names_renumbers_the_prior(named):
    named.predict()
    named.class_names = {3: "ash", 2: "birch", 1: "cedar"}
    assert agrees(named.predict(), 4 - TRUTH)


def test_a_name_is_never_taken_for_a_bare_number_of_the_prior(numbered):
    numbered.teach(PIXELS[:2], ["oak", "elm"])
    assert sorted(numbered.class_names) == [4, 5]
    with pytest.warns(srland.SrlandWarning, match="'1', '2', '3' match no answer.*'elm', 'oak' are not in"):
        numbered.predict()


def test_a_class_that_many_answers_never_name_draws_a_warning(named):
    pixels = np.argwhere(TRUTH < 3)[::37]
    named.teach(pixels, 10 * TRUTH[tuple(pixels.T)])
    with pytest.warns(srland.SrlandWarning, match="'Cedar' match no answer, but stay in the map; to rename"):
        named.predict()


def test_a_legend_renames_merges_and_drops():
    answers = srland.FieldAnswers(np.argwhere(TRUTH), TRUTH.ravel(), {1: "Ash", 2: "Birch"})

    def read(legend):
        prior = srland.read_prior(answers, CUBE, legend=legend)
        ids = np.array([0, *prior.legend.classes])[prior.content.rasters[""]]
        return ids[0, [0, 15, 29]].tolist(), prior.legend.names

    assert read({"ash": "wood", 2: "wood"}) == ([1, 1, 3], {1: "wood"})
    assert read({1: "oak", 2: "elm", 3: "fir"}) == ([1, 2, 3], {1: "oak", 2: "elm", 3: "fir"})
    assert read({1: 2, 2: 1, 3: 3, 99: 5}) == ([2, 1, 3], {})
    with pytest.warns(
        srland.SrlandWarning, match="lists '22', which the prior lacks, and leaves 'Birch', '3'"
    ):
        read({1: "oak", 22: "elm"})
    assert read({"Birch": None, 3: "ash"}) == ([1, 0, 1], {1: "Ash"})
    with pytest.raises(
        srland.AnswerError, match="lists 'oak', but the prior's classes are 'Ash', 'Birch', '3'"
    ):
        read({"oak": 1})
    with pytest.raises(srland.AnswerError, match="drops every class"):
        read(dict.fromkeys([1, 2, 3]))
    with pytest.raises(srland.SrlandError, match="legend must be a mapping"):
        read([1, 2])


def test_numbers_are_not_silently_matched_to_the_ids_that_srland_chose(tmp_path):
    (tmp_path / "old.csv").write_text("row,col,label\n5,4,water\n5,15,soil\n5,25,grass\n")
    srland.MultiscaleLand().fit(CUBE, prior=tmp_path / "old.csv").save(tmp_path / "a.srland")
    learner = srland.load_learner(tmp_path / "a.srland").teach(PIXELS + 1, [1, 2, 3])
    with pytest.warns(srland.SrlandWarning, match="takes 1 for 'grass', 2 for 'soil', 3 for 'water'"):
        learner.predict()
    prior = srland.read_prior(tmp_path / "old.csv", CUBE, legend={"water": 1, "soil": 2, "grass": 3})
    assert agrees(
        srland.MultiscaleLand().fit(CUBE, prior=prior).teach(PIXELS + 1, [1, 2, 3]).predict(), TRUTH
    )
