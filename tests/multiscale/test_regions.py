import numpy as np
import pytest
from scipy import ndimage

from srland._learner.answers import Answers
from srland._multiscale.regions import Regions


@pytest.mark.parametrize("seed", range(6))
def test_regions_are_the_connected_parts_of_each_class(seed):
    generator = np.random.default_rng(seed)
    shape = generator.choice([1, 2, 9, 14], 2)
    raster = generator.choice(3, shape, p=[0.4, 0.3, 0.3])
    raster[0, 0] = 1
    pixels = generator.permutation(np.flatnonzero(raster))
    regions = Regions.of(Answers(pixels, raster.flat[pixels]), shape[1], seed)
    parts = sum(ndimage.label(raster == label, np.ones((3, 3)))[0] * 100**label for label in (1, 2)).flat[
        pixels
    ]
    assert ((regions.number[:, None] == regions.number) == (parts[:, None] == parts)).all()
    sampled, worth = regions.sample()
    total = np.bincount(regions.number[sampled], worth)
    size = np.bincount(regions.number)
    assert (total[size == 1] == 1).all() and ((total > 1) & (total < size))[size > 1].all()


def test_fragments_join_their_body_but_scattered_answers_stay_apart():
    raster = np.zeros((60, 80), int)
    raster[2:7, 2:7] = 1
    raster[9, 4] = 1
    raster[4, 9:11] = 1
    raster[2, 30] = 1
    raster[9, 7] = 2
    raster[24::2, ::2] = 2
    raster[30:35, 30:35] = 2
    pixels = np.flatnonzero(raster)
    sizes = np.zeros(raster.shape, int)
    sizes.flat[pixels] = Regions.of(Answers(pixels, raster.flat[pixels]), 80, 0, fragments=True).size
    assert sizes[[2, 9, 4, 2, 9, 30, 28], [2, 4, 9, 30, 7, 30, 28]].tolist() == [28, 28, 28, 1, 1, 25, 1]
