"""Merging and removing classes, and what becomes of them when another program edits the sheet."""

from pathlib import Path

import numpy as np
import pytest

from tests.io.files import geotiff
from tests.web.conftest import TRUTH, Refused, labelling, on_disk
from tests.web.sheet.test_sheet import SCENES, SQUARE, work_on

SCENE = SCENES["bare"]


def present(work):
    classes = work.revision.snapshot.contents.classes
    return {
        listed.name or listed.label: (listed.key, listed.color) for listed in classes if not listed.is_removed
    }


@pytest.mark.parametrize("seed", range(6))
def test_any_edits_of_classes_agree_with_a_plain_dictionary_and_are_undone(seed):
    generator = np.random.default_rng(seed)
    work = work_on(SCENE)
    work.answer((0, 23, 29), "keep")
    expected = {(23, 29): "keep"}
    states = []
    for step in range(25):
        states.append((dict(expected), present(work)))
        classes = work.revision.snapshot.contents.classes
        positions = [position for position, listed in enumerate(classes) if not listed.is_removed]
        kind = (
            generator.choice(["answer", "answer", "merge", "remove", "rename"]) if positions[1:] else "answer"
        )
        if kind == "answer":
            name = f"kind {generator.integers(4)}"
            work.answer((0, step // 5, step % 5), name)
            expected[step // 5, step % 5] = name
        else:
            position = int(generator.choice(positions[1:]))
            into = int(generator.choice([other for other in positions if other != position]))
            new = {"merge": classes[into].name, "remove": None, "rename": f"name {step}"}[kind]
            if kind == "merge":
                work.merge(position, into)
            elif kind == "remove":
                work.remove_class(position)
            else:
                work.rename(position, new)
            recast = {
                place: new if name == classes[position].name else name for place, name in expected.items()
            }
            expected = {place: name for place, name in recast.items() if name}
        before, now = states[-1][1], present(work)
        assert on_disk(scene=SCENE) == expected
        assert all(before[name] == now[name] for name in before.keys() & now.keys())
        if step % 4 == 0:
            work = work_on(SCENE)
    for answers, classes in reversed(states):
        work.undo()
        assert on_disk(scene=SCENE) == answers and present(work) == classes


def test_numbered_classes_are_merged_with_their_polygons_and_a_removed_answer_keeps_its_note():
    Path("a.csv").write_text("row,col,label,label_name,note\n20,1,3,ash,\n20,2,7,elm,tall\n20,3,9,oak,\n")
    work = work_on(SCENE)
    work.draw(0, np.array(SQUARE, float), 0)
    work.merge(0, 2)
    work.remove_class(1)
    assert list(on_disk(scene=SCENE).values()) == ["oak"] * 27
    assert "20,2,,,tall" in Path("a.csv").read_text() and list(present(work_on(SCENE))) == ["oak"]


@pytest.mark.parametrize("line", ["--labels old.csv", "--prior old.tif --prior-legend 1=ash,2=birch,3=cedar"])
def test_a_class_of_a_file_that_is_never_written_stays_but_takes_in_others(start, line):
    Path("old.csv").write_text("row,col,label\n5,5,ash\n")
    geotiff("old.tif", np.uint8(TRUTH))
    page = start(line)
    page.edit("answer", (9, 5), typed="ahs")
    ash, slip = page.position("ash"), page.position("ahs")
    for kind, values in (("remove class", {}), ("merge", {"into": slip["class"]})):
        with pytest.raises(Refused, match="never writes"):
            page.edit(kind, **ash, **values)
    page.edit("merge", **slip, into=ash["class"])
    assert on_disk() == {(9, 5): "ash"}


def test_a_class_that_a_spreadsheet_renames_keeps_its_key_and_colour():
    work = work_on(SCENES["metres"])
    work.answer((0, 5, 5), "ash")
    work.answer((0, 5, 15), "elm")
    work.recolor(0, "#112233")
    before = present(work)
    Path("a.csv").write_text(Path("a.csv").read_text().replace("ash", "rowan").replace(".0,", ","))
    assert present(work_on(SCENES["metres"])) == {"rowan": before["ash"], "elm": before["elm"]}


def test_a_name_that_another_program_gives_to_a_number_is_taken():
    work = work_on(SCENE)
    work.answer((0, 5, 5), "1")
    work.rename(0, "ash")
    Path("a.csv").write_text(Path("a.csv").read_text().replace("ash", "rowan"))
    assert list(present(work_on(SCENE))) == ["rowan"]


def test_a_confirmed_answer_is_suspect_again_if_it_gets_another_wrong_class():
    right = "".join(
        f"{row},{column},{TRUTH[row, column]}\n" for row in (4, 10, 20) for column in range(2, 30, 5)
    )
    Path("a.csv").write_text(f"row,col,label\n{right}12,4,3\n")
    with labelling() as page:
        page.edit("confirm", (12, 4))
        assert not page.get("progress")["suspects"]
        page.edit("answer", (12, 4), typed="2")
        assert [suspect["place"] for suspect in page.get("progress")["suspects"]] == [[0, 12, 4]]
