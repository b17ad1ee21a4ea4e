import importlib
import json
import multiprocessing
import os
import signal
import sys
import weakref
import zipfile

import numpy as np
import pytest

import srland
from srland import SRLand, load_learner, write_map, write_queries
from srland._learner import model_file
from srland._learner.campaign import Campaign
from srland._learner.model_file import PackedLayer, pack
from srland._runtime.tile_index import TileIndex
from srland._runtime.tiling import Tiling
from tests.helpers import ROOT, fields, mapped
from tests.io.files import PLACE

CUBE, TRUTH = fields(noise=0.8)


@pytest.fixture
def saved(make, tmp_path):
    learner = make(random_state=np.int64(3))
    mapped(learner, CUBE, TRUTH, 12)
    learner.teach([[0, 0]], [0]).save(tmp_path / "model")
    return learner, tmp_path / "model"


def same(first, second):
    return (first.predict() == second.predict()).all() and (first.query(9) == second.query(9)).all()


@pytest.mark.parametrize("most_loaded", [2**28, 0])
def test_a_reloaded_learner_is_the_same(saved, most_loaded, monkeypatch):
    monkeypatch.setattr(model_file, "MOST_LOADED", most_loaded)
    learner, path = saved
    copy = load_learner(path, np.asfortranarray(CUBE))
    assert repr(copy) == repr(learner).replace("np.int64(3)", "3") and same(copy, learner)
    copy.teach([[9, 9]], [7]).save(path)
    assert same(load_learner(path), learner.teach([[9, 9]], [7])) and same(copy, learner)


def test_a_mapped_file_is_let_go_before_it_is_replaced(saved, monkeypatch):
    """Windows refuses to replace a file while any map of it lives."""
    learner, path = saved
    maps = []
    memmap = np.memmap
    replace = os.replace

    def mapping(*arguments):
        maps.append(weakref.ref((array := memmap(*arguments)).base))
        return array

    def replacing(*paths):
        assert len(maps) == 2 and not any(each() for each in maps)
        replace(*paths)

    monkeypatch.setattr(model_file, "MOST_LOADED", 0)
    monkeypatch.setattr(np, "memmap", mapping)
    monkeypatch.setattr(os, "replace", replacing)
    first = load_learner(path)
    second = load_learner(path)
    assert same(first, second)
    first.save(path)
    monkeypatch.undo()
    assert all(same(each, learner) for each in (first, second, load_learner(path)))


def test_islands_and_options_are_saved(tmp_path):
    learner = SRLand(radius=2, embedding="eigen", strategy="boundary")
    mask = np.indices(TRUTH.shape)[0] % 12 > 3
    mapped(learner, CUBE, TRUTH, 2, mask=mask)
    learner.save(tmp_path / "model")
    assert same(load_learner(tmp_path / "model", CUBE, mask), learner)


@pytest.mark.parametrize("version", range(1, model_file.VERSION + 1))
@pytest.mark.parametrize("name", ["SRLand", "MultiscaleLand"])
def test_released_files_open_take_answers_and_save_again(name, version, tmp_path):
    """These files must never be rewritten: they stand for what users have saved."""
    learner = load_learner(ROOT / "tests" / "data" / f"{name}-v{version}.srland")
    expected = json.loads((ROOT / "tests" / "data" / f"v{version}.json").read_text())[name]
    assert learner.predict().tolist() == expected["map"]
    if name == "SRLand":  # The other's queries are free to improve.
        assert learner.query(3).tolist() == expected["queries"]
    before = Campaign(learner).answers()
    pixel = learner.query(1)
    learner.teach(pixel, [77]).save(tmp_path / "model")
    again = load_learner(tmp_path / "model")
    assert same(again, learner) and again.predict()[tuple(pixel[0])] == 77
    assert Campaign(again).answers()[1].tolist() == [*before[1], 77]


@pytest.mark.parametrize("version", range(4, model_file.VERSION + 1))
def test_released_collections_open_and_give_a_classifier(version):
    learner = load_learner(ROOT / "tests" / "data" / f"collection-v{version}.srland")
    expected = json.loads((ROOT / "tests" / "data" / f"v{version}.json").read_text())["collection"]["maps"]
    assert [(name, labels.tolist()) for name, labels in learner.predict().items()] == list(expected.items())
    cube, truth = fields(bands=4)
    assert (learner.classifier().predict(cube) == truth).mean() > 0.8


def test_a_fit_is_reused_from_a_file_that_lacks_a_later_parameter(tmp_path):
    learner = SRLand().fit(CUBE)
    parameters = learner._fitted.parameters
    del parameters["consensus"]
    model_file.write_model(tmp_path / "model", "SRLand", learner._fitted, learner._answers)
    assert (SRLand().fit(CUBE, model_path=tmp_path / "model").rho_ == learner.rho_).all()


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("tile", [(1, 1), (4, 7), (13, 19)])
def test_a_packed_layer_gives_the_values_back(bits, tile):
    generator = np.random.default_rng(0)
    tiling = Tiling((13, 19), tile)
    values = generator.integers(0, 2**bits, tiling.shape).astype(bool if bits == 1 else np.uint8)
    layer = PackedLayer(
        TileIndex([tiling]),
        [{"a": pack(values[window.slices], bits)} for window in tiling.windows],
        "a",
        bits,
    )
    pixels = generator.integers(0, values.size, 99)
    np.testing.assert_array_equal(layer.whole(), values, strict=True)
    np.testing.assert_array_equal(layer.gather(pixels), values.ravel()[pixels], strict=True)


def test_another_scene_is_refused(saved):
    edited = CUBE.copy()
    swapped = CUBE[::-1]
    edited[11, 13, 5] += 1e-9
    for other in (CUBE[1:], CUBE[:, :, :-1], edited, swapped, CUBE[:, :, ::-1], -CUBE):
        with pytest.raises(ValueError, match="fitted on another scene"):
            load_learner(saved[1], other)


def test_damage_is_refused_or_harmless(saved):
    learner, path = saved
    whole = path.read_bytes()
    refused = 0
    places = [*np.random.default_rng(0).integers(0, len(whole), 40), *range(len(whole) - 600, len(whole), 13)]
    for content in [
        b"",
        whole[: len(whole) // 2],
        *(whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :] for at in places),
    ]:
        path.write_bytes(content)
        try:
            assert same(load_learner(path), learner)
        except ValueError as error:
            assert "damaged" in str(error)
            refused += 1
    assert refused > 40


def test_a_newer_version_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "model", "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": "srland-model", "version": 99}))
    with pytest.raises(ValueError, match=r"version 99.*upgrade srland"):
        load_learner(tmp_path / "model")


def test_a_model_names_the_settings_that_it_was_fitted_with(tmp_path):
    SRLand(radius=3).fit(CUBE).set_params(radius=5, strategy="random").save(tmp_path / "model")
    assert repr(load_learner(tmp_path / "model")) == "SRLand(radius=3, strategy='random')"


NOISE = np.random.default_rng(0).integers(1, 200, (100, 100))
WRITES = {
    "model": lambda path: load_learner(ROOT / "tests" / "data" / "MultiscaleLand-v1.srland").save(path),
    "map.tif": lambda path: write_map(path, NOISE),
    "map.img": lambda path: write_map(path, NOISE),
    "map.npy": lambda path: write_map(path, NOISE),
    "ask.csv": lambda path: write_queries(path, np.argwhere(NOISE)),
}


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("name", WRITES)
def test_a_write_that_fails_or_is_killed_leaves_the_old_file(tmp_path, name, killed):
    """Past the limit on file size a write fails, or by default the system kills the process."""
    resource = pytest.importorskip("resource")
    importlib.import_module("rasterio")  # An import may write, so it must come before the limit.
    (tmp_path / name).write_text("row,col,label\n")

    def write():
        sys.dont_write_bytecode = True
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if killed else signal.SIG_IGN)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # GDAL logs to pytest's capture, which is a file too.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
        with pytest.raises(OSError, match="left as it was"):
            WRITES[name](tmp_path / name)

    child = multiprocessing.get_context("fork").Process(target=write)
    child.start()
    child.join(60)
    assert child.exitcode == (-signal.SIGXFSZ if killed else 0)
    assert (tmp_path / name).read_text() == "row,col,label\n"
    assert killed or [file.name for file in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["SRLand", "MultiscaleLand"])
def test_version_8_has_the_names_polygons_and_grid(name):
    learner = load_learner(ROOT / "tests" / "data" / f"{name}-v8.srland")
    assert learner.class_names == {1: "oak", 2: "rye", 3: "sea"}
    assert learner._answers.areas.sum() == 2
    dataset = learner.to_xarray()
    assert (dataset.x[0], dataset.time) == (380015, np.datetime64("2024-05-31"))
    assert "UTM zone 33N" in dataset.spatial_ref.crs_wkt


def test_version_9_has_its_prior():
    learner = load_learner(ROOT / "tests" / "data" / "MultiscaleLand-v9.srland")
    assert learner.class_names == {1: "oak", 2: "rye", 3: "sea"}
    assert set(np.unique(learner.to_xarray().departure[:4])) == {0, 1}
    grown = load_learner(ROOT / "tests" / "data" / "collection-v9.srland").classifier()
    assert len(grown._saved.answers.labels) == 6 + 4


def test_a_collection_of_version_7_keeps_its_grids(tmp_path):
    scenes = {name: srland.Scene(CUBE, **PLACE) for name in "ba"}
    srland.MultiscaleLand().fit(scenes).teach([0, 1, 1], 1).save(tmp_path / "new")
    with zipfile.ZipFile(tmp_path / "new") as new, zipfile.ZipFile(tmp_path / "old", "w") as old:
        manifest = json.loads(new.read("manifest.json")) | {"version": 7}
        del manifest["class_names"]
        manifest["arrays"].remove("placing/labels")
        old.writestr("manifest.json", json.dumps(manifest))
        for member in set(new.namelist()) - {
            "manifest.json",
            "arrays/placing/labels.npy",
            "answers/areas.npy",
        }:
            old.writestr(member, new.read(member))
    assert load_learner(tmp_path / "old").to_xarray()["a"].x[0] == PLACE["transform"].c + 15
