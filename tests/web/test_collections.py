"""`srland label --collection`."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio

import srland
from srland._cli.main import main
from tests.io.files import geotiff
from tests.web.conftest import CUBE, NAMES, TRUTH, labelling, on_disk, read_back

SCENES = ["07", "east", "photo"]
TRUTHS = [TRUTH, TRUTH[:20, 4:], TRUTH[:, ::-1]]


@pytest.fixture(autouse=True)
def survey(folder):
    """Two overlap on the ground, and one has no place."""
    Path("scenes").mkdir()
    geotiff("scenes/07.tif", CUBE)
    geotiff("scenes/east.tif", CUBE[:20, 4:], transform=rasterio.Affine(30, 0, 380120, 0, -30, 5820000))
    np.save("scenes/photo.npy", CUBE[:, ::-1] + 0.2)
    return srland.read_collection("scenes")


def answer(page, count):
    for _ in range(count):
        scene, *place = page.work["question"]
        page.edit("answer", page.work["question"], typed=NAMES[TRUTHS[scene][tuple(place)]])


def test_the_page_asks_maps_and_exports_as_the_commands_do(start, survey):
    page = start("--collection", "scenes")
    answer(page, 15)
    page.edit("paint", scene=2, path=[[12, 3], [15, 3]], width=3, typed="cedar")
    assert sum(page.work["counts"]) == 16 and min(page.work["counts"]) > 0
    main(["query", "scenes", "--collection", "--labels", "a.csv", "-n", "1", "-o", "next.csv"])
    scene, row, column = page.work["question"]
    assert Path("next.csv").read_text().splitlines()[1].startswith(f"{SCENES[scene]},{row},{column},")
    main(
        [
            "classify",
            "scenes",
            "--collection",
            "--labels",
            "a.csv",
            "-o",
            "maps",
            "--confidence",
            "sure",
            "--save-classifier",
            "b.srlc",
        ]
    )
    paths = [page.post("export", product=product) for product in ("classes", "confidence", "classifier")]
    assert [tuple(written.values()) for written in paths] == [
        ("a-maps", False),
        ("a-confidence", False),
        ("a.srlc", True),
    ]
    for name in SCENES[:2]:
        assert read_back(f"a-maps/{name}.tif") == read_back(f"maps/{name}.tif")
    ours, theirs = map(srland.load_classifier, ("a.srlc", "b.srlc"))
    assert (ours.predict(CUBE) == theirs.predict(CUBE)).all() and ours.class_names == NAMES

    sure = [np.asarray(srland.read_scene(f"a-confidence/{name}.tif").data) for name in SCENES]
    assert page.get("confidences") == pytest.approx([values[values > 0].mean() for values in sure], abs=1e-5)
    colors = np.array([[0] * 3] + [ours.class_colors[value] for value in NAMES])
    shown = page.get("overlay", scene=1, top=0, bottom=20, left=0, right=26, step=1, product="classes")
    assert (shown[:, :, :3] == colors[srland.read_labels("maps/east.tif")]).all()


def test_an_answer_stays_in_its_own_scene_also_when_one_is_read_alone(start, survey):
    page = start("--collection", "scenes")
    for scene, name in enumerate(NAMES.values()):
        page.edit("answer", (scene, 5, 9), typed=name)
        page.edit("paint", scene=scene, path=[[12, 12 - 4 * (scene == 1)]], width=1, typed=name)
    page.edit("erase", scene=0, path=[[5, 9]], width=9)
    expected = {
        (0, 12, 12): "ash",
        (1, 5, 9): "birch",
        (1, 12, 8): "birch",
        (2, 5, 9): "cedar",
        (2, 12, 12): "cedar",
    }
    assert on_disk(scene=survey) == expected and page.work["counts"] == [1, 2, 2]
    assert page.get("marks", scene=1)["points"] == [[5, 9, page.position("birch")["class"]]]
    with pytest.warns(UserWarning, match="3 features of a scene that is not here"):
        assert on_disk(scene="scenes/photo.npy") == {(5, 9): "cedar", (12, 12): "cedar"}


def test_a_point_and_its_correction_count_as_one_answer(start):
    Path("old.csv").write_text("scene,row,col,label\nphoto,5,9,ash\n")
    page = start("--collection --labels old.csv", "scenes")
    page.edit("answer", (2, 5, 9), typed="birch")
    assert page.work["counts"] == [0, 0, 1]


def test_a_point_with_only_coordinates_is_corrected_on_both_scenes_that_hold_it(start, survey):
    Path("a.csv").write_text("x,y,label\n380285,5819835,ash\n")
    page = start("--collection", "scenes")
    page.edit("answer", (1, 5, 5), typed="birch")
    assert on_disk(scene=survey) == {(0, 5, 9): "birch", (1, 5, 5): "birch"}


def test_a_sheet_of_queries_is_asked_first_and_a_scene_can_be_kept_to(start):
    Path("a.csv").write_text("scene,row,col,label\nphoto,3,4,\n7,8,9,\nother,1,1,\n")
    geotiff("07_candidates.tif", np.uint8(TRUTH == 2))
    with pytest.warns(UserWarning, match="says nothing of"):
        page = start("--collection --candidates 07_candidates.tif", "scenes")
    assert [page.get("question", scene=position)["place"] for position in range(3)] == [
        [0, 8, 9],
        None,
        [2, 3, 4],
    ]
    assert page.work["question"] == [2, 3, 4]
    answer(page, 2)
    assert TRUTH[tuple(page.get("question", scene=0)["place"][1:])] == 2
    assert page.get("question", scene=2)["place"] is None


def test_the_scenes_may_come_in_another_order_after_a_restart(survey):
    with labelling("--collection", "scenes") as page:
        page.edit("answer", (2, 5, 9), typed="ash")
    with labelling("--collection", "scenes/photo.npy scenes/east.tif scenes/07.tif") as page:
        names = [scene["name"] for scene in page.state["survey"]["scenes"]]
        assert names[page.work["lastPlace"][0]] == "photo" == names[page.work["counts"].index(1)]


@pytest.mark.parametrize("line", ["--map maps", "--labels taught.csv", "--labels drawn.csv --map maps"])
def test_a_sample_of_all_the_maps_ends_with_what_assess_prints(capsys, line):
    with labelling("--collection", "scenes") as page:
        answer(page, 9)
    Path("a.csv").rename("taught.csv")
    main(["classify", "scenes", "--collection", "--labels", "taught.csv", "-o", "maps"])
    main(f"sample maps --collection -n 12 -o {'drawn' if 'drawn' in line else 'a'}.csv".split())
    with labelling(f"--collection {line}", "scenes") as page:
        answer(page, 12)
        report = page.get("assessment")
    capsys.readouterr()
    main(["assess", "maps", "--collection", "--labels", "a.csv", "--json"])
    assert (
        report == json.loads(capsys.readouterr().out) | {"warnings": []}
        and report["points"]["answered"] == 12
    )
