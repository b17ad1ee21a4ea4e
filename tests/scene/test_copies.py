import numpy as np
import pytest

from srland import MultiscaleLand, Scene, load_classifier
from srland._scene import copies
from srland._scene.cubes import LazyCube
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
