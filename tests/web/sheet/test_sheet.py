"""What reaches the disk, and that nothing is lost."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
from matplotlib.path import Path as Outline

import srland
from srland._cli.main import main
from srland._io.answers.classes import class_answers
from srland._io.answers.files import read_tables
from srland._io.answers.table import ReadOptions
from srland._io.survey import Survey
from srland._scene.scene import Scene
from srland._web.sheet import files
from srland._web.sheet.revisions import Labelling
from srland._web.sheet.snapshot import OtherAnswers
from tests.helpers import ROOT, symlink
from tests.io.files import PLACE
from tests.scene.geo.test_swaths import SWATHS, swath
from tests.web.conftest import CUBE, Refused, classified, labelling, on_disk

SQUARE = [[4, 3], [4, 8], [9, 8], [9, 3]]
WHOLE = np.nan_to_num(CUBE)
SCENES = {
    "bare": Scene(WHOLE),
    "metres": Scene(WHOLE, **PLACE),
    "askew": Scene(WHOLE, crs=PLACE["crs"], transform=rasterio.Affine(20, 9, 380000, 9, -20, 5820000)),
    "metres that look like degrees": Scene(
        WHOLE, crs=PLACE["crs"], transform=rasterio.Affine(2, 0, 0, 0, -2, 60)
    ),
    "degrees": Scene(
        WHOLE, crs=rasterio.CRS.from_epsg(4326), transform=rasterio.Affine(1e-4, 0, 13, 0, -1e-4, 52)
    ),
    "no system": Scene(WHOLE, transform=PLACE["transform"]),
}


def work_on(scene, *others):
    survey = Survey(scene)
    sheet = files.SheetFile(Path("a.csv"), survey, ReadOptions())
    answers = class_answers(read_tables(map(Path, others), survey, ReadOptions()), survey)
    return Labelling(sheet, sheet.load(), OtherAnswers(answers.placement, answers.class_names), None)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SCENES)))
def test_the_later_answer_wins_and_undo_goes_all_the_way_back(seed, name):
    scene = SCENES[name]
    generator = np.random.default_rng(seed)
    labelling = work_on(scene)
    states = [{}]
    centres = np.argwhere(np.ones(scene.shape[:2])) + 0.5
    for _ in range(25):
        state = dict(states[-1])
        label = str(generator.choice(["ash", "birch", "=cedar, old"]))
        if generator.random() < 0.35:
            corners = (
                generator.uniform(0, 6, 2)
                + np.array([[0, 0], [0, 7], [7, 3]])
                + generator.uniform(-1, 1, (3, 2))
            )
            labelling.draw(0, corners, label)
            state |= dict.fromkeys(
                map(tuple, centres[Outline(corners).contains_points(centres)].astype(int).tolist()), label
            )
        else:
            place = tuple(generator.integers(0, 9, 2).tolist())
            is_unclear = generator.random() < 0.2
            labelling.answer((0, *place), "?" if is_unclear else label)
            state[place] = 0 if is_unclear else label
        assert on_disk(scene=scene) == state
        if len(labelling.revision.steps) == len(states):
            states.append(state)
        labelling = work_on(scene) if generator.random() < 0.2 else labelling
    for state in reversed(states[:-1]):
        labelling.undo()
        assert on_disk(scene=scene) == state
        labelling = work_on(scene) if generator.random() < 0.2 else labelling
    assert not labelling.revision.steps and not labelling.revision.snapshot.contents.classes


@pytest.mark.parametrize("name", ["askew", "across 180"])
def test_a_polygon_on_a_swath(name):
    scene = swath(*SWATHS[name])
    labelling = work_on(scene)
    labelling.draw(0, np.array([[1.5, 1.5], [1.5, 15.5], [9.5, 15.5], [9.5, 1.5]]), "ash")
    labelling.answer((0, 5, 5), "birch")
    labels = on_disk(scene=scene)
    assert (
        labels.pop((5, 5)) == "birch"
        and set(labels.values()) == {"ash"}
        and 7 * 13 - 1 <= len(labels) < 9 * 15
    )


def test_a_polygon_drawn_nearly_over_another_leaves_no_sliver_of_it():
    scene = SCENES["bare"]
    labelling = work_on(scene)
    labelling.draw(0, np.array(SQUARE) - 0.2, "ash")
    labelling.draw(0, np.array(SQUARE) + 0.2, "birch")
    assert list(on_disk(scene=scene).values()) == ["birch"] * 25


def test_a_line_of_several_points_is_corrected_and_never_changed():
    Path("a.csv").write_text('label,wkt\nash,"MULTIPOINT (5.5 -5.5, 9.5 -9.5)"\n')
    work_on(SCENES["bare"]).answer((0, 5, 5), "birch")
    assert on_disk(scene=SCENES["bare"]) == {(9, 9): "ash", (5, 5): "birch"}
    assert "MULTIPOINT (5.5 -5.5, 9.5 -9.5)" in Path("a.csv").read_text()


def test_an_old_history_lends_no_name_to_a_new_sheet():
    scene = SCENES["bare"]
    labelling = work_on(scene)
    labelling.answer((0, 5, 5), "1")
    labelling.rename(0, "ash")
    Path("a.csv").write_text("row,col,label,note\n9,9,1,ash\n")
    work_on(scene).answer((0, 7, 7), "1")
    assert on_disk(scene=scene) == {(9, 9): 1, (7, 7): 1}


def test_sheets_of_names_from_two_pages_agree_and_a_key_can_be_typed():
    for names in (["water", "forest", "1"], ["forest", "water", "2"]):
        scene = SCENES["bare"]
        labelling = work_on(scene)
        row = 6 if Path("first.csv").exists() else 5
        for column, name in enumerate(names):
            labelling.answer((0, row, column), name)
        Path("a.csv").rename("first.csv" if row == 5 else "second.csv")
    labels = list(on_disk("first.csv", "second.csv", scene=scene).values())
    assert labels == ["water", "forest", "water", "forest", "water", "water"]


def test_a_note_outlasts_its_answer():
    Path("a.csv").write_text(
        'row,col,label,wkt,note\n15,15,ash,,photo\n,,ash,"POLYGON ((4 -5, 6 -5, 6 -7, 4 -7, 4 -5))",pond\n'
    )
    scene = SCENES["bare"]
    labelling = work_on(scene)
    labelling.remove((0, 15, 15), False)
    assert "overrules 1 of" in labelling.draw(0, np.array(SQUARE, float), "birch")
    assert set(on_disk(scene=scene).values()) == {"birch"} and labelling.revision.question == (0, 15, 15)
    assert all(note in Path("a.csv").read_text() for note in ("photo", "pond"))


def test_an_open_line_with_only_coordinates_is_asked_and_filled_in():
    Path("a.csv").write_text("site;x;y;class\nB7;380165,0;5819775,0;\nnowhere;;;\n")
    labelling = work_on(SCENES["metres"])
    labelling.answer(labelling.revision.question, "ash")
    assert Path("a.csv").read_text().splitlines()[1:] == ["B7;380165,0;5819775,0;ash;;;;", "nowhere;;;;;;;"]
    assert on_disk() == {(7, 5): "ash"}


def test_a_sheet_that_an_editor_has_broken_is_left_alone():
    labelling = work_on(SCENES["bare"])
    labelling.answer((0, 5, 5), "ash")
    text = "row,col,label\n500,500,ash\n"
    Path("a.csv").write_text(text)
    for _ in range(2):
        with pytest.raises(ValueError, match="no answer is left"):
            labelling.edit(labelling.revision.version, labelling.undo)
    assert Path("a.csv").read_text() == text


def test_a_polygon_is_relabelled_and_removed_whole(start):
    page = start()
    page.edit("draw", corners=SQUARE, typed="ash")
    page.edit("answer polygon", (5, 5), typed="birch")
    assert list(on_disk().values()) == ["birch"] * 25 and page.get("pixel", row=5, col=5)["polygonSize"] == 25
    page.edit("remove polygon", (5, 5))
    assert on_disk() == {}
    with pytest.raises(Refused, match="no data"):
        page.edit("draw", corners=[[0, 0], [0, 3], [2, 3], [2, 0]], typed="ash")
    for corners in (
        [[0, 0], [5, 5]],
        [[0, 0], [5, 5], [9, 9]],
        [[-9, 0], [-5, 5], [-9, 9]],
        [[0, 0], [0, 1e30], [9, 9]],
        "x",
        None,
    ):
        with pytest.raises(Refused, match="400"):
            page.edit("draw", corners=corners, typed="ash")


def test_a_sheet_keeps_its_columns_and_notes_and_its_open_lines_are_asked_first(start):
    Path("a.csv").write_bytes(
        "Row;Col;Class;note\n# spring\n5;5;Bärlauch;wet; \n9;25;;by the gate\n".encode("cp1252")
    )
    page = start("--encoding cp1252")
    assert page.work["question"] == [0, 9, 25]
    page.answer(1)
    page.edit("rename", name="Lauch ü", **page.position("Bärlauch"))
    assert Path("a.csv").read_text("utf-8-sig").splitlines() == [
        "Row;Col;Class;note;label_name;wkt",
        "# spring",
        "5;5;Lauch ü;wet;;",
        "9;25;cedar;by the gate;;",
    ]
    assert on_disk() == {(5, 5): "Lauch ü", (9, 25): "cedar"}


def test_other_files_are_taught_but_never_written(start):
    text = "row,col,label\n5,5,ash\n5,15,birch\n"
    Path("old.csv").write_text(text)
    page = start("--labels old.csv")
    page.edit("answer", (5, 25), typed="cedar")
    page.edit("answer", (9, 5), typed=" ASH")
    refused = {
        "has no answer": ("remove", (5, 5), {}),
        "rename it there": ("rename", None, {"name": "elm", **page.position("ash")}),
    }
    for message, (kind, place, values) in refused.items():
        with pytest.raises(Refused, match=message):
            page.edit(kind, place, **values)
    page.post("export", product="classes")
    assert (srland.read_labels("a-map.tif") == classified("--labels old.csv --labels a.csv")).all()
    assert on_disk() == {(5, 25): "cedar", (9, 5): "ash"} and Path("old.csv").read_text() == text
    assert [(listed["name"], listed["key"], listed["count"]) for listed in page.work["classes"]] == [
        ("ash", 1, 2),
        ("birch", 2, 1),
        ("cedar", 3, 1),
    ]


@pytest.mark.parametrize("name", ["NA", "", "-3", "1.5", "#REF!", "x" * 81])
def test_a_name_that_would_not_read_back_is_refused(name):
    with pytest.raises(ValueError, match=r"name|label"):
        work_on(SCENES["bare"]).answer((0, 5, 5), name)
    assert not Path("a.csv").exists()


def test_classes_outlast_the_server_though_they_have_no_answer():
    with labelling() as page:
        page.edit("answer", (5, 5), typed="7")
        page.edit("add class", typed="birch")
        page.edit("rename", name="<b>ash</b>", **{"class": 0})
        page.edit("recolor", color="#ABCDEF", **{"class": 1})
        with pytest.raises(Refused, match="already"):
            page.edit("rename", name="Birch", **{"class": 0})
        work = page.work
    with labelling() as page:
        assert page.work == work
    assert [(listed["label"], listed["key"]) for listed in work["classes"]] == [("7", 7), ("birch", 2)]
    assert on_disk() == {(5, 5): "<b>ash</b>"}


@pytest.mark.parametrize("failing", [".a.csv.history", "a.csv"])
def test_an_answer_that_cannot_be_written_is_not_taken(monkeypatch, failing):
    def write(path, content, real=files._write):
        if path.name == failing:
            raise OSError("No space left on device")
        real(path, content)

    with labelling() as page, monkeypatch.context() as patch:
        page.answer(2)
        work = page.work
        sheet = Path("a.csv").read_bytes()
        patch.setattr(files, "_write", write)
        with pytest.raises(Refused, match="500 No space"):
            page.edit("answer", (5, 5), typed="elm")
        page.refresh()
        assert page.work == work and Path("a.csv").read_bytes() == sheet
    with labelling() as page:
        assert page.work == work


def test_a_second_tab_or_an_editor_is_never_overruled_unseen(start):
    page = start()
    old = page.version
    page.answer(1)
    with pytest.raises(Refused, match=r"409 .* another tab"):
        page.post("edit", kind="undo", version=old)
    with open("a.csv", "a") as file:
        file.write("20,25,elm\n")
    with pytest.raises(Refused, match="409 another program changed"):
        page.answer(1)
    page.refresh()
    page.answer(1)
    assert len(on_disk()) == 3 and on_disk()[20, 25] == "elm"


def test_a_damaged_history_costs_no_answer():
    work_on(SCENES["bare"]).answer((0, 5, 5), "ash")
    Path(".a.csv.history").write_text('{"version": 1, "steps": [[')
    with pytest.warns(UserWarning, match="no answer is lost"):
        assert work_on(SCENES["bare"]).revision.snapshot.label_at((0, 5, 5)) == 1


def test_a_version_1_history_still_opens():
    shutil.copy(ROOT / "tests/data/page-v1.csv", "a.csv")
    shutil.copy(ROOT / "tests/data/page-v1.history", ".a.csv.history")
    scene = SCENES["bare"]
    labelling = work_on(scene)
    assert [(listed.name, listed.color) for listed in labelling.revision.snapshot.contents.classes] == [
        ("elm", "#010203"),
        ("birch", "#ff7f0e"),
    ]
    assert len(on_disk(scene=scene)) == 26
    for _ in range(4):
        labelling.undo()
    assert on_disk(scene=scene) == {(20, 20): "ash"}


def test_a_version_2_history_still_opens_with_its_scenes_in_another_order():
    shutil.copy(ROOT / "tests/data/page-v2.csv", "a.csv")
    shutil.copy(ROOT / "tests/data/page-v2.history", ".a.csv.history")
    Path("old.csv").write_text("scene,row,col,label\nwest,5,5,ash\n")
    scenes = {"west": SCENES["bare"], "east": SCENES["metres"]}
    labelling = work_on(scenes, "old.csv")
    assert labelling.revision.steps[0].place == (0, 5, 5)
    assert on_disk("old.csv", "a.csv", scene=scenes) == {
        (0, 5, 5): "water",
        (1, 9, 3): "elm",
        (1, 9, 4): "elm",
    }
    labelling.undo()
    labelling.undo()
    assert on_disk("old.csv", "a.csv", scene=scenes) == {(0, 5, 5): "ash"}


def test_a_version_3_history_still_opens_with_its_merged_class_and_confirmed_answer():
    shutil.copy(ROOT / "tests/data/page-v3.csv", "a.csv")
    shutil.copy(ROOT / "tests/data/page-v3.history", ".a.csv.history")
    scene = SCENES["bare"]
    labelling = work_on(scene)
    *_, merged, elm = labelling.revision.snapshot.contents.classes
    assert merged.is_removed and (elm.key, elm.color, elm.confirmed) == (4, "#010203", (("", 5, 8),))
    labelling.sheet_file.ground.add([0])
    assert labelling.sheet_file.ground.fingerprints == labelling.sheet_file.history.fingerprints
    labelling.undo()
    assert list(on_disk(scene=scene).values()) == ["ash", "birch", "larch", "elm"]


@pytest.mark.parametrize("name", ["a.csv", "link.csv"])
def test_a_second_server_on_the_sheet_is_refused(start, name):
    start()
    if name == "link.csv":
        symlink(name, "a.csv")
    command = [sys.executable, "-m", "srland", "label", "scene.tif", "-o", name, "--no-browser"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode == 1 and "another `srland label` is writing" in done.stderr


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("Survey 2024\nrow,col,label\n", "", "lines above its header"),
        ("a,b\n1,2\n", "", "has no header"),
        ("row,col,label\n5,5,ash,wet\n", "", "4 cells under 3"),
        ("row,col,label\n", "--labels a.csv", "is an input"),
        ("row,col,label\n", "-o a.gpkg", "writes a .csv"),
    ],
)
def test_a_sheet_that_could_not_be_kept_whole_is_refused(capsys, text, more, message):
    Path("a.csv").write_text(text)
    assert main(f"label scene.tif -o a.csv --no-browser {more}".split()) == 1
    assert message in capsys.readouterr().err and Path("a.csv").read_text() == text


def test_a_label_field_that_no_file_has_is_refused():
    Path("old.csv").write_text("row,col,label,crop\n5,5,wet,ash\n")
    with pytest.raises(ValueError, match="no `crp` column"), labelling("--labels old.csv --label-field crp"):
        pass
    with labelling("--labels old.csv --label-field crop") as page:
        assert [listed["name"] for listed in page.work["classes"]] == ["ash"]
    Path("old.csv").replace("a.csv")
    with pytest.warns(UserWarning, match="no file has the `crp`"), labelling("--label-field crp"):
        pass
