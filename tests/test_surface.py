"""What is released keeps working. The records in tests/data are never rewritten."""

import argparse
import inspect
import json
from typing import Any

import pytest

import srland
from tests import surface
from tests.helpers import ROOT


@pytest.mark.parametrize(
    "record", sorted((ROOT / "tests" / "data").glob("surface-*.json")), ids=lambda path: path.stem
)
def test_nothing_released_is_lost_or_changed(record):
    assert surface.losses(json.loads(record.read_text()), surface.describe()) == []


def test_the_first_release_is_on_record():
    released = json.loads((ROOT / "tests" / "data" / "surface-d3a8ee0.json").read_text())
    assert {"srland.SRLand.query", "score().kappa", "srland.plot.spectra", "srland query"} <= set(released)


def changes(old, new):
    return surface.losses({"name": old}, {"name": new})


@pytest.mark.parametrize(
    ("function", "breaks"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a, b=1, d=0, *, c=2, e=3: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, b=1: 0, True),
        (lambda z, b=1, *, c=2: 0, True),
        (lambda a, b=5, *, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_the_guard_tells_a_broken_signature_from_an_addition(function, breaks):
    assert bool(changes(surface.parameters(lambda a, b=1, *, c=2: 0), surface.parameters(function))) == breaks


@pytest.mark.parametrize(
    ("flags", "edit", "breaks"),
    [
        (["-m", "--mode", "--how"], {"choices": "abc"}, False),
        (["--mode"], {}, True),
        (["-m", "--mode"], {"choices": "a"}, True),
        (["-m", "--mode"], {"default": "b"}, True),
        (["-m", "--mode"], {"required": True}, True),
        (["-m", "--mode"], {"nargs": 2}, True),
    ],
)
def test_the_guard_tells_a_broken_flag_from_an_addition(flags, edit, breaks):
    old = argparse.ArgumentParser()
    new = argparse.ArgumentParser()
    settings = {"choices": "ab", "default": "a"}
    old.add_argument("-m", "--mode", **settings)
    new.add_argument(*flags, **settings | edit)
    assert bool(changes(surface.options(old), surface.options(new))) == breaks


def test_the_guard_notices_a_lost_name():
    assert surface.losses({"a": {}, "b": {}}, {"b": {}, "c": {}}) == ["a is gone"]


def test_no_public_function_returns_any():
    modules = (srland, srland.plot, srland.datasets)
    things = [getattr(module, name) for module in modules for name in module.__all__]
    functions = [thing for thing in things if inspect.isfunction(thing)]
    for owner in filter(inspect.isclass, things):
        members = (
            getattr(member, "fget", member) for name, member in inspect.getmembers(owner) if name[0] != "_"
        )
        functions += filter(inspect.isfunction, members)
    assert len(functions) > 50
    assert not [function for function in functions if function.__annotations__["return"] in (Any, "Any")]
