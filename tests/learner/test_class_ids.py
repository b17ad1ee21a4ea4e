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


def sheet(path, text):
    path.write_text(text)
    return srland.read_answers(path, CUBE)


def test_rounds_of_sheets_are_matched_by_name(learner, tmp_path):
    answers = sheet(tmp_path / "a.csv", "row,col,label\n6,2,Water\n6,28,ash\n7,7,?\n")
    assert answers.labels.tolist() == [2, 1, 0] and len(answers) == 3
    assert labels(learner.teach(answers))[3:] == [2, 3, 0]
    assert learner.class_names == {1: "Crop", 2: "water", 3: "ash"}
    for wrong in ((answers, [1, 2, 3]), (answers.pixels,)):
        with pytest.raises(TypeError, match="just what read_answers gave"):
            learner.teach(*wrong)


def test_ids_that_a_file_states_are_kept_and_name_the_numbers(make, tmp_path):
    learner = make().fit(CUBE).teach([[5, 2]], [20])
    with pytest.raises(ValueError, match="holds answers by number"):
        learner.teach(sheet(tmp_path / "a.csv", "row,col,label\n6,2,oak\n"))
    learner.teach(sheet(tmp_path / "a.csv", "row,col,class_id,class_name\n6,2,20,oak\n6,28,10,sea\n"))
    assert learner.class_names == {10: "sea", 20: "oak"} and labels(learner) == [20, 20, 10]


def test_the_page_keeps_ids_across_the_rounds_of_a_model(tmp_path):
    text = "row,col,label\n5,2,water\n5,15,crop\n"
    for more in ("", "5,28,alder\n"):
        (tmp_path / "a.csv").write_text(text + more)
        with srland.label(CUBE, tmp_path / "a.csv", model_path=tmp_path / "m.srland", port=0) as page:
            names = page.learner.class_names
    assert names == {1: "crop", 2: "water", 3: "alder"}


def test_the_shell_keeps_ids_across_the_rounds_of_a_model(run, tmp_path):
    def names(*sheets):
        run("classify scene.tif --model m.srland -o map.tif", *(f"--labels={name}.csv" for name in sheets))
        return srland.read_answers("map.tif", srland.read_scene("scene.tif")).class_names

    for name, lines in (("one", "5,2,water\n5,15,crop"), ("two", "5,28,ash"), ("three", "9,9,Alder")):
        (tmp_path / f"{name}.csv").write_text(f"row,col,label\n{lines}\n")
    (tmp_path / "numbers.csv").write_text("row,col,label\n5,2,1\n5,15,2\n")
    run("query scene.tif --model m.srland --labels one.csv -o next.csv")
    model = (tmp_path / "m.srland").read_bytes()
    assert names("two", "one") == {1: "crop", 2: "water", 3: "ash"}
    assert names("numbers") == {}
    assert names("one", "three") == {1: "crop", 2: "water", 4: "Alder"}
    assert names("one", "two", "three") == {1: "crop", 2: "water", 3: "ash", 4: "Alder"}
    assert (tmp_path / "m.srland").read_bytes() == model
    (tmp_path / "m.srland").unlink()
    assert names("one", "two") == {1: "ash", 2: "crop", 3: "water"}

    learner = srland.MultiscaleLand().fit(srland.read_scene("scene.tif"))
    learner.teach([[5, 2]], ["water"]).teach([[5, 15]], ["crop"]).save("m.srland")
    assert names("two") == {1: "water", 2: "crop", 3: "ash"}
