"""Strokes, the eraser, and corrections of files that the page never writes."""

from pathlib import Path

import numpy as np
import pytest
import shapely

import srland
from tests.scene.geo.test_swaths import SWATHS, swath
from tests.web.conftest import Refused, classified, on_disk
from tests.web.sheet.test_sheet import SCENES, SQUARE, work_on

GROUNDS = (
    SCENES | {name: swath(*SWATHS[name]) for name in ("askew", "across 180")} | {"turned": SCENES["askew"]}
)


def covered(scene, path, width):
    """The pixels that a stroke must hold, and those that it may."""
    places = np.argwhere(np.ones(scene.shape[:2]))
    line = shapely.LineString(
        [*path, path[-1]] + 1e-9 * np.arange(len(path) + 1)[:, None]
    )  # Never twice one point.
    gaps = shapely.distance(line, shapely.points(places))
    slack = 0.5 * (len(path) > 2) + 0.02 * width
    return ({*map(tuple, places[gaps < width / 2 + way * slack].tolist())} for way in (-1, 1))


@pytest.mark.parametrize(("seed", "name"), list(enumerate(GROUNDS)))
def test_the_later_stroke_wins_over_the_sheet_and_other_files_and_is_one_step_of_undo(seed, name):
    scene = GROUNDS[name]
    generator = np.random.default_rng(seed)
    theirs = {(row, column): "oak" for row in (2, 6) for column in (2, 5, 8)}
    text = "row,col,label\n" + "".join(f"{row},{column},oak\n" for row, column in theirs)
    Path("old.csv").write_text(text)
    labelling = work_on(scene, "old.csv")
    states = [theirs]
    for _ in range(20):
        path = generator.integers(0, 10, (generator.integers(1, 4), 2))
        width = int(generator.choice([1, 3, 5]))
        sure, possible = covered(scene, path, width)
        label = str(generator.choice(["ash", "birch", ""]))
        if label:
            labelling.paint(0, path, width, label)
        else:
            labelling.erase(0, path, width)
        old = states[-1]
        new = on_disk("old.csv", "a.csv", scene=scene) if Path("a.csv").exists() else theirs
        assert all(
            new.get(pixel) == (label or theirs.get(pixel)) for pixel in sure | {*map(tuple, path.tolist())}
        )
        assert all(new.get(pixel) == old.get(pixel) for pixel in (old.keys() | new.keys()) - possible)
        if len(labelling.revision.steps) == len(states):
            states.append(new)
        labelling = work_on(scene, "old.csv") if generator.random() < 0.2 else labelling
    assert len(states) > 10
    for state in reversed(states[:-1]):
        labelling.undo()
        assert on_disk("old.csv", "a.csv", scene=scene) == state
    assert Path("old.csv").read_text() == text and "revision" not in Path("a.csv").read_text()


def test_a_stroke_teaches_what_a_polygon_of_its_pixels_does(start):
    page = start()
    page.edit("answer", (9, 25), typed="cedar")
    page.edit("paint", path=[[6, 4], [6, 8]], width=3, typed="ash")
    assert set(on_disk()) - {(9, 25)} == {(row, column) for row in (5, 6, 7) for column in range(3, 10)}
    assert page.work["answered"] == 2 and len(page.get("marks")["polygons"]) == 1
    classified("--labels a.csv --confidence stroke.tif")
    page.edit("undo")
    page.edit("draw", corners=[[5, 3], [5, 10], [8, 10], [8, 3]], typed="ash")
    classified("--labels a.csv --confidence polygon.tif")
    assert Path("stroke.tif").read_bytes() == Path("polygon.tif").read_bytes()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"path": []}, "at least 1 point"),
        ({"path": [[0, 0]], "width": 1}, "no data in this stroke"),
        ({"path": [[-9, -9]]}, "no part of the scene"),
        ({"path": [[5, 1e30]]}, "far off"),
        ({"width": 0}, "width must be"),
        ({"typed": "?"}, "needs a class"),
        ({"scene": 1}, "scene must be"),
    ],
)
def test_a_bad_stroke_is_refused(start, values, message):
    with pytest.raises(Refused, match=message):
        start().edit("paint", **{"path": [[5, 5]], "width": 3, "typed": "ash"} | values)
    assert not Path("a.csv").exists()


def test_a_correction_reaches_classify_in_either_order_and_the_file_is_not_written(start):
    text = "row,col,label\n5,5,cedar\n5,15,birch\n9,15,elm\n"
    Path("old.csv").write_text(text)
    page = start("--labels old.csv --strict")
    page.edit("answer", (9, 25), typed="cedar")
    assert page.state["remark"] is None and "revision" not in Path("a.csv").read_text()
    page.edit("answer", (5, 5), typed="ash")
    assert "corrects old.csv line 2." in page.state["remark"]
    assert [5, 5, page.position("ash")["class"]] in page.get("marks")["points"]
    page.edit("answer", (9, 15), typed="?")
    expected = {(5, 5): "ash", (5, 15): "birch", (9, 15): 0, (9, 25): "cedar"}
    assert on_disk("old.csv", "a.csv") == on_disk("a.csv", "old.csv") == expected
    page.post("export", product="classes")
    assert (srland.read_labels("a-map.tif") == classified("--labels old.csv --labels a.csv --strict")).all()
    page.edit("erase", path=[[5, 5], [5, 15]], width=1)
    assert "cannot change old.csv line 2 and 1 more" in page.state["remark"]
    assert on_disk("old.csv", "a.csv")[5, 5] == "cedar" and Path("old.csv").read_text() == text


def test_a_correction_is_corrected_by_a_later_sheet_and_two_of_one_revision_conflict():
    Path("old.csv").write_text("row,col,label\n5,5,ash\n9,9,ash\n")
    scene = SCENES["bare"]
    work_on(scene, "old.csv").draw(0, np.array(SQUARE, float), "birch")
    Path("a.csv").rename("first.csv")
    work_on(scene, "old.csv", "first.csv").answer((0, 5, 5), "ash")
    assert on_disk("a.csv", "old.csv", "first.csv", scene=scene)[5, 5] == "ash"
    Path("rival.csv").write_text("row,col,label,label_revision\n5,5,elm,2\n")
    with pytest.raises(ValueError, match="conflicting answers at row 5, col 5"):
        srland.read_answers(["a.csv", "old.csv", "rival.csv"], scene, strict=True)
    Path("rival.csv").write_text("row,col,label,label_revision\n5,5,elm,new\n")
    with pytest.raises(ValueError, match="line 2: label_revision is 'new' but must be a whole number"):
        srland.read_answers("rival.csv", scene)
