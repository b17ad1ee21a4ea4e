import numpy as np
import pytest

from srland import MultiscaleLand, Scene
from srland._multiscale.features.levels import stacks
from tests.helpers import fields


@pytest.mark.parametrize("side", [30, 70])  # a small fit, and a large one
def test_stacked_scenes_have_the_very_views_that_they_have_alone(side, monkeypatch):
    generator = np.random.default_rng(side)
    scenes = {}
    for number in range(12):
        cube, truth = fields(*generator.integers(side - 5, side + 6, 2), 4, seed=number)
        cube[generator.random(truth.shape) < 0.1] = np.nan
        scenes[f"scene{number}"] = Scene(cube, extras={"height": truth + generator.random(truth.shape)})
    sizes = []
    of_stack = stacks._of_stack
    monkeypatch.setattr(
        stacks, "_of_stack", lambda make, some: sizes.append(len(some)) or of_stack(make, some)
    )
    stacked = MultiscaleLand(n_jobs=2).fit(scenes)._fitted.pyramid.as_layers()
    assert max(sizes) > 1
    monkeypatch.setattr(stacks, "_LARGEST", 0)
    alone = MultiscaleLand(n_jobs=1).fit(scenes)._fitted.pyramid.as_layers()
    for name, layer in alone.items():
        for index in range(len(scenes)):
            np.testing.assert_array_equal(stacked[name].tile(index), layer.tile(index), strict=True)
