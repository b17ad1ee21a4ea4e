"""Later rounds on a large model skip the check, until anything changes."""

import os
import time
from unittest.mock import Mock

import h5py
import numpy as np
import pytest
import rasterio.shutil
import xarray

from srland._io import checksum_records
from srland._learner import model_file, scene_check
from tests.commands import CUBE, TRUTH
from tests.helpers import symlink
from tests.io.files import geotiff

QUERY = "query scene.npy -n 3 -o ask.csv --model model"


@pytest.fixture
def checks(run, monkeypatch):
    """A first round, and then a list that grows with each check."""
    monkeypatch.setattr(model_file, "MOST_LOADED", 0)
    statistics = Mock(wraps=scene_check.gather_statistics)
    monkeypatch.setattr(scene_check, "gather_statistics", statistics)
    np.save("scene.npy", CUBE)
    monkeypatch.setattr(checksum_records.time, "time_ns", lambda: int((time.time() + 9) * 1e9))
    run(QUERY)
    return statistics.call_args_list


def edit_in_place(name, offset):
    """One bit, with the file's size and time of modification as they were. Windows has only that time."""
    status = os.stat(name)
    with open(name, "rb+") as file:
        byte = file.read()[offset]
        while os.stat(name).st_mtime_ns == status.st_mtime_ns:
            file.seek(offset)
            file.write(bytes([byte ^ 1]))
            file.flush()
    if os.name != "nt":
        os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_only_queries_trust_a_checksum_record(checks, run, tmp_path):
    first = (tmp_path / "ask.csv").read_text()
    run(QUERY)
    assert not checks and (tmp_path / "ask.csv").read_text() == first
    run("classify scene.npy --model model --labels truth.tif -o map.tif")
    assert len(checks) == 1


@pytest.mark.parametrize(("name", "error"), [("scene.npy", "another scene"), ("model", "damaged")])
def test_an_edit_is_still_refused(checks, run, name, error):
    edit_in_place(name, os.stat(name).st_size // 2)
    assert error in run(QUERY, fails=True)


@pytest.mark.parametrize("more", ["--bands 1-5", f"--nodata {CUBE[0, 0, 0]}", "--mask half.tif"])
def test_another_reading_is_still_refused(checks, run, more):
    geotiff("half.tif", (TRUTH > 1).astype(np.uint8))
    assert "another scene" in run(f"{QUERY} {more}", fails=True)


@pytest.mark.parametrize("name", ["scene.npy", ".model.checked"])
def test_a_stale_checksum_record_costs_one_check(checks, run, name):
    edit_in_place(name, 9 if name.startswith(".") else 9000)
    if name == "scene.npy":
        np.save(name, CUBE)
    run(QUERY)
    run(QUERY)
    assert len(checks) == 1


def test_a_file_that_has_only_just_changed_gets_no_checksum_record(checks, run, monkeypatch):
    np.save("scene.npy", CUBE)
    monkeypatch.setattr(checksum_records.time, "time_ns", lambda: os.stat("scene.npy").st_ctime_ns + 1000)
    run(QUERY)
    run(QUERY)
    assert len(checks) == 2


def virtual_hdf5():
    with h5py.File("source.h5", "w") as source, h5py.File("scene.h5", "w") as file:
        layout = h5py.VirtualLayout(CUBE.shape, CUBE.dtype)
        layout[:] = h5py.VirtualSource(source.create_dataset("cube", data=CUBE))
        file.create_group("group").create_virtual_dataset("cube", layout)
    return "scene.h5"


def plain_hdf5():
    with h5py.File("scene.h5", "w") as file:
        file["group/cube"] = CUBE
    return "scene.h5"


def vrt():
    rasterio.shutil.copy("scene.tif", "scene.xml", driver="VRT")
    return "scene.xml"


def plain_zarr():
    xarray.Dataset({"cube": (("y", "x", "band"), CUBE)}).to_zarr("scene.zarr", consolidated=False)
    return "scene.zarr"


def linked_zarr():
    os.rename(f"{plain_zarr()}/cube", "elsewhere")
    symlink("scene.zarr/cube", "../elsewhere")
    return "scene.zarr"


@pytest.mark.parametrize("write", [virtual_hdf5, plain_hdf5, vrt, plain_zarr, linked_zarr])
def test_a_scene_that_may_draw_on_other_files_is_always_checked(checks, run, write):
    line = f"query {write()} -n 3 -o ask.csv --model other"
    run(line)
    run(line)
    assert len(checks) == (not write.__name__.startswith("plain"))


def test_a_collections_checksum_record_holds_until_any_scene_changes(checks, run):
    os.mkdir("lines")
    for name in "abcde":
        np.save(f"lines/{name}.npy", CUBE + ord(name))
    query = "query --collection lines -n 3 -o ask.csv --model survey"
    run(query)
    run(query)
    assert not checks
    edit_in_place("lines/b.npy", 9000)
    assert "'b'" in run(query, fails=True)
