"""A full disk is named as the cause, with its folder."""

import errno
import re
import shutil
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from srland import MultiscaleLand, write_map
from srland._io.maps.formats import geotiff
from srland._runtime import checkpoints, stores
from srland._runtime.atomic import atomic
from srland._runtime.disk import scratch_file
from tests.helpers import fields

FULL = OSError(errno.ENOSPC, "No space left on device")


def full_in(folder):
    return pytest.raises(OSError, match=f"the disk is full in {re.escape(str(folder))}")


@pytest.mark.parametrize(("free", "total"), [(4096, 10**9), (10**8, 10**9), (0, 0)])
def test_gdal_does_not_say_why_it_failed(tmp_path, monkeypatch, free, total):
    monkeypatch.setattr(geotiff, "_optimize", Mock(side_effect=OSError("Write error at scanline 256")))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free, total=total))
    with full_in(tmp_path) if free == 4096 else pytest.raises(OSError, match="as it was: Write error"):
        write_map(tmp_path / "a.tif", np.ones((3, 3), int))
    assert not list(tmp_path.iterdir())


def test_the_folder_that_is_full_is_the_one_named(tmp_path):
    (tmp_path / "scratch").mkdir()
    with full_in(tmp_path / "scratch") as raised, atomic(tmp_path / "a"), scratch_file(tmp_path / "scratch"):
        raise FULL
    assert raised.value.errno == errno.ENOSPC and str(raised.value).count("disk is full") == 1


def test_a_fit_that_fills_the_disk(tmp_path, monkeypatch):
    for module in (stores, checkpoints):
        monkeypatch.setattr(module, "append_array", Mock(side_effect=FULL))
    with full_in(tmp_path / "a.srl.partial"):
        MultiscaleLand().fit(fields()[0], model_path=tmp_path / "a.srl")
    with full_in(tmp_path):
        MultiscaleLand(memory_limit="30MB", scratch_dir=tmp_path).fit(np.tile(fields()[0], (16, 14, 1)))
