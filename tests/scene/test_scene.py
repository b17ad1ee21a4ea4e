"""What is private of a scene is one value, which only its own module touches."""

import re
from dataclasses import fields, replace

import numpy as np

from srland import Scene
from srland._scene.scene import metadata, with_metadata
from tests.helpers import ROOT


def test_only_its_own_module_touches_what_is_private():
    assert [field.name for field in fields(Scene) if field.name.startswith("_")] == ["_metadata"]
    private = re.compile(r"\b_metadata\b|\._distinct_dates\b")
    users = [file.name for file in (ROOT / "srland").rglob("*.py") if private.search(file.read_text("utf-8"))]
    assert users == ["scene.py"]


def test_replacing_a_field_keeps_the_metadata():
    scene = with_metadata(Scene(np.zeros((2, 2, 1))), band_names=("red",))
    assert metadata(replace(scene, data=np.ones((2, 2, 1)))).band_names == ("red",)
