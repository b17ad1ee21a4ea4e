"""Tiles, limits and resuming, on scenes that a small limit makes large."""

import gc
import mmap
import pickle
import shutil
import tracemalloc
import weakref
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import xarray
import zarr

import srland
from benchmarks import scenes
from benchmarks.job import whole_job
from srland._io.scenes.formats import gdal
from srland._multiscale.features.levels import builder
from srland._runtime import stores
from srland._runtime.progress import silent
from srland._runtime.runner import Runner
from srland._runtime.tile_index import TileIndex
from srland._runtime.tiling import Tiling, plan_tiles
from srland._scene import copies
from tests.helpers import answer, fields, mapped, run_python
from tests.io.files import geotiff

CUBE, TRUTH = fields(40, 900, 6, classes=12, noise=0.3)
SMALL = "48MB"


@cache
def mirrored():
    return scenes.mirrored(420, 30)


@pytest.mark.parametrize("seed", range(40))
def test_tiles_cover_the_scene_within_their_bound(seed):
    generator = np.random.default_rng(seed)
    shape = tuple(generator.integers(1, 900, 2).tolist())
    halo = int(generator.integers(0, 60))
    most = int((64 + 2 * halo) ** 2 * generator.uniform(1, 9))
    most_rows = int(generator.integers(32, 900))
    tiling = plan_tiles(shape, halo, most, most_rows)
    assert tiling.tile[0] <= most_rows
    seen = np.zeros(shape, int)
    for index, window in enumerate(tiling.windows):
        seen[window.slices] += 1
        assert np.prod(window.grown(halo, shape).shape) <= most
        assert TileIndex([tiling]).group(window.pixels(shape[1])[-1, :1]).requests[0][0] == index
    assert (seen == 1).all()


def test_tiles_leave_no_seams_and_keep_to_the_limit(make):
    cube, truth = mirrored()
    limit = 280e6 if make is srland.SRLand else 90e6
    whole = make().fit(cube)
    tiled = make(memory_limit=limit)
    tracemalloc.start()
    tiled.fit(cube)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(whole._fitted.tile_index.windows) == 1 < 3 < len(tiled._fitted.tile_index.windows)
    assert peak < limit
    pixels = whole.query(100, truth > 0)
    first, second = (learner.teach(pixels, answer(truth)(pixels)).predict() for learner in (whole, tiled))
    assert (first == second).mean() >= 0.99


def test_a_small_limit_holds_while_the_views_are_scaled():
    cube = np.random.default_rng(0).random((200, 200, 16), np.float32)
    srland.MultiscaleLand().fit(cube[:99])
    tracemalloc.start()
    srland.MultiscaleLand(memory_limit=45e6).fit(cube)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 45e6


def test_scratch_is_given_back_as_the_levels_rise_and_the_maps_are_the_same(tmp_path, monkeypatch):
    """With no release, a read of what was let go would give the right values, not zeros."""
    cube, truth = scenes.mirrored(420, 6)
    scene = srland.read_scene(geotiff(tmp_path / "a.tif", cube, compress="deflate"))
    released = []

    def maps():
        learner = srland.MultiscaleLand(memory_limit="16MB", scratch_dir=tmp_path)
        return whole_job(learner, scene, truth), learner.classifier().predict_proba(scene)

    def drop(store, piece, name, real=stores.MemoryStore.drop):
        means = piece[name]
        real(store, piece, name)
        released.append(means.nbytes > 3 * 4096 and not means[len(means) // 2].any())

    with monkeypatch.context() as patch:
        patch.setattr(stores.MemoryStore, "drop", drop)
        found = maps()
    assert any(released) == stores.CAN_RELEASE
    monkeypatch.setattr(stores, "CAN_RELEASE", False)
    assert all((first == second).all() for first, second in zip(found, maps(), strict=True))


def test_a_classifier_holds_the_means_of_only_some_rows_of_tiles(monkeypatch):
    cube, truth = scenes.mirrored(145, 3)
    learner = srland.MultiscaleLand(memory_limit="16MB")
    held = weakref.WeakValueDictionary()
    most = []
    whole_job(learner, cube, truth)

    def made(*given, real=builder.scene_tile):
        held[len(most)] = (piece := real(*given))["means"]
        most.append(len(held))
        return piece

    monkeypatch.setattr(builder, "scene_tile", made)
    learner.classifier().predict(np.tile(cube[:, :60], (40, 1, 1)))
    assert len(most) > 12 and max(most) <= 4


def test_answers_carry_across_a_large_scene():
    cube, truth = scenes.mirrored(580, 200)
    assert srland.score(whole_job(srland.MultiscaleLand(), cube, truth), truth).overall_accuracy >= 0.88


def test_every_kind_of_cube_gives_the_same_map(tiled, tmp_path):
    cube = CUBE.copy()
    cube[:, 300:700] = -9999  # Whole tiles of no-data, between two islands.
    expected = mapped(tiled(), np.ma.masked_equal(cube, -9999), TRUTH, 20, batch_size=20)
    assert ((expected > 0) == (cube[:, :, 0] > -9999)).all()
    np.save(tmp_path / "a.npy", cube)
    planes = np.moveaxis(cube, 2, 0)
    fill = {"_FillValue": -9999}
    named = xarray.DataArray(planes, dims=("band", "y", "x"), attrs=fill)
    named.to_dataset(name="v").to_zarr(tmp_path / "a.zarr", consolidated=False)
    others = [
        srland.read_scene(geotiff(tmp_path / "a.tif", cube, nodata=-9999)),
        named,
        named.transpose("y", "band", "x").rename(band="nm"),
        named.chunk({"band": 1, "x": 200}),
        zarr.open_array(tmp_path / "a.zarr" / "v"),
    ]
    for other in others:
        assert (mapped(tiled(), other, TRUTH, 20, batch_size=20) == expected).all()
    for other in (np.load(tmp_path / "a.npy", mmap_mode="r"), zarr.array(cube, chunks=(16, 100, 6))):
        assert (mapped(tiled(), other, TRUTH, 20, batch_size=20, mask=expected > 0) == expected).all()


def test_axes_that_cannot_be_told_are_refused(make):
    with pytest.raises(ValueError, match="name the spectral one"):
        make().fit(xarray.DataArray(CUBE, dims=("a", "b", "c")))


def test_scratch_space_is_checked_used_and_freed(tiled, tmp_path, monkeypatch):
    def mapped_files():
        gc.collect()
        return sum(type(value) is stores._Mapped for value in gc.get_objects())

    before = mapped_files()
    cube, truth = fields(20, 3000, 4)
    learner = tiled(scratch_dir=tmp_path)
    class_map = mapped(learner, cube, truth)
    copy = pickle.loads(pickle.dumps(learner))
    srland.write_map(tmp_path / "map.tif", learner)
    assert (srland.read_labels(tmp_path / "map.tif") == class_map).all()
    assert mapped_files() > before
    del learner
    assert mapped_files() == before
    assert {file.name for file in tmp_path.iterdir()} == {"map.tif", "map.tif.aux.xml"}
    assert (copy.predict() == class_map).all()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e6))
    with pytest.raises(OSError, match=r"needs \d+MB of disk .* but 1MB is free"):
        copy.fit(cube, progress=pytest.fail)


def test_a_limit_that_is_too_low_names_one_that_works(make):
    with pytest.raises(ValueError, match="must be at least") as caught:
        make(memory_limit="5MB" if make is srland.SRLand else "1MB").fit(CUBE)
    enough = str(caught.value).split("at least ")[1].split(":")[0]
    assert make(memory_limit=enough).fit(CUBE).query(1).shape == (1, 2)
    with pytest.raises(ValueError, match="such as"):
        make(memory_limit="lots").fit(CUBE)


@pytest.mark.parametrize("options", [{"embedding": "eigen"}, {"radius": None}, {"neighbors": "exact"}])
def test_what_cannot_go_by_tile_says_so(options):
    with pytest.raises(ValueError, match=r"cannot go by tile|holds every spectrum"):
        srland.SRLand(memory_limit=SMALL, **options).fit(CUBE)


def test_a_killed_fit_resumes_from_its_finished_tiles(make, tiled, tmp_path):
    path = tmp_path / "model"
    code = f"""
import os, srland
from tests.helpers import fields
def die(stage, done, total):
    if (stage, done) == ("diffusion", 2):
        os._exit(9)
cube = fields(40, 900, 6, classes=12, noise=0.3)[0]
srland.{make.__name__}(**{tiled.keywords!r}).fit(cube, model_path={str(path)!r}, progress=die)
"""
    assert run_python(code, check=False).returncode == 9
    shutil.copytree(f"{path}.partial", tmp_path / "other.partial")

    def first_tile(learner, cube, path):
        calls = []
        learner.fit(cube, model_path=path, progress=lambda *call: calls.append(call))
        return next((done for stage, done, _ in calls if stage == "diffusion"), None)

    resumed = tiled(random_state=np.int64(0))
    assert first_tile(resumed, CUBE, path) == 2
    with pytest.warns(UserWarning, match="starting over"):
        assert first_tile(tiled(), CUBE[::-1], tmp_path / "other") == 0
    assert sorted(file.name for file in tmp_path.iterdir()) == ["model", "other"]
    expected = mapped(tiled(), CUBE, TRUTH, 20, batch_size=20)
    pixels = resumed.query(20)
    assert (resumed.teach(pixels, answer(TRUTH)(pixels)).predict() == expected).all()
    assert first_tile(tiled(memory_limit="4GB"), CUBE, path) is None
    with pytest.raises(FileExistsError, match="not overwritten"):
        tiled(random_state=1).fit(CUBE, model_path=path)
    resumed.save(path)
    with pytest.raises(FileExistsError, match="holds answers"):
        tiled().fit(CUBE, model_path=path)


def test_two_fits_do_not_share_a_model_path(make, tmp_path):
    def intrude(stage, done, _):
        if (stage, done) == ("saving", 0):
            with pytest.raises(OSError, match="another fit is at work"):
                make().fit(CUBE[:9], model_path=tmp_path / "model")

    make().fit(CUBE[:20], model_path=tmp_path / "model", progress=intrude)
    assert srland.load_learner(tmp_path / "model").teach([[19, 0]], [1]).predict().shape == (20, 900)


@pytest.mark.parametrize("declared", [2, 3, {"nodata": "-7"}, {"_FillValue": np.nan, "missing_value": -7}])
def test_no_data_of_named_arrays(declared, tmp_path):
    cube = xarray.DataArray(
        np.where(TRUTH[:, :, None] == 1, np.nan, CUBE)[:, :150], dims=("y", "x", "band"), name="v"
    )
    if isinstance(declared, dict):
        cube = cube.fillna(-7).assign_attrs(declared)
    elif declared > int(zarr.__version__[0]):
        pytest.skip("Zarr-Python 2 cannot write format 3")
    else:
        cube.to_dataset().to_zarr(
            tmp_path / "a", zarr_format=declared, consolidated=False, encoding={"v": {"_FillValue": -7.0}}
        )
        cube = zarr.open_array(tmp_path / "a" / "v")
    class_map = srland.MultiscaleLand().fit(cube).teach([[0, 99]], [2]).predict()
    assert (class_map == 2 * (TRUTH[:, :150] == 2)).all()


@pytest.mark.parametrize("share", [1, 0.001])
def test_a_compressed_scene_is_decoded_once(tiled, share, tmp_path, monkeypatch):
    cube = CUBE.copy()
    read = gdal._read_bands
    pixels = []
    cube[:9, :20] = -9999
    monkeypatch.setattr(gdal, "_read_bands", lambda *given: pixels.append(given[-1].size) or read(*given))
    scene = srland.read_scene(geotiff(tmp_path / "a.tif", cube, nodata=-9999))
    monkeypatch.setattr(copies, "_SHARE", share)
    monkeypatch.setattr(copies, "_MOST_PARTS", 1)
    expected = mapped(tiled(), np.ma.masked_equal(cube, -9999), TRUTH, 20, batch_size=20)
    assert (mapped(tiled(), scene, TRUTH, 20, batch_size=20) == expected).all()
    assert sum(pixels) == TRUTH.size and (len(pixels) > 1) == (share < 1)


@pytest.mark.skipif(not hasattr(mmap, "MADV_DONTNEED"), reason="the system takes no such advice")
def test_spooled_tiles_are_paged_out_once_read_and_keep_their_values(tmp_path, threads, monkeypatch):
    advice = []
    madvise = stores._Mapped.madvise
    monkeypatch.setattr(stores._Mapped, "madvise", lambda *given: advice.append(given[1]) or madvise(*given))
    values = np.random.default_rng(0).random((128, 128))
    runner = Runner(TileIndex([Tiling(values.shape, (64, 64))], [0]), threads, silent)
    runner.use_store(stores.ScratchStore(tmp_path, values.nbytes))
    layer = runner.layer(runner.keep("copy", lambda _, part: {"values": part}, values), "values")
    sums = list(runner.stream("sum", lambda _, part: part.sum(), layer))
    assert advice == [mmap.MADV_DONTNEED] * 4
    assert sum(sums) == pytest.approx(values.sum()) and (layer.whole() == values).all()
