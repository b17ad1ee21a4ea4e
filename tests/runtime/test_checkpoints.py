import errno
import os

import numpy as np
import pytest

from srland._runtime.checkpoints import ResumableStore


def held(folder):
    return ResumableStore(folder / "model", "0" * 16, 0).held()


def test_a_fit_that_is_refused_leaves_the_lock_to_its_holder(tmp_path):
    with held(tmp_path):
        for _ in range(2):
            with pytest.raises(OSError, match="another fit is at work"), held(tmp_path):
                pass
    assert not list(tmp_path.iterdir())


def test_a_fit_that_fails_keeps_its_folder_and_lets_go_of_the_lock(tmp_path):
    with pytest.raises(KeyError), held(tmp_path):
        raise KeyError
    assert (tmp_path / "model.partial").is_dir()
    with held(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_need_not_have_locks(number, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with held(tmp_path):
        assert (tmp_path / "model.partial").is_dir()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("lost", [2, 4, 5000])
def test_a_tile_that_is_cut_short_is_made_again(tmp_path, lost):
    store = ResumableStore(tmp_path / "model", "0" * 16, 0)
    with store.held():
        assert store.finished("stage") == {}
        store.take("stage", [(index, {"values": np.full(9000, index, np.uint8)}) for index in range(2)])
        (path,) = store.folder.glob("*.tiles")
        os.truncate(path, path.stat().st_size - lost)
        assert list(store.finished("stage")) == [0]
