"""`srland apply`."""

import json
import os
import re
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import srland
from srland._cli.main import main
from srland._io.maps import new_maps
from srland._runtime.locks import locked
from tests.cli.test_collections import CUBES, NAMES, TRUTHS, lines  # noqa: F401
from tests.helpers import fields, taught
from tests.io.files import geotiff
from tests.io.servers import served


@pytest.fixture(scope="module")
def classifier():
    return taught(CUBES, TRUTHS).classifier(class_names=NAMES)


@pytest.fixture
def apply(lines, classifier, capsys):  # noqa: F811
    classifier.save("a.srlc")

    def apply(line="", status=0, classifier="a.srlc"):
        assert main(f"apply {classifier} lines -o maps/ {line}".split()) == status
        return capsys.readouterr()

    return apply


def test_apply_gives_pythons_maps_and_goes_past_bad_files(apply, classifier):
    Path("lines/broken.tif").write_bytes(b"II*\0junk")
    geotiff("lines/counts.tif", CUBES["line01"] * 10000)
    np.save("lines/noisy.npy", fields(noise=1.5)[0])
    np.save("lines/void.npy", np.full((4, 4, 12), np.nan))
    out, err = apply("--json --confidence sure", 1)
    report = json.loads(out)
    assert [row["scene"] for row in report["failed"]] == ["broken", "counts"]
    assert [row["scene"] for row in report["scenes"]][::4] == ["noisy", "void"]
    assert "counts: the values are on" in err and "6 of 6: wrote" in err
    for row in report["scenes"][:4]:
        scene = srland.read_scene(next(Path("lines").glob(f"{row['scene']}.*")))
        class_map = classifier.predict(scene)
        sure = classifier.predict_proba(scene).max(axis=2)
        assert (srland.read_labels(row["map"]) == class_map).all()
        assert (np.asarray(srland.read_scene(f"sure/{row['scene']}.tif").data)[:, :, 0] == sure).all()
        assert row["mean_confidence"] == pytest.approx(sure.mean(), 1e-5)
        assert row["area"]["2"] == pytest.approx((class_map == 2).sum() * (0.09 if scene.crs else 1))
    assert re.search(r"oak +rye +sea\nnoisy +0\.\d+ +\d+% ", apply(status=1).out)


def test_apply_resumes_and_makes_again_only_what_has_changed(apply, monkeypatch):
    write = new_maps.write_raster
    calls = []

    def interrupted(*arguments):
        write(*arguments)
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt

    def written(line=""):
        return re.findall(r"wrote maps[/\\](\w+)", apply(line).err)

    monkeypatch.setattr(new_maps, "write_raster", interrupted)
    apply(status=130)
    with open("maps/.srland-maps.jsonl", "a") as manifest:
        manifest.write('\n{"map": "line0')
    assert written() == ["line05", "line08"] and written() == []
    geotiff("lines/line01.tif", CUBES["line01"])  # Only its place changes.
    os.remove("maps/line08.tif")
    assert written() == ["line01", "line08"]
    assert len(written("--confidence sure")) == 3 and len(written("--mask truth.tif")) > 0


def test_apply_never_mixes_two_classifiers(apply):
    taught(CUBES, TRUTHS, 8).classifier().save("b.srlc")
    first = apply().out
    assert "maps from another classifier" in apply(status=1, classifier="b.srlc").err
    shutil.copy("a.srlc", "copy.srlc")
    assert apply(classifier="copy.srlc").out == first
    for path in Path("maps").glob("*.tif"):
        path.unlink()
    assert apply(classifier="b.srlc").err.count("wrote") == 3


def test_apply_keeps_only_the_right_kind_of_map_and_all_its_files(apply):
    apply("--confidence sure")
    assert apply("-o sure").err.count("wrote") == 3
    assert (srland.read_labels("sure/line01.tif") == srland.read_labels("maps/line01.tif")).all()
    os.remove("maps/line01.tif.aux.xml")
    assert apply().err.count("wrote") == 1 and os.path.exists("maps/line01.tif.aux.xml")


def test_apply_replaces_only_its_own_map_of_the_same_scene(apply, capsys):
    assert "was not made by `srland apply`" in apply("-o truths", 1).err
    assert (srland.read_labels("truths/line01.tif") == TRUTHS["line01"]).all()
    apply()
    first = Path("maps/line01.tif").read_bytes()
    os.mkdir("later")
    shutil.copy("lines/line05.tif", "later/line01.tif")
    assert main(["apply", "a.srlc", "later", "-o", "maps"]) == 1
    err = capsys.readouterr().err
    assert "is the map of" in err and "stays from before" in err
    assert Path("maps/line01.tif").read_bytes() == first
    assert main(["apply", "a.srlc", "lines", "later", "-o", "maps"]) == 0
    assert "it will count twice" in capsys.readouterr().err


def before_first_write(monkeypatch, action):
    """As if another program did it, once the first scene has been read."""
    write = new_maps.write_raster

    def first(*arguments):
        monkeypatch.setattr(new_maps, "write_raster", write)
        action()
        write(*arguments)

    monkeypatch.setattr(new_maps, "write_raster", first)


@pytest.mark.parametrize("ending", ["tif", "hdr", "npy", "png"])
@pytest.mark.parametrize("options", ["", "--min-area 5"])
def test_apply_keeps_a_map_that_was_written_over(apply, ending, options):
    output = f"-o maps/{{scene}}.{ending}"
    apply(output)
    srland.write_map(f"maps/line05.{ending}", np.ones_like(TRUTHS["line05"]))
    edited = {path: path.read_bytes() for path in Path("maps").glob("line05.*")}
    out, err = apply(f"{output} {options} --json", 1)
    assert f"line05.{ending} was edited or replaced" in err and len(json.loads(out)["scenes"]) == 2
    assert all(path.read_bytes() == content for path, content in edited.items())


def test_apply_keeps_an_edit_made_during_a_run_or_after_an_interrupted_one(apply, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    apply()
    before_first_write(monkeypatch, interrupt)
    apply("--min-area 5", 130)
    before_first_write(monkeypatch, lambda: shutil.copy("truths/line01.tif", "maps/line01.tif"))
    for _ in range(2):
        assert "line01.tif was edited" in apply("--min-area 5", 1).err
        assert Path("maps/line01.tif").read_bytes() == Path("truths/line01.tif").read_bytes()


def test_polygons_that_a_gis_only_showed_are_not_taken_for_edited(apply):
    apply("-o maps/{scene}.gpkg")
    with closing(sqlite3.connect("maps/line01.gpkg")) as file:
        file.execute("PRAGMA journal_mode=WAL")
        file.execute("PRAGMA journal_mode=DELETE")
    assert apply("-o maps/{scene}.gpkg").err.count("kept") == 3


def test_a_scene_may_move_or_change_but_is_not_confused_with_another(apply, capsys):
    apply()
    os.rename("lines", "moved")
    assert main(["apply", "a.srlc", "moved", "-o", "maps", "--min-area", "5"]) == 0
    os.mkdir("project")
    os.rename("moved", "project/moved")
    shutil.copy("project/moved/line05.tif", "project/moved/line01.tif")
    assert main(["apply", "a.srlc", "project/moved", "-o", "maps", "--min-area", "5"]) == 0
    os.rename("project/moved", "next_year")
    shutil.copy("next_year/line08.tif", "next_year/line01.tif")
    assert main(["apply", "a.srlc", "next_year", "-o", "maps", "--min-area", "5"]) == 1
    assert "line01.tif is the map of" in capsys.readouterr().err


@pytest.mark.parametrize("is_old_record", [False, True])
def test_the_map_of_one_address_is_not_replaced_by_anothers(apply, capsys, is_old_record):
    os.mkdir("later")
    shutil.copy("lines/line05.tif", "later/line01.tif")
    record = Path("maps/.srland-maps.jsonl")
    with served(".") as server:
        assert main(["apply", "a.srlc", f"{server}/lines/line01.tif?sig=first", "-o", "maps"]) == 0
        first = Path("maps/line01.tif").read_bytes()
        if is_old_record:
            record.write_text(record.read_text().replace("http://", "/home/work/http:/"))
        assert main(["apply", "a.srlc", f"{server}/later/line01.tif", "-o", "maps"]) == 1
        assert Path("maps/line01.tif").read_bytes() == first and "is the map of" in capsys.readouterr().err
        renewed = f"{server}/lines/line01.tif?sig=second"
        assert main(["apply", "a.srlc", renewed, "-o", "maps", "--min-area", "5"]) == 0
    assert "sig" not in record.read_text()


@pytest.mark.parametrize(
    ("other", "why"),
    [
        ("b.srlc lines", "another classifier"),
        ("a.srlc lines --min-area 5", "another run"),
        ("a.srlc lines", ""),
    ],
)
def test_two_runs_at_once_do_not_mix_their_maps(apply, monkeypatch, other, why):
    taught(CUBES, TRUTHS, 8).classifier().save("b.srlc")
    statuses = []
    before_first_write(monkeypatch, lambda: statuses.append(main(f"apply {other} -o maps".split())))
    assert why in apply(status=int(bool(why))).err and statuses == [0]
    assert "wrote" not in apply(classifier=other.replace(" lines", ""), line="").err
    assert [path.name for path in Path("maps").glob(".*")] == [".srland-maps.jsonl"]


def test_a_lock_is_held_by_one_at_a_time(tmp_path):
    def add(_):
        with locked(tmp_path / "lock"):
            (tmp_path / "count").write_text(str(int((tmp_path / "count").read_text()) + 1))

    (tmp_path / "count").write_text("0")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(40)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["40"]


@pytest.mark.parametrize("name", ["line01", "line08"])
def test_a_scene_that_is_replaced_during_the_run_is_not_done(apply, monkeypatch, name):
    before_first_write(monkeypatch, lambda: geotiff(f"lines/{name}.tif", CUBES[name][::-1]))
    assert f"{name}.tif changed during the run" in apply(status=1).err
    assert not os.path.exists(f"maps/{name}.tif")
    assert re.findall(r"wrote maps[/\\](\w+)", apply().err) == [name]


@pytest.mark.parametrize("kept", [0, 60, -200])
@pytest.mark.parametrize("option", ["--mask more", "--extra height=more"])
def test_a_broken_mask_or_extra_costs_only_its_own_scene(apply, option, kept):
    shutil.copytree("truths", "more")
    if "extra" in option:
        scenes = srland.read_collection("lines", extras={"height": "more"})
        taught({name: scenes[name] for name in TRUTHS}, TRUTHS).classifier().save("a.srlc")
    Path("more/line05.tif").write_bytes(Path("more/line05.tif").read_bytes()[:kept])
    out, err = apply(f"{option} --json", 1)
    (failure,) = json.loads(out)["failed"]
    assert failure["scene"] == "line05" and "line05.tif" in failure["error"] and "warning" not in err
    assert sorted(path.stem for path in Path("maps").glob("*.tif")) == ["line01", "line08"]
