import threading
import time

import numpy as np
import pytest
import rasterio

from srland import MultiscaleLand, Scene, load_classifier
from srland._io.scenes.containers import LoadedArray
from srland._scene import copies
from srland._scene.cubes import LazyCube, transposed
from tests.helpers import fields

CUBE, TRUTH = fields(260, 70, 3)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(copies, "_BLOCK", 32)


@pytest.mark.parametrize("is_quick", [False, True])
def test_a_new_scene_gets_a_copy_on_disk_only_if_it_is_slow_to_decode(is_quick, tmp_path, monkeypatch):
    places = np.argwhere(TRUTH)[::601]
    MultiscaleLand().fit(CUBE).teach(places, TRUTH[*places.T]).classifier().save(tmp_path / "a.srlc")
    classifier = load_classifier(tmp_path / "a.srlc", n_jobs=2, memory_limit="16MB")
    reads = np.zeros(TRUTH.shape, int)

    def read(window):
        reads[window.slices] += 1
        return CUBE[window.slices]

    monkeypatch.setattr(copies, "_SHARE", 0.9 * CUBE.nbytes / 16e6)
    monkeypatch.setattr(copies, "_QUICK", 0 if is_quick else np.inf)
    found = classifier.predict_proba(Scene(LazyCube(CUBE.shape, CUBE.dtype, read)))
    np.testing.assert_array_equal(found, classifier.predict_proba(CUBE))
    assert (reads[32:] == 1 + is_quick).all() and (reads[:32] == 2).all()


def test_a_callers_gdal_options_hold_for_every_read():
    seen = []

    def read(window):
        time.sleep(0.01)  # Another thread may take its part meanwhile.
        seen.append((threading.get_ident(), rasterio.env.hasenv()))
        return CUBE[window.slices]

    with rasterio.Env(GDAL_HTTP_BEARER="token"):
        MultiscaleLand(n_jobs=2).fit(Scene(LazyCube(CUBE.shape, CUBE.dtype, read)))
    assert set(seen) == {(threading.get_ident(), True)}


def test_an_array_that_loads_whole_is_loaded_once_for_all_threads(tmp_path):
    loads = []

    def load(path):
        loads.append(path)
        time.sleep(0.05)
        return CUBE.copy()

    array = LoadedArray(tmp_path, CUBE.shape, CUBE.dtype, load, is_kept=False)
    MultiscaleLand(n_jobs=2).fit(Scene(transposed(array, (0, 1, 2), CUBE.dtype)))
    assert len(loads) == 1
