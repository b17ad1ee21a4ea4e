"""The cache policy, on a kernel and a helper so small that they compile at once."""

import shutil
import sys

import numba
import numpy as np
import pytest

from tests.kernels.trial import fresh, make_package, outcome, result, write_helper


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return make_package(tmp_path)


def test_an_edit_to_a_helper_in_another_file_is_compiled(folder):
    assert [outcome(), outcome()] == [(2, "compiled"), (2, "loaded")]
    write_helper(folder, 5)
    assert [outcome(), outcome()] == [(6, "compiled"), (6, "loaded")]


def flipped(raw):
    return raw[: len(raw) // 2] + bytes([raw[len(raw) // 2] ^ 4]) + raw[len(raw) // 2 + 1 :]


DAMAGE = {
    "emptied": lambda raw: b"",
    "cut short": lambda raw: raw[: len(raw) // 2],
    "noise": lambda raw: np.random.default_rng(0).bytes(len(raw)),
    "one bit": flipped,
    "a null in a name": lambda raw: raw.replace(b"run", b"r\0n"),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_damage_costs_one_recompile(folder, pattern, damage):
    outcome()
    (file,) = folder.rglob(pattern)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    first = outcome()
    assert first == (2, "compiled") or (first, pattern, damage) == ((2, "loaded"), "*.nbi", "one bit")
    assert outcome() == (2, "loaded")


def test_code_for_other_types_is_never_run(folder):
    outcome(1)
    outcome(1.5)
    shutil.copy(*sorted(folder.rglob("*.nbc")))
    assert outcome(1.5) == (2.5, "compiled")


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_file_that_can_be_neither_read_nor_written(folder, pattern):
    outcome()
    (file,) = folder.rglob(pattern)
    file.unlink()
    file.mkdir()
    assert [outcome(), outcome()] == [(2, "compiled")] * 2


def test_a_folder_that_goes_after_the_import(folder):
    run = fresh()
    shutil.rmtree(folder / "__pycache__")
    (folder / "__pycache__").touch()
    assert result(run, 1) == 2


def test_a_source_that_cannot_be_read_turns_the_cache_off(folder):
    (folder / ".#step.py").mkdir()
    assert [outcome(), outcome()] == [(2, "compiled")] * 2
