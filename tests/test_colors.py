"""Classes start in colours that suit their names."""

import math
from itertools import combinations

import numpy as np
import pytest
import rasterio

import srland
from srland._colors import class_color, distinct_color, fitting_color, is_grey, palette
from srland._figures import detached_figure
from tests.helpers import fields
from tests.io.files import PLACE

NAMES = {1: "cedar", 2: "Water", 3: "buildings", 4: "pine forest"}


@pytest.mark.parametrize(
    ("name", "strongest"),
    [("Water", 2), ("open_water", 2), ("Lakes", 2), ("Woods", 1), ("MixedForest", 1), ("Built-up", 0)],
)
def test_water_is_blue_forest_green_and_a_building_red(name, strongest):
    color = fitting_color(name, ())
    assert np.argmax(color) == strongest and sorted(color)[2] > 1.5 * sorted(color)[1]


def test_the_last_known_word_decides_and_a_negation_or_a_part_of_a_word_does_not():
    assert fitting_color("forest road", ()) == fitting_color("road", ()) == (138, 138, 138)
    assert not any(fitting_color(name, ()) for name in ("non-forest", "no water", "watermelon", "broad", ""))


def test_without_a_fitting_name_the_ids_keep_their_colours():
    assert all(palette({1: "ash", 2: "elm"})(value) == class_color(value) for value in range(40))


@pytest.mark.parametrize("seed", range(5))
def test_no_two_classes_share_a_colour_and_no_other_class_looks_like_water(seed):
    names = ["water", "lake", "river", "sea", "oak forest", "forest", "road", "ash", "elm", "fir", ""]
    named = dict(enumerate(np.random.default_rng(seed).permutation(names).tolist(), 1))
    colors = {name: palette(named)(value) for value, name in named.items()}
    assert all(a != b for a, b in combinations(colors.values(), 2))
    assert all(math.dist(colors[name], fitting_color("water", ())) >= 60 for name in names[-4:])


def test_maps_plots_and_classifiers_agree(tmp_path):
    cube, truth = fields()
    learner = srland.MultiscaleLand().fit(cube).teach([[1, 1], [1, 15], [1, 25]], [1, 2, 3])
    expected = {value: palette(NAMES)(value) for value in (1, 2, 3)}
    assert expected[2] == fitting_color("water", ()) and expected[1] != class_color(1)
    classifier = learner.classifier(class_names=NAMES)
    assert classifier.class_colors == expected
    for source in (truth, learner, classifier):
        srland.write_map(tmp_path / "a.tif", source, srland.Scene(cube, **PLACE), class_names=NAMES)
        with rasterio.open(tmp_path / "a.tif") as file:
            assert {value: file.colormap(1)[value][:3] for value in expected} == expected
    axes = detached_figure((4, 3)).subplots()
    srland.plot.class_map(truth, NAMES, ax=axes)
    np.testing.assert_allclose(255 * axes.images[0].get_array()[truth == 2][0, :3], expected[2], atol=0.01)


def test_distinct_colours_never_repeat_and_the_first_are_far_apart():
    taken = [fitting_color(name, ()) for name in ("water", "building", "grass")]
    for count in range(254):
        color = distinct_color(taken)
        assert not is_grey(color) and min(math.dist(color, other) for other in taken) >= (
            60 if count < 8 else 1
        )
        taken.append(color)
