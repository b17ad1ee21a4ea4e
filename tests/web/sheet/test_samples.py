"""A sample's sheet on the page."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio

from srland._cli.main import main
from tests.io.files import geotiff
from tests.web.conftest import NAMES, TRUTH, Refused, classified, labelling


@pytest.fixture(autouse=True)
def taught(folder):
    lines = (f"{row},{column},{NAMES[TRUTH[row, column]]}\n" for row in (5, 15) for column in (4, 11, 25))
    Path("taught.csv").write_text("row,col,label\n" + "".join(lines))
    classified("--labels taught.csv")


@pytest.mark.parametrize(
    ("sheet", "line"),
    [
        ("a.csv", "--map by-command.tif"),
        ("a.csv", "--labels taught.csv"),
        ("check.gpkg", "--labels check.gpkg --labels taught.csv"),
    ],
)
def test_the_walk_ends_with_what_assess_prints(capsys, sheet, line):
    main(f"sample by-command.tif -n 12 -o {sheet}".split())
    with labelling(line) as page:
        assert [listed["name"] for listed in page.work["classes"]] == list(NAMES.values()) and not page.get(
            "marks"
        )["points"]
        page.answer(5)
        page.edit("answer", page.work["question"], typed="?")
    with labelling(line) as page:
        assert (page.work["answered"], page.work["waiting"], page.state["isSample"]) == (6, 6, True)
        page.answer(6)
        assert page.work["question"] is None
        report = page.get("assessment")
    capsys.readouterr()
    main(["assess", "by-command.tif", "--labels", "a.csv", "--json"])
    assert report == json.loads(capsys.readouterr().out) | {"warnings": []}
    assert report["points"] == {"answered": 11, "could_not_tell": 1, "unanswered": 0}


@pytest.mark.parametrize("names", [{}, {"CLASS_0": "dry", "CLASS_1": "wet"}])
def test_a_sample_in_which_zero_is_a_class(names):
    with rasterio.open(geotiff("wet.tif", np.uint8(TRUTH == 1)), "r+") as file:
        file.update_tags(1, **names)
    main(["sample", "wet.tif", "-n", "8", "-o", "a.csv", "--zero-is-class"])
    for count in (3, 5):
        with labelling("--map wet.tif") as page:
            assert len(page.work["classes"]) == 2
            for _ in range(count):
                value = int(TRUTH[tuple(page.work["question"][1:])] == 1)
                titles = [listed["name"] or listed["label"] for listed in page.work["classes"]]
                position = titles.index(names.get(f"CLASS_{value}", str(value)))
                page.edit(
                    "answer",
                    page.work["question"],
                    **{"class": position} if count == 3 else {"typed": str(value)},
                )
            report = page.get("assessment") if count == 5 else None
    assert (report["classes"], report["points"]["answered"], report["overall_accuracy"]["value"]) == (
        [0, 1],
        8,
        1,
    )


def test_the_map_stays_hidden_and_only_the_points_take_answers(start):
    main(["sample", "by-command.tif", "-n", "9", "-o", "a.csv"])
    page = start("--labels taught.csv")
    first = page.work["question"]
    page.answer(1)
    with pytest.raises(Refused, match="no map"):
        page.get("overlay", top=0, bottom=9, left=0, right=9, step=1, product="classes")
    with pytest.raises(Refused, match="no map"):
        page.post("export", product="classes")
    with pytest.raises(Refused, match="own points"):
        page.edit("answer", (0, 0), typed="ash")
    with pytest.raises(Refused, match="no polygons"):
        page.edit("draw", corners=[[4, 3], [4, 8], [9, 8]], typed="ash")
    page.edit("remove", first)
    assert (page.work["question"], page.work["waiting"]) == (first, 9)


def test_with_no_map_it_still_walks(start):
    main(["sample", "by-command.tif", "-n", "9", "-o", "a.csv"])
    page = start()
    page.answer(9)
    assert not page.state["canAssess"] and main(["assess", "by-command.tif", "--labels", "a.csv"]) == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scene.tif -o taught.csv --labels a.csv", "must stay apart"),
        ("scene.tif -o taught.csv --map by-command.tif", "only for assessing"),
        ("small.npy -o a.csv", "drawn on a map of 24 × 30"),
    ],
)
def test_a_sample_in_the_wrong_place_is_refused(capsys, line, message):
    main(["sample", "by-command.tif", "-n", "9", "-o", "a.csv"])
    np.save("small.npy", np.random.default_rng(0).random((30, 40, 3)))
    assert main(f"label {line} --no-browser".split()) == 1 and message in capsys.readouterr().err


def test_a_larger_sample_takes_over_the_answers_of_the_first(start):
    main(["sample", "by-command.tif", "-n", "9", "-o", "a.csv"])
    with labelling() as page:
        page.answer(9)
    first = Path("a.csv").rename("first.csv").read_text()
    main(["sample", "by-command.tif", "-n", "30", "-o", "a.csv"])
    work = start("--labels first.csv --map by-command.tif").work
    assert (work["answered"], work["waiting"]) == (9, 21) and Path("first.csv").read_text() == first


def test_the_label_field_may_be_in_the_first_sample_alone(start):
    main(["sample", "by-command.tif", "-n", "9", "-o", "a.csv"])
    with labelling() as page:
        page.answer(9)
    Path("first.csv").write_text(
        Path("a.csv").read_text().replace(",label,", ",crop,", 1).replace(",x,y,", ",label,other,", 1)
    )
    main(["sample", "by-command.tif", "-n", "30", "-o", "more.csv"])
    Path("more.csv").replace("a.csv")
    blank = Path("a.csv").read_text()
    with pytest.raises(ValueError, match="no `crp` column"):
        start("--labels first.csv --label-field crp")
    assert Path("a.csv").read_text() == blank
    page = start("--labels first.csv --label-field crop --map by-command.tif")
    page.answer(21)
    assert "crop" in Path("first.csv").read_text() and page.get("assessment")["points"]["answered"] == 30
