"""`srland.label`."""

import asyncio
import gc
import pickle
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import dask.array
import numpy as np
import pytest
import xarray

import srland
from srland._cli.main import main
from srland._web.sheet.files import held
from tests.io.files import geotiff
from tests.web.conftest import CUBE, NAMES, TRUTH, Client, classified, on_disk


def client(page):
    page.class_names  # noqa: B018 (It waits for the fit.)
    return Client(page.address, None)


@pytest.mark.parametrize(
    "make",
    [
        lambda: CUBE,
        lambda: np.ma.masked_invalid(CUBE),
        lambda: srland.read_scene("scene.tif"),
        lambda: xarray.DataArray(CUBE.transpose(2, 0, 1), dims=("band", "y", "x")),
        lambda: dask.array.from_array(CUBE, (12, 15, -1)),
    ],
)
@pytest.mark.parametrize("is_fitted", [False, True])
def test_the_learner_has_the_answers_so_far(capsys, make, is_fitted):
    cube = make()
    with srland.label(srland.MultiscaleLand().fit(cube) if is_fitted else cube, "a.csv", port=0) as page:
        assert capsys.readouterr().out == f"the page is at {page.address}\n"
        user = client(page)
        user.answer(8)
        early = page.learner.teach([[3, 3]], [9])
        user.answer(1)
        assert len(user.get("pixel", row=5, col=5)["spectrum"]) == 12
    assert (np.asarray(page.learner.predict()) == classified()).all() and page.class_names == NAMES
    assert 9 in early.classes_ and "closed" in repr(page)
    with pytest.raises(ConnectionError):
        user.refresh()


def test_classes_keep_the_ids_of_the_models_rounds_in_the_shell(folder):
    (folder / "a.csv").write_text("row,col,label\n5,5,water\n")
    assert main(["classify", "scene.tif", "--labels", "a.csv", "--model", "m.srland", "-o", "a.tif"]) == 0
    with srland.label(srland.read_scene("scene.tif"), "a.csv", model_path="m.srland", port=0) as page:
        user = client(page)
        user.edit("answer", user.work["question"], typed="alder")
    assert page.class_names == {1: "water", 2: "alder"}


def test_it_returns_before_the_fit_ends_and_closing_stops_the_fit():
    started = threading.Event()
    go_on = threading.Event()

    class Slow(srland.MultiscaleLand):
        def _inputs(self, *arguments):
            started.set()
            go_on.wait(60)
            return super()._inputs(*arguments)

    learner = Slow()
    page = srland.label(CUBE, "a.csv", learner=learner, port=0)
    assert started.wait(60) and Client(page.address, None).work is None
    threading.Timer(0.2, go_on.set).start()
    page.close()
    with pytest.raises(ValueError, match="closed before the fit"):
        page.learner.predict()
    assert not hasattr(learner, "classes_")


def test_a_second_call_takes_over_within_a_running_event_loop(folder, monkeypatch):
    async def cell(sheet):
        page = srland.label(CUBE, sheet, model_path="model", port=0)
        client(page).answer(2)
        return page

    first = asyncio.run(cell("a.csv"))
    second = asyncio.run(cell(folder / "." / "a.csv"))
    first.close()
    with pytest.raises(OSError, match="is writing"), held(Path("a.csv")):
        pass
    monkeypatch.chdir(folder.parent)
    client(second).answer(1)
    closing = threading.Thread(target=second.close)
    closing.start()
    closing.join()
    with held(folder / "a.csv"):
        assert len(on_disk(folder / "a.csv", scene=CUBE)) == 5


def test_a_fitted_learner_keeps_its_own_answers_and_is_not_changed():
    scenes = {"b": CUBE, 7: CUBE[:20]}
    learner = srland.MultiscaleLand().fit(scenes).teach([[0, 9, 4], [1, 9, 15]], [1, 2])
    learner.save("model")
    for arguments in (
        {"cube": learner},
        {"cube": dict(reversed(scenes.items())), "learner": srland.load_learner("model")},
    ):
        with srland.label(sheet="a.csv", class_names=NAMES, port=0, **arguments) as page:
            user = client(page)
            position = [scene["name"] for scene in user.state["survey"]["scenes"]].index("7")
            user.edit("answer", (position, 9, 25), typed="cedar")
            assert user.get("marks", scene=position)["points"] == [[9, 15, 1], [9, 25, 2]]
        assert page.learner.predict()[7][9, [4, 15, 25]].tolist() == [1, 2, 3] and page.class_names == NAMES
    assert learner.classes_.tolist() == [1, 2]


def test_a_learner_remembers_its_scene_without_keeping_an_array_alive():
    cube = CUBE.copy()
    learner = srland.MultiscaleLand().fit(cube)
    alive = weakref.ref(cube)
    learner.save("model")
    copy = pickle.loads(pickle.dumps(learner))
    del cube
    gc.collect()
    assert alive() is None
    for forgetful in (learner, copy, srland.load_learner("model")):
        with pytest.raises(ValueError, match=r"no longer has its scene.*learner=learner"):
            srland.label(forgetful, "a.csv")
    for fitted in (srland.load_learner("model", CUBE), srland.SRLand().fit(srland.read_scene("scene.tif"))):
        with srland.label(fitted, "a.csv", port=0) as page:
            client(page).answer(1)


def test_a_failed_fit_is_shown_and_raised(capsys):
    with srland.label(CUBE + 1, "a.csv", learner=srland.MultiscaleLand().fit(CUBE), port=0) as page:
        with pytest.raises(ValueError, match="the learner was fitted on another scene"):
            page.learner.predict()
        assert "another scene" in Client(page.address, None).state["failure"]
    assert "could not start" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cube": "scene.tif"}, "read_scene"),
        ({"cube": srland.SRLand()}, "not fitted"),
        ({"sheet": "a.gpkg"}, "writes a .csv"),
        ({"learner": srland.SRLand}, "must be an instance"),
        ({"mask": TRUTH.T > 0}, "transposed"),
        ({"candidates": TRUTH}, "must be boolean"),
        ({"labels": "a.csv"}, "is an input"),
        ({"labels": "none.csv"}, "does not exist"),
        ({"class_names": ["ash"]}, "mapping"),
        ({"reference": np.ones((50, 9, 3))}, "reference cannot be shown"),
        ({"port": 99999}, "at most"),
    ],
)
def test_a_slip_is_reported_at_once_and_holds_no_sheet(arguments, message):
    with pytest.raises((ValueError, TypeError, OSError), match=message):
        srland.label(**{"cube": CUBE, "sheet": "a.csv"} | arguments)
    with held(Path("a.csv")):
        assert not Path("a.csv").exists()


def test_a_program_that_leaves_its_page_open_still_ends():
    program = "import srland; srland.label(srland.read_scene('scene.tif'), 'a.csv', port=0)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "") and "http://127.0.0.1:" in done.stdout


def listed(user):
    return [(entry["key"], entry["name"], entry["color"]) for entry in user.work["classes"]]


def test_a_pages_own_learner_leaves_the_sheet_free_to_change():
    with srland.label(CUBE, "a.csv", port=0) as page:
        user = client(page)
        user.edit("paint", path=[[5, 5]], width=3, typed="water")
        user.edit("answer", (9, 15), typed="road")
    with srland.label(page.learner, "a.csv", port=0) as page:
        again = client(page)
        again.edit("answer", (9, 25), typed="forest")
        assert listed(again)[:2] == listed(user) and len(listed(again)) == 3
        again.edit("erase", path=[[5, 5]], width=5)
    assert page.class_names == {1: "road", 3: "forest"} and page.learner.classes_.tolist() == [1, 3]


def test_class_names_fix_their_ids_unless_a_file_does():
    Path("a.csv").write_text("row,col,label\n5,5,water\n5,15,forest\n5,25,ash\n")
    with srland.label(CUBE, "a.csv", class_names={1: "water", 2: "forest", 3: "road"}, port=0) as page:
        assert page.class_names == {1: "water", 2: "forest", 4: "ash"}
        user = client(page)
        user.edit("rename", name="track", **user.position("road"))
        assert [entry[1] for entry in listed(user)] == ["water", "forest", "track", "ash"]
    Path("b.csv").write_text("row,col,label,label_name\n5,5,1,road\n")
    with pytest.warns(UserWarning, match="class 1 is not 'water'"):
        srland.label(CUBE, "b.csv", class_names={1: "water"}, port=0).close()


@pytest.mark.parametrize("names", [{1: "water", 2: "forest", 3: "road"}, None])
def test_a_sample_keeps_the_classes_of_the_learners_map(names):
    learner = srland.MultiscaleLand().fit(CUBE).teach([[9, 4], [9, 15], [9, 25]], [1, 2, 3])
    srland.write_map("map.npy", learner)
    main(["sample", "map.npy", "-n", "6", "-o", "a.csv"])
    with srland.label(learner, "a.csv", class_names=names, port=0) as page:
        user = client(page)
        first = listed(user)
        for key in ("2", "1", "3", "1", "2", "mud"):
            user.edit("answer", user.work["question"], typed=key)
        assert listed(user)[:3] == first and [entry["count"] for entry in user.work["classes"]] == [
            2,
            2,
            1,
            1,
        ]


@pytest.mark.parametrize("wrap", [lambda cube: cube, lambda cube: {"still": CUBE, "moved": cube}])
def test_a_sheet_that_was_answered_on_other_ground_draws_a_warning(wrap):
    for _ in range(2):  # The same ground draws none.
        with srland.label(wrap(CUBE[:20]), "a.csv", port=0) as page:
            place = (1, 9, 9) if isinstance(wrap(CUBE), dict) else (9, 9)
            client(page).edit("answer", place, typed="ash")
    with (
        pytest.warns(UserWarning, match="of (the scene|'?moved'?) have changed since the answers in a.csv"),
        srland.label(wrap(CUBE[4:]), "a.csv", port=0) as page,
    ):
        assert "other ground" in client(page).state["notices"][0]


def test_other_values_on_ground_that_has_coordinates_draw_no_warning():
    for factor in (1, 2):
        geotiff("scene.tif", CUBE * factor)
        with srland.label(srland.read_scene("scene.tif"), "a.csv", port=0) as page:
            user = client(page)
            user.answer(1)
    assert user.work["answered"] == 2 and not user.state["notices"]
