"""Classes by name, whose ids stay as they are."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import srland
from srland._learner.campaign import Campaign
from tests.helpers import fields

CUBE, TRUTH = fields()


@pytest.fixture
def learner(make):
    return make().fit(CUBE).teach([[5, 2], [5, 15], [9, 9]], ["water", "Crop", "?"])


def labels(learner):
    return Campaign(learner).answers()[1].tolist()


def test_a_class_keeps_its_id(learner, tmp_path):
    assert learner.class_names == {1: "Crop", 2: "water"} and labels(learner) == [2, 1, 0]
    learner.save(tmp_path / "a.srland")
    learner = srland.load_learner(tmp_path / "a.srland")
    learner.teach([[5, 28], [6, 15], [6, 2]], pd.Series(["ash", " crop", "WATER"])).teach([7, 28], 3)
    assert learner.class_names == {1: "Crop", 2: "water", 3: "ash"} and labels(learner)[3:] == [3, 1, 2, 3]
    learner.teach([[5, 15], [6, 15]], ["rye", "rye"]).teach([8, 8], "crop")
    assert learner.class_names[4] == "rye" and labels(learner)[-1] == 1
    assert learner.fit(CUBE).class_names == {}


@pytest.mark.parametrize("seed", range(5))
def test_any_rounds_give_each_answer_its_name(seed):
    generator = np.random.default_rng(seed)
    learner = srland.MultiscaleLand().fit(CUBE)
    said = {}
    for _ in range(6):
        before = learner.class_names
        places = generator.integers(4, size=(3, 2))
        names = generator.choice(list("abcdefg"), 3)
        learner.teach(places, names)
        said |= dict(zip(map(tuple, places.tolist()), names, strict=True))
        assert before.items() <= learner.class_names.items()
    assert {place: learner.class_names[learner.predict()[place]] for place in said} == said


@pytest.mark.parametrize(
    ("wrong", "why"),
    [
        (["ash", 2], "mix names"),
        (["ash", "2"], "mix names"),
        (["ash", None], "not visited"),
        (["ash", " "], "empty"),
    ],
)
def test_slips_record_nothing(learner, wrong, why):
    with pytest.raises(ValueError, match=why):
        learner.teach([[1, 1], [2, 2]], wrong)
    with pytest.raises(ValueError, match="outside"):
        learner.teach([[1, 99]], ["ash"])
    assert len(labels(learner)) == 3 and len(learner.class_names) == 2


def test_names_after_numbers_need_the_numbers_named(make):
    learner = make().fit(CUBE).teach([[5, 2], [5, 15]], [4, 7])
    with pytest.raises(ValueError, match="holds answers by number"):
        learner.teach([[5, 28]], ["ash"])
    with pytest.raises(ValueError, match="no two may share"):
        learner.class_names = {4: "oak", 7: "Oak"}
    learner.class_names = {4: "oak", 7: "rye"}
    assert labels(learner.teach([[5, 28], [6, 2]], ["ash", "oak"])) == [4, 7, 1, 4]


def test_maps_and_pictures_have_the_names(learner, tmp_path):
    label = learner.to_xarray().label
    assert label.flag_meanings == "Crop water"
    for class_map in (learner, label):
        srland.write_map(tmp_path / "a.tif", class_map)
        assert srland.read_answers(tmp_path / "a.tif", CUBE).class_names == learner.class_names
        figures = (
            srland.plot.class_map(class_map, ax=Figure().subplots()),
            srland.plot.spectra(CUBE, class_map, ax=Figure().subplots()),
        )
        for figure in figures:
            assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == [
                "1  Crop",
                "2  water",
            ]
    if isinstance(learner, srland.MultiscaleLand):
        assert learner.classifier().class_names == learner.class_names
        assert learner.classifier().to_xarray(CUBE).label.flag_colors == label.flag_colors
