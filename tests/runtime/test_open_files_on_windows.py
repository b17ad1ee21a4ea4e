"""Windows does not replace a file that is open. Elsewhere the same steps simply work."""

import os
from contextlib import nullcontext

import numpy as np
import pytest

import srland
from tests.helpers import fields, mapped
from tests.io.files import geotiff

CUBE, TRUTH = fields()


def write_envi(path, cube):
    geotiff(path.with_suffix(".img"), cube, driver="ENVI")


def refused_on_windows():
    return (
        pytest.raises(OSError, match=r"left as it was.*open in another") if os.name == "nt" else nullcontext()
    )


@pytest.mark.parametrize("name", ["a.tif", "a.npy", "a.gpkg"])
def test_a_map_that_another_program_has_open_stays_whole(tmp_path, name):
    scene = srland.read_scene(geotiff(tmp_path / "scene.tif", CUBE))
    srland.write_map(tmp_path / name, TRUTH, scene, class_names={1: "ash"})
    files = sorted(tmp_path.iterdir())
    with open(tmp_path / name, "rb"), refused_on_windows():
        srland.write_map(tmp_path / name, 4 - TRUTH, scene, class_names={1: "elm"})
    answers = srland.read_answers(tmp_path / name, scene)
    expected = TRUTH if os.name == "nt" else 4 - TRUTH
    assert (answers.labels == expected[tuple(answers.pixels.T)]).all()
    assert sorted(tmp_path.iterdir()) == files


@pytest.mark.parametrize("name", ["a.tif", "a.npy", "a.hdr"])
def test_a_scene_that_has_been_mapped_holds_no_file_open(tmp_path, name):
    folder = tmp_path / "поле 1"
    folder.mkdir()
    {"a.tif": geotiff, "a.npy": np.save, "a.hdr": write_envi}[name](folder / name, CUBE)
    scene = srland.read_scene(folder / name)
    learner = srland.MultiscaleLand()
    assert (mapped(learner, scene, TRUTH) == TRUTH).mean() > 0.9
    for path in folder.iterdir():
        path.unlink()
    folder.rmdir()


@pytest.mark.parametrize("suffix", ["tif", "gpkg", "hdr", "png", "nc", "zarr", "npy"])
def test_a_map_is_written_and_replaced_in_a_folder_of_any_script(tmp_path, suffix):
    path = tmp_path / "José's поле" / f"карта.{suffix}"
    path.parent.mkdir()
    scene = srland.read_scene(geotiff(path.with_name("снимок.tif"), CUBE))
    for class_map in (4 - TRUTH, TRUTH):
        srland.write_map(path, class_map, scene)
    if suffix == "gpkg":
        answers = srland.read_answers(path, scene, label_field="class")
        assert (answers.labels == TRUTH[*answers.pixels.T]).all()
    elif suffix == "png":
        assert path.read_bytes().startswith(b"\x89PNG")
    else:
        assert (srland.read_labels(path) == TRUTH).all()


def test_a_file_that_another_program_holds_for_a_moment_is_replaced(tmp_path, monkeypatch):
    replace = os.replace
    refusals = [PermissionError(13, "in use") for _ in range(2)]

    def held_at_first(source, target):
        if refusals:
            refusals[-1].winerror = 32
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_at_first)
    srland.write_map(tmp_path / "map.npy", TRUTH)
    assert not refusals and (np.load(tmp_path / "map.npy") == TRUTH).all()
