"""Every map source gives the same values, however they are asked for."""

import numpy as np
import pytest

import srland
from srland._learner.map_source import map_source_of
from srland._runtime.tiling import Window
from tests.helpers import fields, mapped
from tests.runtime.conftest import TILED

CUBE, TRUTH = fields(45, 400, 6, classes=7, noise=0.8)
CUBE[5:9, 30:90] = np.nan
SCENES = {"wide": CUBE, "small": CUBE[3:30, 20:61]}


def taught(name):
    learner = getattr(srland, name)(**TILED[name])
    mapped(learner, CUBE, TRUTH, 20, batch_size=10)
    return learner


@pytest.fixture(scope="module", params=["SR LAND", "collection", "classifier"])
def source_and_maps(request):
    if request.param == "SR LAND":
        learner = taught("SRLand")
        return map_source_of(learner), [learner.predict()]
    if request.param == "classifier":
        classifier = taught("MultiscaleLand").classifier()
        return map_source_of(classifier, SCENES), list(classifier.predict(SCENES).values())
    learner = srland.MultiscaleLand(**TILED["MultiscaleLand"]).fit(SCENES)
    learner.teach([[0, 20, 5], [0, 30, 300], [1, 20, 30], [0, 1, 150]], [1, 2, 3, 4])
    return map_source_of(learner), list(learner.predict().values())


def test_windows_tiles_and_samples_equal_the_whole_map(source_and_maps):
    source, maps = source_and_maps
    generator = np.random.default_rng(0)
    assert len(source.windows(0)) > 1
    for position, labels in enumerate(maps):
        np.testing.assert_array_equal(source.whole("label", position), labels)
        for layer in source.layers:
            whole = source.whole(layer, position)
            tiles = dict(source.tiles(layer, position))
            assert list(tiles) == source.windows(position)
            for _ in range(6):
                rows, columns = (
                    np.sort(generator.choice(side + 1, 2, replace=False)) for side in labels.shape
                )
                window = Window(*rows.tolist(), *columns.tolist())
                tiles[window] = source.read(layer, window, position)
            for window, values in tiles.items():
                np.testing.assert_array_equal(values, whole[window.slices], strict=True)
            rows, columns = generator.integers(labels.shape, size=(500, 2)).T
            sampled = source.sample(layer, source.layout.joined(position, rows, columns))
            np.testing.assert_array_equal(sampled, whole[rows, columns], strict=True)


def test_an_array_is_no_source():
    assert map_source_of(TRUTH) is None
