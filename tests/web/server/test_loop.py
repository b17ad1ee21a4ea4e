"""Questions, answers, the map and its export."""

from pathlib import Path

import numpy as np
import pytest
import rasterio

import srland
from srland._cli.main import main
from tests.helpers import agrees
from tests.io.files import geotiff
from tests.web.conftest import CUBE, TRUTH, TWO_OF_THREE, Refused, classified, labelling, on_disk, read_back

WHOLE = {"top": 0, "bottom": 24, "left": 0, "right": 30}


@pytest.mark.parametrize("method", ["multiscale", "srland"])
def test_the_page_asks_and_maps_as_the_commands_do(start, method):
    page = start(f"--method {method}")
    page.answer(12)
    main(f"query scene.tif --labels a.csv -n 1 -o next.csv --method {method}".split())
    _, row, column = page.work["question"]
    assert Path("next.csv").read_text().splitlines()[1].startswith(f"{row},{column},")
    expected = classified(f"--labels a.csv --method {method}")
    assert page.post("export", product="classes") == {"path": "a-map.tif", "isFile": True}
    assert read_back("a-map.tif") == read_back("by-command.tif")
    assert page.get("download", product="classes") == Path("a-map.tif").read_bytes()

    classes = sorted(page.work["classes"], key=lambda class_: class_["name"])
    colors = np.array([[0] * 4] + [[*bytes.fromhex(class_["color"][1:]), 255] for class_ in classes])
    assert (page.get("overlay", **WHOLE, step=1, product="classes") == colors[expected]).all()
    part = page.get("overlay", top=3, bottom=20, left=6, right=29, step=3, product="classes")
    assert (part == colors[expected[3:20:3, 6:29:3]]).all()
    assert page.work["hasConfidence"] == (method == "multiscale")


def test_confidence_and_a_new_colour_reach_the_picture_and_the_files(start):
    page = start()
    with pytest.raises(Refused, match="no map to export"):
        page.post("export", product="classes")
    page.answer(6)
    page.edit("recolor", color="#010203", **page.position("ash"))
    for product in ("classes", "confidence"):
        page.post("export", product=product)
    classified("--labels a.csv --confidence sure.tif")
    assert Path("a-confidence.tif").read_bytes() == Path("sure.tif").read_bytes()
    with rasterio.open("a-map.tif") as class_map, rasterio.open("sure.tif") as confidence:
        assert class_map.colormap(1)[1] == (1, 2, 3, 255)
        sure = confidence.read(1)
    picture = page.get("overlay", **WHOLE, step=1, product="confidence").astype(int)
    assert ((picture[:, :, 3] > 0) == (sure > 0)).all()
    shades = picture[:, :, :3].sum(axis=2)[sure > 0][np.argsort(sure[sure > 0])]
    assert (np.diff(shades) <= 0).all() and len(np.unique(shades)) > 3


def test_an_export_is_of_the_sheet_on_disk_and_replaces_only_its_own_file(start):
    Path("a-map.tif").write_text("mine")
    page = start()
    page.answer(3)
    assert page.post("export", product="classes") == {"path": "a-map-2.tif", "isFile": True}
    with open("a.csv", "a") as file:
        file.write("20,25,elm\n")
    assert page.post("export", product="classes") == {"path": "a-map-2.tif", "isFile": True}
    assert (srland.read_labels("a-map-2.tif") == classified()).all()
    assert Path("a-map.tif").read_text() == "mine"


def test_the_share_changed_is_that_of_the_maps_also_after_a_restart():
    maps = []
    learner = srland.MultiscaleLand().fit(CUBE)
    with labelling() as page:
        for _ in range(21):
            page.answer(1)
            answers = srland.read_answers("a.csv", page.page_state.labelling.survey.scenes[0])
            names = np.array(["", *answers.class_names.values()])
            maps.append(names[learner.teach(answers.pixels, answers.labels).predict()])
        page.edit("rename", name="elm", **page.position("ash"))
        live = page.get("progress")
    with labelling() as page:
        assert page.get("progress") == live

    def share(old, new):
        return pytest.approx((maps[old - 1] != maps[new - 1])[maps[0] != ""].mean())

    assert (live["last"], live["recent"], live["runs"]) == (share(20, 21), share(11, 21), [share(10, 20)])


def test_a_wrong_answer_is_a_suspect_until_it_is_corrected(start):
    page = start()
    page.answer(15)
    page.edit("answer", (12, 4), typed="cedar")
    suspect = page.get("progress")["suspects"][0]
    assert (suspect["place"], suspect["suggestion"]) == ([0, 12, 4], page.position("ash")["class"])
    page.edit("answer", (12, 4), **page.position("ash"))
    assert [0, 12, 4] not in [suspect["place"] for suspect in page.get("progress")["suspects"]]


def test_a_pixel_comes_with_its_place_and_spectra(start):
    page = start()
    for place in ((5, 5), (7, 6), (9, 4)):
        page.edit("answer", place, typed="ash")
    pixel = page.get("pixel", row=5, col=5)
    assert (pixel["place"]["x"], pixel["place"]["y"], pixel["answer"]) == (380165, 5819835, 0)
    np.testing.assert_allclose(pixel["spectrum"], CUBE[5, 5], rtol=1e-5)
    np.testing.assert_allclose(
        pixel["classSpectra"]["0"], np.median(CUBE[[5, 7, 9], [5, 6, 4]], axis=0), rtol=1e-5
    )
    assert page.get("pixel", row=0, col=0)["spectrum"] == [None] * 12
    for place in ((0, 0), (24, 0), (-1, 3)):
        with pytest.raises(Refused, match="no data"):
            page.edit("answer", place, typed="ash")


def test_candidates_bound_the_questions_until_none_is_left(start):
    geotiff("go.tif", np.pad(np.ones((1, 2), np.uint8), ((5, 18), (9, 19))))
    page = start("--candidates go.tif")
    page.answer(2)
    assert page.work["question"] is None and set(on_disk()) == {(5, 9), (5, 10)}


def test_a_model_is_made_once_and_its_answers_count(start):
    scene = srland.read_scene("scene.tif")
    srland.MultiscaleLand().fit(scene).teach([[9, 4], [9, 15]], [1, 2]).save("model")
    before = Path("model").read_bytes()
    page = start("--model model")
    page.edit("answer", (9, 25), typed="3")
    page.post("export", product="classes")
    assert agrees(srland.read_labels("a-map.tif"), TRUTH * scene.mask)
    assert Path("model").read_bytes() == before
    assert (classified("--labels a.csv --model model") == srland.read_labels("a-map.tif")).all()


def test_the_picture_of_unfamiliar_ground_is_clear_where_the_raster_is_not_above_one(start):
    Path("a.csv").write_text(TWO_OF_THREE)
    page = start()
    classified("--labels a.csv --unfamiliar odd.tif")
    with rasterio.open("odd.tif") as file:
        is_unfamiliar = file.read(1) > 1
    picture = page.get("overlay", **WHOLE, step=1, product="unfamiliar")
    assert is_unfamiliar.any() and ((picture[:, :, 3] > 0) == is_unfamiliar).all()
