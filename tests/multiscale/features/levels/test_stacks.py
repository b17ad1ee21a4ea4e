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
    monkeypatch.setattr(stacks, "_MOST_STACKED", 4000)
    sizes = []
    of_stack = stacks._of_stack

    def recorded(make, some):
        sizes.append([scene[0].core.size for scene in some])
        return of_stack(make, some)

    monkeypatch.setattr(stacks, "_of_stack", recorded)
    stacked = MultiscaleLand(n_jobs=2).fit(scenes)._fitted.pyramid.as_layers()
    assert max(map(len, sizes)) > 1 and max(map(sum, sizes)) <= 4000
    monkeypatch.setattr(stacks, "_LARGEST", 0)
    alone = MultiscaleLand(n_jobs=1).fit(scenes)._fitted.pyramid.as_layers()
    for name, layer in alone.items():
        for index in range(len(scenes)):
            np.testing.assert_array_equal(stacked[name].tile(index), layer.tile(index), strict=True)
